use crate::routes::prelude::*;

pub(super) fn add_to(routes: &mut RouteTable<'_>) {
    routes.add(CREATE_INSTANCE, async |cx: Caller, Body(new)| {
        Ok(cx.catalog.create_instance(&cx.actor, new).await?)
    });
    routes.add(LIST_INSTANCES, async |cx: LimitedCaller, List(filter, page)| {
        Ok(cx.catalog.instances(cx.accounts(), &filter, page).await?)
    });
    routes.add(GET_INSTANCE, async |cx: LimitedCaller, Id(id)| {
        cx.accounts().require_instance(&id).await?;
        Ok(cx.catalog.instance(cx.tenant(), &id).await?)
    });
    routes.add(UPDATE_INSTANCE, async |cx: Caller, (Id(id), if_match, Body(patch))| {
        Ok(cx.catalog.update_instance(&cx.actor, &id, &if_match.0, patch).await?)
    });
    routes.add(ARCHIVE_INSTANCE, async |cx: Caller, (Id(id), if_match)| {
        Ok(cx.catalog.archive_instance(&cx.actor, &id, &if_match.0).await?)
    });
    routes.add(PREVIEW_REMOVAL, async |cx: Caller, (Id(id), Body(patch))| {
        Ok(cx.catalog.preview_removal(&cx.actor, &id, patch).await?)
    });
    routes.add(PAUSE_INSTANCE, async |cx: Caller, (Id(id), if_match)| {
        Ok(cx.catalog.pause_instance(&cx.actor, &id, &if_match.0).await?)
    });
    routes.add(RESUME_INSTANCE, async |cx: Caller, (Id(id), if_match)| {
        Ok(cx.catalog.resume_instance(&cx.actor, &id, &if_match.0).await?)
    });
    routes.add(APPLY_MANIFEST, async |cx: Caller, Body(manifest)| {
        Ok(cx.catalog.apply(&cx.actor, manifest).await?)
    });
}
