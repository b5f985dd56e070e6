//! The engine's background jobs.

use async_trait::async_trait;
use scanplane_platform::jobs::{self, Job, JobResult, Jobs};
use scanplane_platform::prelude::*;
use scanplane_platform::queue::QueueName;

use crate::catalog::Catalog;
use crate::changes::{self, ChangeNotice, SourceEvent};
use crate::discovery_queue::{self, DiscoveryJob};
use crate::executor::{Executor, unless_cut_short};
use crate::message::{ClaimWaitingScopes, FinalizeRun, StartRequestedRuns, TaskMessage};
use crate::overview::DirtyMark;
use crate::{ScanMetric, Scans, TaskOutcome, finalizer, planner, run_requests};

pub fn register(jobs: &mut Jobs, executor: &Executor) {
    jobs.register::<TaskMessage>(executor.clone());
    jobs.register::<DiscoveryJob>(executor.clone());
    jobs.register::<NoteChange>(executor.clone());
    jobs.register::<FinalizeRun>(executor.scans.clone());
    jobs.register::<ClaimWaitingScopes>(executor.scans.clone());
    jobs.register::<StartRequestedRuns>(executor.scans.clone());
    jobs.register::<ApplyChangeNotices>(executor.scans.clone());
    jobs.register::<ReconcileOverview>(executor.catalog.clone());
}

/// Put on the queue by the operator's rule for that tenant.
#[derive(Serialize, Deserialize)]
struct NoteChange {
    tenant_id: TenantId,
    change: SourceEvent,
}

impl Message for NoteChange {
    const ACTION: &'static str = "change";
    const QUEUE: QueueName = QueueName::Tasks;
    const IDENTIFYING_FIELD: Option<&'static str> = Some("change");
}

/// Some of the tenant's notices of change have settled.
#[derive(Serialize, Deserialize)]
struct ApplyChangeNotices {}

impl Message for ApplyChangeNotices {
    const ACTION: &'static str = "deal";
}

/// Some of the tenant's overview is marked dirty.
#[derive(Serialize, Deserialize)]
struct ReconcileOverview {}

impl Message for ReconcileOverview {
    const ACTION: &'static str = "reconcile";
}

#[async_trait]
impl Job<TaskMessage> for Executor {
    async fn run(&self, _: &TenantId, task: TaskMessage, stop: &CancellationToken) -> JobResult {
        self.execute(&task, stop).await.map(|executed| self.scans.count(executed))
    }
}

#[async_trait]
impl Job<DiscoveryJob> for Executor {
    async fn send_due(&self) -> JobResult {
        Ok(discovery_queue::resend_due(&self.scans.platform).await?)
    }

    async fn run(&self, _: &TenantId, job: DiscoveryJob, stop: &CancellationToken) -> JobResult {
        let executed = unless_cut_short(self.catalog.run_discovery(&job), stop).await;
        executed.map(|executed| self.scans.count(executed))
    }
}

#[async_trait]
impl Job<NoteChange> for Executor {
    async fn run(&self, tenant: &TenantId, note: NoteChange, _: &CancellationToken) -> JobResult {
        let noted = changes::note(&self.catalog, tenant, &note.change).await;
        noted.map(|_| self.scans.count(TaskOutcome::Noted))
    }
}

#[async_trait]
impl Job<FinalizeRun> for Scans {
    async fn run(&self, tenant: &TenantId, run: FinalizeRun, _: &CancellationToken) -> JobResult {
        let ended = finalizer::finalize(&self.platform, tenant, &run.run_id).await?;
        ended.inspect(|run| (self.meter)(ScanMetric::RunEnded(run)));
        Ok(())
    }
}

#[async_trait]
impl Job<ClaimWaitingScopes> for Scans {
    async fn run(
        &self,
        tenant: &TenantId,
        _: ClaimWaitingScopes,
        stop: &CancellationToken,
    ) -> JobResult {
        planner::claim_waiting(self, tenant, stop).await.map(drop)
    }
}

#[async_trait]
impl Job<StartRequestedRuns> for Scans {
    async fn send_due(&self) -> JobResult {
        Ok(run_requests::announce_due(&self.platform).await?)
    }

    async fn run(
        &self,
        tenant: &TenantId,
        of: StartRequestedRuns,
        stop: &CancellationToken,
    ) -> JobResult {
        stop.run_until_cancelled(run_requests::dispatch(self, tenant, of.trigger))
            .await
            .unwrap_or(Ok(()))
    }
}

#[async_trait]
impl Job<ApplyChangeNotices> for Scans {
    async fn send_due(&self) -> JobResult {
        jobs::wake_due::<ChangeNotice>(&self.platform, ApplyChangeNotices {}).await
    }

    async fn run(
        &self,
        tenant: &TenantId,
        _: ApplyChangeNotices,
        stop: &CancellationToken,
    ) -> JobResult {
        stop.run_until_cancelled(changes::apply_notices(self, tenant)).await.unwrap_or(Ok(()))
    }
}

#[async_trait]
impl Job<ReconcileOverview> for Catalog {
    async fn send_due(&self) -> JobResult {
        jobs::wake_due::<DirtyMark>(&self.platform, ReconcileOverview {}).await
    }

    async fn run(
        &self,
        tenant: &TenantId,
        _: ReconcileOverview,
        stop: &CancellationToken,
    ) -> JobResult {
        stop.run_until_cancelled(self.reconcile(tenant)).await.unwrap_or(Ok(()))
    }
}
