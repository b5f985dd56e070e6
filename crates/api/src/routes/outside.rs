use scanplane_core::ids::{InstanceId, SyncId};
use scanplane_core::page::Page;
use scanplane_scans::external::callback::{
    self, Accepted, CategoryCallback, ClaimRequest, Claimed,
};
use scanplane_scans::external::report::{self, ConnectorReport, ReportAccepted};
use scanplane_scans::external::sync::{self, Ingested, NormalizedGraph};
use scanplane_scans::model::GraphSync;
use schemars::JsonSchema;
use serde::Deserialize;

use super::Reply;
use crate::State;
use crate::extract::{Body, Caller, GraphBody, Id, List, WorkerGrant};
use crate::reply::{Json, ShownOnce};

pub(super) async fn claim(
    api: State,
    Caller(actor): Caller,
    Body(request): Body<ClaimRequest>,
) -> Reply<ShownOnce<Claimed>> {
    Ok(ShownOnce(callback::claim(api.platform(), &actor, request).await?))
}

pub(super) async fn category(
    api: State,
    WorkerGrant(grant): WorkerGrant,
    GraphBody(result): GraphBody<CategoryCallback>,
) -> Reply<Json<Accepted>> {
    Ok(Json(callback::report(api.platform(), &grant, result).await?))
}

pub(super) async fn complete(api: State, WorkerGrant(grant): WorkerGrant) -> Reply<Json<Accepted>> {
    Ok(Json(callback::complete(api.platform(), &grant).await?))
}

pub(super) async fn graph(
    api: State,
    Caller(actor): Caller,
    GraphBody(graph): GraphBody<NormalizedGraph>,
) -> Reply<Json<Ingested>> {
    Ok(Json(sync::ingest(&api.scans, &api.catalog, &actor, graph).await?))
}

pub(super) async fn report(
    api: State,
    Caller(actor): Caller,
    GraphBody(report): GraphBody<ConnectorReport>,
) -> Reply<Json<ReportAccepted>> {
    Ok(Json(report::wrap(&api.scans, &api.catalog, &actor, report).await?))
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct SyncQuery {
    instance_id: Option<InstanceId>,
}

pub(super) async fn syncs(
    api: State,
    Caller(actor): Caller,
    List(query, page): List<SyncQuery, SyncId>,
) -> Reply<Json<Page<GraphSync>>> {
    Ok(Json(sync::list(api.platform(), &actor.tenant, query.instance_id.as_ref(), page).await?))
}

pub(super) async fn sync(
    api: State,
    Caller(actor): Caller,
    Id(id): Id<SyncId>,
) -> Reply<Json<GraphSync>> {
    Ok(Json(sync::get(api.platform(), &actor.tenant, &id).await?))
}
