//! What has happened to one entity: in its instance's runs, and outside them.

use futures::stream::{self, BoxStream};
use scanplane_inventory::{Category, ChangeCause, ChangeNote, EntityChange, SliceId, TargetId};
use scanplane_platform::prelude::*;

use crate::model::{Instance, Run, RunPlan, Task};

/// How many runs that left the entity alone one request reads before it answers with a cursor.
const MAX_READS_PER_PAGE: usize = 200;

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
    pub change: EntityChange,
    #[serde(default)]
    pub cause: ChangeCause,
    /// For a released deletion, the run that held it. For a removed target, the last that listed it.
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
) -> Result<Page<PastChange>> {
    Instance::load(platform, tenant, &entity.instance_id).await?;
    let slice = SliceId {
        tenant_id: tenant.clone(),
        instance_id: entity.instance_id.clone(),
        target: entity.account_id.clone(),
        category: entity.category.clone(),
    };
    let notes = ChangeNote::of_slice(platform, &slice, page.after.as_ref().map(RunId::as_str));
    let (group, partition) = Run::of_instance(tenant, &entity.instance_id);
    let query = Query::of_group(group, partition).in_order(SortOrder::Desc).after(page.after);
    let runs = platform.table.query::<Run>(query.in_pages_of(MAX_READS_PER_PAGE + 1));
    let runs = runs.map_ok(|run| Source::Run(Box::new(run.into_inner())));
    let changes = newest_first(runs.boxed(), notes.map_ok(Source::Note).boxed()).map_ok(
        |source| async move {
            let change = match &source {
                Source::Run(run) => change_in(platform, run, entity).await?,
                Source::Note(ChangeNote { cause, run_id, at, changes, .. }) => {
                    let change = find(platform, changes, entity).await?;
                    change.map(|change| PastChange {
                        change,
                        cause: *cause,
                        run_id: run_id.clone(),
                        at: *at,
                    })
                }
            };
            Ok((source.position(), change))
        },
    );
    Ok(Page::collect(changes.try_buffered(8).boxed(), page.limit, MAX_READS_PER_PAGE).await?)
}

enum Source {
    Run(Box<Run>),
    Note(ChangeNote),
}

impl Source {
    fn position(&self) -> String {
        match self {
            Self::Run(run) => run.id.to_string(),
            Self::Note(note) => note.position(),
        }
    }
}

type Sources = BoxStream<'static, StoreResult<Source>>;

/// Merges two lists that are each newest first.
fn newest_first(first: Sources, second: Sources) -> Sources {
    let lists = (Box::pin(first.peekable()), Box::pin(second.peekable()));
    let merged = stream::unfold(lists, |(mut first, mut second)| async move {
        let takes_first = match (first.as_mut().peek().await, second.as_mut().peek().await) {
            (Some(Ok(first)), Some(Ok(second))) => first.position() > second.position(),
            (None, _) | (_, Some(Err(_))) => false,
            (Some(_), _) => true,
        };
        let next = if takes_first { first.next().await } else { second.next().await };
        Some((next?, (first, second)))
    });
    merged.boxed()
}

async fn change_in(
    platform: &Platform,
    run: &Run,
    entity: &EntityAddress,
) -> StoreResult<Option<PastChange>> {
    let changed_nothing =
        run.outcome.as_ref().is_some_and(|outcome| outcome.totals.changes == Default::default());
    // The table keeps an expired run for a while after its changes are gone.
    if changed_nothing
        || run.expires_at <= platform.now()
        || !run.categories.contains(&entity.category)
    {
        return Ok(None);
    }
    let plan = RunPlan::load(&platform.blobs, run).await?;
    let is_its =
        |task: &_| plan.cells(task).is_some_and(|cells| cells.account_id == entity.account_id);
    let Some(task) = plan.tasks_of(&entity.category).find(is_its) else { return Ok(None) };
    let task = platform.table.get::<Task>(&Task::key_of(&run.tenant_id, &run.id, &task)).await?;
    let found = task
        .as_ref()
        .and_then(|task| task.result())
        .and_then(|result| Some((result.changes.as_ref()?, result.ended_at)));
    let Some((blob, at)) = found else { return Ok(None) };
    let (change, cause) = (find(platform, blob, entity).await?, ChangeCause::Scan);
    Ok(change.map(|change| PastChange { change, cause, run_id: run.id.clone(), at }))
}

async fn find(
    platform: &Platform,
    changes: &BlobKey,
    entity: &EntityAddress,
) -> StoreResult<Option<EntityChange>> {
    let changes = platform.blobs.get::<Vec<EntityChange>>(changes).await?;
    Ok(changes.into_iter().find(|change| change.entity_id == entity.id))
}
