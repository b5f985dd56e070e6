use scanplane_core::ids::RunId;
use scanplane_core::page::Page;
use scanplane_scans::model::TaskId;
use scanplane_scans::runs::{self, ChangeView, NewRun, RunFilter, RunView, TaskView};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Reply;
use crate::State;
use crate::extract::{Body, Caller, Id, List, NoFilter};
use crate::reply::{ACCEPTED, Json};

pub(super) async fn trigger(
    api: State,
    Caller(actor): Caller,
    Body(new): Body<NewRun>,
) -> Reply<Json<RunView, ACCEPTED>> {
    Ok(Json(runs::trigger(&api.scans, &actor, new).await?))
}

pub(super) async fn list(
    api: State,
    Caller(actor): Caller,
    List(filter, page): List<RunFilter, RunId>,
) -> Reply<Json<Page<RunView>>> {
    filter.check(&api.catalog.kinds)?;
    Ok(Json(runs::list(api.platform(), &actor.tenant, &filter, page).await?))
}

pub(super) async fn get(
    api: State,
    Caller(actor): Caller,
    Id(id): Id<RunId>,
) -> Reply<Json<RunView>> {
    Ok(Json(runs::get(api.platform(), &actor.tenant, &id).await?))
}

pub(super) async fn cancel(
    api: State,
    Caller(actor): Caller,
    Id(id): Id<RunId>,
) -> Reply<Json<RunView>> {
    Ok(Json(runs::cancel(api.platform(), &actor, &id).await?))
}

pub(super) async fn retry(
    api: State,
    Caller(actor): Caller,
    Id(id): Id<RunId>,
) -> Reply<Json<RunView, ACCEPTED>> {
    Ok(Json(runs::retry(&api.scans, &actor, &id).await?))
}

pub(super) async fn tasks(
    api: State,
    Caller(actor): Caller,
    Id(id): Id<RunId>,
    List(_, page): List<NoFilter, TaskId>,
) -> Reply<Json<Page<TaskView>>> {
    Ok(Json(runs::tasks(api.platform(), &actor.tenant, &id, page).await?))
}

pub(super) async fn changes(
    api: State,
    Caller(actor): Caller,
    Id(id): Id<RunId>,
    List(_, page): List<NoFilter, (TaskId, usize)>,
) -> Reply<Json<Page<ChangeView>>> {
    Ok(Json(runs::changes(api.platform(), &actor.tenant, &id, page).await?))
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(rename = "Released")]
pub struct HeldReleased {
    pub removed: usize,
}

pub(super) async fn release_deletions(
    api: State,
    Caller(actor): Caller,
    Id(id): Id<RunId>,
) -> Reply<Json<HeldReleased>> {
    Ok(Json(HeldReleased { removed: runs::release_deletions(api.platform(), &actor, &id).await? }))
}
