use scanplane_platform::prelude::*;

use super::{KindName, Run, TaskId};

/// A task that waits for a worker, or for the result of the one that claimed it.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct TaskOffer {
    pub tenant_id: TenantId,
    pub connector_kind: KindName,
    pub run_id: RunId,
    pub task: TaskId,
    pub claimed_until: Option<Timestamp>,
    pub deadline: Timestamp,
}

impl TaskOffer {
    pub fn of(run: &Run, task: &TaskId) -> Self {
        Self {
            tenant_id: run.tenant_id.clone(),
            connector_kind: run.connector_kind.clone(),
            run_id: run.id.clone(),
            task: task.clone(),
            claimed_until: None,
            deadline: run.deadline,
        }
    }

    pub fn partition(tenant: &TenantId, kind: &KindName) -> Partition {
        Partition::new(tenant, format_args!("offers#{kind}"))
    }
}

impl Record for TaskOffer {
    const KIND: &'static str = "offer";

    fn key(&self) -> Key {
        Self::partition(&self.tenant_id, &self.connector_kind)
            .key(format_args!("{}#{}", self.run_id, self.task))
    }

    fn expires_at(&self) -> Option<Timestamp> {
        Some(self.deadline)
    }
}
