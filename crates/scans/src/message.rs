//! The messages between the workers. Each only says where in the table to look.

use scanplane_core::ids::RunId;
use scanplane_platform::queue::{Envelope, QueueName};
use scanplane_platform::telemetry::TraceParent;
use scanplane_platform::{Platform, TenantId};
use serde::{Deserialize, Serialize};

use crate::changes::SourceEvent;
use crate::model::{Run, TaskId, TriggerType};
use crate::survey::Errand;

/// For an executor.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(untagged, expecting = "a task, an errand, a chore or a source's event")]
pub enum ExecutorMessage {
    Task(TaskMessage),
    Errand(Errand),
    /// Put on the queue by the operator's rule for that tenant.
    Change {
        tenant_id: TenantId,
        change: SourceEvent,
    },
    Chore {
        chore: Chore,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Chore {
    PollFeeds,
}

impl Chore {
    pub(crate) fn envelope(self) -> Envelope {
        envelope(QueueName::Tasks, &TenantId::shared(), &serde_json::json!({"chore": self}))
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TaskMessage {
    pub tenant_id: TenantId,
    pub run_id: RunId,
    #[serde(flatten)]
    pub task: TaskId,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub traceparent: Option<TraceParent>,
}

/// For the finalizer.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "action", rename_all = "snake_case")]
pub enum FinalizerMessage {
    /// The run's last task is done, or it has been told to stop.
    Finalize {
        tenant_id: TenantId,
        run_id: RunId,
        #[serde(skip_serializing_if = "Option::is_none")]
        traceparent: Option<TraceParent>,
    },
    /// The tenant's outbox has something in it.
    Relay { tenant_id: TenantId },
    /// The tenant had scopes waiting for a slot, and one is free.
    Plan { tenant_id: TenantId },
    /// Some of the tenant's overview is marked dirty.
    Reconcile { tenant_id: TenantId },
    /// Some of the tenant's notices of change have settled.
    Deal { tenant_id: TenantId },
    /// Some of the tenant's orders may be able to start: those of one trigger, or of any.
    Dispatch { tenant_id: TenantId, trigger: Option<TriggerType> },
}

impl FinalizerMessage {
    pub fn tenant_id(&self) -> &TenantId {
        let (Self::Finalize { tenant_id, .. }
        | Self::Relay { tenant_id }
        | Self::Plan { tenant_id }
        | Self::Reconcile { tenant_id }
        | Self::Deal { tenant_id }
        | Self::Dispatch { tenant_id, .. }) = self;
        tenant_id
    }

    pub(crate) fn envelope(&self) -> Envelope {
        envelope(QueueName::Finalize, self.tenant_id(), self)
    }
}

pub(crate) fn task(run: &Run, task: TaskId) -> Envelope {
    let (tenant_id, run_id) = (run.tenant_id.clone(), run.id.clone());
    let message = TaskMessage { tenant_id, run_id, task, traceparent: run.trace.clone() };
    envelope(QueueName::Tasks, &run.tenant_id, &message)
}

/// One message a category. While the run awaits discovery any of them would start that, so one will do.
pub(crate) fn first_tasks(run: &Run) -> Vec<Envelope> {
    let count = if run.awaits_discovery() { 1 } else { usize::MAX };
    let categories = run.categories.iter().take(count).cloned();
    categories.map(|category| task(run, TaskId { category, index: 0 })).collect()
}

pub(crate) fn finalize(run: &Run) -> Envelope {
    let (tenant_id, run_id) = (run.tenant_id.clone(), run.id.clone());
    FinalizerMessage::Finalize { tenant_id, run_id, traceparent: run.trace.clone() }.envelope()
}

pub(crate) fn envelope(queue: QueueName, tenant: &TenantId, message: &impl Serialize) -> Envelope {
    Envelope { queue, tenant: tenant.clone(), body: serde_json::json!(message).to_string() }
}

/// Sends what it can. The work is already in the table, so the planner will send the rest.
pub(crate) async fn wake(platform: &Platform, messages: impl IntoIterator<Item = Envelope>) {
    let messages: Vec<_> = messages.into_iter().collect();
    if !messages.is_empty()
        && let Err(error) = platform.queue.send(messages).await
    {
        tracing::warn!(%error, "messages were not sent; the planner will send them again");
    }
}

/// Has what the tenant's outbox holds delivered now, rather than after the next tick.
pub async fn wake_relay(platform: &Platform, tenant: &TenantId) {
    wake(platform, [FinalizerMessage::Relay { tenant_id: tenant.clone() }.envelope()]).await;
}
