use scanplane_core::coverage::Covered;
use scanplane_core::page::Page;
use scanplane_rescans::findings::{Finding, FindingFilter};
use scanplane_rescans::images::{
    self, ImageDigest, ImageFilter, ImageView, Position, Removal, SbomStored, Usage,
};
use scanplane_rescans::impact::{AffectedImage, Question};

use super::Reply;
use crate::State;
use crate::extract::{Bulk, Caller, Id, List, Params};
use crate::reply::Json;
use crate::upload::{File, Placed};

pub(super) async fn list(
    api: State,
    Caller(actor): Caller,
    List(filter, page): List<ImageFilter, Position>,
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
    Params(removal): Params<Removal>,
) -> Reply<Json<ImageView>> {
    Ok(Json(api.rescans.remove_image(&actor, &digest, removal).await?))
}

pub(super) async fn put_sbom(
    api: State,
    Caller(actor): Caller,
    Id(digest): Id<ImageDigest>,
    Placed(placement): Placed,
    file: File,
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
    Bulk(usage): Bulk<Usage>,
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
    List(question, page): List<Question, ImageDigest>,
) -> Reply<Json<Covered<Page<AffectedImage>>>> {
    Ok(Json(api.rescans.affected(&actor.tenant, question, page).await?))
}
