use scanplane_core::page::Page;
use scanplane_platform::journal::{
    self, AuditEntry, AuditQuery, ChainLink, CloudEvent, Discard, Discarded, EventPosition,
    Resending, Undelivered, Verification,
};
use schemars::JsonSchema;
use serde::Deserialize;

use super::Reply;
use crate::State;
use crate::extract::{Caller, List, NoFilter, OptionalBody};
use crate::reply::{ACCEPTED, Json};

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct EventQuery {
    after: Option<EventPosition>,
}

pub(super) async fn events(
    api: State,
    Caller(actor): Caller,
    List(query, page): List<EventQuery, u64>,
) -> Reply<Json<Page<CloudEvent>>> {
    Ok(Json(journal::events(api.platform(), &actor.tenant, query.after, page).await?))
}

pub(super) async fn audit_trail(
    api: State,
    Caller(actor): Caller,
    List(query, page): List<AuditQuery, u64>,
) -> Reply<Json<Page<AuditEntry>>> {
    Ok(Json(journal::audit_trail(api.platform(), &actor.tenant, query, page).await?))
}

pub(super) async fn verify(
    api: State,
    Caller(actor): Caller,
    List(_, page): List<NoFilter, ChainLink>,
) -> Reply<Json<Verification>> {
    Ok(Json(journal::verify(api.platform(), &actor.tenant, page.after.unwrap_or_default()).await?))
}

pub(super) async fn undelivered(
    api: State,
    Caller(actor): Caller,
    List(_, page): List<NoFilter, (String, u64)>,
) -> Reply<Json<Undelivered>> {
    Ok(Json(journal::undelivered(&api.journal, &actor, page).await?))
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct ResendRequest {
    /// `bus`, or a webhook's id. Without one, every consumer.
    consumer: Option<String>,
}

pub(super) async fn resend(
    api: State,
    Caller(actor): Caller,
    OptionalBody(ResendRequest { consumer }): OptionalBody<ResendRequest>,
) -> Reply<Json<Resending, ACCEPTED>> {
    Ok(Json(journal::resend(&api.journal, &actor, consumer.as_deref()).await?))
}

pub(super) async fn discard(
    api: State,
    Caller(actor): Caller,
    OptionalBody(which): OptionalBody<Discard>,
) -> Reply<Json<Discarded>> {
    Ok(Json(journal::discard(api.platform(), &actor, which).await?))
}
