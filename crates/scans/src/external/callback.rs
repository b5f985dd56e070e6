//! Tasks that an external worker carries out.
//!
//! The executor only offers such a task. The worker's result is saved as the task's checkpoint,
//! and an executor then commits it like any other, so the same fencing and deletion guard apply.

use futures::stream;
use scanplane_core::clock::seconds;
use scanplane_core::credentials::CredentialsRef;
use scanplane_core::{ids, json};
use scanplane_inventory::{Category, TargetId};
use scanplane_platform::prelude::*;
use scanplane_platform::{disposal, jobs};
use sha2::{Digest, Sha256};

use super::graph::{CategoryReport, Graph, HoldsGraphs, ReportedError, ReportedStatus};
use crate::model::{Fault, Instance, KindName, Run, RunPlan, Task, TaskId, TaskOffer, TaskState};
use crate::{events, executor, message};

const TOKEN_PREFIX: &str = "spr_";
/// How many offers that are taken or over one claim reads.
const MAX_OFFERS_READ: usize = 2000;

/// The right to report on one run. Only its token's hash is stored.
#[derive(Serialize, Deserialize)]
pub struct RunGrant {
    pub tenant_id: TenantId,
    pub run_id: RunId,
    token_hash: String,
    until: Timestamp,
}

impl RunGrant {
    fn key_of(tenant: &TenantId, token_hash: &str) -> Key {
        Partition::new(tenant, "grants").key(token_hash)
    }

    /// `None` unless `token` is one that a claim gave out, and is still good.
    pub async fn find(platform: &Platform, token: &str) -> StoreResult<Option<Self>> {
        let tenant =
            token.strip_prefix(TOKEN_PREFIX).and_then(|rest| rest.split('.').next()?.parse().ok());
        let Some(tenant) = tenant else { return Ok(None) };
        let grant = platform.table.get::<Self>(&Self::key_of(&tenant, &hash(token))).await?;
        Ok(grant.map(|grant| grant.into_inner()).filter(|grant| platform.now() < grant.until))
    }
}

impl Record for RunGrant {
    const KIND: &'static str = "grant";

    fn key(&self) -> Key {
        Self::key_of(&self.tenant_id, &self.token_hash)
    }

    fn expires_at(&self) -> Option<Timestamp> {
        Some(self.until)
    }
}

