//! What an instance's cells add up to, and which of them no scope has read.

use std::collections::HashSet;

use scanplane_core::ids;
use scanplane_inventory::{
    self as inventory, Category, CellView, InventoryCounts, Remedy, TargetId,
};
use scanplane_platform::prelude::*;

use crate::model::{DiscoveredKeys, DiscoveredTargets, Instance, Scope, ScopeExtent};

/// Keeps the item small. The others' runs say what to do.
const MAX_REMEDIES: usize = 10;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct CellCounts {
    #[serde(flatten)]
    pub tally: InventoryCounts,
    /// The [`sum`] of the [`basis`] of each scope that it was counted for. Zero if it never was.
    #[serde(default)]
    pub basis: u64,
    /// Only the scopes that have any.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub unread: BTreeMap<ScopeId, Unread>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub abandoned: Option<Abandoned>,
}

/// What the last attempts at a scope's cells did not read.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Unread {
    pub missed_cells: usize,
    /// In those cells.
    pub missed_entities: usize,
    /// In the other cells, the entities with something unknown.
    pub unknown_entities: usize,
    /// Those of them about which something can be done.
    pub mendable_entities: usize,
    /// Cells whose connector reported errors without saying which entities they concern.
    #[serde(default)]
    pub warned_cells: usize,
    /// In those cells.
    #[serde(default)]
    pub warned_entities: usize,
    /// Entities of which an earlier release did not note whether they were read whole.
    pub unexamined_entities: usize,
    /// Of the first that is mendable.
    pub run_id: Option<RunId>,
    pub remedy: Option<Remedy>,
}

impl Unread {
    /// Whether someone could have more of it read.
    pub fn is_mendable(&self) -> bool {
        self.mendable_entities + self.warned_cells > 0
    }
}

/// Entities in cells that no scope covers any longer.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Abandoned {
    pub entities: usize,
    pub first: (TargetId, Category),
}

/// Changes whenever the cell counts that were taken for the scope may no longer hold.
pub(super) fn basis(scope: &Scope) -> u64 {
    let facts = json!([scope.id, scope.coverage, scope.service_categories, scope.altered_by]);
    ids::stable_hash(&facts.to_string())
}

pub(super) fn sum(bases: impl IntoIterator<Item = u64>) -> u64 {
    bases.into_iter().fold(1, u64::wrapping_add)
}

impl CellCounts {
    pub async fn take(
        platform: &Platform,
        instance: &Instance,
        scopes: &[&Scope],
    ) -> StoreResult<Self> {
        let owners = CellOwners::of(platform, instance, scopes).await?;
        let basis = sum(scopes.iter().map(|scope| basis(scope)));
        let (mut counts, mut remedies) = (Self { basis, ..Self::default() }, 0);
        let mut cells = inventory::cells_of(platform, &instance.tenant_id, &instance.id);
        while let Some(cell) = cells.try_next().await? {
            counts.tally.add(&cell);
            match owners.of_cell(&cell) {
                Owner::Scope(scope) if cell.stale => {
                    let unread = counts.unread.entry(scope.clone()).or_default();
                    unread.missed_cells += 1;
                    unread.missed_entities += cell.entities;
                }
                Owner::Scope(scope) if cell.unknown_entities > 0 || cell.lacks_details => {
                    let unread = counts.unread.entry(scope.clone()).or_default();
                    unread.unknown_entities += cell.unknown_entities;
                    if cell.lacks_details {
                        unread.warned_cells += 1;
                        unread.warned_entities += cell.entities - cell.unknown_entities;
                    }
                    let Some(remedy) = cell.remedy else { continue };
                    unread.mendable_entities += cell.unknown_entities;
                    if unread.run_id.is_none() {
                        remedies += 1;
                        unread.run_id = Some(cell.last_run_id);
                        unread.remedy = (remedies <= MAX_REMEDIES).then_some(remedy);
                    }
                }
                Owner::Scope(scope) if cell.is_unexamined && cell.entities > 0 => {
                    counts.unread.entry(scope.clone()).or_default().unexamined_entities +=
                        cell.entities;
                }
                Owner::Nobody if cell.entities > 0 => {
                    let first = Abandoned { entities: 0, first: (cell.account_id, cell.category) };
                    counts.abandoned.get_or_insert(first).entities += cell.entities;
                }
                Owner::Scope(_) | Owner::Graphs | Owner::Nobody => {}
            }
        }
        Ok(counts)
    }
}

/// Who keeps each of an instance's cells up to date.
pub(crate) struct CellOwners {
    scopes: Vec<Owning>,
    takes_graphs: bool,
}

struct Owning {
    id: ScopeId,
    targets: HashSet<TargetId>,
    categories: Vec<Category>,
    coverage: ScopeExtent,
}

impl Owning {
    fn has_slice_of(&self, cell: &CellView) -> bool {
        self.targets.contains(&cell.account_id) && self.categories.contains(&cell.category)
    }
}

#[derive(PartialEq)]
enum Owner<'a> {
    Scope(&'a ScopeId),
    /// Whoever sends the graphs that are ingested.
    Graphs,
    Nobody,
}

impl CellOwners {
    pub async fn load(platform: &Platform, instance: &Instance) -> StoreResult<Self> {
        let live = instance.live_scopes(platform).await?;
        Self::of(platform, instance, &Vec::from_iter(live.iter().map(|scope| &**scope))).await
    }

    async fn of(platform: &Platform, instance: &Instance, live: &[&Scope]) -> StoreResult<Self> {
        let mut scopes = Vec::new();
        for scope in live {
            let coverage = scope.coverage.load(&platform.blobs).await?;
            let targets = coverage.extent.targets.iter().cloned().collect();
            let (id, categories) = (scope.id.clone(), scope.service_categories.clone());
            scopes.push(Owning { id, targets, categories, coverage });
        }
        Ok(Self { scopes, takes_graphs: instance.last_sync.is_some() })
    }

    /// Not while its scope stands for every enabled region and nobody knows which those are.
    pub fn may_prune(&self, cell: &CellView, roster: &DiscoveredTargets) -> bool {
        let may_cover = |scope: &Owning| {
            scope.has_slice_of(cell)
                && scope.coverage.extent.follows.contains(&DiscoveredKeys::Regions)
        };
        self.of_cell(cell) == Owner::Nobody
            && (roster.knows_regions_of(&cell.account_id) || !self.scopes.iter().any(may_cover))
    }

    fn of_cell(&self, cell: &CellView) -> Owner<'_> {
        let owner = self.scopes.iter().find(|scope| {
            scope.has_slice_of(cell)
                && scope
                    .coverage
                    .regions_in(&cell.account_id, &cell.category)
                    .contains(&cell.region)
        });
        match owner {
            Some(scope) => Owner::Scope(&scope.id),
            None if cell.ingested.unwrap_or(self.takes_graphs) => Owner::Graphs,
            None => Owner::Nobody,
        }
    }
}
