use scanplane_platform::{TenantId, tenants};
use schemars::JsonSchema;
use serde::Serialize;

use crate::reply::Json;
use crate::routes::prelude::*;

#[derive(Serialize, JsonSchema)]
#[serde(rename = "Probe")]
pub struct ProbeReply {
    status: &'static str,
}

endpoints! { "health":
    /// Answers while the process runs
    LIVE: "live" GET "/health/live" Public () -> Json<ProbeReply>;
    /// Answers while the table does
    READY: "ready" GET "/health/ready" Public () -> Json<ProbeReply>;
}

pub(super) fn add_to(routes: &mut RouteTable<'_>) {
    routes.add(LIVE, async |_: State, ()| Ok(ProbeReply { status: "live" }));
    routes.add(READY, async |api: State, ()| {
        tenants::find(api.platform(), &TenantId::default()).await?;
        Ok(ProbeReply { status: "ready" })
    });
}
