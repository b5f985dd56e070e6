//! Reading runs, their tasks and their changes.

use futures::stream;
use scanplane_core::filter::{Filter, FilterField, Filterable, variant_of};
use scanplane_core::page::MAX_PASSED_OVER;
use scanplane_inventory::{ChangeNote, EntityChange};
use scanplane_platform::prelude::*;

use super::view::count_as_removed;
use super::{ChangeView, RunView, TaskView, names};
use crate::connector::Kinds;
use crate::model::{Run, RunPlan, Status, Task, TaskId};
use crate::visibility::Visibility;

#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct RunFilter {
    pub scope_id: Option<ScopeId>,
    pub instance_id: Option<InstanceId>,
    pub status: Option<Status>,
    pub iac_correlation_id: Option<String>,
    pub filter: Option<Filter<Run>>,
    /// Newest first, unless this is `asc`.
    pub order: Option<SortOrder>,
}

impl Filterable for Run {
    const FIELDS: &[(&str, FilterField<Self>)] = &[
        ("scope_id", FilterField::Text(|run| run.scope_id.as_ref().map(ScopeId::as_str))),
        ("instance_id", FilterField::Text(|run| Some(run.instance_id.as_str()))),
        ("status", FilterField::Choice(variant_of::<Status>, |run| run.status().to_string())),
        (
            "trigger_type",
            FilterField::Choice(|_| Ok(()), |run| run.trigger.trigger_type.to_string()),
        ),
        ("iac_correlation_id", FilterField::Text(|run| run.trigger.iac_correlation_id.as_deref())),
        ("started_at", FilterField::Time(|run| Some(run.started_at))),
        ("ended_at", FilterField::Time(|run| Some(run.outcome.as_ref()?.ended_at))),
    ];
}

impl RunFilter {
    /// Refuses a trigger that neither the engine nor any kind has, which could match no run.
    pub fn check(&self, kinds: &Kinds) -> Result<(), Violations> {
        let triggers = kinds.triggers();
        self.filter.iter().try_for_each(|filter| filter.check_words("trigger_type", &triggers))
    }

    /// The shortest list that holds every match.
    fn query(&self, tenant: &TenantId) -> Query {
        let correlated = self.iac_correlation_id.as_ref().map(|id| Run::of_correlation(tenant, id));
        let group = correlated
            .or_else(|| self.scope_id.as_ref().map(|id| Run::of_scope(tenant, id)))
            .or_else(|| self.instance_id.as_ref().map(|id| Run::of_instance(tenant, id)));
        match group {
            Some((group, partition)) => Query::of_group(group, partition),
            None => Query::of(Run::partition(tenant)),
        }
    }

    fn matches(&self, run: &Run) -> bool {
        (self.scope_id.is_none() || self.scope_id == run.scope_id)
            && self.instance_id.as_ref().is_none_or(|id| *id == run.instance_id)
            && self.status.is_none_or(|status| status == run.status())
            && self.filter.as_ref().is_none_or(|filter| filter.matches(run))
    }
}

pub async fn get(platform: &Platform, tenant: &TenantId, id: &RunId) -> Result<RunView> {
    let mut run =
        RunView::of(platform, Run::load(platform, tenant, id).await?.into_inner()).await?;
    names::add(platform, tenant, std::slice::from_mut(&mut run)).await?;
    Ok(run)
}

