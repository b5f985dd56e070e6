//! The right to work on a task, and the writes that it fences.

use std::time::Duration;

use scanplane_platform::prelude::*;
use tokio::time::Instant;

use crate::TaskOutcome;
use crate::model::{Run, ShardCursor, Task, TaskId, TaskResult, TaskState};

const LEASE: SignedDuration = SignedDuration::from_secs(60);
const RENEW_EVERY: Duration = Duration::from_secs(15);
/// How soon a worker learns that its run was cancelled. A read costs a fraction of a renewal.
const LOOK_EVERY: Duration = Duration::from_secs(1);

pub(super) struct Lease<'a> {
    platform: &'a Platform,
    task: Stored<Task>,
    renew_at: Instant,
}

pub(super) enum Acquired<'a> {
    Lease(Box<Lease<'a>>),
    AlreadyDone,
    /// Another worker has it, or it was closed.
    Unavailable,
}

pub(super) enum Recorded {
    Stored,
    LeaseLost,
    /// Another run committed to the same slice or item first.
    Overtaken,
}

impl<'a> Lease<'a> {
    pub async fn acquire(
        platform: &'a Platform,
        run: &Run,
        id: &TaskId,
    ) -> StoreResult<Acquired<'a>> {
        let read = platform.table.get::<Task>(&Task::key_of(&run.tenant_id, &run.id, id)).await?;
        let (mut task, now) = (Task::or_untouched(read.as_ref(), run, id), platform.now());
        match task.state {
            TaskState::Queued { .. } => {}
            TaskState::Leased { until } if until <= now => task.lost_leases += 1,
            TaskState::Leased { .. } | TaskState::Offered | TaskState::Closed => {
                return Ok(Acquired::Unavailable);
            }
            TaskState::Done(_) => return Ok(Acquired::AlreadyDone),
        }
        task.state = TaskState::Leased { until: now + LEASE };
        task.started_at.get_or_insert(now);
        let renew_at = Instant::now() + RENEW_EVERY;
        Ok(match platform.table.save(read.as_ref(), task).await? {
            Some(task) => Acquired::Lease(Box::new(Self { platform, task, renew_at })),
            None => Acquired::Unavailable,
        })
    }

    pub fn task(&self) -> &Task {
        &self.task
    }

    /// Runs `work` while renewing the lease. If the lease is lost, `work` is dropped.
    pub async fn hold<T>(&mut self, work: impl Future<Output = T>) -> Option<T> {
        let mut work = std::pin::pin!(work);
        loop {
            if let Ok(done) = tokio::time::timeout(LOOK_EVERY, &mut work).await {
                return Some(done);
            }
            if Instant::now() < self.renew_at {
                match self.platform.table.get::<Task>(&self.task.key()).await {
                    Ok(Some(task)) if task.revision() != self.task.revision() => return None,
                    _ => continue,
                }
            }
            let renewed = self.in_state(TaskState::Leased { until: self.platform.now() + LEASE });
            match self.platform.table.save(Some(&self.task), renewed).await {
                Ok(task) => self.task = task?,
                // There is time for more attempts, and the final write is fenced in any case.
                Err(error) => tracing::warn!(%error, "the lease could not be renewed"),
            }
            self.renew_at = Instant::now() + RENEW_EVERY;
        }
    }

    /// Marks the task done, in one transaction with `inventory`.
    pub async fn record(&self, result: TaskResult, inventory: Vec<Write>) -> StoreResult<Recorded> {
        let done = Task { checkpoint: None, ..self.in_state(TaskState::Done(result)) };
        self.commit(Write::replace(&self.task, &done), inventory).await
    }

    /// Moves the task on to `to` and renews its lease, in one transaction with `items`.
    pub async fn advance(&mut self, to: ShardCursor, items: Vec<Write>) -> StoreResult<Recorded> {
        let renewed = self.in_state(TaskState::Leased { until: self.platform.now() + LEASE });
        let (fence, task) =
            Write::put_and_keep(Some(&self.task), Task { place: Some(to), ..renewed });
        let recorded = self.commit(fence, items).await?;
        if let Recorded::Stored = recorded {
            (self.task, self.renew_at) = (task, Instant::now() + RENEW_EVERY);
        }
        Ok(recorded)
    }

    async fn commit(&self, fence: Write, others: Vec<Write>) -> StoreResult<Recorded> {
        Ok(match self.platform.table.commit(others.into_iter().chain([fence])).await? {
            commit if commit.is_applied() => Recorded::Stored,
            commit if commit.was_refused_by(&self.task.key()) => Recorded::LeaseLost,
            _ => Recorded::Overtaken,
        })
    }

    /// Queues the task again, for the next worker to go on from `checkpoint`.
    pub async fn hand_back(self, checkpoint: Option<BlobKey>) -> StoreResult<TaskOutcome> {
        let queued = self.in_state(TaskState::Queued { since: self.platform.now() });
        let queued = Task { checkpoint, ..queued };
        Ok(match self.platform.table.save(Some(&self.task), queued).await? {
            Some(_) => TaskOutcome::Checkpointed,
            None => TaskOutcome::LeaseLost,
        })
    }

    /// Leaves the task to an external worker, in one transaction with `announcement`.
    pub async fn offer(self, announcement: [Write; 2]) -> StoreResult<TaskOutcome> {
        let writes = announcement
            .into_iter()
            .chain([Write::replace(&self.task, &self.in_state(TaskState::Offered))]);
        Ok(if self.platform.table.commit(writes).await?.is_applied() {
            TaskOutcome::Offered
        } else {
            TaskOutcome::LeaseLost
        })
    }

    fn in_state(&self, state: TaskState) -> Task {
        Task { state, ..self.task().clone() }
    }
}
