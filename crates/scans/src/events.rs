//! The events that runs and scopes announce.

use std::collections::BTreeSet;

use jiff::Timestamp;
use scanplane_inventory::{Category, TargetId};
use scanplane_platform::journal::{self, Event};
use serde_json::{Value, json};

use crate::model::{ErrorClass, Instance, Run, RunOutcome, ScanError, Scope, Skip, Status};

pub const RUN_STARTED: &str = "scanplane.scans.v1.RunStarted";
pub const RUN_ENDED: &str = "scanplane.scans.v1.RunEnded";
pub const RUN_SKIPPED: &str = "scanplane.scans.v1.RunSkipped";
pub const RUN_CANCEL_REQUESTED: &str = "scanplane.scans.v1.RunCancelRequested";
pub const DELETIONS_APPROVED: &str = "scanplane.scans.v1.DeletionsApproved";
pub const TASK_OFFERED: &str = "scanplane.scans.v1.TaskOffered";
pub const TASK_CLAIMED: &str = "scanplane.scans.v1.TaskClaimed";
pub const GRAPH_INGESTED: &str = "scanplane.scans.v1.GraphIngested";
pub const INVENTORY_PRUNED: &str = "scanplane.inventory.v1.InventoryPruned";
pub const TARGETS_CHANGED: &str = "scanplane.scans.v1.TargetsChanged";
pub const SURVEY_REQUESTED: &str = "scanplane.scans.v1.SurveyRequested";
pub const CREDENTIALS_REJECTED: &str = "scanplane.scans.v1.CredentialsRejected";
pub const CONNECTOR_DATA_ERROR: &str = "scanplane.scans.v1.ConnectorDataError";

const MAX_ERRORS_PER_EVENT: usize = 5;
const MAX_TARGETS_PER_EVENT: usize = 100;

pub(crate) fn run_started(run: &Run) -> Event {
    about(run, RUN_STARTED, run.started_at, json!({"trigger": run.trigger}))
}

pub(crate) fn cancel_requested(run: &Run, now: Timestamp) -> Event {
    about(run, RUN_CANCEL_REQUESTED, now, json!({}))
}

pub(crate) fn about_task(
    event_type: &str,
    run: &Run,
    category: &Category,
    target: &TargetId,
    now: Timestamp,
) -> Event {
    let data = json!({
        "connector_kind": run.connector_kind, "category": category, "target_id": target, "deadline": run.deadline,
    });
    about(run, event_type, now, data)
}

pub(crate) fn run_skipped(scope: &Scope, skip: &Skip, now: Timestamp) -> Event {
    let data = json!({
        "instance_id": scope.instance_id,
        "scope_id": scope.id,
        "due_at": skip.due_at,
        "blocked_by_run_id": skip.blocked_by_run_id,
    });
    Event::new(&scope.tenant_id, RUN_SKIPPED, &scope.id, now, data)
}

pub(crate) fn targets_changed(
    instance: &Instance,
    before: &BTreeSet<&TargetId>,
    after: &BTreeSet<&TargetId>,
    now: Timestamp,
) -> Option<Event> {
    let data = json!({
        "instance_id": instance.id,
        "accounts": after.len(),
        "joined": Vec::from_iter(after.difference(before).take(MAX_TARGETS_PER_EVENT)),
        "left": Vec::from_iter(before.difference(after).take(MAX_TARGETS_PER_EVENT)),
    });
    (before != after)
        .then(|| Event::new(&instance.tenant_id, TARGETS_CHANGED, &instance.id, now, data))
}

/// The run's end, and an alert for each class of error that waits for a person.
pub(crate) fn run_ended(run: &Run, outcome: &RunOutcome, errors: &[ScanError]) -> Vec<Event> {
    let mut data = json!({
        "status": outcome.status,
        "sync_id": outcome.sync_id,
        "trigger": run.trigger,
        "totals": outcome.totals,
    });
    if let Some(stats) = &outcome.stats {
        data["stats"] = json!(stats);
    }
    let result = match outcome.status {
        Status::Succeeded | Status::Cancelled => journal::AuditOutcome::Success,
        _ => journal::AuditOutcome::Error,
    };
    let mut events = vec![about(run, RUN_ENDED, outcome.ended_at, data).ending_in(result)];
    for (class, alert) in
        [(ErrorClass::Auth, CREDENTIALS_REJECTED), (ErrorClass::DataError, CONNECTOR_DATA_ERROR)]
    {
        let errors: Vec<_> = errors.iter().filter(|error| error.class() == class).collect();
        if !errors.is_empty() {
            let first = &errors[..errors.len().min(MAX_ERRORS_PER_EVENT)];
            let data = json!({"error_count": errors.len(), "errors": first});
            events.push(
                about(run, alert, outcome.ended_at, data).ending_in(journal::AuditOutcome::Error),
            );
        }
    }
    events
}

fn about(run: &Run, event_type: &str, time: Timestamp, mut data: Value) -> Event {
    data["run_id"] = json!(run.id);
    data["scope_id"] = json!(run.scope_id);
    data["instance_id"] = json!(run.instance_id);
    Event::new(&run.tenant_id, event_type, &run.id, time, data)
}
