//! Tenants: the first part of every key.

use scanplane_core::ids::ExternalId;
use scanplane_core::input;

use crate::journal::{self, EditEventData, EventType};
use crate::limits::Limit;
use crate::prelude::*;
use crate::table::GroupIndex;

pub const TENANT_CREATED: EventType<&Tenant> = EventType::new("scanplane.tenants.v1.TenantCreated");
pub const TENANT_UPDATED: EventType<EditEventData> =
    EventType::new("scanplane.tenants.v1.TenantUpdated");

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum TenantStatus {
    #[default]
    Active,
    /// Reads go on. Nothing is changed, scanned or deployed.
    ReadOnly,
    /// As `read_only`, and only the operator is let in.
    Suspended,
}

serde_plain::derive_display_from_serialize!(TenantStatus);
serde_plain::derive_fromstr_from_deserialize!(TenantStatus);

/// A limit that is `null` is its edition's, or the one in the operator's settings.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Tenant {
    pub id: TenantId,
    pub display_name: String,
    pub edition: Option<String>,
    pub external_id: ExternalId,
    pub max_concurrent_scans: Option<u32>,
    pub run_retention_days: Option<u32>,
    pub requests_per_minute: Option<u32>,
    /// Lower ones that the tenant has deployed from its config set `scanplane`.
    #[serde(default)]
    pub own_limits: BTreeMap<Limit, u32>,
    #[serde(default)]
    pub status: TenantStatus,
    /// What the tenant is told while it is not active.
    #[serde(default)]
    pub status_reason: Option<String>,
    pub version: Version,
    #[schemars(with = "Time")]
    pub created_at: Timestamp,
}

/// How the table keeps a [`Tenant`].
#[derive(Serialize, Deserialize)]
#[serde(remote = "Tenant")]
struct StoredTenant {
    id: TenantId,
    display_name: String,
    edition: Option<String>,
    external_id: ExternalId,
    max_concurrent_scans: Option<u32>,
    run_retention_days: Option<u32>,
    requests_per_minute: Option<u32>,
    #[serde(default)]
    own_limits: BTreeMap<Limit, u32>,
    #[serde(default, skip_serializing_if = "is_default")]
    status: TenantStatus,
    #[serde(default, skip_serializing_if = "is_default")]
    status_reason: Option<String>,
    version: Version,
    created_at: Timestamp,
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

impl Record for Tenant {
    const KIND: &'static str = "tenant";

    fn key(&self) -> Key {
        key(&self.id)
    }

    fn groups(&self) -> Vec<(GroupIndex, Partition)> {
        vec![(GroupIndex::First, Partition::of_operator("tenants"))]
    }

    fn to_stored<S: serde::Serializer>(&self, sink: S) -> Result<S::Ok, S::Error> {
        StoredTenant::serialize(self, sink)
    }

    fn from_stored<'de, D: serde::Deserializer<'de>>(source: D) -> Result<Self, D::Error> {
        StoredTenant::deserialize(source)
    }
}

pub fn key(id: &TenantId) -> Key {
    Partition::new(id, "tenant").key(id)
}

impl Tenant {
    pub fn is_active(&self) -> bool {
        self.status == TenantStatus::Active
    }

    /// Such as `the tenant is read-only: moving to another region`.
    pub fn status_in_words(&self) -> String {
        let status = self.status.to_string().replace('_', "-");
        let reason = self.status_reason.iter().map(|reason| format!(": {reason}"));
        format!("the tenant is {status}{}", String::from_iter(reason))
    }

