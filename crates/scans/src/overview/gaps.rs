//! What an instance's inventory cannot be trusted for, and the same summed over a tenant. Pure.

use scanplane_core::wording::count;
use scanplane_platform::prelude::*;

use super::cell_counts::Unread;
use super::summary::InstanceSummary;
use super::{Freshness, Health, HealthVerdict, OverviewRow};

/// From the verdicts on its `scopes`, and that on `all` of it. It counts entities.
pub(super) fn of_instance(
    summary: &InstanceSummary,
    scopes: &[&HealthVerdict],
    all: &HealthVerdict,
) -> Coverage {
    let InstanceSummary { id, instance, inventory: cells, .. } = summary;
    let unread = |pick: fn(&Unread) -> usize| cells.unread.values().map(pick).sum::<usize>();
    let those =
        |is_one: fn(&HealthVerdict) -> bool| scopes.iter().filter(|own| is_one(own)).count();
    let failed: usize = scopes.iter().map(|scope| scope.open_errors).sum();
    let abandoned = cells.abandoned.as_ref().map_or(0, |abandoned| abandoned.entities);
    let unscoped = instance.unscoped.as_ref().map_or(0, |unscoped| unscoped.count);
    let paused = those(|own| own.health == Health::Paused).max(instance.is_paused().into());
    let counts = [
        (GapCode::Failed, failed),
        (GapCode::Missed, unread(|own| own.missed_cells).saturating_sub(failed)),
        (GapCode::DeletionsHeld, cells.tally.held_deletions),
        (GapCode::Pending, those(|own| own.last_success_at.is_none() && own.open_errors == 0)),
        (GapCode::Stale, those(|own| own.freshness == Freshness::Stale)),
        (GapCode::Paused, paused),
        (GapCode::UnknownAttributes, unread(|own| own.unknown_entities)),
        (GapCode::ConnectorErrors, unread(|own| own.warned_cells)),
        (GapCode::Unexamined, unread(|own| own.unexamined_entities)),
        (GapCode::Abandoned, abandoned),
        (GapCode::Unscoped, unscoped),
        (GapCode::Unused, (scopes.is_empty() && unscoped == 0).into()),
    ];
    let gaps = counts.into_iter().filter(|(_, count)| *count > 0);
    let gaps = gaps.map(|(code, count)| gap(code, count).see(format!("status {id}")));

    let doubtful = unread(|own| {
        own.missed_entities + own.unknown_entities + own.warned_entities + own.unexamined_entities
    }) + abandoned;
    let unchecked = (doubtful + cells.tally.held_deletions).min(cells.tally.entities);
    Coverage::new(cells.tally.entities - unchecked, unchecked, all.last_success_at).with(gaps)
}

pub(super) fn gap(code: GapCode, amount: usize) -> Gap {
    let (one, many, rest) = match code {
        GapCode::Failed => ("cell", "cells", "could not be listed"),
        GapCode::Missed => ("cell was", "cells were", "missed by the last run"),
        GapCode::DeletionsHeld => ("entity was", "entities were", "not found, and may be gone"),
        GapCode::Pending => ("scope has", "scopes have", "not been scanned whole yet"),
        GapCode::Stale => ("scope is", "scopes are", "overdue"),
        GapCode::Paused => ("scope is", "scopes are", "paused"),
        GapCode::UnknownAttributes => ("entity", "entities", "could be read only in part"),
        GapCode::ConnectorErrors => {
            ("cell was", "cells were", "listed with errors from the connector")
        }
        GapCode::Unexamined => (
            "entity has",
            "entities have",
            "not been scanned since the upgrade, and may have been read only in part",
        ),
        GapCode::Abandoned => ("entity is", "entities are", "no longer scanned by any scope"),
        GapCode::Unscoped => ("target is", "targets are", "in no scope"),
        GapCode::Unused => ("instance has", "instances have", "no scope"),
        _ => ("thing", "things", "could not be checked"),
    };
    Gap::new(code, amount, format!("{} {rest}.", count(amount, one, many)))
}

/// The coverage of several instances, built up a row at a time.
#[derive(Default)]
pub(super) struct CoverageSum {
    instances: usize,
    checked: usize,
    unchecked: usize,
    /// The inner `None` once some instance has never been listed whole.
    as_of: Option<Option<Timestamp>>,
    /// Each with the command of the first instance that has it.
    gaps: BTreeMap<GapCode, (usize, Option<String>)>,
}

impl CoverageSum {
    pub fn add(&mut self, OverviewRow { coverage, .. }: &OverviewRow) {
        self.instances += 1;
        self.checked += coverage.checked;
        self.unchecked += coverage.unchecked;
        self.as_of = Some(self.as_of.map_or(coverage.as_of, |known| known.min(coverage.as_of)));
        for gap in coverage.gaps() {
            self.gaps.entry(gap.code).or_insert((0, gap.command.clone())).0 += gap.count;
        }
    }

    pub fn finish(self) -> Coverage {
        let gaps = self.gaps.into_iter();
        let gaps = gaps.map(|(code, (count, command))| Gap { command, ..gap(code, count) });
        let empty =
            || Gap::new(GapCode::Empty, 0, "There is no live instance, so nothing is scanned.");
        Coverage::new(self.checked, self.unchecked, self.as_of.flatten())
            .with(gaps.chain((self.instances == 0).then(empty)))
    }
}
