use scanplane_scans::runs;

use crate::messages::HeldReleased;
use crate::routes::prelude::*;

pub(super) fn add_to(routes: &mut RouteTable<'_>) {
    routes.add(START_RUN, async |cx: Caller, Body(new)| {
        Ok(runs::trigger(&cx.scans, &cx.actor, new).await?)
    });
    routes.add(LIST_RUNS, async |cx: Caller, List(filter, page)| {
        filter.check(&cx.catalog.kinds)?;
        Ok(runs::list(cx.platform(), &cx.actor.tenant, &filter, page).await?)
    });
    routes.add(GET_RUN, async |cx: Caller, Id(id)| {
        Ok(runs::get(cx.platform(), &cx.actor.tenant, &id).await?)
    });
    routes.add(CANCEL_RUN, async |cx: Caller, Id(id)| {
        Ok(runs::cancel(cx.platform(), &cx.actor, &id).await?)
    });
    routes.add(RETRY_RUN, async |cx: Caller, Id(id)| {
        Ok(runs::retry(&cx.scans, &cx.actor, &id).await?)
    });
    routes.add(LIST_TASKS, async |cx: Caller, (Id(id), List(_, page))| {
        Ok(runs::tasks(cx.platform(), &cx.actor.tenant, &id, page).await?)
    });
    routes.add(LIST_RUN_CHANGES, async |cx: Caller, (Id(id), List(_, page))| {
        Ok(runs::changes(cx.platform(), &cx.actor.tenant, &id, page).await?)
    });
    routes.add(RELEASE_DELETIONS, async |cx: Caller, Id(id)| {
        Ok(HeldReleased { removed: runs::release_deletions(cx.platform(), &cx.actor, &id).await? })
    });
}
