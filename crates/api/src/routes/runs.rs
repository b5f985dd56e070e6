use scanplane_scans::runs;

use crate::messages::HeldReleased;
use crate::routes::prelude::*;

pub(super) fn add_to(routes: &mut RouteTable<'_>) {
    routes.add(START_RUN, async |cx: LimitedCaller, Body(new)| {
        cx.accounts().require_scope(&new.scope_id).await?;
        Ok(runs::trigger(&cx.scans, cx.actor(), new).await?)
    });
    routes.add(LIST_RUNS, async |cx: LimitedCaller, List(filter, page)| {
        filter.check(&cx.catalog.kinds)?;
        Ok(runs::list(cx.accounts(), &filter, page).await?)
    });
    routes.add(GET_RUN, async |cx: LimitedCaller, Id(id)| {
        cx.accounts().require_run(&id).await?;
        Ok(runs::get(cx.platform(), cx.tenant(), &id).await?)
    });
    routes.add(CANCEL_RUN, async |cx: LimitedCaller, Id(id)| {
        cx.accounts().require_run(&id).await?;
        Ok(runs::cancel(cx.platform(), cx.actor(), &id).await?)
    });
    routes.add(RETRY_RUN, async |cx: LimitedCaller, Id(id)| {
        cx.accounts().require_run_and_its_scope(&id).await?;
        Ok(runs::retry(&cx.scans, cx.actor(), &id).await?)
    });
    routes.add(LIST_TASKS, async |cx: LimitedCaller, (Id(id), List(_, page))| {
        cx.accounts().require_run(&id).await?;
        Ok(runs::tasks(cx.platform(), cx.tenant(), &id, page).await?)
    });
    routes.add(LIST_RUN_CHANGES, async |cx: LimitedCaller, (Id(id), List(_, page))| {
        cx.accounts().require_run(&id).await?;
        Ok(runs::changes(cx.platform(), cx.tenant(), &id, page).await?)
    });
    routes.add(RELEASE_DELETIONS, async |cx: Caller, Id(id)| {
        Ok(HeldReleased { removed: runs::release_deletions(cx.platform(), &cx.actor, &id).await? })
    });
}
