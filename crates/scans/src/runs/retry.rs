//! Scanning again the cells that a run did not list, because a person asks for it.

use scanplane_platform::prelude::*;

use super::RunView;
use crate::model::{
    Instance, Run, RunPlan, Scope, ScopeExtent, SelectedCells, Task, Trigger, TriggerType,
};
use crate::{Scans, claim};

/// A longer chain of retries is not followed, and so keeps its errors open.
const MAX_CHAIN: usize = 16;

/// Starts a run of the cells that failed in the run `id`, or that it never reached, as far as its
/// scope still covers them. Like a trigger, it ignores a pause and a cooldown, but not the caps.
pub async fn retry(scans: &Scans, actor: &Actor, id: &RunId) -> Result<RunView> {
    let (platform, tenant) = (&scans.platform, &actor.tenant);
    let parent = Run::load(platform, tenant, id).await?;
    require_retryable(&parent)?;
    let plan = RunPlan::load(&platform.blobs, &parent).await?;
    let unlisted = unlisted(platform, &parent, &plan).await?;
    if unlisted.is_empty() {
        return Err(nothing_to_retry("the run listed every cell"));
    }
    let trigger = Trigger {
        triggered_by_user_id: Some(actor.subject.clone()),
        triggered_by_run_id: Some(id.clone()),
        ..TriggerType::Retry.into()
    };

    let limits = claim::limits_of(scans, tenant).await?;

    transact(&platform.table, async |tx| {
        let read = Scope::load(platform, tenant, parent.scope()?).await?;
        read.require_live()?;
        let instance = Instance::load(platform, tenant, &read.instance_id).await?;
        instance.require_live()?;
        read.require_scanning()?;
        read.require_room()?;

        let coverage = read.coverage.load(&platform.blobs).await?;
        let cells = in_scope(&unlisted, &read, &coverage);
        if cells.is_empty() {
            return Err(nothing_to_retry("the scope no longer covers the cells that failed"));
        }
        // Closing the last error counts as a success, which a scope that has grown has not had.
        let replaced = match coverage.reaches_beyond(&plan.coverage) {
            true => Vec::new(),
            false => with_its_retries(platform, &parent, &read).await?,
        };
        let mut scope = (*read).clone();
        scope.retries.retain(|waiting| !replaced.contains(&waiting.parent));
        let blank = Run::of(&read, trigger.clone(), limits, platform.now());
        let run = Run {
            categories: SelectedCells::categories(&cells),
            selection: Some(InlineOrBlob::store_for(platform, tenant, blank.key(), cells).await?),
            replaces_errors_of: replaced,
            discovery: None,
            ..blank
        };
        let view = RunView::just_started(&platform.blobs, &run).await?.named(&read, &instance);
        let claim = claim::start(platform, &read, scope, &run, limits, Some(actor)).await?;
        claim.require(&tx, limits).map(|()| view)
    })
    .await
}

fn nothing_to_retry(cause: &str) -> Error {
    Error::conflict("nothing_to_retry", cause)
}

fn require_retryable(run: &Run) -> Result<()> {
    if run.outcome.is_none() {
        bail_conflict!("run_in_progress", with = &run.id, "the run {} is still running", run.id);
    }
    let cause = if run.scope_id.is_none() || run.workload.is_some() {
        &format!("a run of the kind `{}` has no cells to retry; start another", run.connector_kind)
    } else if run.discovery.is_some() {
        "the run's discovery did not succeed, so some of its cells are not known; scan the whole scope"
    } else {
        return Ok(());
    };
    Err(Error::conflict("needs_full_run", cause))
}

async fn unlisted(platform: &Platform, run: &Run, plan: &RunPlan) -> Result<Vec<SelectedCells>> {
    let tasks = Task::load_all(platform, run).await?;
    let unlisted = plan.tasks().filter_map(|(id, mut cells)| {
        if let Some(result) = tasks.get(&id).and_then(|task| task.result()) {
            cells.regions.retain(|region| {
                result.cells.get(region).is_some_and(|cell| cell.error().is_some())
            });
        }
        (!cells.regions.is_empty()).then_some(cells)
    });
    Ok(unlisted.collect())
}

/// A cell that has left the scope may be another scope's by now, or of a removed target.
fn in_scope(tasks: &[SelectedCells], scope: &Scope, coverage: &ScopeExtent) -> Vec<SelectedCells> {
    let targets = BTreeSet::from_iter(&coverage.extent.targets);
    let mut tasks = tasks.to_vec();
    tasks.retain_mut(|SelectedCells { category, account_id, regions }| {
        let covered = coverage.regions_in(account_id, category);
        regions.retain(|region| covered.contains(region));
        !regions.is_empty()
            && targets.contains(&*account_id)
            && scope.service_categories.contains(category)
    });
    tasks
}

/// `parent`, and those of its retries that have open errors, whose cells are all among its own.
async fn with_its_retries(platform: &Platform, parent: &Run, scope: &Scope) -> Result<Vec<RunId>> {
    let open =
        BTreeSet::from_iter(scope.category_health.open_errors().map(|(_, open)| &open.run_id));
    let mut found = vec![parent.id.clone()];
    for id in open {
        let mut ancestor = id.clone();
        for _ in 0..MAX_CHAIN {
            if ancestor <= parent.id {
                break;
            }
            let run = Run::load(platform, &parent.tenant_id, &ancestor).await?.into_inner();
            let Some(earlier) = run.trigger.triggered_by_run_id else { break };
            ancestor = earlier;
        }
        if ancestor == parent.id && *id != parent.id {
            found.push(id.clone());
        }
    }
    Ok(found)
}
