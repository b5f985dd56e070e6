//! From a summary and the time to health, freshness and what to do next. Pure, and the only place
//! where any of them is decided.

use scanplane_core::clock::seconds;
use scanplane_core::wording::count;
use scanplane_inventory::Category;
use scanplane_platform::prelude::*;

use super::cell_counts::{Abandoned, Unread};
use super::summary::{InstanceSummary, ScopeFacts};
use super::{
    ActionCode, Freshness, Health, HealthVerdict, InstanceOverview, NextAction, OverviewRow,
    ScopeOverview, gaps,
};
use crate::model::{
    CategoryHealth, ErrorClass, FailingSource, LastSync, OpenErrors, ScopeStatus, Status, Unscoped,
};

/// How late the planner may be without anything being wrong: two ticks.
const SLACK: SignedDuration = SignedDuration::from_mins(2);

pub(super) fn assess(summary: InstanceSummary, now: Timestamp) -> InstanceOverview {
    let overview = |scope: &ScopeFacts| {
        let health = |name: &Category| (name.clone(), scope.category_health.get(name).cloned());
        let unread = summary.inventory.unread.get(&scope.id).cloned().unwrap_or_default();
        let mut verdict = of_scope(scope, &unread, now);
        if summary.instance.is_paused() {
            (verdict.health, verdict.next_run_at, verdict.next_action) =
                (Health::Paused, None, None);
        }
        ScopeOverview {
            id: scope.id.clone(),
            display_name: scope.display_name.clone(),
            verdict,
            categories: scope.categories.iter().map(health).collect(),
        }
    };
    let scopes: Vec<_> = summary.scopes.iter().map(overview).collect();
    let ingested = summary.instance.last_sync.as_ref().map(of_sync);
    let parts = Vec::from_iter(scopes.iter().map(|scope| &scope.verdict).chain(&ingested));
    let verdict = of_instance(&summary, parts.clone());
    let coverage = gaps::of_instance(&summary, &parts, &verdict);
    let row = OverviewRow {
        id: summary.id.clone(),
        instance_id: summary.id,
        display_name: summary.instance.display_name,
        connector_kind: summary.instance.connector_kind,
        status: summary.instance.status,
        scope_count: scopes.len(),
        inventory: summary.inventory.tally,
        coverage,
        verdict,
    };
    InstanceOverview { row, scopes }
}

fn of_instance(summary: &InstanceSummary, mut scopes: Vec<&HealthVerdict>) -> HealthVerdict {
    let InstanceSummary { id, instance, inventory: counts, .. } = summary;
    let inventory = &counts.tally;
    let paused = scopes.iter().copied().find(|scope| scope.health == Health::Paused);
    let running_runs = scopes.iter().map(|scope| scope.running_runs).sum();
    let last_runs = scopes.iter().filter_map(|scope| scope.last_run.clone());
    let last_run = last_runs.max_by(|a, b| a.id.cmp(&b.id));
    if scopes.iter().any(|scope| scope.health != Health::Paused) {
        scopes.retain(|scope| scope.health != Health::Paused);
    }
    let is_a_persons = |action: &NextAction| action.code != ActionCode::Wait;
    let urgency = |scope: &&&HealthVerdict| {
        (scope.health, scope.next_action.as_ref().is_some_and(is_a_persons))
    };
    let worst = scopes.iter().rev().max_by_key(urgency);

    let create_scope = |message: String| {
        let command = format!("scope create --instance {id} --help");
        (Health::Pending, Some(action(ActionCode::CreateScope, message, command)))
    };

    let (health, next_action) = match (worst, &inventory.held_by_run_id, &instance.unscoped) {
        _ if instance.is_paused() => {
            let message =
                format!("The instance is {}, so nothing is scanned on schedule.", instance.status);
            (
                Health::Paused,
                Some(action(ActionCode::Resume, message, format!("instance resume {id}"))),
            )
        }
        (None, ..) => create_scope("Nothing is scanned: it has no scope.".to_owned()),
        (Some(worst), Some(run), _) if worst.health < Health::Degraded => {
            let message = format!(
                "{} entities vanished at once, and their deletion is held. If they are gone, release it.",
                inventory.held_deletions
            );
            let review = action(ActionCode::ReviewDeletions, message, format!("run release {run}"));
            (Health::Degraded, Some(NextAction { run_id: Some(run.clone()), ..review }))
        }
        (Some(worst), _, Some(Unscoped { first, count })) if worst.health == Health::Healthy => {
            create_scope(format!("No scope covers {count} of its targets, such as {first}."))
        }
        (Some(worst), ..) => match (worst.health, paused, &counts.abandoned) {
            (Health::Healthy, Some(paused), _) => (Health::Pending, paused.next_action.clone()),
            (Health::Healthy, _, Some(abandoned)) => (Health::Pending, Some(adopt(id, abandoned))),
            (health, ..) => (health, worst.next_action.clone()),
        },
    };
    let has_gaps = scopes.is_empty() || instance.unscoped.is_some();
    let freshness =
        scopes.iter().map(|scope| scope.freshness).chain(has_gaps.then_some(Freshness::Incomplete));
    HealthVerdict {
        health,
        freshness: freshness.fold(Freshness::Fresh, Ord::max),
        last_success_at: scopes
            .iter()
            .map(|scope| scope.last_success_at)
            .min()
            .flatten()
            .filter(|_| !has_gaps),
        stale_at: scopes.iter().filter_map(|scope| scope.stale_at).min(),
        last_run,
        next_run_at: scopes.iter().filter_map(|scope| scope.next_run_at).min(),
        running_runs,
        open_errors: scopes.iter().map(|scope| scope.open_errors).sum(),
        next_action,
    }
}

