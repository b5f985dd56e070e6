use scanplane_core::page::Page;
use scanplane_platform::TenantId;
use scanplane_platform::tenants::{self, NewTenant, Tenant, TenantPatch};

use super::Reply;
use crate::State;
use crate::extract::{Body, Id, List, NoFilter, Precondition};
use crate::guard::operator_for;
use crate::reply::{CREATED, Json, WithEtag};

pub(super) async fn create(
    api: State,
    Body(new): Body<NewTenant>,
) -> Reply<WithEtag<Tenant, CREATED>> {
    Ok(WithEtag(tenants::create(api.platform(), &operator_for(new.id.clone()), new).await?))
}

pub(super) async fn list(
    api: State,
    List(_, page): List<NoFilter, TenantId>,
) -> Reply<Json<Page<Tenant>>> {
    Ok(Json(tenants::list(api.platform(), page).await?))
}

pub(super) async fn get(api: State, Id(id): Id<TenantId>) -> Reply<WithEtag<Tenant>> {
    Ok(WithEtag(tenants::get(api.platform(), &id).await?))
}

pub(super) async fn update(
    api: State,
    Id(id): Id<TenantId>,
    Precondition(if_match): Precondition,
    Body(patch): Body<TenantPatch>,
) -> Reply<WithEtag<Tenant>> {
    let tenant = tenants::update(api.platform(), &operator_for(id), &if_match, patch).await?;
    api.config.caches.announce(&tenant.id);
    api.readers.forget();
    Ok(WithEtag(tenant))
}
