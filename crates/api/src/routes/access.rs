use scanplane_access::keys::{self, ApiKey, IssuedKey, NewKey};
use scanplane_access::{Principal, Role};
use scanplane_core::ids::KeyId;
use scanplane_core::page::Page;
use scanplane_platform::tenants::{self, Tenant};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Reply;
use crate::State;
use crate::extract::{Body, Caller, CallerWithRoles, Id, List, NoFilter};
use crate::reply::{CREATED, Json, ShownOnce};

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Me {
    pub subject: String,
    /// `operator`, `oidc` or an API key's id.
    pub credential: String,
    pub roles: Vec<Role>,
    pub tenant: Tenant,
}

pub(super) async fn me(
    api: State,
    CallerWithRoles(Principal { actor, roles }): CallerWithRoles,
) -> Reply<Json<Me>> {
    let tenant = tenants::get(api.platform(), &actor.tenant).await?;
    Ok(Json(Me { subject: actor.subject, credential: actor.credential.to_string(), roles, tenant }))
}

pub(super) async fn create_key(
    api: State,
    Caller(actor): Caller,
    Body(new): Body<NewKey>,
) -> Reply<ShownOnce<IssuedKey, CREATED>> {
    Ok(ShownOnce(keys::create(api.platform(), &actor, new).await?))
}

pub(super) async fn list_keys(
    api: State,
    Caller(actor): Caller,
    List(_, page): List<NoFilter, KeyId>,
) -> Reply<Json<Page<ApiKey>>> {
    Ok(Json(keys::list(api.platform(), &actor.tenant, page).await?))
}

pub(super) async fn get_key(
    api: State,
    Caller(actor): Caller,
    Id(id): Id<KeyId>,
) -> Reply<Json<ApiKey>> {
    Ok(Json(keys::get(api.platform(), &actor.tenant, &id).await?))
}

pub(super) async fn revoke_key(
    api: State,
    Caller(actor): Caller,
    Id(id): Id<KeyId>,
) -> Reply<Json<ApiKey>> {
    let revoked = keys::revoke(api.platform(), &actor, &id).await;
    api.readers.forget();
    Ok(Json(revoked?))
}
