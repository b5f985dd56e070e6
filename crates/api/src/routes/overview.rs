use scanplane_inventory::TargetId;
use scanplane_platform::ids::InstanceId;
use scanplane_platform::page::Page;
use scanplane_scans::overview::{
    self, AccountFreshness, InstanceOverview, OverviewFilter, OverviewRow, Ranking,
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Reply;
use crate::State;
use crate::extract::{Caller, Id, List, NoFilter};
use crate::reply::Json;

pub(super) async fn list(
    api: State,
    Caller(actor): Caller,
    List(filter, page): List<OverviewFilter, InstanceId>,
) -> Reply<Json<Page<OverviewRow>>> {
    Ok(Json(overview::list(api.platform(), &actor.tenant, &filter, page).await?))
}

pub(super) async fn deep(
    api: State,
    Caller(actor): Caller,
    Id(id): Id<InstanceId>,
) -> Reply<Json<InstanceOverview>> {
    Ok(Json(overview::deep(api.platform(), &actor.tenant, &id).await?))
}

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Rebuilt {
    /// How many items of the evidence were wrong.
    pub repaired: usize,
}

pub(super) async fn rebuild(
    api: State,
    Caller(actor): Caller,
    Id(id): Id<InstanceId>,
) -> Reply<Json<Rebuilt>> {
    Ok(Json(Rebuilt { repaired: overview::rebuild(api.platform(), &actor.tenant, &id).await? }))
}

pub(super) async fn accounts(
    api: State,
    Caller(actor): Caller,
    Id(id): Id<InstanceId>,
    List(_, page): List<NoFilter, TargetId>,
) -> Reply<Json<Page<AccountFreshness>>> {
    Ok(Json(overview::accounts(api.platform(), &actor.tenant, &id, page).await?))
}

pub(super) async fn ranking(
    api: State,
    Caller(actor): Caller,
    List(filter, page): List<OverviewFilter, usize>,
) -> Reply<Json<Ranking>> {
    Ok(Json(overview::ranking(api.platform(), &actor.tenant, &filter, page).await?))
}
