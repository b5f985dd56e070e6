use scanplane_scans::{changes, discovery};

use crate::routes::prelude::*;

pub(super) fn add_to(routes: &mut RouteTable<'_>) {
    routes.add(DISCOVER, async |cx: Caller, Id(id)| {
        Ok(discovery::request_discovery(&cx.catalog, &cx.actor, &id).await?)
    });
    routes.add(LIST_ACCOUNTS, async |cx: LimitedCaller, (Id(id), List(_, page))| {
        cx.accounts().require_instance(&id).await?;
        Ok(discovery::accounts(cx.platform(), cx.tenant(), &id, page).await?)
    });
    routes.add(CHECK_ACCESS, async |cx: Caller, (Id(id), Body(new))| {
        Ok(discovery::request_check(&cx.catalog, &cx.actor, &id, new).await?)
    });
    routes.add(LIST_CHECKS, async |cx: LimitedCaller, (Id(id), List(_, page))| {
        cx.accounts().require_instance(&id).await?;
        Ok(discovery::checks(cx.platform(), cx.tenant(), &id, page).await?)
    });
    routes.add(INGEST_CHANGE, async |cx: Caller, Body(source)| {
        Ok(changes::note(&cx.catalog, &cx.actor.tenant, &source).await?)
    });
}
