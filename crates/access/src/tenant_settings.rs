//! What a tenant's administrators ask of its callers: their web origins, and their keys' lifetime.

use reqwest::Url;
use scanplane_core::input::excerpt;
use scanplane_platform::journal::{self, EditEventData, EventType};
use scanplane_platform::prelude::*;

pub const SETTINGS_UPDATED: EventType<EditEventData> =
    EventType::new("scanplane.access.v1.AccessSettingsUpdated");

const MAX_ORIGINS: usize = 20;
const MAX_ORIGIN_BYTES: usize = 255;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct NewAccessSettings {
    /// The sites whose pages may call the API, such as `https://app.example.com`.
    pub allowed_origins: BTreeSet<String>,
    /// A new key must expire within this many days.
    pub max_key_days: Option<u32>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
pub struct AccessSettings {
    #[serde(flatten)]
    pub terms: NewAccessSettings,
    pub version: Version,
}

#[derive(Serialize, Deserialize)]
struct SettingsRecord {
    tenant_id: TenantId,
    terms: NewAccessSettings,
    version: Version,
}

fn key_of(tenant: &TenantId) -> Key {
    Partition::new(tenant, "access").key("settings")
}

impl Record for SettingsRecord {
    const KIND: &'static str = "access-settings";

    fn key(&self) -> Key {
        key_of(&self.tenant_id)
    }
}

/// A preflight has no token, so an origin must be found without knowing its tenant.
#[derive(Serialize, Deserialize)]
struct AllowedOrigin {
    origin: String,
    tenant_id: TenantId,
}

impl AllowedOrigin {
    fn partition(origin: &str) -> Partition {
        Partition::new(&TenantId::shared(), format_args!("origins#{origin}"))
    }
}

impl Record for AllowedOrigin {
    const KIND: &'static str = "allowed-origin";

    fn key(&self) -> Key {
        Self::partition(&self.origin).key(&self.tenant_id)
    }
}

/// As a browser sends it.
fn normalize(origin: &str) -> Result<String, Violations> {
    let is_origin = |url: &Url| {
        let own = url.origin().ascii_serialization();
        matches!(url.scheme(), "https" | "http")
            && url.as_str() == format!("{own}/")
            && own.len() <= MAX_ORIGIN_BYTES
            && !own.contains('*')
    };
    let url = Url::parse(origin.trim()).ok().filter(is_origin).ok_or_else(|| {
        let cause = "is not an origin such as https://app.example.com, with no path and no `*`";
        Violations::of("allowed_origins", format!("`{}` {cause}", excerpt(origin, 100)))
    })?;
    Ok(url.origin().ascii_serialization())
}

impl NewAccessSettings {
    fn checked(self) -> Result<Self, Violations> {
        let mut violations = Violations::default();
        if self.allowed_origins.len() > MAX_ORIGINS {
            violations.add("allowed_origins", format!("can be at most {MAX_ORIGINS}"));
        }
        violations.check_range("max_key_days", self.max_key_days.unwrap_or(1), 1..=3650);
        let origins = self.allowed_origins.iter().filter_map(|it| violations.absorb(normalize(it)));
        let allowed_origins = origins.collect();
        violations.finish().map(|()| Self { allowed_origins, ..self })
    }
}

fn view(record: Option<&SettingsRecord>) -> AccessSettings {
    let view =
        |own: &SettingsRecord| AccessSettings { terms: own.terms.clone(), version: own.version };
    record.map(view).unwrap_or_default()
}

pub async fn get(platform: &Platform, tenant: &TenantId) -> StoreResult<AccessSettings> {
    Ok(view(platform.table.get::<SettingsRecord>(&key_of(tenant)).await?.as_deref()))
}

pub async fn put(
    platform: &Platform,
    actor: &Actor,
    if_match: &IfMatch,
    new: NewAccessSettings,
) -> Result<AccessSettings> {
    let (tenant, new) = (&actor.tenant, new.checked()?);

    transact(&platform.table, async |tx| {
        let read = platform.table.get::<SettingsRecord>(&key_of(tenant)).await?;
        let old = view(read.as_deref());
        if_match.check(old.version)?;
        let changes = journal::changes(&json!(old.terms), &json!(new));
        if changes.is_empty() {
            return Ok(old);
        }
        let (terms, version) = (new.clone(), old.version.next());
        let record = SettingsRecord { tenant_id: tenant.clone(), terms, version };
        let data = EditEventData { changes: &changes };
        let event = Event::new(tenant, SETTINGS_UPDATED, tenant, platform.now(), data).by(actor);
        let mut writes = vec![Write::put(read.as_ref(), &record), Write::create(&event)];
        for origin in old.terms.allowed_origins.symmetric_difference(&new.allowed_origins) {
            let entry = AllowedOrigin { origin: origin.clone(), tenant_id: tenant.clone() };
            writes.push(match new.allowed_origins.contains(origin) {
                true => Write::overwrite(&entry),
                false => Write::remove(entry.key()),
            });
        }
        tx.commit(writes).await?;
        Ok(view(Some(&record)))
    })
    .await
}

pub(crate) async fn tenants_allowing(
    platform: &Platform,
    origin: &str,
) -> StoreResult<BTreeSet<TenantId>> {
    if !normalize(origin).is_ok_and(|own| own == origin) {
        return Ok(BTreeSet::new());
    }
    let entries =
        platform.table.query::<AllowedOrigin>(Query::of(AllowedOrigin::partition(origin)));
    entries.map_ok(|entry| entry.into_inner().tenant_id).try_collect().await
}
