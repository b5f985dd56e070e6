use scanplane_platform::{TenantId, tenants};
use schemars::JsonSchema;
use serde::Serialize;

use super::Reply;
use crate::State;
use crate::reply::Json;

#[derive(Serialize, JsonSchema)]
#[serde(rename = "Probe")]
pub(super) struct ProbeReply {
    status: &'static str,
}

pub(super) async fn live() -> Reply<Json<ProbeReply>> {
    Ok(Json(ProbeReply { status: "live" }))
}

/// Ready when the table answers a read, whether or not it finds anything.
pub(super) async fn ready(api: State) -> Reply<Json<ProbeReply>> {
    tenants::find(api.platform(), &TenantId::default()).await?;
    Ok(Json(ProbeReply { status: "ready" }))
}
