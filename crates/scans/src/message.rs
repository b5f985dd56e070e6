//! The messages of the engine's jobs. Each only says where in the table to look.

use scanplane_platform::prelude::*;
use scanplane_platform::queue::{Envelope, QueueName};
use scanplane_platform::telemetry::{self, TraceParent};
use tracing::Span;

use crate::model::{Run, TaskId, TriggerType};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TaskMessage {
    pub tenant_id: TenantId,
    pub run_id: RunId,
    #[serde(flatten)]
    pub task: TaskId,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub traceparent: Option<TraceParent>,
}

impl Message for TaskMessage {
    const ACTION: &'static str = "task";
    const QUEUE: QueueName = QueueName::Tasks;
    const IDENTIFYING_FIELD: Option<&'static str> = Some("run_id");

    /// The executor opens its own, because a request may also call it.
    fn span(&self, _: &TenantId) -> Span {
        Span::none()
    }
}

/// The run's last task is done, or it has been told to stop.
#[derive(Serialize, Deserialize)]
pub(crate) struct FinalizeRun {
    pub run_id: RunId,
    #[serde(skip_serializing_if = "Option::is_none")]
    traceparent: Option<TraceParent>,
}

impl Message for FinalizeRun {
    const ACTION: &'static str = "finalize";

    fn span(&self, tenant: &TenantId) -> Span {
        let span = tracing::info_span!("finalize", %tenant, run = %self.run_id);
        telemetry::in_trace(self.traceparent.as_ref(), span)
    }
}

/// The tenant had scopes waiting for a slot, and one is free.
#[derive(Serialize, Deserialize)]
pub(crate) struct ClaimWaitingScopes {}

impl Message for ClaimWaitingScopes {
    const ACTION: &'static str = "plan";
}

/// Some of the tenant's run requests may be able to start: those of one trigger, or of any.
#[derive(Serialize, Deserialize)]
pub(crate) struct StartRequestedRuns {
    pub trigger: Option<TriggerType>,
}

impl Message for StartRequestedRuns {
    const ACTION: &'static str = "dispatch";
}

pub(crate) fn task(run: &Run, task: TaskId) -> Envelope {
    let (tenant_id, run_id) = (run.tenant_id.clone(), run.id.clone());
    TaskMessage { tenant_id, run_id, task, traceparent: run.trace.clone() }.envelope(&run.tenant_id)
}

/// One message a category. While the run awaits discovery any of them would start that, so one will do.
pub(crate) fn first_tasks(run: &Run) -> Vec<Envelope> {
    let count = if run.awaits_discovery() { 1 } else { usize::MAX };
    let categories = run.categories.iter().take(count).cloned();
    categories.map(|category| task(run, TaskId { category, index: 0 })).collect()
}

pub(crate) fn finalize(run: &Run) -> Envelope {
    FinalizeRun { run_id: run.id.clone(), traceparent: run.trace.clone() }.envelope(&run.tenant_id)
}