pub async fn list(
    visible @ Visibility { platform, tenant, .. }: Visibility<'_>,
    filter: &RunFilter,
    page: PageRequest<RunId>,
) -> Result<Page<RunView>> {
    let mut violations = Violations::default();
    if let Some(id) = &filter.iac_correlation_id {
        violations.check_name("iac_correlation_id", id);
    }
    violations.finish()?;
    if let Some(id) = &filter.scope_id {
        visible.require_scope(id).await?;
    }
    if let Some(id) = &filter.instance_id {
        visible.require_part_of_instance(id).await?;
    }

    let is_selective =
        filter.status.is_some() || filter.filter.is_some() || !visible.accounts.is_all();
    let query = (filter.query(tenant).in_order(filter.order.unwrap_or(SortOrder::Desc)))
        .after(page.after)
        .in_pages_of(if is_selective { 200 } else { page.limit + 1 });
    let runs = platform.table.query::<Run>(query);
    let runs = runs.and_then(|run| async move {
        let is_wanted = filter.matches(&run) && visible.sees_run(&run).await?;
        Ok((run.id.clone(), is_wanted.then(|| run.into_inner())))
    });
    let runs = Page::collect(runs.boxed(), page.limit, MAX_PASSED_OVER).await?;
    let mut runs = runs.then(|run| RunView::of(platform, run)).await?;
    names::add(platform, tenant, &mut runs.items).await?;
    Ok(runs)
}

/// Every task of the run, including those that have not started.
pub async fn tasks(
    platform: &Platform,
    tenant: &TenantId,
    id: &RunId,
    page: PageRequest<TaskId>,
) -> Result<Page<TaskView>> {
    let run = Run::load(platform, tenant, id).await?;
    let plan = RunPlan::load(&platform.blobs, &run).await?;
    let planned = plan.tasks().filter(|(id, _)| page.after.as_ref().is_none_or(|after| id > after));
    let planned: Vec<_> = planned.take(page.limit + 1).collect();

    let keys: Vec<_> = planned.iter().map(|(task, _)| Task::key_of(tenant, id, task)).collect();
    let stored = platform.table.get_many::<Task>(&keys).await?;
    let stored: BTreeMap<_, _> = stored.iter().map(|task| (&task.id, task)).collect();
    let released = ChangeNote::released_from(platform, tenant, id).await?;
    let views = planned.into_iter().map(|(id, cells)| {
        let task = Task::or_untouched(stored.get(&id).copied(), &run, &id);
        let own = released.get(&(cells.account_id.clone(), cells.category.clone()));
        let mut view = TaskView::of(&run, &task, cells);
        count_as_removed(&mut view.changes, own.map_or(0, |note| note.removed));
        Ok((id, Some(view)))
    });
    Ok(Page::collect(stream::iter(views.collect::<Vec<_>>()), page.limit, usize::MAX).await?)
}

/// What the run added, changed and removed, task by task. That includes the deletions that it held,
/// once they are released.
pub async fn changes(
    platform: &Platform,
    tenant: &TenantId,
    id: &RunId,
    page: PageRequest<(TaskId, usize)>,
) -> Result<Page<ChangeView>> {
    let run = Run::load(platform, tenant, id).await?;
    let after = page.after.as_ref();
    let released = &ChangeNote::released_from(platform, tenant, id).await?;
    let tasks = platform.table.query::<Task>(Task::query(&run, after.map(|(task, _)| task)));
    let changes = tasks.and_then(|task| async move {
        let mut views = Vec::new();
        if let Some(result) = task.result() {
            let release = released.get(&(result.target.clone(), task.id.category.clone()));
            let mut changes = Vec::new();
            let blobs =
                Vec::from_iter(result.changes.iter().chain(release.map(|note| &note.changes)));
            for blob in blobs {
                changes.append(&mut platform.blobs.get::<Vec<EntityChange>>(blob).await?);
            }
            let changes = changes.into_iter().enumerate();
            let changes = changes.map(|(offset, change)| ((task.id.clone(), offset), change));
            let unseen = changes.filter(|(position, _)| after.is_none_or(|after| position > after));
            for (position, change) in unseen.take(page.limit + 1) {
                let (category, account_id) = (task.id.category.clone(), result.target.clone());
                views.push(Ok((position, Some(ChangeView { change, category, account_id }))));
            }
        }
        Ok::<_, StoreError>(stream::iter(views))
    });
    Ok(Page::collect(changes.try_flatten().boxed(), page.limit, usize::MAX).await?)
}
