use axum::http::header::ETAG;
use axum::response::IntoResponse;
use scanplane_config::draft::{BatchApplied, ItemBatch, ItemFilter, ItemView, NewItem};
use scanplane_config::files::FileFormat;
use scanplane_config::ids::{ItemKey, SetRef, VersionRef};
use scanplane_config::import::{ImportPlan, ImportRequest};
use scanplane_core::input::Violations;
use scanplane_core::page::Page;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::Reply;
use crate::State;
use crate::document::{Conditional, NegotiationHeaders};
use crate::extract::{Body, BulkBody, Caller, Id, Key, List, Params, Precondition};
use crate::reply::{Json, WithEtag};

/// Its `ETag` is the draft's version, for the `If-Match` of a batch, an import or a snapshot.
pub(super) async fn list(
    api: State,
    Caller(actor): Caller,
    Id(set): Id<SetRef>,
    negotiation: NegotiationHeaders,
    List(filter, page): List<ItemFilter, ItemKey>,
) -> Reply<Conditional<Page<ItemView>>> {
    let (items, version) = api.config.items(&actor.tenant, &set, filter, page).await?;
    Ok(([(ETAG, version.to_etag())], negotiation.write::<()>(&json!(items))?)
        .into_response()
        .into())
}

pub(super) async fn get(
    api: State,
    Caller(actor): Caller,
    Id(set): Id<SetRef>,
    Key(key): Key<ItemKey>,
) -> Reply<WithEtag<ItemView>> {
    Ok(WithEtag(api.config.item(&actor.tenant, &set, &key).await?))
}

pub(super) async fn put(
    api: State,
    Caller(actor): Caller,
    Id(set): Id<SetRef>,
    Key(key): Key<String>,
    Precondition(if_match): Precondition,
    Body(new): Body<NewItem>,
) -> Reply<WithEtag<ItemView>> {
    let key = key.parse().map_err(|cause| Violations::of("key", cause))?;
    Ok(WithEtag(api.config.put_item(&actor, &set, &key, &if_match, new).await?))
}

pub(super) async fn delete(
    api: State,
    Caller(actor): Caller,
    Id(set): Id<SetRef>,
    Key(key): Key<ItemKey>,
    Precondition(if_match): Precondition,
) -> Reply<Json<ItemView>> {
    Ok(Json(api.config.delete_item(&actor, &set, &key, &if_match).await?))
}

pub(super) async fn batch(
    api: State,
    Caller(actor): Caller,
    Id(set): Id<SetRef>,
    Precondition(if_match): Precondition,
    BulkBody(batch): BulkBody<ItemBatch>,
) -> Reply<WithEtag<BatchApplied>> {
    Ok(WithEtag(api.config.apply_batch(&actor, &set, &if_match, batch).await?))
}

pub(super) async fn import(
    api: State,
    Caller(actor): Caller,
    Id(set): Id<SetRef>,
    Precondition(if_match): Precondition,
    BulkBody(import): BulkBody<ImportRequest>,
) -> Reply<WithEtag<ImportPlan>> {
    Ok(WithEtag(api.config.import(&actor, &set, &if_match, import).await?))
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct ExportQuery {
    #[serde(default)]
    format: FileFormat,
    /// Without it, the draft.
    version: Option<VersionRef>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "ConfigExport")]
pub struct Exported {
    pub format: FileFormat,
    /// The file's text.
    pub content: String,
}

pub(super) async fn export(
    api: State,
    Caller(actor): Caller,
    Id(set): Id<SetRef>,
    Params(ExportQuery { format, version }): Params<ExportQuery>,
) -> Reply<Json<Exported>> {
    let content =
        api.config.content(&actor.tenant, &set, &version.unwrap_or_else(VersionRef::draft)).await?;
    Ok(Json(Exported { format, content: format.write_for_people_blocking(content).await? }))
}
