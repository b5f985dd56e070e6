use scanplane_core::ids::{RunId, ScopeId};
use scanplane_core::page::Page;
use scanplane_platform::listing::Place;
use scanplane_rescans::impact::{Preview, PreviewRequest};
use scanplane_rescans::schedules::{
    self, AdHocRun, Rescan, RescanFilter, ScheduleFields, ScheduleView, Schedules,
};

use super::Reply;
use crate::State;
use crate::extract::{Body, Bulk, Caller, Id, List, NoFilter, Precondition};
use crate::reply::{ACCEPTED, CREATED, Json, Tagged};

pub(super) async fn create(
    api: State,
    Caller(actor): Caller,
    Body(fields): Body<ScheduleFields>,
) -> Reply<Tagged<ScheduleView, CREATED>> {
    Ok(Tagged(Schedules(&api.catalog).create(&actor, fields).await?))
}

pub(super) async fn list(
    api: State,
    Caller(actor): Caller,
    List(_, page): List<NoFilter, Place<ScopeId>>,
) -> Reply<Json<Page<ScheduleView>>> {
    Ok(Json(Schedules(&api.catalog).list(&actor.tenant, page).await?))
}

pub(super) async fn get(
    api: State,
    Caller(actor): Caller,
    Id(id): Id<ScopeId>,
) -> Reply<Tagged<ScheduleView>> {
    Ok(Tagged(Schedules(&api.catalog).get(&actor.tenant, &id).await?))
}

pub(super) async fn update(
    api: State,
    Caller(actor): Caller,
    Id(id): Id<ScopeId>,
    Precondition(if_match): Precondition,
    Body(fields): Body<ScheduleFields>,
) -> Reply<Tagged<ScheduleView>> {
    Ok(Tagged(Schedules(&api.catalog).update(&actor, &id, &if_match, fields).await?))
}

pub(super) async fn archive(
    api: State,
    Caller(actor): Caller,
    Id(id): Id<ScopeId>,
    Precondition(if_match): Precondition,
) -> Reply<Tagged<ScheduleView>> {
    Ok(Tagged(Schedules(&api.catalog).archive(&actor, &id, &if_match).await?))
}

pub(super) async fn run_now(
    api: State,
    Caller(actor): Caller,
    Body(wanted): Body<AdHocRun>,
) -> Reply<Json<Rescan, ACCEPTED>> {
    Ok(Json(api.rescans.run_now(&actor, wanted).await?))
}

pub(super) async fn runs(
    api: State,
    Caller(actor): Caller,
    List(filter, page): List<RescanFilter, RunId>,
) -> Reply<Json<Page<Rescan>>> {
    Ok(Json(schedules::rescans(api.platform(), &actor.tenant, filter, page).await?))
}

pub(super) async fn run(
    api: State,
    Caller(actor): Caller,
    Id(id): Id<RunId>,
) -> Reply<Json<Rescan>> {
    Ok(Json(schedules::rescan(api.platform(), &actor.tenant, &id).await?))
}

pub(super) async fn cancel(
    api: State,
    Caller(actor): Caller,
    Id(id): Id<RunId>,
) -> Reply<Json<Rescan>> {
    Ok(Json(schedules::cancel(api.platform(), &actor, &id).await?))
}

pub(super) async fn preview(
    api: State,
    Caller(actor): Caller,
    Bulk(wanted): Bulk<PreviewRequest>,
) -> Reply<Json<Preview>> {
    Ok(Json(api.rescans.preview(&actor.tenant, wanted).await?))
}
