use scanplane_core::coverage::Coverage;
use scanplane_core::ids::{InstanceId, RunId};
use scanplane_core::page::Page;
use scanplane_inventory::{
    Category, CellView, EntityCursor, EntityFilter, EntityView, RecentUseView, Region, TargetId,
};
use scanplane_scans::catalog::{self, PruneRequest, Pruned};
use scanplane_scans::overview;
use scanplane_scans::runs::{self, EntityAddress, PastChange};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Reply;
use crate::State;
use crate::extract::{Caller, Id, List, OptionalBody};
use crate::reply::Json;

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct EntityQuery {
    instance_id: Option<InstanceId>,
    account_id: Option<TargetId>,
    category: Option<Category>,
    region: Option<Region>,
    #[serde(rename = "type")]
    entity_type: Option<String>,
    id: Option<String>,
    q: Option<String>,
    /// Those with a relationship to this id.
    related_to: Option<String>,
    /// The most cells to look into for one page: 500, or fewer.
    max_cells: Option<std::num::NonZeroUsize>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "EntityPage")]
pub struct EntityPage {
    #[serde(flatten)]
    pub page: Page<EntityView>,
    /// On the last page, unless it has the entity that `id` asked for: what was searched, in entities.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub coverage: Option<Coverage>,
}

pub(super) async fn entities(
    api: State,
    Caller(actor): Caller,
    List(query, page): List<EntityQuery, EntityCursor>,
) -> Reply<Json<EntityPage>> {
    let EntityQuery {
        instance_id,
        account_id: target,
        category,
        region,
        entity_type,
        id,
        q: text,
        related_to,
        max_cells,
    } = query;
    let (near, tenant) = (id.clone(), &actor.tenant);
    let filter =
        EntityFilter { target, category, region, entity_type, id, text, related_to, max_cells };
    let search = api.catalog.inventory(tenant, instance_id.clone(), near, filter.clone(), page);
    let page = search.entities().await?;
    let instance = instance_id.as_ref();
    let coverage = match (&page.next_cursor, page.items.is_empty()) {
        (None, true) => Some(api.catalog.coverage_of(tenant, instance, &filter).await?),
        (None, false) if filter.id.is_none() => {
            Some(overview::reach(api.platform(), tenant, instance).await?.coverage)
        }
        _ => None,
    };
    Ok(Json(EntityPage { page, coverage }))
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct RecentUseQuery {
    instance_id: Option<InstanceId>,
    account_id: Option<TargetId>,
    entity_id: Option<String>,
}

pub(super) async fn recent_use(
    api: State,
    Caller(actor): Caller,
    List(query, page): List<RecentUseQuery, EntityCursor>,
) -> Reply<Json<Page<RecentUseView>>> {
    let RecentUseQuery { instance_id, account_id: target, entity_id: id } = query;
    let filter = EntityFilter { target, id, ..EntityFilter::default() };
    Ok(Json(
        api.catalog.inventory(&actor.tenant, instance_id, None, filter, page).recent_use().await?,
    ))
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct CellQuery {
    instance_id: Option<InstanceId>,
    account_id: Option<TargetId>,
    category: Option<Category>,
    region: Option<Region>,
}

pub(super) async fn cells(
    api: State,
    Caller(actor): Caller,
    List(query, page): List<CellQuery, EntityCursor>,
) -> Reply<Json<Page<CellView>>> {
    let CellQuery { instance_id, account_id: target, category, region } = query;
    let filter = EntityFilter { target, category, region, ..EntityFilter::default() };
    Ok(Json(api.catalog.inventory(&actor.tenant, instance_id, None, filter, page).cells().await?))
}

pub(super) async fn changes(
    api: State,
    Caller(actor): Caller,
    List(entity, page): List<EntityAddress, RunId>,
) -> Reply<Json<Page<PastChange>>> {
    Ok(Json(runs::entity_changes(api.platform(), &actor.tenant, &entity, page).await?))
}

pub(super) async fn prune(
    api: State,
    Caller(actor): Caller,
    Id(id): Id<InstanceId>,
    OptionalBody(request): OptionalBody<PruneRequest>,
) -> Reply<Json<Pruned>> {
    Ok(Json(catalog::prune(&api.scans, &actor, &id, request).await?))
}
