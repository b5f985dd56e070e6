//! Instances and scopes, as users see them.

use scanplane_core::credentials::CredentialsRef;
use scanplane_core::schedule::Schedule;
use scanplane_inventory::Category;
use scanplane_platform::prelude::*;

use super::{Catalog, Removal};
use crate::model::{
    Budget, Capabilities, ErrorClass, Instance, InstanceStatus, KindName, LastDiscovery, LastRun,
    ManifestName, Scope, ScopeStatus, Skips,
};

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "Instance")]
pub struct InstanceView {
    pub id: InstanceId,
    pub tenant_id: TenantId,
    pub connector_kind: KindName,
    pub display_name: String,
    pub status: InstanceStatus,
    pub credentials_ref: Option<CredentialsRef>,
    pub source_system_targets: Vec<Value>,
    pub discovered_capabilities: Capabilities,
    pub last_discovery: Option<LastDiscovery>,
    /// The manifest that declares it.
    pub managed_by: Option<ManifestName>,
    pub version: Version,
    #[schemars(with = "Time")]
    pub created_at: Timestamp,
    pub created_by_user_id: String,
    #[schemars(with = "Time")]
    pub updated_at: Timestamp,
    #[schemars(with = "Option<Time>")]
    pub archived_at: Option<Timestamp>,
    /// Only in the reply to an edit that took targets away.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub removal: Option<Removal>,
}

impl InstanceView {
    pub(crate) async fn of(catalog: &Catalog, mut instance: Instance) -> StoreResult<Self> {
        let targets = instance.targets.load(&catalog.platform.blobs).await?;
        // They are those of this release, not of the one that saved the instance.
        instance.capabilities.service_categories_available =
            catalog.kind(&instance.connector_kind).categories();
        Ok(Self {
            status: instance.reported_status(),
            id: instance.id,
            tenant_id: instance.tenant_id,
            connector_kind: instance.connector_kind,
            display_name: instance.display_name,
            credentials_ref: instance.credentials_ref,
            source_system_targets: targets.into_iter().map(|target| target.details).collect(),
            discovered_capabilities: instance.capabilities,
            last_discovery: instance.last_discovery,
            managed_by: instance.managed_by,
            version: instance.version,
            created_at: instance.created_at,
            created_by_user_id: instance.created_by_user_id,
            updated_at: instance.updated_at,
            archived_at: instance.archived_at,
            removal: None,
        })
    }
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "Scope")]
pub struct ScopeView {
    pub id: ScopeId,
    pub tenant_id: TenantId,
    pub instance_id: InstanceId,
    #[serde(default)]
    pub instance_name: Option<String>,
    /// While it is `paused` or `onboarding`, the scope's due times pass without a run.
    #[serde(default)]
    pub instance_status: Option<InstanceStatus>,
    pub connector_kind: KindName,
    pub display_name: String,
    pub scope_keys: Value,
    /// What looks like a mistake in `scope_keys`, such as a misspelt region.
    #[serde(default)]
    pub key_warnings: Vec<String>,
    /// `["all"]` stands for every category of the kind, in this release and later ones.
    pub service_categories: Vec<Category>,
    pub schedule: ScheduleView,
    pub budget: Budget,
    pub status: ScopeStatus,
    pub running_run_ids: Vec<RunId>,
    pub last_run: Option<LastRun>,
    pub pending_retries: Vec<PendingRetry>,
    pub skipped: Skips,
    pub version: Version,
    #[schemars(with = "Time")]
    pub created_at: Timestamp,
    #[schemars(with = "Time")]
    pub updated_at: Timestamp,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct ScheduleView {
    #[serde(flatten)]
    pub schedule: Schedule,
    #[schemars(with = "Option<Time>")]
    pub next_run_at: Option<Timestamp>,
    #[schemars(with = "Option<Time>")]
    pub last_run_at: Option<Timestamp>,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct PendingRetry {
    #[schemars(with = "Time")]
    pub at: Timestamp,
    pub parent_run_id: RunId,
    pub cause: Option<ErrorClass>,
}

impl ScopeView {
    pub(super) async fn of(catalog: &Catalog, scope: Scope) -> StoreResult<Self> {
        let scope_keys = scope.coverage.load(&catalog.platform.blobs).await?.keys;
        let key_warnings = catalog.kind(&scope.connector_kind).key_warnings(&scope_keys);
        let service_categories = scope.given_categories();
        let retries = scope.retries.into_iter().map(|retry| PendingRetry {
            at: retry.at,
            parent_run_id: retry.parent,
            cause: retry.causes.last().copied(),
        });
        Ok(Self {
            id: scope.id,
            tenant_id: scope.tenant_id,
            instance_id: scope.instance_id,
            instance_name: None,
            instance_status: None,
            connector_kind: scope.connector_kind,
            display_name: scope.display_name,
            scope_keys,
            key_warnings,
            service_categories,
            schedule: ScheduleView {
                schedule: scope.schedule,
                next_run_at: scope.next_run_at,
                last_run_at: scope.last_run.as_ref().map(|run| run.started_at),
            },
            budget: scope.budget,
            status: scope.status,
            running_run_ids: scope.slots.into_iter().map(|slot| slot.run_id).collect(),
            last_run: scope.last_run,
            pending_retries: retries.collect(),
            skipped: scope.skips,
            version: scope.version,
            created_at: scope.created_at,
            updated_at: scope.updated_at,
        })
    }
}
