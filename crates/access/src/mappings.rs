//! Identity mappings: what a tenant gives to a provider's groups, or to tokens with certain claims.

use scanplane_core::allowed::matches;
use scanplane_core::ids::is_slug;
use scanplane_core::input::joined;
use scanplane_core::text_id;
use scanplane_platform::journal::EventType;
use scanplane_platform::prelude::*;

use crate::entitlement::Entitlement;
use crate::oidc::{OidcSettings, Preset, is_unverified};
use crate::{Grant, Principal, Role};

pub const MAPPING_SAVED: EventType<&IdentityMapping> =
    EventType::new("scanplane.access.v1.IdentityMappingSaved");
pub const MAPPING_DELETED: EventType<&IdentityMapping> =
    EventType::new("scanplane.access.v1.IdentityMappingDeleted");

const MAX_MAPPINGS: usize = 200;
/// All of them are read for each request with a provider's token.
const MAX_BYTES: usize = 128 << 10;
const MAX_CLAIMS: usize = 10;

text_id!(
    MappingName,
    "a mapping's name: up to 63 lower-case letters, digits, hyphens and underscores",
    is_slug
);

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct NewMapping {
    /// Its name in the operator's settings.
    pub issuer: String,
    /// The group that the token must be in.
    pub group: Option<String>,
    /// The value that each of these claims must have. One may end in `*`.
    #[serde(default)]
    pub claims: BTreeMap<String, String>,
    #[serde(default)]
    pub roles: BTreeSet<Role>,
    #[serde(default)]
    pub grants: Vec<Grant>,
    /// Why it is made. The role `support` needs one.
    pub ticket: Option<String>,
    #[schemars(with = "Option<Time>")]
    pub expires_at: Option<Timestamp>,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct IdentityMapping {
    pub name: MappingName,
    #[serde(flatten)]
    pub terms: NewMapping,
    pub version: Version,
    pub updated_by: String,
    #[schemars(with = "Time")]
    pub updated_at: Timestamp,
}

#[derive(Serialize, Deserialize)]
struct MappingsRecord {
    tenant_id: TenantId,
    mappings: BTreeMap<MappingName, IdentityMapping>,
}

fn key_of(tenant: &TenantId) -> Key {
    Partition::new(tenant, "access").key("identity-mappings")
}

impl Record for MappingsRecord {
    const KIND: &'static str = "identity-mappings";

    fn key(&self) -> Key {
        key_of(&self.tenant_id)
    }
}

impl NewMapping {
    pub(crate) fn applies_to(&self, claims: &Value, groups: &BTreeSet<String>) -> bool {
        let is_like = |wanted: &str, value: &Value| match value {
            Value::String(text) => matches(wanted, text),
            Value::Bool(_) | Value::Number(_) => matches(wanted, &value.to_string()),
            _ => false,
        };
        let has = |(name, wanted): (&String, &String)| match &claims[name] {
            _ if is_unverified(claims, name) => false,
            Value::Array(values) => values.iter().any(|value| is_like(wanted, value)),
            value => is_like(wanted, value),
        };
        self.group.as_ref().is_none_or(|group| groups.contains(group))
            && self.claims.iter().all(has)
    }

    /// Such as `group sre, repository=acme/api`.
    pub fn conditions(&self) -> String {
        let claims = self.claims.iter().map(|(name, value)| format!("{name}={value}"));
        joined(self.group.iter().map(|group| format!("group {group}")).chain(claims))
    }

    fn entitlement(&self) -> Entitlement<'_> {
        let Self { roles, grants, ticket, expires_at, .. } = self;
        Entitlement { roles, grants, ticket: ticket.as_deref(), expires_at: *expires_at }
    }

    fn check(&self, issuers: &[&OidcSettings], now: Timestamp) -> Result<(), Violations> {
        let mut violations = Violations::default();
        match issuers.iter().find(|issuer| issuer.name() == self.issuer) {
            None if issuers.is_empty() => {
                violations.add("issuer", "the operator's settings have no issuer for this tenant")
            }
            None => {
                let names = joined(issuers.iter().map(|issuer| issuer.name()));
                violations.add("issuer", format!("is not one of: {names}"));
            }
            Some(issuer) if issuer.preset == Some(Preset::Github) && !self.names_an_owner() => {
                let cause = "must name a `repository`, such as acme/api or acme/*, since anyone can get a token from GitHub";
                violations.add("claims", cause);
            }
            Some(_) if self.group.is_none() && self.claims.is_empty() => {
                violations.add("group", "give a group, or `claims` that the token must have")
            }
            Some(_) => {}
        }
        self.group.iter().for_each(|group| violations.check_name("group", group));
        if self.claims.len() > MAX_CLAIMS {
            violations.add("claims", format!("can be at most {MAX_CLAIMS}"));
        }
        for (name, value) in &self.claims {
            violations.check_name("claims", name);
            violations.check_name(&format!("claims.{name}"), value);
            if value.strip_suffix('*').unwrap_or(value).contains('*') {
                violations.add(format_args!("claims.{name}"), "can have a `*` only at its end");
            }
        }
        self.entitlement().check(&mut violations, now);
        violations.finish()
    }

    /// Whether only one GitHub account's repositories can match.
    fn names_an_owner(&self) -> bool {
        self.claims.iter().any(|(name, value)| match name.as_str() {
            "repository" => value.contains('/'),
            "sub" => value.starts_with("repo:") && value.contains('/'),
            "repository_id" | "repository_owner" | "repository_owner_id" => !value.contains('*'),
            _ => false,
        })
    }
}

