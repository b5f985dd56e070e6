//! From the claims that an issuer has signed to a member of a tenant.

use scanplane_core::input::excerpt;
use scanplane_platform::prelude::*;
use scanplane_platform::{Credential, tenants};

use super::{Issuer, expiry_of, is_unverified, unknown};
use crate::principal::{AuthenticationError, TenantMember};
use crate::{Binding, Denied, Grants, Principal, Role, mappings};

/// The methods in `amr` (RFC 8176) that amount to a second factor.
const SECOND_FACTORS: [&str; 3] = ["mfa", "otp", "hwk"];
/// Each vote keeps its voter's groups.
const MAX_GROUPS: usize = 200;

impl Issuer {
    pub async fn member(
        &self,
        platform: &Platform,
        claims: &Value,
        named: Option<&TenantId>,
    ) -> Result<TenantMember, AuthenticationError> {
        let settings = &self.settings;
        let id =
            settings.tenant_of(claims, named).ok_or_else(|| match settings.needs_tenant() {
                true => {
                    unknown("this issuer's tokens name no tenant, so send X-Tenant-Id or --tenant")
                }
                false => unknown("the token names no tenant"),
            })?;
        let (tenant, mut mapped) =
            tokio::try_join!(tenants::find(platform, &id), mappings::list(platform, &id))?;
        let tenant = tenant.filter(|_| settings.serves(&id));
        let tenant = tenant.ok_or_else(|| unknown("the token's tenant does not exist"))?;

        let groups = names(&claims[settings.groups_claim()], false);
        let groups = BTreeSet::from_iter(groups.into_iter().map(|name| excerpt(name, 200)));
        mapped.retain(|mapping| {
            mapping.terms.issuer == settings.name()
                && mapping.terms.expires_at.is_none_or(|expiry| platform.now() < expiry)
                && mapping.terms.applies_to(claims, &groups)
        });
        // The issuer's other roles are for other services. `support` needs a ticket and an end.
        let claimed =
            settings.roles_claim().into_iter().flat_map(|name| names(&claims[name], true));
        let claimed =
            claimed.filter_map(|name| name.parse().ok()).filter(|it| *it != Role::Support);
        let mut roles: Vec<Role> = claimed.collect();
        for role in mapped.iter().flat_map(|mapping| &mapping.terms.roles) {
            roles.extend(Some(*role).filter(|role| !roles.contains(role)));
        }
        let mapped_until = mapped.iter().filter_map(|mapping| mapping.terms.expires_at);

        let principal = Principal {
            actor: Actor {
                credential: Credential::Oidc(settings.name().to_owned()),
                act: claims["act"]["sub"].as_str().map(|subject| excerpt(subject, 200)),
                ..Actor::operator(id, self.subject(claims)?)
            },
            grants: Grants::of(&roles, mapped.iter().flat_map(|mapping| &mapping.terms.grants)),
            roles,
            groups: groups.into_iter().take(MAX_GROUPS).collect(),
            used_mfa: names(&claims["amr"], true).iter().any(|it| SECOND_FACTORS.contains(it)),
            expires_at: mapped_until.chain(expiry_of(claims)).min(),
        };
        let binding = Binding::of_claim(&claims["cnf"]).map_err(unknown)?;
        Ok(TenantMember { tenant, principal, binding })
    }

    /// A person must not go by `sub` in one token and by another claim in the next, or they could
    /// approve their own change. A client's own token has nothing but its `sub`.
    fn subject<'a>(&self, claims: &'a Value) -> Result<&'a str, AuthenticationError> {
        let is_client = claims["client_id"].is_string() && claims["client_id"] == claims["sub"];
        let name = self.settings.subject_claim.as_deref().filter(|_| !is_client).unwrap_or("sub");
        if is_unverified(claims, name) {
            return Err(unknown("the token's email has not been verified"));
        }
        let (subject, mut violations) =
            (claims[name].as_str().unwrap_or_default(), Violations::default());
        violations.check_name(name, subject);
        violations.finish().map(|()| subject).map_err(|it| unknown(format!("the token's {it}")))
    }

    /// Whoever has an account with the issuer, but no access here, must not use up the tenant's
    /// rate limit.
    pub fn require_access(
        &self,
        member: TenantMember,
    ) -> Result<TenantMember, AuthenticationError> {
        let Principal { grants, actor, .. } = &member.principal;
        if !grants.is_empty() || self.settings.is_default() {
            return Ok(member);
        }
        Err(member.refused(Denied::Forbidden(format!(
            "`{}` has no access to the tenant `{}`: no identity mapping matches its groups or claims",
            actor.subject, actor.tenant
        ))))
    }
}

/// A list, or one text. A group's name may have spaces, so only some texts are split.
fn names(claim: &Value, is_spaced: bool) -> Vec<&str> {
    match claim {
        Value::Array(names) => names.iter().filter_map(Value::as_str).collect(),
        Value::String(names) if is_spaced => names.split(' ').collect(),
        Value::String(name) => vec![name],
        _ => Vec::new(),
    }
}
