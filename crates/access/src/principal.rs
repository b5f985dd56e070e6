//! A caller, once it is known.

use scanplane_platform::prelude::*;

use crate::{Binding, Grants, Permission, Reach, Role};

/// A caller that has been let in to act for a tenant.
#[derive(Clone, Debug)]
pub struct Principal {
    pub actor: Actor,
    pub roles: Vec<Role>,
    /// Those of its roles too.
    pub grants: Grants,
    pub groups: BTreeSet<String>,
    /// Whether its identity provider says that it used a second factor.
    pub used_mfa: bool,
    /// When its credential ends.
    pub expires_at: Option<Timestamp>,
}

impl Principal {
    pub fn with_roles(actor: Actor, roles: &[Role]) -> Self {
        Self {
            actor,
            roles: roles.to_vec(),
            grants: Grants::of(roles, []),
            groups: BTreeSet::new(),
            used_mfa: false,
            expires_at: None,
        }
    }

    pub fn tenant(&self) -> &TenantId {
        &self.actor.tenant
    }

    pub fn reach(&self, permission: Permission) -> Reach {
        self.grants.reach(permission)
    }
}

pub(crate) enum Identity {
    Operator,
    Member(Box<TenantMember>),
}

/// Someone whose credential is for one tenant.
pub(crate) struct TenantMember {
    pub tenant: Tenant,
    pub principal: Principal,
    pub binding: Binding,
}

#[derive(Debug, PartialEq)]
pub enum Denied {
    Unauthenticated(String),
    /// Of a token that is bound to a DPoP key.
    BadProof(String),
    /// The proof is good, but lacks the nonce that is now current.
    NeedsNonce,
    Forbidden(String),
    TenantReadOnly(String),
    TenantSuspended(String),
    RateLimited(String),
    /// The operator must say for which tenant it acts.
    NoTenantNamed,
    BadTenantName(Violations),
}

impl Denied {
    /// The code and the reason, for the refusals that are about who is calling.
    pub fn explained(&self) -> Option<(&'static str, &str)> {
        Some(match self {
            Self::Unauthenticated(reason) => ("unauthenticated", reason),
            Self::BadProof(reason) => ("invalid_dpop_proof", reason),
            Self::Forbidden(reason) => ("forbidden", reason),
            Self::TenantReadOnly(reason) => ("tenant_read_only", reason),
            Self::TenantSuspended(reason) => ("tenant_suspended", reason),
            Self::RateLimited(reason) => ("rate_limited", reason),
            Self::NeedsNonce | Self::NoTenantNamed | Self::BadTenantName(_) => return None,
        })
    }
}

pub(crate) enum AuthenticationError {
    /// Nothing proves whose it is.
    Unknown(String),
    /// It is this actor's, but cannot be used.
    Refused(Box<Actor>, Denied),
    Unavailable(StoreError),
}

impl AuthenticationError {
    pub fn unknown(reason: impl Into<String>) -> Self {
        Self::Unknown(reason.into())
    }
}

impl From<StoreError> for AuthenticationError {
    fn from(error: StoreError) -> Self {
        Self::Unavailable(error)
    }
}

impl TenantMember {
    pub fn refused(&self, denied: Denied) -> AuthenticationError {
        AuthenticationError::Refused(Box::new(self.principal.actor.clone()), denied)
    }

    pub fn unauthenticated(&self, reason: &str) -> AuthenticationError {
        self.refused(Denied::Unauthenticated(reason.to_owned()))
    }
}
