use scanplane_matcher::{kev, osv, vex};
use scanplane_rescans::advisories::{self, AdvisoriesImported};

use super::Reply;
use crate::routes::prelude::*;
use crate::upload::{FileBody, SignedBody, refusal};

pub(super) fn add_to(routes: &mut RouteTable<'_>) {
    routes.add(IMPORT_ADVISORIES, import);
    routes.add(GET_ADVISORY_STATUS, async |api: State, ()| Ok(api.rescans.holdings().await?));
    routes.add(REPLACE_KEV, async |api: State, file| {
        Ok(advisories::replace_kev(api.platform(), file.read(kev::read).await?).await?)
    });
    routes.add(IMPORT_VEX, async |cx: Caller, file| {
        let now = cx.platform().now();
        Ok(cx
            .rescans
            .import_vex(&cx.actor, file.read(move |bytes| vex::read(bytes, now)).await?)
            .await?)
    });
    routes.add(RECEIVE_FEEDSER, async |cx: Caller, SignedBody(export)| {
        Ok(cx.rescans.receive_feedser(&cx.actor.tenant, export).await?)
    });
    routes.add(RECEIVE_VEXER, async |cx: Caller, SignedBody(export)| {
        Ok(cx.rescans.receive_vexer(&cx.actor.tenant, export).await?)
    });
}

async fn import(api: State, file: FileBody) -> Reply<AdvisoriesImported> {
    let records = file.read(osv::read_each).await?;
    let has_any = records.check_has_any();
    // A refused record leaves its gap even if it came alone.
    let imported = advisories::import(api.platform(), records).await?;
    has_any.map_err(refusal)?;
    Ok(imported)
}