pub async fn list(platform: &Platform, tenant: &TenantId) -> StoreResult<Vec<IdentityMapping>> {
    let record = platform.table.get::<MappingsRecord>(&key_of(tenant)).await?;
    Ok(record.into_iter().flat_map(|own| own.into_inner().mappings.into_values()).collect())
}

pub async fn get(
    platform: &Platform,
    tenant: &TenantId,
    name: &MappingName,
) -> Result<IdentityMapping> {
    let found = list(platform, tenant).await?.into_iter().find(|own| own.name == *name);
    found.ok_or_else(|| Error::not_found("identity mapping", name))
}

/// `issuers` are those that serve the caller's tenant.
pub async fn put(
    platform: &Platform,
    (caller, issuers): (&Principal, &[&OidcSettings]),
    name: &MappingName,
    if_match: &IfMatch,
    terms: NewMapping,
) -> Result<IdentityMapping> {
    terms.check(issuers, platform.now())?;
    caller.grants.check_may_give(&terms.entitlement().effective())?;
    let save = |mappings: &mut BTreeMap<MappingName, IdentityMapping>| {
        let version = mappings.get(name).map(|old| old.version).unwrap_or_default();
        if_match.check(version)?;
        let mapping = IdentityMapping {
            name: name.clone(),
            terms: terms.clone(),
            version: version.next(),
            updated_by: caller.actor.subject.clone(),
            updated_at: platform.now(),
        };
        mappings.insert(name.clone(), mapping.clone());
        if mappings.len() > MAX_MAPPINGS || json!(mappings).to_string().len() > MAX_BYTES {
            let kib = MAX_BYTES >> 10;
            bail_invalid!("body", "a tenant can have {MAX_MAPPINGS} mappings, of {kib} KiB in all");
        }
        Ok(mapping)
    };
    change(platform, &caller.actor, save).await
}

pub async fn delete(
    platform: &Platform,
    actor: &Actor,
    name: &MappingName,
    if_match: &IfMatch,
) -> Result<IdentityMapping> {
    change(platform, actor, |mappings| {
        let old =
            mappings.remove(name).ok_or_else(|| Error::not_found("identity mapping", name))?;
        if_match.check(old.version).map(|()| old)
    })
    .await
}

async fn change(
    platform: &Platform,
    actor: &Actor,
    edit: impl Fn(&mut BTreeMap<MappingName, IdentityMapping>) -> Result<IdentityMapping>,
) -> Result<IdentityMapping> {
    let tenant = &actor.tenant;

    transact(&platform.table, async |tx| {
        let read = platform.table.get::<MappingsRecord>(&key_of(tenant)).await?;
        let mut mappings = read.as_ref().map(|own| own.mappings.clone()).unwrap_or_default();
        let mapping = edit(&mut mappings)?;
        let kind =
            if mappings.contains_key(&mapping.name) { MAPPING_SAVED } else { MAPPING_DELETED };
        let event = Event::new(tenant, kind, &mapping.name, platform.now(), &mapping).by(actor);
        let record = MappingsRecord { tenant_id: tenant.clone(), mappings };
        tx.commit([Write::put(read.as_ref(), &record), Write::create(&event)]).await?;
        Ok(mapping)
    })
    .await
}
