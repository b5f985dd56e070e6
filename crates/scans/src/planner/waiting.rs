//! Each tenant's own list of the due scopes that wait for a slot.
//!
//! The due index mixes all tenants, so a freed slot could not find its next scope there without
//! reading past everyone else's. The list is only a hint: a scope that is missing from it is added
//! by the next tick, and one that is no longer due is dropped when its turn comes.

use std::collections::HashSet;

use scanplane_core::ids;
use scanplane_platform::prelude::*;
use scanplane_platform::table::DueEntry;

/// Each freed slot rewrites one batch, so they are kept to a few kilobytes.
const SCOPES_PER_BATCH: usize = 50;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct ClaimBatch {
    tenant_id: TenantId,
    /// Starts with the due time of its first scope, so that the longest wait comes first.
    id: String,
    pub scopes: Vec<Key>,
}

impl Record for ClaimBatch {
    const KIND: &'static str = "waiting-scopes";

    fn key(&self) -> Key {
        partition(&self.tenant_id).key(&self.id)
    }
}

fn partition(tenant: &TenantId) -> Partition {
    Partition::new(tenant, "waiting-scopes")
}

pub(crate) async fn has_waiting(platform: &Platform, tenant: &TenantId) -> StoreResult<bool> {
    Ok(first(platform, tenant).await?.is_some())
}

pub(super) async fn first(
    platform: &Platform,
    tenant: &TenantId,
) -> StoreResult<Option<Stored<ClaimBatch>>> {
    platform.table.query(Query::of(partition(tenant)).in_pages_of(1)).try_next().await
}

/// Lists those of `scopes` that are not listed yet. They must be in order of due time.
pub async fn add(platform: &Platform, tenant: &TenantId, scopes: &[DueEntry]) -> StoreResult<()> {
    let mut batches = platform.table.query::<ClaimBatch>(Query::of(partition(tenant)));
    let mut listed = HashSet::new();
    while let Some(batch) = batches.try_next().await? {
        listed.extend(batch.into_inner().scopes);
    }
    let unlisted = Vec::from_iter(scopes.iter().filter(|due| !listed.contains(&due.key)));
    for scopes in unlisted.chunks(SCOPES_PER_BATCH) {
        let since = scopes.first().map_or(0, |due| due.at.as_millisecond());
        let id = format!("{since:015}#{}", ids::time_ordered(platform.now()));
        let scopes = scopes.iter().map(|due| due.key.clone()).collect();
        platform.table.save(None, ClaimBatch { tenant_id: tenant.clone(), id, scopes }).await?;
    }
    Ok(())
}

/// Takes the first `count` scopes off the list, unless another planner has changed the batch.
pub(super) async fn remove(
    platform: &Platform,
    batch: &Stored<ClaimBatch>,
    count: usize,
) -> StoreResult<()> {
    let write = match batch.scopes.get(count..).unwrap_or_default() {
        [] => Write::delete(batch),
        _ if count == 0 => return Ok(()),
        rest => Write::replace(batch, &ClaimBatch { scopes: rest.to_vec(), ..(**batch).clone() }),
    };
    platform.table.commit([write]).await.map(drop)
}