fn hash(token: &str) -> String {
    hex::encode(Sha256::digest(token))
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ClaimRequest {
    connector_kind: KindName,
    /// Only a task of this run, such as one that an event announced.
    run_id: Option<RunId>,
    /// After this long without a result, another worker may claim the task. Without it, none may.
    lease_seconds: Option<u32>,
}

#[derive(Clone, Serialize, JsonSchema)]
pub struct Claimed {
    /// `null` if nothing is waiting.
    pub task: Option<ClaimedTask>,
    /// For this run's `category` and `complete` routes. It is shown this once.
    pub token: Option<String>,
}

#[derive(Clone, Serialize, JsonSchema)]
pub struct ClaimedTask {
    run_id: RunId,
    instance_id: InstanceId,
    scope_id: ScopeId,
    category: Category,
    target_id: TargetId,
    /// `null` for the one target of an instance without any.
    target: Option<Value>,
    scope_keys: Value,
    /// For the worker to resolve itself.
    credentials_ref: Option<CredentialsRef>,
    #[schemars(with = "Time")]
    deadline: Timestamp,
}

/// Takes the oldest task of a kind that no other worker has.
pub async fn claim(platform: &Platform, actor: &Actor, request: ClaimRequest) -> Result<Claimed> {
    let (tenant, now, mut violations) = (&actor.tenant, platform.now(), Violations::default());
    violations.check_range("lease_seconds", request.lease_seconds.unwrap_or(1), 1..=86_400);
    violations.finish()?;
    let mut query =
        Query::of(TaskOffer::partition(tenant, &request.connector_kind)).in_pages_of(100);
    if let Some(run) = &request.run_id {
        query = query.with_prefix(format!("{run}#"));
    }
    let mut offers = platform.table.query::<TaskOffer>(query).take(MAX_OFFERS_READ);
    while let Some(offer) = offers.try_next().await? {
        if offer.claimed_until.is_some_and(|until| now < until) {
            continue;
        }
        let Some(run) = open_run(platform, tenant, &offer.run_id).await? else {
            let _ = platform.table.commit([Write::delete(&offer)]).await?;
            continue;
        };
        let task = describe(platform, &run, &offer.task).await?;
        let token =
            format!("{TOKEN_PREFIX}{tenant}.{}{}", ids::random_token(), ids::random_token());
        // It outlasts the run, so that a late repeat is told it changed nothing, rather than refused.
        let until = run.deadline + disposal::GRACE;
        let grant = RunGrant {
            tenant_id: tenant.clone(),
            run_id: run.id.clone(),
            token_hash: hash(&token),
            until,
        };
        let claimed_until =
            Some(request.lease_seconds.map_or(run.deadline, |lease| now + seconds(lease)));
        let event =
            events::about_task(events::TASK_CLAIMED, &run, &task.category, &task.target_id, now)
                .by(actor);
        let writes = [
            Write::replace(&offer, &TaskOffer { claimed_until, ..(*offer).clone() }),
            Write::create(&grant),
            Write::create(&event),
        ];
        if platform.table.commit(writes).await?.is_applied() {
            return Ok(Claimed { task: Some(task), token: Some(token) });
        }
    }
    Ok(Claimed { task: None, token: None })
}

async fn describe(platform: &Platform, run: &Run, task: &TaskId) -> Result<ClaimedTask> {
    let plan = RunPlan::load(&platform.blobs, run).await?;
    let cells =
        plan.cells(task).ok_or_else(|| StoreError::corrupt(task, "its run has no such task"))?;
    let instance = Instance::load(platform, &run.tenant_id, &run.instance_id).await?.into_inner();
    let target = instance
        .targets
        .load(&platform.blobs)
        .await?
        .into_iter()
        .find(|target| target.id == cells.account_id);
    Ok(ClaimedTask {
        run_id: run.id.clone(),
        instance_id: instance.id,
        scope_id: run.scope()?.clone(),
        category: cells.category,
        target_id: cells.account_id,
        target: target.map(|target| target.details),
        scope_keys: plan.coverage.keys,
        credentials_ref: instance.credentials_ref,
        deadline: run.deadline,
    })
}

#[derive(Debug, Deserialize, JsonSchema)]
pub struct CategoryCallback {
    category: Category,
    /// Needed when the run has more than one.
    target_id: Option<TargetId>,
    // A `CategoryReport`, spelt out: `flatten` would build a tree of every field that it does not know.
    status: ReportedStatus,
    items_scanned: Option<usize>,
    /// With `succeeded`, these are warnings.
    #[serde(default, deserialize_with = "json::bounded")]
    errors: Vec<ReportedError>,
    /// Needed when the category succeeded.
    graph: Option<Graph>,
}

impl HoldsGraphs for CategoryCallback {
    fn count(&self) -> (usize, usize) {
        self.graph.as_ref().map(Graph::count).unwrap_or_default()
    }
}

#[derive(Debug, Serialize, JsonSchema)]
pub struct Accepted {
    /// How many tasks got their result from this request. A repeat or a late one gives none.
    pub recorded: usize,
}

/// The first result of a task stands.
pub async fn report(
    platform: &Platform,
    grant: &RunGrant,
    callback: CategoryCallback,
) -> Result<Accepted> {
    let Some(run) = open_run(platform, &grant.tenant_id, &grant.run_id).await? else {
        return Ok(Accepted { recorded: 0 });
    };
    let CategoryCallback { category, target_id, status, items_scanned, errors, graph } = callback;
    let report = CategoryReport { status, items_scanned, errors };
    let plan = RunPlan::load(&platform.blobs, &run).await?;
    let is_meant = |task: &TaskId| {
        target_id.is_none() || plan.cells(task).map(|cells| cells.account_id) == target_id
    };
    let task = match &plan.tasks_of(&category).filter(is_meant).collect::<Vec<_>>()[..] {
        [task] => task.clone(),
        [] => {
            bail_invalid!("category", "the run has no task for this category and target");
        }
        _ => {
            bail_invalid!("target_id", "is required, because the run has more than one");
        }
    };
    let result = match (report.fault(), graph) {
        (Some(fault), _) => Err(fault),
        (None, Some(graph)) => {
            let page = platform.capacity.compute(&grant.tenant_id, || report.page(graph)).await;
            Ok(page.map_err(|own| own.under("graph"))?)
        }
        (None, None) => {
            bail_invalid!("graph", "is required when the status is `succeeded`");
        }
    };
    let result = executor::save_result(platform, &run, result).await?;
    Ok(Accepted { recorded: hand_over(platform, &run, &plan, &task, &result).await? })
}

/// Fails every task that has no result yet, so that the run ends without waiting for its budget.
pub async fn complete(platform: &Platform, grant: &RunGrant) -> Result<Accepted> {
    let Some(run) = open_run(platform, &grant.tenant_id, &grant.run_id).await? else {
        return Ok(Accepted { recorded: 0 });
    };
    let plan = RunPlan::load(&platform.blobs, &run).await?;
    let fault = Fault::connector_bug(
        "NotReported",
        "The worker completed the run without reporting this category.",
    );
    let result = executor::save_result(platform, &run, Err(fault)).await?;
    let tasks: Vec<_> = plan.tasks().map(|(task, _)| task).collect();
    let handing: Vec<_> =
        tasks.iter().map(|task| hand_over(platform, &run, &plan, task, &result)).collect();
    let handed: Vec<_> = stream::iter(handing).buffer_unordered(16).try_collect().await?;
    Ok(Accepted { recorded: handed.into_iter().sum() })
}

/// Queues the task with `result` as its checkpoint. Returns 1, or 0 if it has one or is closed.
async fn hand_over(
    platform: &Platform,
    run: &Run,
    plan: &RunPlan,
    id: &TaskId,
    result: &BlobKey,
) -> StoreResult<usize> {
    let read = async |id: &TaskId| {
        platform.table.get::<Task>(&Task::key_of(&run.tenant_id, &run.id, id)).await
    };

    transact(&platform.table, async |tx| {
        let stored = read(id).await?;
        let task = Task::or_untouched(stored.as_ref(), run, id);
        if task.checkpoint.is_some() || matches!(task.state, TaskState::Done(_) | TaskState::Closed)
        {
            return Ok(0);
        }
        let task = Task {
            state: TaskState::Queued { since: platform.now() },
            checkpoint: Some(result.clone()),
            ..task
        };
        let writes =
            [Write::put(stored.as_ref(), &task), Write::remove(TaskOffer::of(run, id).key())];
        tx.commit(writes).await?;
        // Out of its turn, a task is left for its predecessor to send.
        let is_its_turn = match plan.previous_in_lane(id) {
            Some(previous) => read(&previous).await?.is_some_and(|task| task.result().is_some()),
            None => true,
        };
        jobs::wake(platform, is_its_turn.then(|| message::task(run, id.clone()))).await;
        Ok(1)
    })
    .await
}

async fn open_run(platform: &Platform, tenant: &TenantId, id: &RunId) -> StoreResult<Option<Run>> {
    let run = platform
        .table
        .get::<Run>(&Run::partition(tenant).key(id))
        .await?
        .map(|run| run.into_inner());
    Ok(run
        .filter(|run| run.outcome.is_none() && run.stop.is_none() && platform.now() < run.deadline))
}
