use scanplane_matcher::sbom;
use scanplane_platform::page::Page;
use scanplane_rescans::findings::{self, Finding, FindingFilter};
use scanplane_rescans::images::{self, ImageDigest, ImageFilter, ImageView, SbomSummary, Usage};
use scanplane_rescans::impact::{AffectedImage, Question};

use super::Reply;
use crate::State;
use crate::extract::{Bulk, Caller, Id, List};
use crate::reply::Json;
use crate::upload::{File, Placed};

pub(super) async fn list(
    api: State,
    Caller(actor): Caller,
    List(filter, page): List<ImageFilter, ImageDigest>,
) -> Reply<Json<Page<ImageView>>> {
    Ok(Json(images::list(api.platform(), &actor.tenant, &filter, page).await?))
}

pub(super) async fn get(
    api: State,
    Caller(actor): Caller,
    Id(digest): Id<ImageDigest>,
) -> Reply<Json<ImageView>> {
    Ok(Json(images::get(api.platform(), &actor.tenant, &digest).await?))
}

pub(super) async fn remove(
    api: State,
    Caller(actor): Caller,
    Id(digest): Id<ImageDigest>,
) -> Reply<Json<ImageView>> {
    Ok(Json(images::remove(api.platform(), &actor, &digest).await?))
}

pub(super) async fn put_sbom(
    api: State,
    Caller(actor): Caller,
    Id(digest): Id<ImageDigest>,
    Placed(placement): Placed,
    file: File,
) -> Reply<Json<SbomSummary>> {
    Ok(Json(
        images::put_sbom(api.platform(), &actor, &digest, &placement, file.read(sbom::read).await?)
            .await?,
    ))
}

pub(super) async fn put_usage(
    api: State,
    Caller(actor): Caller,
    Id(digest): Id<ImageDigest>,
    Bulk(usage): Bulk<Usage>,
) -> Reply<Json<ImageView>> {
    Ok(Json(images::put_usage(api.platform(), &actor, &digest, usage).await?))
}

pub(super) async fn findings(
    api: State,
    Caller(actor): Caller,
    Id(digest): Id<ImageDigest>,
    List(filter, page): List<FindingFilter, usize>,
) -> Reply<Json<Page<Finding>>> {
    Ok(Json(findings::list(api.platform(), &actor.tenant, &digest, filter, page).await?))
}

pub(super) async fn affected(
    api: State,
    Caller(actor): Caller,
    List(question, page): List<Question, ImageDigest>,
) -> Reply<Json<Page<AffectedImage>>> {
    Ok(Json(api.rescans.affected(&actor.tenant, question, page).await?))
}