fn adopt(
    id: &InstanceId,
    Abandoned { entities, first: (target, category) }: &Abandoned,
) -> NextAction {
    let message = format!(
        "No scope scans {} any longer, such as those of {category} in {target}. Give them a scope again, or remove them.",
        count(*entities, "entity", "entities")
    );
    action(ActionCode::ReviewAbandoned, message, format!("entity prune --instance {id}"))
}

/// Ingested graphs count as one more scope, without a schedule.
fn of_sync(sync: &LastSync) -> HealthVerdict {
    let report = |message| NextAction {
        command: None,
        ..action(ActionCode::ReportFault, message, String::new())
    };
    let earlier = sync.failing.first().map(|FailingSource { source, error, .. }| {
        format!("No graph has covered {source} since one said: {error}")
    });
    let last = sync
        .first_error
        .as_ref()
        .map(|error| format!("The last graph that was ingested says: {error}"));
    let trouble = last.or(earlier);
    let is_whole = trouble.is_none();
    HealthVerdict {
        health: if is_whole { Health::Healthy } else { Health::Degraded },
        freshness: if is_whole { Freshness::Unscheduled } else { Freshness::Incomplete },
        last_success_at: is_whole.then_some(sync.started_at),
        stale_at: None,
        last_run: None,
        next_run_at: None,
        running_runs: 0,
        open_errors: sync.failing.len().max((!is_whole).into()),
        next_action: trouble.map(report),
    }
}

/// With the time when it turns stale: once the next run after `known_since` has had its whole budget.
pub(super) fn freshness(
    scope: &ScopeFacts,
    last_success_at: Option<Timestamp>,
    known_since: Option<Timestamp>,
    now: Timestamp,
) -> (Freshness, Option<Timestamp>) {
    let timetable = scope.schedule.timetable(Some(&scope.id)).ok();
    let due = timetable.zip(known_since).and_then(|(timetable, since)| timetable.after(since));
    let stale_at = due.map(|due| due + seconds(scope.max_runtime_seconds) + SLACK);
    let freshness = match stale_at {
        Some(at) if at < now => Freshness::Stale,
        _ if last_success_at.is_none() => Freshness::Incomplete,
        Some(_) => Freshness::Fresh,
        None => Freshness::Unscheduled,
    };
    (freshness, stale_at)
}

fn of_scope(scope: &ScopeFacts, unread: &Unread, now: Timestamp) -> HealthVerdict {
    let category_health = || scope.categories.iter().map(|name| scope.category_health.get(name));
    let successes = || category_health().map(|health| health?.last_success_at);
    let last_success_at = successes().min().flatten();

    let known_since = successes().flatten().chain(scope.incomplete_since).min();
    let (freshness, stale_at) = freshness(scope, last_success_at, known_since, now);

    let open_errors = scope.category_health.open_errors().map(|(_, open)| open.cells).sum();
    let has_failed = |own: &CategoryHealth| {
        matches!(own.status, Status::Failed | Status::Timeout) && !own.open_errors.is_empty()
    };
    let health = match freshness {
        _ if scope.status == ScopeStatus::Paused => Health::Paused,
        _ if category_health().all(|own| own.is_some_and(has_failed)) => Health::Failing,
        _ if open_errors > 0 || unread.is_mendable() => Health::Degraded,
        Freshness::Stale => Health::Stale,
        _ if unread.missed_cells > 0 => Health::Pending,
        Freshness::Incomplete => Health::Pending,
        Freshness::Fresh | Freshness::Unscheduled => Health::Healthy,
    };
    let next_action = next_action(scope, unread, health, now).map(|action| NextAction {
        message: format!("{}: {}", scope.display_name, action.message),
        scope_id: Some(scope.id.clone()),
        ..action
    });
    HealthVerdict {
        health,
        freshness,
        last_success_at,
        stale_at,
        last_run: scope.last_run.clone(),
        next_run_at: scope.next_run_at,
        running_runs: scope.running.len(),
        open_errors,
        next_action,
    }
}

