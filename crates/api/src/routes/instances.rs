use scanplane_core::ids::InstanceId;
use scanplane_core::page::Page;
use scanplane_platform::listing::ListCursor;
use scanplane_scans::catalog::{
    InstanceFilter, InstancePatch, InstanceView, Manifest, ManifestApplied, NewInstance, Removal,
};

use super::Reply;
use crate::State;
use crate::extract::{Body, Caller, Id, List, Precondition};
use crate::reply::{CREATED, Json, WithEtag};

pub(super) async fn create(
    api: State,
    Caller(actor): Caller,
    Body(new): Body<NewInstance>,
) -> Reply<WithEtag<InstanceView, CREATED>> {
    Ok(WithEtag(api.catalog.create_instance(&actor, new).await?))
}

pub(super) async fn list(
    api: State,
    Caller(actor): Caller,
    List(filter, page): List<InstanceFilter, ListCursor<InstanceId>>,
) -> Reply<Json<Page<InstanceView>>> {
    Ok(Json(api.catalog.instances(&actor.tenant, &filter, page).await?))
}

pub(super) async fn update(
    api: State,
    Caller(actor): Caller,
    Id(id): Id<InstanceId>,
    Precondition(if_match): Precondition,
    Body(patch): Body<InstancePatch>,
) -> Reply<WithEtag<InstanceView>> {
    Ok(WithEtag(api.catalog.update_instance(&actor, &id, &if_match, patch).await?))
}

pub(super) async fn preview_removal(
    api: State,
    Caller(actor): Caller,
    Id(id): Id<InstanceId>,
    Body(patch): Body<InstancePatch>,
) -> Reply<Json<Removal>> {
    Ok(Json(api.catalog.preview_removal(&actor, &id, patch).await?))
}

pub(super) async fn get(
    api: State,
    Caller(actor): Caller,
    Id(id): Id<InstanceId>,
) -> Reply<WithEtag<InstanceView>> {
    Ok(WithEtag(api.catalog.instance(&actor.tenant, &id).await?))
}

pub(super) async fn pause(
    api: State,
    Caller(actor): Caller,
    Id(id): Id<InstanceId>,
    Precondition(if_match): Precondition,
) -> Reply<WithEtag<InstanceView>> {
    Ok(WithEtag(api.catalog.pause_instance(&actor, &id, &if_match).await?))
}

pub(super) async fn resume(
    api: State,
    Caller(actor): Caller,
    Id(id): Id<InstanceId>,
    Precondition(if_match): Precondition,
) -> Reply<WithEtag<InstanceView>> {
    Ok(WithEtag(api.catalog.resume_instance(&actor, &id, &if_match).await?))
}

pub(super) async fn archive(
    api: State,
    Caller(actor): Caller,
    Id(id): Id<InstanceId>,
    Precondition(if_match): Precondition,
) -> Reply<WithEtag<InstanceView>> {
    Ok(WithEtag(api.catalog.archive_instance(&actor, &id, &if_match).await?))
}

pub(super) async fn apply(
    api: State,
    Caller(actor): Caller,
    Body(manifest): Body<Manifest>,
) -> Reply<Json<ManifestApplied>> {
    Ok(Json(api.catalog.apply(&actor, manifest).await?))
}
