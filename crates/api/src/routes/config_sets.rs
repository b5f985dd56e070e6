use axum::Extension;
use scanplane_config::defaults::{Defaults, NewDefaults};
use scanplane_config::ids::{SetId, SetRef};
use scanplane_config::model::{NewSet, SetStatus, SetView};
use scanplane_config::sets::{SetFilter, SetPatch};
use scanplane_core::page::Page;
use scanplane_platform::listing::ListCursor;
use scanplane_platform::{Error, TenantId};

use super::Reply;
use crate::State;
use crate::extract::{Body, Caller, CallerWithRoles, Id, List, Precondition};
use crate::guard::operator_for;
use crate::openapi::Described;
use crate::reply::{CREATED, Json, WithEtag};

/// Marks a request whose path may have lost its end. API Gateway cuts one at a decoded `?`, so that
/// deleting a key of the set `shop?2` arrives as archiving the set `shop`.
#[derive(Clone)]
pub struct PathMayBeCut;

impl Described for Option<Extension<PathMayBeCut>> {}

pub(super) async fn create(
    api: State,
    Caller(actor): Caller,
    Body(new): Body<NewSet>,
) -> Reply<WithEtag<SetView, CREATED>> {
    Ok(WithEtag(api.config.create_set(&actor, new).await?))
}

pub(super) async fn list(
    api: State,
    Caller(actor): Caller,
    List(filter, page): List<SetFilter, ListCursor<SetId>>,
) -> Reply<Json<Page<SetView>>> {
    Ok(Json(api.config.sets(&actor.tenant, &filter, page).await?))
}

pub(super) async fn get(
    api: State,
    Caller(actor): Caller,
    Id(set): Id<SetRef>,
) -> Reply<WithEtag<SetView>> {
    Ok(WithEtag(api.config.set(&actor.tenant, &set).await?))
}

pub(super) async fn update(
    api: State,
    CallerWithRoles(by): CallerWithRoles,
    Id(set): Id<SetRef>,
    cut: Option<Extension<PathMayBeCut>>,
    Precondition(if_match): Precondition,
    Body(patch): Body<SetPatch>,
) -> Reply<WithEtag<SetView>> {
    if cut.is_some() {
        check_unambiguous(&api, &by.actor.tenant, &set).await?;
    }
    Ok(WithEtag(api.config.update_set(&by.actor, &by.roles, &set, &if_match, patch).await?))
}

pub(super) async fn archive(
    api: State,
    CallerWithRoles(by): CallerWithRoles,
    set: Id<SetRef>,
    cut: Option<Extension<PathMayBeCut>>,
    if_match: Precondition,
) -> Reply<WithEtag<SetView>> {
    let patch = SetPatch { status: Some(SetStatus::Archived), ..SetPatch::default() };
    update(api, CallerWithRoles(by), set, cut, if_match, Body(patch)).await
}

async fn check_unambiguous(api: &State, tenant: &TenantId, set: &SetRef) -> Result<(), Error> {
    match api.config.set_starting_with(tenant, &format!("{}?", set.as_str())).await? {
        None => Ok(()),
        Some(other) => Err(Error::conflict_with(
            "ambiguous_path",
            other,
            "API Gateway cuts a path at `?`, so this may be meant for another set; name the set by its id, or repeat the path in the header Scanplane-Path",
        )),
    }
}

pub(super) async fn defaults(api: State, Id(name): Id<SetRef>) -> Reply<WithEtag<Defaults>> {
    Ok(WithEtag(api.config.defaults(&name).await?))
}

pub(super) async fn put_defaults(
    api: State,
    Id(name): Id<SetRef>,
    Precondition(if_match): Precondition,
    Body(new): Body<NewDefaults>,
) -> Reply<WithEtag<Defaults>> {
    Ok(WithEtag(
        api.config.put_defaults(&operator_for(TenantId::shared()), &name, &if_match, new).await?,
    ))
}
