use std::slice::from_mut;

use scanplane_core::ids::ScopeId;
use scanplane_core::page::Page;
use scanplane_core::schedule::{self, SchedulePreview, SchedulePreviewRequest};
use scanplane_platform::listing::ListCursor;
use scanplane_scans::catalog::{NewScope, ScopeFilter, ScopePatch, ScopeView};

use super::Reply;
use crate::State;
use crate::extract::{Body, Caller, Id, List, Precondition};
use crate::reply::{CREATED, Json, WithEtag};

pub(super) async fn create(
    api: State,
    Caller(actor): Caller,
    Body(new): Body<NewScope>,
) -> Reply<WithEtag<ScopeView, CREATED>> {
    Ok(WithEtag(after_change(&api, api.catalog.create_scope(&actor, new).await?).await))
}

pub(super) async fn list(
    api: State,
    Caller(actor): Caller,
    List(filter, page): List<ScopeFilter, ListCursor<ScopeId>>,
) -> Reply<Json<Page<ScopeView>>> {
    let mut scopes = api.catalog.scopes(&actor.tenant, &filter, page).await?;
    api.catalog.add_instances(&mut scopes.items).await?;
    Ok(Json(scopes))
}

pub(super) async fn update(
    api: State,
    Caller(actor): Caller,
    Id(id): Id<ScopeId>,
    Precondition(if_match): Precondition,
    Body(patch): Body<ScopePatch>,
) -> Reply<WithEtag<ScopeView>> {
    Ok(WithEtag(
        after_change(&api, api.catalog.update_scope(&actor, &id, &if_match, patch).await?).await,
    ))
}

pub(super) async fn get(
    api: State,
    Caller(actor): Caller,
    Id(id): Id<ScopeId>,
) -> Reply<WithEtag<ScopeView>> {
    let mut scope = api.catalog.scope(&actor.tenant, &id).await?;
    api.catalog.add_instances(from_mut(&mut scope)).await?;
    Ok(WithEtag(scope))
}

pub(super) async fn pause(
    api: State,
    Caller(actor): Caller,
    Id(id): Id<ScopeId>,
    Precondition(if_match): Precondition,
) -> Reply<WithEtag<ScopeView>> {
    Ok(WithEtag(after_change(&api, api.catalog.pause_scope(&actor, &id, &if_match).await?).await))
}

pub(super) async fn resume(
    api: State,
    Caller(actor): Caller,
    Id(id): Id<ScopeId>,
    Precondition(if_match): Precondition,
) -> Reply<WithEtag<ScopeView>> {
    Ok(WithEtag(after_change(&api, api.catalog.resume_scope(&actor, &id, &if_match).await?).await))
}

pub(super) async fn archive(
    api: State,
    Caller(actor): Caller,
    Id(id): Id<ScopeId>,
    Precondition(if_match): Precondition,
) -> Reply<WithEtag<ScopeView>> {
    Ok(WithEtag(after_change(&api, api.catalog.archive_scope(&actor, &id, &if_match).await?).await))
}

pub(super) async fn preview(
    api: State,
    Body(request): Body<SchedulePreviewRequest>,
) -> Reply<Json<SchedulePreview>> {
    Ok(Json(schedule::preview(&request, api.platform().now())?))
}

/// The change has been made, so failing to read the instance must not look like a refusal.
async fn after_change(api: &State, mut scope: ScopeView) -> ScopeView {
    if let Err(error) = api.catalog.add_instances(from_mut(&mut scope)).await {
        tracing::warn!(%error, "a changed scope's instance could not be read");
    }
    scope
}
