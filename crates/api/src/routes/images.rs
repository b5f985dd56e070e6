use scanplane_rescans::images;

use crate::routes::prelude::*;
use crate::upload::PlacementQuery;

pub(super) fn add_to(routes: &mut RouteTable<'_>) {
    routes.add(LIST_IMAGES, async |cx: Caller, List(filter, page)| {
        Ok(cx.rescans.images(&cx.actor.tenant, &filter, page).await?)
    });
    routes.add(GET_IMAGE, async |cx: Caller, Id(digest)| {
        Ok(cx.rescans.image(&cx.actor.tenant, &digest).await?)
    });
    routes.add(REMOVE_IMAGE, async |cx: Caller, (Id(digest), Params(removal))| {
        Ok(cx.rescans.remove_image(&cx.actor, &digest, removal).await?)
    });
    routes.add(PUT_SBOM, async |cx: Caller, (Id(digest), PlacementQuery(placement), file)| {
        Ok(images::put_sbom(cx.platform(), &cx.actor, &digest, &placement, file.read_sbom().await?)
            .await?)
    });
    routes.add(PUT_USAGE, async |cx: Caller, (Id(digest), BulkBody(usage))| {
        Ok(cx.rescans.put_usage(&cx.actor, &digest, usage).await?)
    });
    routes.add(LIST_FINDINGS, async |cx: Caller, (Id(digest), List(filter, page))| {
        Ok(cx.rescans.findings(&cx.actor.tenant, &digest, filter, page).await?)
    });
    routes.add(LIST_AFFECTED, async |cx: Caller, List(question, page)| {
        Ok(cx.rescans.affected(&cx.actor.tenant, question, page).await?)
    });
}
