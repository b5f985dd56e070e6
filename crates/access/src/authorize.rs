//! Deciding whether a request may go on. It knows no transport, so any of them can call it.

use std::fmt;

use scanplane_platform::journal::wake_relay;
use scanplane_platform::prelude::*;
use scanplane_platform::tenants::{self, TenantStatus};

use crate::denial::DenialRecord;
use crate::principal::{AuthenticationError, Identity, TenantMember};
use crate::{
    AccessCaches, Authenticator, ClientCertificate, Denied, Permission, Principal, RateLimit,
    RateUsage, Role,
};

/// Who may call an operation. The operator may call all but those of a run's worker.
#[derive(Clone, Copy, PartialEq)]
pub enum Access {
    /// About no one tenant, so a tenant that the request names is ignored.
    Operator,
    Tenant(Permission),
    /// Takes `config.read`. Services call it often, and must be able to while the table is down.
    Reader,
    /// Whoever has any permission in the tenant.
    Member,
    /// The same, but it touches no tenant's data, so the operator need name none.
    Anyone,
    /// Whoever holds a token that claiming one of the run's tasks gave out.
    Worker,
}

impl Access {
    pub fn permission(self) -> Option<Permission> {
        match self {
            Self::Tenant(permission) => Some(permission),
            Self::Reader => Some(Permission::ConfigRead),
            Self::Operator | Self::Member | Self::Anyone | Self::Worker => None,
        }
    }
}

/// The least role that is enough.
impl fmt::Display for Access {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Operator => formatter.write_str("operator"),
            Self::Worker => formatter.write_str("worker"),
            _ => self.permission().map_or(Role::Viewer, Role::least_with).fmt(formatter),
        }
    }
}

/// How a token was sent.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Scheme {
    #[default]
    Bearer,
    Dpop,
    /// By the console, from its cookie.
    Session,
}

/// What a transport knows of a request.
pub struct AccessRequest<'a> {
    pub scheme: Scheme,
    pub token: &'a str,
    pub proofs: &'a [&'a str],
    pub certificate: Option<&'a ClientCertificate>,
    /// The tenant that the request names, or why that cannot be read.
    pub tenant: Result<Option<TenantId>, Violations>,
    /// Whether a tenant must be active for it.
    pub is_change: bool,
    pub method: &'a str,
    /// The scheme and host that the caller reached.
    pub origin: &'a str,
    pub path: &'a str,
    pub trace_id: &'a str,
}

impl<'a> AccessRequest<'a> {
    /// One that reads, with a bearer token and nothing else.
    pub fn bearer(token: &'a str, method: &'a str, path: &'a str, trace_id: &'a str) -> Self {
        let (scheme, proofs, certificate, is_change, origin) = Default::default();
        let tenant = Ok(None);
        Self {
            scheme,
            token,
            proofs,
            certificate,
            tenant,
            is_change,
            method,
            origin,
            path,
            trace_id,
        }
    }

    pub(crate) fn named_tenant(&self) -> Option<&TenantId> {
        self.tenant.as_ref().ok()?.as_ref()
    }
}

pub struct Authorization {
    /// `Ok(None)` is the operator, acting for no tenant.
    pub outcome: Result<Option<Principal>, Denied>,
    /// Of the tenant's rate limit, if the request was counted against it.
    pub usage: Option<RateUsage>,
    /// The caller's, if it has proved that, even if it is refused.
    pub tenant: Option<TenantId>,
}

pub struct Authorizer {
    pub platform: Platform,
    pub authenticator: Authenticator,
    pub rate_limit: RateLimit,
    pub caches: Arc<AccessCaches>,
    /// Where callers reach the service, if the settings say so.
    pub public_url: Option<String>,
}

impl Authorizer {
    /// Identifies the caller, counts the request, and checks its tenant and permission. A denial is
    /// audited. It is counted like any request, so the rate limit also bounds what denials write.
    pub async fn authorize(
        &self,
        access: Access,
        request: &AccessRequest<'_>,
    ) -> Result<Authorization> {
        let outcome = match self.authenticate(request).await {
            Ok(Identity::Member(member)) => {
                let tenant = Some(member.tenant.id.clone());
                let (outcome, usage) = self.admit_member(access, *member, request).await?;
                return Ok(Authorization {
                    outcome: outcome.map(Some),
                    usage: Some(usage),
                    tenant,
                });
            }
            Ok(Identity::Operator) => self.admit_operator(access, request).await?,
            Err(error) => {
                let tenant =
                    self.authenticator.claimed_tenant(request.token, request.named_tenant());
                Err(self.refuse(error, tenant, request).await?)
            }
        };
        let tenant = outcome.as_ref().ok().map(|admitted| {
            admitted.as_ref().map_or_else(TenantId::shared, |own| own.tenant().clone())
        });
        Ok(Authorization { outcome, usage: None, tenant })
    }

