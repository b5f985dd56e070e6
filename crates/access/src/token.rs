//! The tokens that scanplane issues itself: `PREFIX tenant.id.secret`.
//!
//! A token names its record, so that no index has to span tenants.

use std::fmt::Display;
use std::str::FromStr;

use scanplane_core::ids;
use scanplane_platform::prelude::*;
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

pub(crate) fn generate(prefix: &str, tenant: &TenantId, id: &impl Display) -> String {
    format!("{prefix}{tenant}.{id}.{}{}", ids::random_token(), ids::random_token())
}

pub(crate) fn address<Id: FromStr>(prefix: &str, token: &str) -> Option<(TenantId, Id)> {
    let mut parts = token.strip_prefix(prefix)?.split('.');
    Some((parts.next()?.parse().ok()?, parts.next()?.parse().ok()?))
}

/// A token has 244 random bits, so a slow hash would add nothing.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct TokenHash(String);

impl TokenHash {
    pub fn of(token: &str) -> Self {
        Self(hex::encode(Sha256::digest(token)))
    }

    pub fn matches(&self, token: &str) -> bool {
        self.0.as_bytes().ct_eq(Self::of(token).0.as_bytes()).into()
    }
}
