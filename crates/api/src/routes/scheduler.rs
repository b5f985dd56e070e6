use scanplane_rescans::schedules::{self, RescanSchedules};

use crate::routes::prelude::*;

pub(super) fn add_to(routes: &mut RouteTable<'_>) {
    routes.add(CREATE_SCHEDULE, async |cx: Caller, Body(fields)| {
        Ok(RescanSchedules(&cx.catalog).create(&cx.actor, fields).await?)
    });
    routes.add(LIST_SCHEDULES, async |cx: Caller, List(_, page)| {
        Ok(RescanSchedules(&cx.catalog).list(&cx.actor.tenant, page).await?)
    });
    routes.add(GET_SCHEDULE, async |cx: Caller, Id(id)| {
        Ok(RescanSchedules(&cx.catalog).get(&cx.actor.tenant, &id).await?)
    });
    routes.add(UPDATE_SCHEDULE, async |cx: Caller, (Id(id), if_match, Body(fields))| {
        Ok(RescanSchedules(&cx.catalog).update(&cx.actor, &id, &if_match.0, fields).await?)
    });
    routes.add(ARCHIVE_SCHEDULE, async |cx: Caller, (Id(id), if_match)| {
        Ok(RescanSchedules(&cx.catalog).archive(&cx.actor, &id, &if_match.0).await?)
    });
    routes.add(START_RESCAN, async |cx: Caller, Body(wanted)| {
        Ok(cx.rescans.run_now(&cx.actor, wanted).await?)
    });
    routes.add(LIST_RESCANS, async |cx: Caller, List(filter, page)| {
        Ok(schedules::rescans(cx.platform(), &cx.actor.tenant, filter, page).await?)
    });
    routes.add(GET_RESCAN, async |cx: Caller, Id(id)| {
        Ok(schedules::rescan(cx.platform(), &cx.actor.tenant, &id).await?)
    });
    routes.add(CANCEL_RESCAN, async |cx: Caller, Id(id)| {
        Ok(schedules::cancel(cx.platform(), &cx.actor, &id).await?)
    });
    routes.add(PREVIEW_RESCAN, async |cx: Caller, BulkBody(wanted)| {
        Ok(cx.rescans.preview(&cx.actor.tenant, wanted).await?)
    });
}
