//! Who is calling, what they may do, and how often.

mod authorize;
mod denial;
pub mod keys;
mod oidc;
mod operator;
mod rate;
mod readers;
mod role;
mod waiters;

use scanplane_platform::Credential;
use scanplane_platform::prelude::*;

pub use self::authorize::{Access, AccessRequest, Authorization, Authorizer, Denied, Principal};
pub use self::denial::ACCESS_DENIED;
pub use self::oidc::OidcSettings;
pub use self::operator::OperatorToken;
pub use self::rate::{RateLimit, RateUsage};
pub use self::readers::{ConfigReader, ReaderCache};
pub use self::role::Role;
pub use self::waiters::MaxWaiters;

pub(crate) enum Identity {
    Operator,
    Member(Box<TenantMember>),
}

/// Someone whose credential is bound to one tenant.
pub(crate) struct TenantMember {
    pub tenant: Tenant,
    pub subject: String,
    pub credential: Credential,
    pub roles: Vec<Role>,
    pub expires_at: Option<Timestamp>,
}

impl TenantMember {
    fn actor(&self, trace_id: &str) -> Actor {
        Actor {
            tenant: self.tenant.id.clone(),
            subject: self.subject.clone(),
            credential: self.credential.clone(),
            trace_id: Some(trace_id.to_owned()),
        }
    }
}

pub(crate) enum AuthenticationError {
    /// Nothing says whose token it is, so it is in no tenant's audit trail.
    Unknown(String),
    /// It is a member's, but has expired or been revoked.
    Lapsed(Box<TenantMember>, &'static str),
    Unavailable(StoreError),
}

impl From<StoreError> for AuthenticationError {
    fn from(error: StoreError) -> Self {
        Self::Unavailable(error)
    }
}

pub struct Authenticator {
    operator_tokens: Vec<OperatorToken>,
    oidc: Option<oidc::OidcVerifier>,
}

impl Authenticator {
    pub fn new(operator_tokens: Vec<OperatorToken>, oidc: Option<OidcSettings>) -> Self {
        Self { operator_tokens, oidc: oidc.map(oidc::OidcVerifier::new) }
    }

    /// Takes one read of the table at most, and caches none, so a revocation holds at once.
    pub(crate) async fn identify(
        &self,
        platform: &Platform,
        token: &str,
    ) -> Result<Identity, AuthenticationError> {
        if self.operator_tokens.iter().any(|known| known.matches(token)) {
            return Ok(Identity::Operator);
        }
        let member = match &self.oidc {
            Some(oidc) if !token.starts_with(keys::TOKEN_PREFIX) => {
                oidc.verify(platform, token).await
            }
            _ => keys::verify(platform, token).await,
        };
        member.map(|member| Identity::Member(Box::new(member)))
    }
}
