//! The coverage of some accounts alone. The maintained summaries are by instance, so this reads
//! the accounts' own cells.

use scanplane_core::wording::count;
use scanplane_inventory::{CellView, TargetId};
use scanplane_platform::prelude::*;

use super::grid::{AccountFreshness, Grid, cells_in};
use super::{Freshness, Health, InventoryCoverage};
use crate::model::{Instance, InstanceStatus};

#[derive(Default)]
struct Tally {
    entities: usize,
    doubtful: usize,
    as_of: Option<Timestamp>,
    gaps: BTreeMap<GapCode, usize>,
    scanned_accounts: BTreeSet<TargetId>,
}

impl Tally {
    fn note(&mut self, code: GapCode, amount: impl Into<usize>) {
        *self.gaps.entry(code).or_default() += amount.into();
    }

    fn add(&mut self, row: &AccountFreshness, cells: &[CellView]) {
        for square in row.categories.values() {
            self.note(GapCode::Missed, square.missed);
            self.note(GapCode::Stale, square.freshness == Freshness::Stale);
            self.note(GapCode::Paused, square.paused);
            let is_unread =
                square.last_scanned_at.is_none() || square.freshness == Freshness::Incomplete;
            self.note(GapCode::Pending, is_unread && !square.missed);
        }
        for cell in cells {
            let is_abandoned =
                !row.categories.contains_key(&cell.category) && cell.ingested != Some(true);
            self.note(GapCode::Abandoned, if is_abandoned { cell.entities } else { 0 });
            self.note(GapCode::UnknownAttributes, cell.unknown_entities);
            self.note(GapCode::DeletionsHeld, cell.held_deletions);
            self.note(GapCode::ConnectorErrors, cell.lacks_details);
            self.note(GapCode::Unexamined, if cell.is_unexamined { cell.entities } else { 0 });
            self.entities += cell.entities;
            self.doubtful +=
                match is_abandoned || cell.stale || cell.lacks_details || cell.is_unexamined {
                    true => cell.entities,
                    false => (cell.unknown_entities + cell.held_deletions).min(cell.entities),
                };
            self.as_of = self.as_of.into_iter().chain([cell.last_scanned_at]).min();
        }
        if !(row.categories.is_empty() && cells.is_empty()) {
            self.scanned_accounts.insert(row.account_id.clone());
        }
    }
}

fn gap(code: GapCode, amount: usize) -> Gap {
    let categories = count(amount, "category of an account", "categories of accounts");
    let message = match code {
        GapCode::Missed => format!("{categories} could not be listed whole by the last run."),
        GapCode::Stale => format!("The scan of {categories} is overdue."),
        GapCode::Paused => format!("The scan of {categories} is paused."),
        GapCode::Pending => format!("No scan has yet covered all of {categories}."),
        _ => return super::gaps::gap(code, amount),
    };
    Gap::new(code, amount, message)
}

pub(super) async fn coverage(
    platform: &Platform,
    tenant: &TenantId,
    only: Option<&InstanceId>,
    accounts: &Allowed,
) -> StoreResult<InventoryCoverage> {
    let (mut tally, mut kinds) = (Tally::default(), BTreeSet::new());
    let mut instances = platform.table.query::<Instance>(Query::of(Instance::partition(tenant)));
    while let Some(instance) = instances.try_next().await? {
        if instance.status == InstanceStatus::Archived || only.is_some_and(|id| *id != instance.id)
        {
            continue;
        }
        let grid = Grid::load(platform, &instance).await?;
        for account in accounts.listed().filter_map(|name| name.parse::<TargetId>().ok()) {
            let cells = cells_in(platform, &instance, &account).await?;
            let row = grid.row(account, &cells);
            kinds.extend(
                (!cells.is_empty() || !row.categories.is_empty())
                    .then(|| instance.connector_kind.clone()),
            );
            tally.add(&row, &cells);
        }
    }
    let unscanned = match only {
        Some(_) => tally.scanned_accounts.is_empty().into(),
        None => accounts.listed().count() - tally.scanned_accounts.len(),
    };
    tally.note(GapCode::Unscoped, unscanned);
    let gaps = tally.gaps.into_iter().filter(|(_, amount)| *amount > 0);
    let coverage = Coverage::new(tally.entities - tally.doubtful, tally.doubtful, tally.as_of)
        .with(gaps.map(|(code, amount)| gap(code, amount)));
    let health = if coverage.is_complete() { Health::Healthy } else { Health::Degraded };
    Ok(InventoryCoverage { coverage, worst: (!kinds.is_empty()).then_some(health), kinds })
}
