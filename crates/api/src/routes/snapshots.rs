use axum::response::{IntoResponse, Response};
use scanplane_config::comparison::Comparison;
use scanplane_config::content::Hash;
use scanplane_config::content::diff::ContentDiff;
use scanplane_config::draft::SnapshotOutcome;
use scanplane_config::ids::{SetRef, SnapshotId, VersionRef};
use scanplane_config::model::{Alias, SemVer};
use scanplane_config::snapshots::names::{AliasTarget, NewTag};
use scanplane_config::snapshots::{NewSnapshot, Snapshot};
use scanplane_core::page::Page;
use serde_json::Value;

use super::Reply;
use crate::State;
use crate::document::{Conditional, NegotiationHeaders};
use crate::extract::{Body, Caller, Id, Key, List, NoFilter, OptionalBody, Precondition};
use crate::openapi::{Described, OperationDoc};
use crate::reply::{CREATED, Json, WithEtag};

pub(super) struct NewOrKnown(SnapshotOutcome);

impl IntoResponse for NewOrKnown {
    fn into_response(self) -> Response {
        match self.0 {
            SnapshotOutcome::New(snapshot) => Json::<_, CREATED>(snapshot).into_response(),
            SnapshotOutcome::Unchanged(snapshot) => Json::<_>(snapshot).into_response(),
        }
    }
}

impl Described for NewOrKnown {
    fn describe(operation: &mut OperationDoc<'_>) {
        Json::<Snapshot, CREATED>::describe(operation);
        Json::<Snapshot>::describe(operation);
    }
}

pub(super) async fn take(
    api: State,
    Caller(actor): Caller,
    Id(set): Id<SetRef>,
    Precondition(if_match): Precondition,
    OptionalBody(new): OptionalBody<NewSnapshot>,
) -> Reply<NewOrKnown> {
    Ok(NewOrKnown(api.config.take_snapshot(&actor, &set, &if_match, new).await?))
}

pub(super) async fn list(
    api: State,
    Caller(actor): Caller,
    Id(set): Id<SetRef>,
    List(_, page): List<NoFilter, SnapshotId>,
) -> Reply<Json<Page<Snapshot>>> {
    Ok(Json(api.config.snapshots(&actor.tenant, &set, page).await?))
}

pub(super) async fn get(
    api: State,
    Caller(actor): Caller,
    Id(set): Id<SetRef>,
    Key(name): Key<VersionRef>,
) -> Reply<Json<Snapshot>> {
    Ok(Json(api.config.snapshot(&actor.tenant, &set, &name).await?.snapshot.clone()))
}

pub(super) async fn content(
    api: State,
    Caller(actor): Caller,
    Id(set): Id<SetRef>,
    Key(name): Key<VersionRef>,
    negotiation: NegotiationHeaders,
) -> Reply<Conditional<Value>> {
    let content = api.config.content(&actor.tenant, &set, &name).await?;
    let body = negotiation.format.write_blocking(content).await?;
    let hash = Hash::of(&body);
    Ok(negotiation.reply(body.into(), &hash))
}

pub(super) async fn diff(
    api: State,
    Caller(actor): Caller,
    Id(set): Id<SetRef>,
    OptionalBody(sides): OptionalBody<Comparison>,
) -> Reply<Json<ContentDiff>> {
    Ok(Json(api.config.diff(&actor.tenant, &set, sides).await?))
}

pub(super) async fn tag(
    api: State,
    Caller(actor): Caller,
    Id(set): Id<SetRef>,
    Precondition(if_match): Precondition,
    Body(new): Body<NewTag>,
) -> Reply<WithEtag<Alias, CREATED>> {
    Ok(WithEtag(api.config.put_tag(&actor, &set, &if_match, new).await?))
}

pub(super) async fn tags(
    api: State,
    Caller(actor): Caller,
    Id(set): Id<SetRef>,
    List(_, page): List<NoFilter, SemVer>,
) -> Reply<Json<Page<Alias>>> {
    Ok(Json(api.config.tags(&actor.tenant, &set, page).await?))
}

pub(super) async fn aliases(
    api: State,
    Caller(actor): Caller,
    Id(set): Id<SetRef>,
) -> Reply<Json<Page<Alias>>> {
    Ok(Json(Page::whole(api.config.aliases(&actor.tenant, &set).await?)))
}

pub(super) async fn alias(
    api: State,
    Caller(actor): Caller,
    Id(set): Id<SetRef>,
    Key(name): Key<String>,
) -> Reply<WithEtag<Alias>> {
    Ok(WithEtag(api.config.alias(&actor.tenant, &set, &name).await?))
}

pub(super) async fn put_alias(
    api: State,
    Caller(actor): Caller,
    Id(set): Id<SetRef>,
    Key(name): Key<String>,
    Precondition(if_match): Precondition,
    Body(to): Body<AliasTarget>,
) -> Reply<WithEtag<Alias>> {
    Ok(WithEtag(api.config.move_alias(&actor, &set, &name, &if_match, Some(to.snapshot_id)).await?))
}

pub(super) async fn delete_alias(
    api: State,
    Caller(actor): Caller,
    Id(set): Id<SetRef>,
    Key(name): Key<String>,
    Precondition(if_match): Precondition,
) -> Reply<Json<Alias>> {
    Ok(Json(api.config.move_alias(&actor, &set, &name, &if_match, None).await?))
}