    /// What a DPoP proof should carry from now on.
    pub async fn dpop_nonce(&self) -> StoreResult<String> {
        self.caches.proofs.current_nonce(&self.platform).await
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

    /// Whose the token is, if all that it is bound to has come with it.
    async fn authenticate(
        &self,
        request: &AccessRequest<'_>,
    ) -> Result<Identity, AuthenticationError> {
        let (platform, AccessRequest { scheme, token, .. }) = (&self.platform, request);
        let identity = match scheme {
            Scheme::Session => self.authenticator.resume_session(platform, token).await?,
            _ => self.authenticator.identify(platform, token, request.named_tenant()).await?,
        };
        let not_bound = "the token is bound to no DPoP key, so send it as `Bearer`";
        let member = match &identity {
            Identity::Member(member) => member,
            Identity::Operator if *scheme == Scheme::Dpop => {
                return Err(AuthenticationError::unknown(not_bound));
            }
            Identity::Operator => return Ok(identity),
        };
        let shown = member.binding.check_certificate(request.certificate);
        shown.map_err(|reason| member.unauthenticated(reason))?;
        match (&member.binding.dpop_key, *scheme == Scheme::Dpop) {
            (None, false) => Ok(identity),
            (None, true) => Err(member.unauthenticated(not_bound)),
            (Some(_), false) => Err(member.unauthenticated(
                "the token is bound to a DPoP key, so send it as `DPoP`, with a proof",
            )),
            (Some(key), true) => {
                let proved = self.caches.proofs.redeem(platform, (&member.tenant.id, key), request);
                proved.await?.map_err(|denied| member.refused(denied))?;
                Ok(identity)
            }
        }
    }

    /// Audits a credential that cannot be used. `claimed` is the tenant that it was meant for.
    pub(crate) async fn refuse(
        &self,
        error: AuthenticationError,
        claimed: Option<TenantId>,
        request: &AccessRequest<'_>,
    ) -> StoreResult<Denied> {
        let (actor, denied) = match error {
            AuthenticationError::Unavailable(error) => return Err(error),
            AuthenticationError::Refused(actor, denied) => (Some(*actor), denied),
            AuthenticationError::Unknown(reason) => {
                tracing::info!(reason, "a token was refused");
                (claimed.map(crate::denial::stranger), Denied::Unauthenticated(reason))
            }
        };
        if let Some((actor, (code, reason))) = actor.as_ref().zip(denied.explained()) {
            self.audit_sparingly(DenialRecord { actor, request, code, reason }).await;
        }
        Ok(denied)
    }

    async fn admit_operator(
        &self,
        access: Access,
        request: &AccessRequest<'_>,
    ) -> Result<Result<Option<Principal>, Denied>> {
        Ok(match (access, request.tenant.clone()) {
            (Access::Operator | Access::Anyone, _) => Ok(None),
            (Access::Worker, _) => {
                Err(Denied::Forbidden("only a run's worker may do this".to_owned()))
            }
            (_, Err(violations)) => Err(Denied::BadTenantName(violations)),
            (_, Ok(None)) => Err(Denied::NoTenantNamed),
            (_, Ok(Some(id))) => match tenants::get(&self.platform, &id).await? {
                tenant if request.is_change && !tenant.is_active() => Err(inactive(&tenant)),
                _ => {
                    let trace_id = Some(request.trace_id.to_owned());
                    let actor = Actor { trace_id, ..Actor::operator(id, "operator") };
                    Ok(Some(Principal::with_roles(actor, &[Role::Admin])))
                }
            },
        })
    }

    pub(crate) async fn admit_member(
        &self,
        access: Access,
        mut member: TenantMember,
        request: &AccessRequest<'_>,
    ) -> Result<(Result<Principal, Denied>, RateUsage)> {
        let usage = self.rate_limit.count(&self.platform, &member.tenant).await?;
        member.principal.actor.trace_id = Some(request.trace_id.to_owned());
        let checked = check(access, &member, usage, request);
        let explained = checked.as_ref().err().and_then(Denied::explained);
        if let Some(why) = explained.filter(|_| !usage.is_over() || usage.has_just_gone_over()) {
            self.audit_denial(&member.principal.actor, request, why).await?;
        }
        Ok((checked.map(|()| member.principal), usage))
    }
}

fn inactive(tenant: &Tenant) -> Denied {
    match tenant.status {
        TenantStatus::Suspended => Denied::TenantSuspended(tenant.status_in_words()),
        _ => Denied::TenantReadOnly(tenant.status_in_words()),
    }
}

fn check(
    access: Access,
    TenantMember { tenant, principal: Principal { grants, .. }, .. }: &TenantMember,
    usage: RateUsage,
    request: &AccessRequest<'_>,
) -> Result<(), Denied> {
    let RateUsage { limit, .. } = usage;
    Err(match (access.permission(), &request.tenant) {
        _ if usage.is_over() => {
            Denied::RateLimited(format!("the tenant may make {limit} requests a minute"))
        }
        _ if matches!(access, Access::Operator | Access::Worker) => {
            Denied::Forbidden("only the operator may do this".to_owned())
        }
        (_, Err(violations)) => Denied::BadTenantName(violations.clone()),
        (_, Ok(Some(named))) if *named != tenant.id => {
            Denied::Forbidden(format!("this credential is only for the tenant `{}`", tenant.id))
        }
        _ if tenant.status == TenantStatus::Suspended => inactive(tenant),
        (Some(needed), _) if !grants.has(needed) => Denied::Forbidden(format!(
            "this takes the role `{access}`, or the permission `{needed}`"
        )),
        (None, _) if grants.is_empty() => {
            Denied::Forbidden(format!("this takes the role `{access}`, or any permission"))
        }
        _ if request.is_change && !tenant.is_active() => inactive(tenant),
        _ => return Ok(()),
    })
}
