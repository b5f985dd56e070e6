//! What to do about a scope that the index says is due. Pure.

use scanplane_platform::prelude::*;

use crate::ScanLimits;
use crate::model::{InstanceStatus, Run, Scope, ScopeStatus, Skip, TriggerType};

pub(super) enum PlanDecision {
    /// It is not due after all, or is waiting for a short while.
    Leave,
    /// Its instance is not being scanned: the due time passes unremarked.
    Pass(Scope),
    Skip(Scope, Skip),
    Start {
        scope: Scope,
        run: Box<Run>,
        due_at: Timestamp,
        after_outage: bool,
    },
}

pub(super) fn decide(
    read: &Scope,
    instance: InstanceStatus,
    limits: ScanLimits,
    now: Timestamp,
) -> Result<PlanDecision, Violations> {
    let mut scope = read.clone();
    let scheduled = scope.next_run_at.filter(|&due| due <= now);
    if read.due_at().is_none_or(|due| due > now) {
        return Ok(PlanDecision::Leave);
    }

    let mut after_outage = false;
    if let Some(due) = scheduled {
        let advance = scope.schedule.timetable(Some(&scope.id))?.advance(due, now);
        scope.next_run_at = advance.next;
        after_outage = advance.after_outage;
    }

    match instance {
        InstanceStatus::Active | InstanceStatus::Error => {}
        InstanceStatus::Paused | InstanceStatus::Onboarding => {
            scope.drop_follow_ups();
            return Ok(PlanDecision::Pass(scope));
        }
        // Archiving the instance was interrupted before it reached this scope.
        InstanceStatus::Archived => {
            scope.stop_scheduling(ScopeStatus::Archived);
            return Ok(PlanDecision::Pass(scope));
        }
    }

    let started = match (read.blocker(), scheduled) {
        (Some(slot), Some(due_at)) if !slot.is_selective => {
            let skip = Skip { due_at, blocked_by_run_id: slot.run_id.clone() };
            scope.skips.record(skip.clone());
            return Ok(PlanDecision::Skip(scope, skip));
        }
        // A selective run covers only a few cells, so a full run waits for it rather than being skipped.
        (Some(_), _) => None,
        (None, Some(due_at)) => {
            Some((Run::of(&scope, TriggerType::Scheduled.into(), limits, now), due_at))
        }
        (None, None) => follow_up(&mut scope, limits, now),
    };
    Ok(started.map_or(PlanDecision::Leave, |(run, due_at)| PlanDecision::Start {
        scope,
        run: Box::new(run),
        due_at,
        after_outage,
    }))
}

/// Retries go first: they run out, and changes need not.
fn follow_up(scope: &mut Scope, limits: ScanLimits, now: Timestamp) -> Option<(Run, Timestamp)> {
    if let Some(position) = scope.retries.iter().position(|retry| retry.at <= now) {
        let retry = scope.retries.remove(position);
        let due_at = retry.at;
        return Some((Run::retrying(scope, retry, limits, now), due_at));
    }
    let changed = scope.changed.take_if(|changed| changed.at <= now)?;
    let due_at = changed.at;
    Some((Run::after_change(scope, changed, limits, now), due_at))
}
