use futures::{Stream, stream};
use scanplane_platform::prelude::*;

use crate::CellView;
use crate::slice::{self, Slice, SliceId, TargetId};

/// How much one instance's inventory holds.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename = "Tally")]
pub struct InventoryCounts {
    pub entities: usize,
    /// Of the snapshots, as stored.
    pub bytes: usize,
    pub held_deletions: usize,
    /// The newest run that holds some.
    pub held_by_run_id: Option<RunId>,
}

impl InventoryCounts {
    pub fn add(&mut self, cell: &CellView) {
        self.entities += cell.entities;
        self.bytes += cell.bytes;
        self.held_deletions += cell.held_deletions;
        if cell.held_deletions > 0 {
            self.held_by_run_id = self.held_by_run_id.take().max(Some(cell.last_run_id.clone()));
        }
    }
}

/// Every cell of the instance, in order. Reads its slices, but no snapshot.
pub fn cells_of(
    platform: &Platform,
    tenant: &TenantId,
    instance: &InstanceId,
) -> impl Stream<Item = StoreResult<CellView>> + Unpin + use<> {
    let slices = platform.table.query::<Slice>(Query::of(slice::partition(tenant, instance)));
    let cells = slices.map_ok(|slice| {
        let Slice { id, cells } = slice.into_inner();
        stream::iter(cells).map(move |(region, cell)| Ok(CellView::of(id.clone(), region, cell)))
    });
    cells.try_flatten()
}

/// The slices in which `run` holds deletions.
pub async fn held_by(
    platform: &Platform,
    tenant: &TenantId,
    instance: &InstanceId,
    run: &RunId,
) -> StoreResult<Vec<SliceId>> {
    let slices = platform.table.query::<Slice>(Query::of(slice::partition(tenant, instance)));
    let holding = slices.try_filter_map(|slice| {
        let holds = slice.cells.values().any(|cell| cell.run_id == *run && cell.held() > 0);
        std::future::ready(Ok(holds.then(|| slice.into_inner().id)))
    });
    holding.try_collect().await
}

/// How many entities each of an instance's targets has. Reads every slice, but no snapshot.
pub async fn entities_by_target(
    platform: &Platform,
    tenant: &TenantId,
    instance: &InstanceId,
) -> StoreResult<BTreeMap<TargetId, usize>> {
    let mut slices = platform.table.query::<Slice>(Query::of(slice::partition(tenant, instance)));
    let mut counts = BTreeMap::<_, usize>::new();
    while let Some(slice) = slices.try_next().await? {
        let snapshots = slice.cells.values().filter_map(|cell| cell.snapshot.as_ref());
        *counts.entry(slice.id.target.clone()).or_default() +=
            snapshots.map(|snapshot| snapshot.entities).sum::<usize>();
    }
    Ok(counts)
}