    fn check(&self) -> Result<(), Violations> {
        let mut violations = Violations::default();
        if self.id == TenantId::shared() {
            violations.add("id", "is reserved");
        }
        violations.check_name("display_name", &self.display_name);
        if let Some(edition) = &self.edition {
            violations.check_name("edition", edition);
        }
        match &self.status_reason {
            Some(_) if self.is_active() => {
                violations.add("status_reason", "goes with the status `read_only` or `suspended`")
            }
            Some(reason) => violations.check_name("status_reason", reason),
            None => {}
        }
        for limit in Limit::ALL {
            if let Some(value) = limit.set_on(self) {
                violations.check_range(&limit.to_string(), value, limit.range());
            }
        }
        violations.finish()
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct NewTenant {
    pub id: TenantId,
    pub display_name: Option<String>,
    pub edition: Option<String>,
    /// Without one, the service issues it.
    pub external_id: Option<ExternalId>,
    pub max_concurrent_scans: Option<u32>,
    pub run_retention_days: Option<u32>,
    pub requests_per_minute: Option<u32>,
}

/// Each field that is present replaces the tenant's. `null` clears the edition or a limit.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct TenantPatch {
    pub display_name: Option<String>,
    #[serde(deserialize_with = "input::present")]
    pub edition: Option<Option<String>>,
    pub external_id: Option<ExternalId>,
    #[serde(deserialize_with = "input::present")]
    pub max_concurrent_scans: Option<Option<u32>>,
    #[serde(deserialize_with = "input::present")]
    pub run_retention_days: Option<Option<u32>>,
    #[serde(deserialize_with = "input::present")]
    pub requests_per_minute: Option<Option<u32>>,
    pub status: Option<TenantStatus>,
    /// A new `status` without it has none.
    pub status_reason: Option<String>,
}

/// `operator` acts for the tenant that it is creating.
pub async fn create(platform: &Platform, operator: &Actor, new: NewTenant) -> Result<Tenant> {
    let tenant = Tenant {
        display_name: new.display_name.unwrap_or_else(|| new.id.to_string()),
        id: new.id,
        edition: new.edition,
        external_id: new.external_id.unwrap_or_else(ExternalId::generate),
        max_concurrent_scans: new.max_concurrent_scans,
        run_retention_days: new.run_retention_days,
        requests_per_minute: new.requests_per_minute,
        own_limits: BTreeMap::new(),
        status: TenantStatus::Active,
        status_reason: None,
        version: Version::FIRST,
        created_at: platform.now(),
    };
    tenant.check()?;

    let event = Event::new(&tenant.id, TENANT_CREATED, &tenant.id, tenant.created_at, &tenant);
    let writes = [Write::create(&tenant), Write::create(&event.by(operator))];
    if platform.table.commit(writes).await?.is_applied() {
        Ok(tenant)
    } else {
        let detail = format!("the tenant `{}` already exists", tenant.id);
        Err(Error::conflict_with("name_taken", &tenant.id, detail))
    }
}

/// Creates the operator's tenant with default settings, unless it exists.
pub async fn ensure(platform: &Platform, operator: &Actor) -> Result<()> {
    let new = NewTenant { id: operator.tenant.clone(), ..NewTenant::default() };
    match create(platform, operator, new).await {
        Ok(_) | Err(Error::Conflict { .. }) => Ok(()),
        Err(error) => Err(error),
    }
}

pub async fn update(
    platform: &Platform,
    operator: &Actor,
    if_match: &IfMatch,
    patch: TenantPatch,
) -> Result<Tenant> {
    transact(&platform.table, async |tx| {
        let read = load(platform, &operator.tenant).await?;
        if_match.check(read.version)?;
        let (patch, old) = (patch.clone(), (*read).clone());
        let status = patch.status.unwrap_or(old.status);
        let mut tenant = Tenant {
            status,
            status_reason: patch
                .status_reason
                .or(old.status_reason.filter(|_| status == old.status)),
            display_name: patch.display_name.unwrap_or(old.display_name),
            edition: patch.edition.unwrap_or(old.edition),
            external_id: patch.external_id.unwrap_or(old.external_id),
            max_concurrent_scans: patch.max_concurrent_scans.unwrap_or(old.max_concurrent_scans),
            run_retention_days: patch.run_retention_days.unwrap_or(old.run_retention_days),
            requests_per_minute: patch.requests_per_minute.unwrap_or(old.requests_per_minute),
            ..old
        };
        tenant.check()?;
        let changes = journal::changes(&json!(*read), &json!(tenant));
        if changes.is_empty() {
            return Ok(tenant);
        }

        tenant.version = tenant.version.next();
        let data = EditEventData { changes: &changes };
        let event = Event::new(&tenant.id, TENANT_UPDATED, &tenant.id, platform.now(), data);
        let writes = [Write::replace(&read, &tenant), Write::create(&event.by(operator))];
        tx.commit(writes).await?;
        Ok(tenant)
    })
    .await
}

pub async fn find(platform: &Platform, id: &TenantId) -> StoreResult<Option<Tenant>> {
    Ok(platform.table.get::<Tenant>(&key(id)).await?.map(Stored::into_inner))
}

pub async fn get(platform: &Platform, id: &TenantId) -> Result<Tenant> {
    load(platform, id).await.map(Stored::into_inner)
}

pub async fn load(platform: &Platform, id: &TenantId) -> Result<Stored<Tenant>> {
    platform.table.get(&key(id)).await?.ok_or_else(|| Error::not_found("tenant", id))
}

pub async fn list(platform: &Platform, page: PageRequest<TenantId>) -> StoreResult<Page<Tenant>> {
    let query = Query::of_group(GroupIndex::First, Partition::of_operator("tenants"));
    let tenants =
        platform.table.query::<Tenant>(query.after(page.after).in_pages_of(page.limit + 1));
    let candidates = tenants.map_ok(|tenant| (tenant.id.clone(), Some(tenant.into_inner())));
    Page::collect(candidates, page.limit, usize::MAX).await
}

pub async fn all(platform: &Platform) -> StoreResult<Vec<Tenant>> {
    Ok(list(platform, PageRequest::first(usize::MAX - 1)).await?.items)
}
