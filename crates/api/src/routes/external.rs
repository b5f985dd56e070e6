use scanplane_scans::external::{callback, report, sync};

use crate::extract::{GraphBody, WorkerGrant};
use crate::routes::prelude::*;

pub(super) fn add_to(routes: &mut RouteTable<'_>) {
    routes.add(CLAIM_TASK, async |cx: Caller, Body(request)| {
        Ok(callback::claim(cx.platform(), &cx.actor, request).await?)
    });
    routes.add(REPORT_CATEGORY, async |api: State, (WorkerGrant(grant), GraphBody(result))| {
        Ok(callback::report(api.platform(), &grant, result).await?)
    });
    routes.add(COMPLETE_RUN, async |api: State, WorkerGrant(grant)| {
        Ok(callback::complete(api.platform(), &grant).await?)
    });
    routes.add(INGEST_GRAPH, async |cx: Caller, GraphBody(graph)| {
        Ok(sync::ingest(&cx.scans, &cx.catalog, &cx.actor, graph).await?)
    });
    routes.add(INGEST_REPORT, async |cx: Caller, GraphBody(report)| {
        Ok(report::wrap(&cx.scans, &cx.catalog, &cx.actor, report).await?)
    });
    routes.add(LIST_SYNCS, async |cx: Caller, List(query, page)| {
        Ok(sync::list(cx.platform(), &cx.actor.tenant, query.instance_id.as_ref(), page).await?)
    });
    routes.add(GET_SYNC, async |cx: Caller, Id(id)| {
        Ok(sync::get(cx.platform(), &cx.actor.tenant, &id).await?)
    });
}
