use scanplane_core::page::Page;
use scanplane_platform::journal::{
    self, AuditQuery, CloudEvent, Discard, Discarded, Entry, Link, Position, Resending,
    Undelivered, Verification,
};
use schemars::JsonSchema;
use serde::Deserialize;

use super::Reply;
use crate::State;
use crate::extract::{Caller, List, NoFilter, Optional};
use crate::reply::{ACCEPTED, Json};

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct EventQuery {
    after: Option<Position>,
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
) -> Reply<Json<Page<Entry>>> {
    Ok(Json(journal::audit_trail(api.platform(), &actor.tenant, query, page).await?))
}

pub(super) async fn verify(
    api: State,
    Caller(actor): Caller,
    List(_, page): List<NoFilter, Link>,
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
pub(super) struct Resend {
    /// `bus`, or a webhook's id. Without one, every consumer.
    consumer: Option<String>,
}

pub(super) async fn resend(
    api: State,
    Caller(actor): Caller,
    Optional(Resend { consumer }): Optional<Resend>,
) -> Reply<Json<Resending, ACCEPTED>> {
    Ok(Json(journal::resend(&api.journal, &actor, consumer.as_deref()).await?))
}

pub(super) async fn discard(
    api: State,
    Caller(actor): Caller,
    Optional(which): Optional<Discard>,
) -> Reply<Json<Discarded>> {
    Ok(Json(journal::discard(api.platform(), &actor, which).await?))
}
