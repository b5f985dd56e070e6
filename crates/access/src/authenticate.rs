//! From a token to whose it is.

use scanplane_core::ids::KeyId;
use scanplane_platform::prelude::*;

use crate::oidc::Issuer;
use crate::principal::{AuthenticationError, Identity};
use crate::{OidcSettings, OperatorToken, keys, token};

pub struct Authenticator {
    operator_tokens: Vec<OperatorToken>,
    issuers: Vec<Issuer>,
}

impl Authenticator {
    pub fn new(
        operator_tokens: Vec<OperatorToken>,
        issuers: impl IntoIterator<Item = OidcSettings>,
    ) -> Self {
        Self { operator_tokens, issuers: issuers.into_iter().map(Issuer::new).collect() }
    }

    pub fn issuers(&self) -> impl Iterator<Item = &OidcSettings> {
        self.issuers.iter().map(|issuer| &issuer.settings)
    }

    pub(crate) fn issuer(&self, name: &str) -> Option<&Issuer> {
        self.issuers.iter().find(|issuer| issuer.settings.name() == name)
    }

    /// Caches nothing of the table, so a revocation holds at once.
    pub(crate) async fn identify(
        &self,
        platform: &Platform,
        token: &str,
        named: Option<&TenantId>,
    ) -> Result<Identity, AuthenticationError> {
        if self.operator_tokens.iter().any(|known| known.matches(token)) {
            return Ok(Identity::Operator);
        }
        let member = match token.starts_with(keys::TOKEN_PREFIX) {
            true => keys::verify(platform, token).await,
            false => {
                Issuer::claimed_by(&self.issuers, token)?.0.verify(platform, token, named).await
            }
        };
        member.map(|member| Identity::Member(Box::new(member)))
    }

    /// The tenant that a refused token was meant for, going by its own word.
    pub(crate) fn claimed_tenant(&self, token: &str, named: Option<&TenantId>) -> Option<TenantId> {
        let of_key = token::address::<KeyId>(keys::TOKEN_PREFIX, token).map(|(tenant, _)| tenant);
        let of_session = token::address::<String>(crate::sessions::TOKEN_PREFIX, token);
        let of_issuer = || {
            let (issuer, claims) = Issuer::claimed_by(&self.issuers, token).ok()?;
            issuer.tenant_of(&claims, named)
        };
        of_key.or(of_session.map(|(tenant, _)| tenant)).or_else(of_issuer).or(named.cloned())
    }
}
