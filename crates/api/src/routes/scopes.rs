use std::slice::from_mut;

use scanplane_core::schedule;
use scanplane_scans::catalog::ScopeView;

use crate::routes::prelude::*;

pub(super) fn add_to(routes: &mut RouteTable<'_>) {
    routes.add(CREATE_SCOPE, async |cx: Caller, Body(new)| {
        Ok(after_change(&cx, cx.catalog.create_scope(&cx.actor, new).await?).await)
    });
    routes.add(LIST_SCOPES, async |cx: LimitedCaller, List(filter, page)| {
        let mut scopes = cx.catalog.scopes(cx.accounts(), &filter, page).await?;
        cx.catalog.add_instances(&mut scopes.items).await?;
        Ok(scopes)
    });
    routes.add(GET_SCOPE, async |cx: LimitedCaller, Id(id)| {
        cx.accounts().require_scope(&id).await?;
        let mut scope = cx.catalog.scope(cx.tenant(), &id).await?;
        cx.catalog.add_instances(from_mut(&mut scope)).await?;
        Ok(scope)
    });
    routes.add(UPDATE_SCOPE, async |cx: Caller, (Id(id), if_match, Body(patch))| {
        Ok(after_change(&cx, cx.catalog.update_scope(&cx.actor, &id, &if_match.0, patch).await?)
            .await)
    });
    routes.add(ARCHIVE_SCOPE, async |cx: Caller, (Id(id), if_match)| {
        Ok(after_change(&cx, cx.catalog.archive_scope(&cx.actor, &id, &if_match.0).await?).await)
    });
    routes.add(PAUSE_SCOPE, async |cx: Caller, (Id(id), if_match)| {
        Ok(after_change(&cx, cx.catalog.pause_scope(&cx.actor, &id, &if_match.0).await?).await)
    });
    routes.add(RESUME_SCOPE, async |cx: Caller, (Id(id), if_match)| {
        Ok(after_change(&cx, cx.catalog.resume_scope(&cx.actor, &id, &if_match.0).await?).await)
    });
    routes.add(PREVIEW_SCHEDULE, async |api: State, Body(request)| {
        Ok(schedule::preview(&request, api.platform().now())?)
    });
}

/// The change has been made, so failing to read the instance must not look like a refusal.
async fn after_change(api: &Api, mut scope: ScopeView) -> ScopeView {
    if let Err(error) = api.catalog.add_instances(from_mut(&mut scope)).await {
        tracing::warn!(%error, "a changed scope's instance could not be read");
    }
    scope
}
