//! What an instance's runs have found of one entity.

use futures::{StreamExt, TryStreamExt};
use jiff::Timestamp;
use scanplane_inventory::{Category, Change, TargetId};
use scanplane_platform::clock::Time;
use scanplane_platform::ids::{InstanceId, RunId};
use scanplane_platform::page::{Order, Page, PageRequest};
use scanplane_platform::table::Query;
use scanplane_platform::{Error, Platform, StoreError, TenantId};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::model::{Instance, Plan, Run, Task};

/// How many runs that left the entity alone one request reads before it answers with a cursor.
const PATIENCE: usize = 200;

/// An entity, by the fields that its own document has.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct EntityAddress {
    pub instance_id: InstanceId,
    pub account_id: TargetId,
    pub category: Category,
    pub id: String,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct PastChange {
    #[serde(flatten)]
    pub change: Change,
    pub run_id: RunId,
    #[schemars(with = "Time")]
    pub at: Timestamp,
}

/// Newest first, as far back as runs are kept.
pub async fn entity_changes(
    platform: &Platform,
    tenant: &TenantId,
    entity: &EntityAddress,
    page: PageRequest<RunId>,
) -> Result<Page<PastChange>, Error> {
    Instance::load(platform, tenant, &entity.instance_id).await?;
    let (group, partition) = Run::of_instance(tenant, &entity.instance_id);
    let query = Query::of_group(group, partition).in_order(Order::Desc).after(page.after);
    let runs = platform.table.query::<Run>(query.in_pages_of(PATIENCE + 1));
    let changes =
        runs.map_ok(
            |run| async move { Ok((run.id.clone(), change_in(platform, &run, entity).await?)) },
        );
    Ok(Page::collect(changes.try_buffered(8).boxed(), page.limit, PATIENCE).await?)
}

async fn change_in(
    platform: &Platform,
    run: &Run,
    entity: &EntityAddress,
) -> Result<Option<PastChange>, StoreError> {
    let changed_nothing =
        run.outcome.as_ref().is_some_and(|outcome| outcome.totals.changes == Default::default());
    if changed_nothing || !run.categories.contains(&entity.category) {
        return Ok(None);
    }
    let plan = Plan::load(&platform.blobs, run).await?;
    let is_its =
        |task: &_| plan.cells(task).is_some_and(|cells| cells.account_id == entity.account_id);
    let Some(task) = plan.tasks_of(&entity.category).find(is_its) else { return Ok(None) };
    let task = platform.table.get::<Task>(&Task::key_of(&run.tenant_id, &run.id, &task)).await?;
    let found = task
        .as_ref()
        .and_then(|task| task.result())
        .and_then(|result| Some((result.changes.as_ref()?, result.ended_at)));
    let Some((blob, at)) = found else { return Ok(None) };
    let change = platform
        .blobs
        .get::<Vec<Change>>(blob)
        .await?
        .into_iter()
        .find(|change| change.entity_id == entity.id);
    Ok(change.map(|change| PastChange { change, run_id: run.id.clone(), at }))
}
