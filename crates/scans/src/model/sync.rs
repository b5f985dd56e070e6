//! The record of an ingested graph.

use scanplane_inventory::ChangeCounts;
use scanplane_platform::prelude::*;

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct GraphSync {
    pub id: SyncId,
    pub tenant_id: TenantId,
    /// The graph's `syncId`.
    pub sync_id: String,
    pub connector_id: String,
    /// The instance that `connector_id` is the id of, if any.
    pub connector_instance_id: Option<InstanceId>,
    /// Where its entities are.
    pub instance_id: InstanceId,
    #[schemars(with = "Time")]
    pub started_at: Timestamp,
    /// `null` if it was interrupted. Sending the graph again finishes it.
    #[schemars(with = "Option<Time>")]
    pub ended_at: Option<Timestamp>,
    #[schemars(with = "Time")]
    pub expires_at: Timestamp,
    pub items: usize,
    pub changes: ChangeCounts,
    /// The first few that its `scanScope` reported.
    pub errors: Vec<String>,
    pub warnings: Vec<String>,
}

impl GraphSync {
    pub(crate) fn partition(tenant: &TenantId) -> Partition {
        Partition::new(tenant, "syncs")
    }

    pub(crate) async fn find(
        platform: &Platform,
        tenant: &TenantId,
        id: &SyncId,
    ) -> StoreResult<Option<Stored<Self>>> {
        platform.table.get(&Self::partition(tenant).key(id)).await
    }
}

impl Record for GraphSync {
    const KIND: &'static str = "sync";

    fn key(&self) -> Key {
        Self::partition(&self.tenant_id).key(&self.id)
    }

    fn expires_at(&self) -> Option<Timestamp> {
        Some(self.expires_at)
    }
}
