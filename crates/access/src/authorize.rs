//! Deciding whether a request may go on. It knows no transport, so any of them can call it.

use std::fmt;

use scanplane_platform::journal::wake_relay;
use scanplane_platform::prelude::*;
use scanplane_platform::tenants;

use crate::denial::DenialRecord;
use crate::{
    AuthenticationError, Authenticator, Identity, RateLimit, RateUsage, ReaderCache, Role,
    TenantMember,
};

/// Who may call an operation. The operator may call all but those of a run's worker.
#[derive(Clone, Copy, PartialEq)]
pub enum Access {
    /// About no one tenant, so a tenant that the request names is ignored.
    Operator,
    Tenant(Role),
    /// A viewer's operation that services call often, and must be able to while the table is down.
    Reader,
    /// A viewer's operation that touches no tenant's data, so the operator need name none.
    Anyone,
    /// Whoever holds a token that claiming one of the run's tasks gave out.
    Worker,
}

impl Access {
    pub fn role(self) -> Option<Role> {
        match self {
            Self::Operator | Self::Worker => None,
            Self::Tenant(role) => Some(role),
            Self::Anyone | Self::Reader => Some(Role::Viewer),
        }
    }
}

impl fmt::Display for Access {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.role() {
            Some(role) => role.fmt(formatter),
            None if *self == Self::Worker => formatter.write_str("worker"),
            None => formatter.write_str("operator"),
        }
    }
}

/// A caller that has been let in to act for a tenant.
#[derive(Clone)]
pub struct Principal {
    pub actor: Actor,
    pub roles: Vec<Role>,
}

/// What a transport knows of a request.
pub struct AccessRequest<'a> {
    pub token: &'a str,
    /// The tenant that the request names, or why that cannot be read.
    pub tenant: Result<Option<TenantId>, Violations>,
    /// These three are for the audit trail.
    pub method: &'a str,
    pub path: &'a str,
    pub trace_id: &'a str,
}

pub struct Authorization {
    /// `Ok(None)` is the operator, acting for no tenant.
    pub outcome: Result<Option<Principal>, Denied>,
    /// Of the tenant's rate limit, if the request was counted against it.
    pub usage: Option<RateUsage>,
}

#[derive(Debug, PartialEq)]
pub enum Denied {
    Unauthenticated(String),
    Forbidden(String),
    RateLimited(String),
    /// The operator must say for which tenant it acts.
    NoTenantNamed,
    BadTenantName(Violations),
}

pub struct Authorizer {
    pub platform: Platform,
    pub authenticator: Authenticator,
    pub rate_limit: RateLimit,
    pub readers: Arc<ReaderCache>,
}

impl Authorizer {
    /// Identifies the caller, counts the request, and checks its tenant and role. A denial is
    /// audited. It is counted like any request, so the rate limit also bounds what denials write.
    pub async fn authorize(
        &self,
        access: Access,
        request: &AccessRequest<'_>,
    ) -> Result<Authorization> {
        let outcome = match self.authenticator.identify(&self.platform, request.token).await {
            Ok(Identity::Member(member)) => {
                return self.admit_member(access, *member, request).await;
            }
            Ok(Identity::Operator) => match (access, request.tenant.clone()) {
                (Access::Operator | Access::Anyone, _) => Ok(None),
                (Access::Worker, _) => {
                    Err(Denied::Forbidden("only a run's worker may do this".to_owned()))
                }
                (_, Err(violations)) => Err(Denied::BadTenantName(violations)),
                (_, Ok(None)) => Err(Denied::NoTenantNamed),
                (_, Ok(Some(tenant))) => {
                    tenants::get(&self.platform, &tenant).await?;
                    let trace_id = Some(request.trace_id.to_owned());
                    let actor = Actor { trace_id, ..Actor::operator(tenant, "operator") };
                    Ok(Some(Principal { actor, roles: vec![Role::Admin] }))
                }
            },
            Err(AuthenticationError::Lapsed(member, reason)) => {
                let (actor, code) = (&member.actor(request.trace_id), "unauthenticated");
                DenialRecord { actor, request, code, reason }
                    .record_sparingly(&self.platform)
                    .await?;
                Err(Denied::Unauthenticated(reason.to_owned()))
            }
            Err(AuthenticationError::Unknown(reason)) => {
                tracing::info!(reason, "a token was refused");
                Err(Denied::Unauthenticated(reason))
            }
            Err(AuthenticationError::Unavailable(error)) => return Err(error.into()),
        };
        Ok(Authorization { outcome, usage: None })
    }

    /// For a request that was admitted, and then forbidden for what it asked.
    pub async fn audit_denial(
        &self,
        actor: &Actor,
        request: &AccessRequest<'_>,
        (code, reason): (&str, &str),
    ) -> StoreResult<()> {
        DenialRecord { actor, request, code, reason }.record(&self.platform).await?;
        wake_relay(&self.platform, &actor.tenant).await;
        Ok(())
    }

    async fn admit_member(
        &self,
        access: Access,
        member: TenantMember,
        request: &AccessRequest<'_>,
    ) -> Result<Authorization> {
        let usage = self.rate_limit.count(&self.platform, &member.tenant).await?;
        let (actor, checked) =
            (member.actor(request.trace_id), check(access, &member, usage, request));
        match &checked {
            Err(Denied::Forbidden(reason)) => {
                self.audit_denial(&actor, request, ("forbidden", reason)).await?
            }
            Err(Denied::RateLimited(reason)) if usage.has_just_gone_over() => {
                self.audit_denial(&actor, request, ("rate_limited", reason)).await?
            }
            _ => {}
        }
        let outcome = checked.map(|()| Some(Principal { actor, roles: member.roles }));
        Ok(Authorization { outcome, usage: Some(usage) })
    }
}

fn check(
    access: Access,
    TenantMember { tenant, roles, .. }: &TenantMember,
    usage: RateUsage,
    request: &AccessRequest<'_>,
) -> Result<(), Denied> {
    let RateUsage { limit, .. } = usage;
    Err(match (access.role(), &request.tenant) {
        _ if usage.is_over() => {
            Denied::RateLimited(format!("the tenant may make {limit} requests a minute"))
        }
        (None, _) => Denied::Forbidden("only the operator may do this".to_owned()),
        (_, Err(violations)) => Denied::BadTenantName(violations.clone()),
        (_, Ok(Some(named))) if *named != tenant.id => {
            Denied::Forbidden(format!("this credential is only for the tenant `{}`", tenant.id))
        }
        (Some(needed), _) if roles.iter().any(|role| role.includes(needed)) => return Ok(()),
        (Some(needed), _) => Denied::Forbidden(format!("this takes the role `{needed}`")),
    })
}
