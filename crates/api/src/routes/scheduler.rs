use scanplane_core::ids::{RunId, ScopeId};
use scanplane_core::page::Page;
use scanplane_platform::listing::ListCursor;
use scanplane_rescans::impact::{RescanPreview, RescanPreviewRequest};
use scanplane_rescans::schedules::{
    self, AdHocRun, Rescan, RescanFilter, RescanSchedules, ScheduleFields, ScheduleView,
};

use super::Reply;
use crate::State;
use crate::extract::{Body, BulkBody, Caller, Id, List, NoFilter, Precondition};
use crate::reply::{ACCEPTED, CREATED, Json, WithEtag};

pub(super) async fn create(
    api: State,
    Caller(actor): Caller,
    Body(fields): Body<ScheduleFields>,
) -> Reply<WithEtag<ScheduleView, CREATED>> {
    Ok(WithEtag(RescanSchedules(&api.catalog).create(&actor, fields).await?))
}

pub(super) async fn list(
    api: State,
    Caller(actor): Caller,
    List(_, page): List<NoFilter, ListCursor<ScopeId>>,
) -> Reply<Json<Page<ScheduleView>>> {
    Ok(Json(RescanSchedules(&api.catalog).list(&actor.tenant, page).await?))
}

pub(super) async fn get(
    api: State,
    Caller(actor): Caller,
    Id(id): Id<ScopeId>,
) -> Reply<WithEtag<ScheduleView>> {
    Ok(WithEtag(RescanSchedules(&api.catalog).get(&actor.tenant, &id).await?))
}

pub(super) async fn update(
    api: State,
    Caller(actor): Caller,
    Id(id): Id<ScopeId>,
    Precondition(if_match): Precondition,
    Body(fields): Body<ScheduleFields>,
) -> Reply<WithEtag<ScheduleView>> {
    Ok(WithEtag(RescanSchedules(&api.catalog).update(&actor, &id, &if_match, fields).await?))
}

pub(super) async fn archive(
    api: State,
    Caller(actor): Caller,
    Id(id): Id<ScopeId>,
    Precondition(if_match): Precondition,
) -> Reply<WithEtag<ScheduleView>> {
    Ok(WithEtag(RescanSchedules(&api.catalog).archive(&actor, &id, &if_match).await?))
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
    BulkBody(wanted): BulkBody<RescanPreviewRequest>,
) -> Reply<Json<RescanPreview>> {
    Ok(Json(api.rescans.preview(&actor.tenant, wanted).await?))
}