fn next_action(
    scope: &ScopeFacts,
    unread: &Unread,
    health: Health,
    now: Timestamp,
) -> Option<NextAction> {
    let id = &scope.id;
    // An error that will not be retried needs a person, so it comes first.
    let open = scope.category_health.open_errors();
    let error = open
        .min_by_key(|(_, open)| (open.class.is_retryable(), open.class, open.example.is_none()));
    let due = scope.next_run_at.into_iter().chain(scope.next_retry_at).min();
    let is_late = scope.running.is_empty() && due.is_some_and(|due| due + SLACK < now);
    let trigger = |message| {
        action(ActionCode::TriggerRun, message, format!("run trigger --scope {id} --wait"))
    };
    let wait =
        |message| NextAction { command: None, ..action(ActionCode::Wait, message, String::new()) };

    Some(match (health, error, scope.running.first()) {
        (Health::Paused, ..) => {
            action(ActionCode::Resume, "The scope is paused.", format!("scope resume {id}"))
        }
        (Health::Healthy, ..) => return None,
        (_, Some((category, open)), _) if !open.class.is_retryable() => mend(category, open),
        (_, None, _) if unread.is_mendable() && !is_late => reveal(unread),
        _ if is_late => {
            let message = "A run is overdue. Check that the planner is running, and that the tenant is below its cap.";
            NextAction { code: ActionCode::CheckScheduler, ..trigger(message.to_owned()) }
        }
        (_, _, Some(run)) => {
            let running =
                action(ActionCode::Wait, "A run is under way.", format!("run show {run}"));
            NextAction { run_id: Some(run.clone()), ..running }
        }
        (_, Some((category, open)), None) => {
            let failed = describe(category, open);
            let action = match scope.next_retry_at {
                Some(at) => wait(format!("{failed} It is retried at {at:.0}.")),
                None => trigger(format!("{failed} Its retries are used up.")),
            };
            NextAction { run_id: Some(open.run_id.clone()), ..action }
        }
        (Health::Stale, None, None) => {
            trigger("Its last scan is older than its schedule allows.".to_owned())
        }
        (_, None, None) if unread.missed_cells > 0 => {
            let missed = count(unread.missed_cells, "cell", "cells");
            trigger(format!("The last run did not list {missed}."))
        }
        (_, None, None) => match due {
            Some(at) => wait(format!("Not all of it has been scanned. A run is due at {at:.0}.")),
            None => trigger("Not all of it has been scanned, and it has no schedule.".to_owned()),
        },
    })
}

fn mend(category: &Category, open: &OpenErrors) -> NextAction {
    let code = match open.class {
        ErrorClass::Auth => ActionCode::GrantAccess,
        ErrorClass::Timeout => ActionCode::SplitScope,
        _ => ActionCode::ReportFault,
    };
    let remedy =
        open.example.as_ref().map_or("The run says what to do.", |error| &error.fault.remedy);
    let message = format!("{} {remedy}", describe(category, open));
    NextAction {
        run_id: Some(open.run_id.clone()),
        ..action(code, message, format!("run show {}", open.run_id))
    }
}

fn reveal(Unread { mendable_entities, warned_cells, run_id, remedy, .. }: &Unread) -> NextAction {
    let what = match mendable_entities {
        0 => count(*warned_cells, "cell", "cells"),
        entities => count(*entities, "entity", "entities"),
    };
    let message = format!(
        "{what} could be read only in part. {}",
        remedy.as_ref().map_or("The run's warnings say why.", |remedy| &remedy.message)
    );
    let command = run_id.as_ref().map(|run| format!("scanplane run show {run}"));
    let code = match remedy.as_ref().is_none_or(|remedy| remedy.is_denied) {
        true => ActionCode::GrantAccess,
        false => ActionCode::TriggerRun,
    };
    NextAction { code, message, scope_id: None, run_id: run_id.clone(), command }
}

fn describe(category: &Category, open: &OpenErrors) -> String {
    match &open.example {
        Some(error) => format!("{category} failed in {} ({}).", error.account_id, error.fault.code),
        None => format!("{category} failed ({}).", open.class),
    }
}

fn action(code: ActionCode, message: impl Into<String>, arguments: String) -> NextAction {
    let command = Some(format!("scanplane {arguments}"));
    NextAction { code, message: message.into(), scope_id: None, run_id: None, command }
}
