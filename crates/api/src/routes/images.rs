use scanplane_core::coverage::Covered;
use scanplane_core::page::Page;
use scanplane_rescans::findings::{Finding, FindingFilter};
use scanplane_rescans::images::{
    self, ImageCursor, ImageDigest, ImageFilter, ImageRemoval, ImageUsage, ImageView, SbomStored,
};
use scanplane_rescans::impact::{AffectedImage, ImpactQuery};

use super::Reply;
use crate::State;
use crate::extract::{BulkBody, Caller, Id, List, Params};
use crate::reply::Json;
use crate::upload::{FileBody, PlacementQuery};

pub(super) async fn list(
    api: State,
    Caller(actor): Caller,
    List(filter, page): List<ImageFilter, ImageCursor>,
) -> Reply<Json<Covered<Page<ImageView>>>> {
    Ok(Json(api.rescans.images(&actor.tenant, &filter, page).await?))
}

pub(super) async fn get(
    api: State,
    Caller(actor): Caller,
    Id(digest): Id<ImageDigest>,
) -> Reply<Json<ImageView>> {
    Ok(Json(api.rescans.image(&actor.tenant, &digest).await?))
}

pub(super) async fn remove(
    api: State,
    Caller(actor): Caller,
    Id(digest): Id<ImageDigest>,
    Params(removal): Params<ImageRemoval>,
) -> Reply<Json<ImageView>> {
    Ok(Json(api.rescans.remove_image(&actor, &digest, removal).await?))
}

pub(super) async fn put_sbom(
    api: State,
    Caller(actor): Caller,
    Id(digest): Id<ImageDigest>,
    PlacementQuery(placement): PlacementQuery,
    file: FileBody,
) -> Reply<Json<SbomStored>> {
    Ok(Json(
        images::put_sbom(api.platform(), &actor, &digest, &placement, file.read_sbom().await?)
            .await?,
    ))
}

pub(super) async fn put_usage(
    api: State,
    Caller(actor): Caller,
    Id(digest): Id<ImageDigest>,
    BulkBody(usage): BulkBody<ImageUsage>,
) -> Reply<Json<ImageView>> {
    Ok(Json(api.rescans.put_usage(&actor, &digest, usage).await?))
}

pub(super) async fn findings(
    api: State,
    Caller(actor): Caller,
    Id(digest): Id<ImageDigest>,
    List(filter, page): List<FindingFilter, usize>,
) -> Reply<Json<Covered<Page<Finding>>>> {
    Ok(Json(api.rescans.findings(&actor.tenant, &digest, filter, page).await?))
}

pub(super) async fn affected(
    api: State,
    Caller(actor): Caller,
    List(question, page): List<ImpactQuery, ImageDigest>,
) -> Reply<Json<Covered<Page<AffectedImage>>>> {
    Ok(Json(api.rescans.affected(&actor.tenant, question, page).await?))
}
