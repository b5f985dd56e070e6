use scanplane_platform::journal;

use crate::messages::ResendRequest;
use crate::routes::prelude::*;

pub(super) fn add_to(routes: &mut RouteTable<'_>) {
    routes.add(LIST_EVENTS, async |cx: Caller, List(query, page)| {
        Ok(journal::events(cx.platform(), &cx.actor.tenant, query.after, page).await?)
    });
    routes.add(LIST_UNDELIVERED, async |cx: Caller, List(_, page)| {
        Ok(journal::undelivered(&cx.journal, &cx.actor, page).await?)
    });
    routes.add(RESEND_EVENTS, async |cx: Caller, OptionalBody(ResendRequest { consumer })| {
        Ok(journal::resend(&cx.journal, &cx.actor, consumer.as_deref()).await?)
    });
    routes.add(DISCARD_EVENTS, async |cx: Caller, OptionalBody(which)| {
        Ok(journal::discard(cx.platform(), &cx.actor, which).await?)
    });
    routes.add(LIST_AUDIT, async |cx: Caller, List(query, page)| {
        Ok(journal::audit_trail(cx.platform(), &cx.actor.tenant, query, page).await?)
    });
    routes.add(VERIFY_AUDIT, async |cx: Caller, List(_, page)| {
        Ok(journal::verify(cx.platform(), &cx.actor.tenant, page.after.unwrap_or_default()).await?)
    });
}
