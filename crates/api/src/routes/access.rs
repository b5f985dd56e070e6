use scanplane_access::keys;
use scanplane_platform::tenants;

use crate::messages::Me;
use crate::routes::prelude::*;

pub(super) fn add_to(routes: &mut RouteTable<'_>) {
    routes.add(GET_ME, async |cx: Caller, ()| {
        let tenant = tenants::get(cx.platform(), &cx.actor.tenant).await?;
        Ok(Me {
            subject: cx.actor.subject,
            credential: cx.actor.credential.to_string(),
            roles: cx.roles,
            tenant,
        })
    });
    routes.add(CREATE_KEY, async |cx: Caller, Body(new)| {
        Ok(keys::create(cx.platform(), &cx.actor, new).await?)
    });
    routes.add(LIST_KEYS, async |cx: Caller, List(_, page)| {
        Ok(keys::list(cx.platform(), &cx.actor.tenant, page).await?)
    });
    routes.add(GET_KEY, async |cx: Caller, Id(id)| {
        Ok(keys::get(cx.platform(), &cx.actor.tenant, &id).await?)
    });
    routes.add(REVOKE_KEY, async |cx: Caller, Id(id)| {
        let revoked = keys::revoke(cx.platform(), &cx.actor, &id).await;
        cx.readers.forget();
        Ok(revoked?)
    });
}
