use scanplane_rescans::images;

use crate::routes::prelude::*;
use crate::upload::PlacementQuery;

pub(super) fn add_to(routes: &mut RouteTable<'_>) {
    routes.add(LIST_IMAGES, async |cx: LimitedCaller, List(filter, page)| {
        Ok(cx.rescans.images((cx.tenant(), cx.repositories()), &filter, page).await?)
    });
    routes.add(GET_IMAGE, async |cx: LimitedCaller, Id(digest)| {
        Ok(cx.rescans.image((cx.tenant(), cx.repositories()), &digest).await?)
    });
    routes.add(REMOVE_IMAGE, async |cx: LimitedCaller, (Id(digest), Params(removal))| {
        Ok(cx.rescans.remove_image((cx.actor(), cx.repositories()), &digest, removal).await?)
    });
    routes.add(
        PUT_SBOM,
        async |cx: LimitedCaller, (Id(digest), PlacementQuery(placement), file)| {
            Ok(images::put_sbom(
                cx.platform(),
                (cx.actor(), cx.repositories()),
                &digest,
                &placement,
                file.read_sbom().await?,
            )
            .await?)
        },
    );
    routes.add(PUT_USAGE, async |cx: LimitedCaller, (Id(digest), BulkBody(usage))| {
        Ok(cx.rescans.put_usage((cx.actor(), cx.repositories()), &digest, usage).await?)
    });
    routes.add(LIST_FINDINGS, async |cx: LimitedCaller, (Id(digest), List(filter, page))| {
        Ok(cx.rescans.findings((cx.tenant(), cx.repositories()), &digest, filter, page).await?)
    });
    routes.add(LIST_AFFECTED, async |cx: LimitedCaller, List(question, page)| {
        Ok(cx.rescans.affected((cx.tenant(), cx.repositories()), question, page).await?)
    });
}
