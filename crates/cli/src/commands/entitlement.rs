//! The flags that say what a key or an identity mapping gives.

use scanplane_access::{Grant, Role};
use scanplane_core::clock::{self, parse_seconds};
use scanplane_core::input::joined;

use crate::commands::prelude::*;

#[derive(Clone)]
struct GrantList(Vec<Grant>);

#[derive(clap::Args)]
pub struct EntitlementArgs {
    /// Of viewer, editor, approver, admin, auditor and support
    #[arg(long, visible_alias = "role", required_unless_present = "grant", value_delimiter = ',', value_name = "A,B", value_parser = |text: &str| text.trim().parse::<Role>())]
    pub roles: Vec<Role>,
    /// Permissions and their limits, such as config.read,config.write:environments=dev:sets=billing.
    /// Repeat it for others. The limits are environments, sets, accounts and repositories
    #[arg(long, value_name = "GRANT", value_parser = |text: &str| Grant::parse_each(text).map(GrantList))]
    grant: Vec<GrantList>,
    /// Why it is made. The role `support` needs one, and at most 8h
    #[arg(long)]
    pub ticket: Option<String>,
    /// How long it lasts, such as 90d [default: until revoked]
    #[arg(long, value_name = "DURATION", value_parser = parse_seconds)]
    expires_in: Option<u32>,
}

impl EntitlementArgs {
    pub fn grants(&self) -> Vec<Grant> {
        self.grant.iter().flat_map(|list| list.0.clone()).collect()
    }

    pub fn expires_at(&self) -> Option<Timestamp> {
        self.expires_in.map(in_seconds)
    }
}

pub fn in_seconds(lifetime: u32) -> Timestamp {
    Timestamp::now() + clock::seconds(lifetime)
}

/// The roles, and then the grants, those with the same limits together.
pub fn in_words<'a>(roles: impl IntoIterator<Item = &'a Role>, grants: &[Grant]) -> String {
    let roles = roles.into_iter().map(ToString::to_string);
    let alike = grants.chunk_by(|one, next| one.limits() == next.limits()).map(|alike| {
        let names = joined(alike.iter().map(|grant| grant.permission));
        if alike[0].is_limited() { format!("{names} ({})", alike[0].limits()) } else { names }
    });
    inert(&Vec::from_iter(roles.chain(alike)).join(if grants.is_empty() { ", " } else { "; " }))
}
