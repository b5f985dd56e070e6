use scanplane_core::ids::InstanceId;
use scanplane_core::page::Page;
use scanplane_inventory::TargetId;
use scanplane_scans::catalog::InstanceView;
use scanplane_scans::changes::{self, ChangeNoted, SourceEvent};
use scanplane_scans::discovery::{self, AccessCheck, Account, CheckRequested, NewCheck};

use super::Reply;
use crate::State;
use crate::extract::{Body, Caller, Id, List, NoFilter};
use crate::reply::{ACCEPTED, Json};

pub(super) async fn discover(
    api: State,
    Caller(actor): Caller,
    Id(id): Id<InstanceId>,
) -> Reply<Json<InstanceView, ACCEPTED>> {
    Ok(Json(discovery::request_discovery(&api.catalog, &actor, &id).await?))
}

pub(super) async fn accounts(
    api: State,
    Caller(actor): Caller,
    Id(id): Id<InstanceId>,
    List(_, page): List<NoFilter, TargetId>,
) -> Reply<Json<Page<Account>>> {
    Ok(Json(discovery::accounts(api.platform(), &actor.tenant, &id, page).await?))
}

pub(super) async fn check(
    api: State,
    Caller(actor): Caller,
    Id(id): Id<InstanceId>,
    Body(new): Body<NewCheck>,
) -> Reply<Json<CheckRequested, ACCEPTED>> {
    Ok(Json(discovery::request_check(&api.catalog, &actor, &id, new).await?))
}

pub(super) async fn checks(
    api: State,
    Caller(actor): Caller,
    Id(id): Id<InstanceId>,
    List(_, page): List<NoFilter, TargetId>,
) -> Reply<Json<Page<AccessCheck>>> {
    Ok(Json(discovery::checks(api.platform(), &actor.tenant, &id, page).await?))
}

pub(super) async fn change(
    api: State,
    Caller(actor): Caller,
    Body(source): Body<SourceEvent>,
) -> Reply<Json<ChangeNoted, ACCEPTED>> {
    Ok(Json(changes::note(&api.catalog, &actor.tenant, &source).await?))
}
