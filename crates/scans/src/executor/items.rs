//! Planning the run of a [`BatchKind`], and working through one of its shards.

use futures::future::try_join_all;
use scanplane_inventory::{Region, TargetId};
use scanplane_platform::inline_or_blob::InlineOrBlob;
use scanplane_platform::journal::wake_relay;
use scanplane_platform::table::{Backoff, Write, transact};
use scanplane_platform::{CancellationToken, Platform, Result, StoreError, disposal, jobs};

use super::lease::{Lease, Recorded};
use super::{MAX_LOST_LEASES, given_up};
use crate::connector::{BatchKind, BatchPlan};
use crate::model::{
    CellResult, Fault, Run, ScanError, SelectedCells, ShardCursor, TaskResult, Workload,
};
use crate::{TaskOutcome, message};

const MAX_ERRORS_PER_TASK: usize = 5;

/// Gives the run a task for each shard, and starts them. Safe to repeat, to race and to abandon.
pub async fn plan(platform: &Platform, kind: &dyn BatchKind, run: &Run) -> Result<TaskOutcome> {
    let (tenant, blobs) = (&run.tenant_id, &platform.blobs);
    let input = run.workload.clone().unwrap_or_default().input;
    let requests = try_join_all(input.requests.iter().map(|request| request.load(blobs))).await?;

    transact(&platform.table, async |tx| {
        let mut coverage = run.coverage.load(blobs).await?;
        let BatchPlan { shards, stats, mut writes } =
            kind.plan(run, coverage.keys.clone(), requests.clone()).await?;
        let keys: Vec<_> = shards.iter().map(|shard| shard.key.clone()).collect();
        let _ = platform
            .table
            .commit(disposal::schedule(tenant, keys.clone(), run.deadline + disposal::GRACE))
            .await?;
        try_join_all(shards.iter().map(|shard| blobs.put(shard))).await?;
        coverage.extent.targets =
            (0..keys.len()).map(|index| TargetId::named(&format!("shard-{index}"))).collect();
        let coverage = InlineOrBlob::store(blobs, tenant, coverage).await?;

        // Read last, because each sweep rewrites it.
        let read = Run::load(platform, tenant, &run.id).await?;
        if !read.awaits_discovery() || read.stop.is_some() {
            return Ok(TaskOutcome::NothingToDo);
        }
        let workload = Some(Workload { input: input.clone(), shards: keys, planned: stats });
        let planned = Run { coverage, workload, discovery: None, ..(*read).clone() };
        writes.push(Write::replace(&read, &planned));
        tx.commit(writes).await?;
        let next = if shards.is_empty() {
            vec![message::finalize(&planned)]
        } else {
            message::first_tasks(&planned)
        };
        jobs::wake(platform, next).await;
        Ok(TaskOutcome::Prepared)
    })
    .await
}

pub(super) async fn work(
    platform: &Platform,
    kind: &dyn BatchKind,
    run: &Run,
    cells: &SelectedCells,
    mut lease: Lease<'_>,
    wind_down: &CancellationToken,
) -> Result<TaskOutcome> {
    // The run request is tried again as a whole, so no cell is.
    let error = |fault: Fault| ScanError {
        retryable: false,
        ..fault.at(&cells.account_id, &Region::global(), platform.now())
    };
    let (id, mut place) = (&lease.task().id, lease.task().place.clone().unwrap_or_default());
    if lease.task().lost_leases >= MAX_LOST_LEASES {
        place.errors.insert(0, error(given_up()));
        return conclude(platform, cells, lease, place).await;
    }
    let key = run.workload.as_ref().and_then(|workload| workload.shards.get(id.index as usize));
    let key = key.ok_or_else(|| StoreError::corrupt(id, "its run has no such shard"))?;
    let Some(shard) = lease.hold(kind.open(run, key)).await.transpose()? else {
        return Ok(TaskOutcome::LeaseLost);
    };

    let mut backoff = Backoff::default();
    while platform.now() < run.deadline {
        let batch = match lease.hold(wind_down.run_until_cancelled(shard.batch(place.next))).await {
            None => return Ok(TaskOutcome::LeaseLost),
            Some(None) => return Ok(lease.hand_back(None).await?),
            Some(Some(batch)) => batch?,
        };
        let Some(batch) = batch else { return conclude(platform, cells, lease, place).await };
        let mut next = ShardCursor { next: place.next + batch.items, ..place.clone() };
        next.stats += &batch.stats;
        next.errors.extend(batch.faults.into_iter().map(error));
        next.errors.truncate(MAX_ERRORS_PER_TASK);
        match lease.advance(next.clone(), batch.writes).await? {
            Recorded::Stored => (place, backoff) = (next, Backoff::default()),
            Recorded::LeaseLost => return Ok(TaskOutcome::LeaseLost),
            Recorded::Overtaken => {
                backoff.wait().await?;
                continue;
            }
        }
        batch.on_commit.into_iter().for_each(|report| report());
        if batch.is_urgent {
            wake_relay(platform, &run.tenant_id).await;
        }
    }
    Ok(TaskOutcome::OutOfTime)
}

async fn conclude(
    platform: &Platform,
    cells: &SelectedCells,
    lease: Lease<'_>,
    ShardCursor { stats, mut errors, .. }: ShardCursor,
) -> Result<TaskOutcome> {
    let classes = errors.iter().map(ScanError::class).collect();
    let cell = match stats.completed() {
        0 if !errors.is_empty() => CellResult::Failed(Box::new(errors.remove(0))),
        completed => CellResult::Listed(completed),
    };
    let result = TaskResult {
        target: cells.account_id.clone(),
        ended_at: platform.now(),
        cells: [(Region::global(), cell)].into(),
        failures: errors,
        warnings: Vec::new(),
        counts: Default::default(),
        changes: None,
        swapped_snapshots: false,
    };
    let status = result.status();
    Ok(match lease.record(result, Vec::new()).await? {
        Recorded::Stored => TaskOutcome::Recorded { status, errors: classes },
        Recorded::LeaseLost | Recorded::Overtaken => TaskOutcome::LeaseLost,
    })
}
