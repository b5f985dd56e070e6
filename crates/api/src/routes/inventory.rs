use scanplane_inventory::{EntityCursor, EntityFilter, TargetId};
use scanplane_scans::{catalog, overview, runs};

use super::Reply;
use crate::messages::{CellQuery, EntityPage, EntityQuery, EntityTypeQuery, RecentUseQuery};
use crate::routes::prelude::*;

pub(super) fn add_to(routes: &mut RouteTable<'_>) {
    routes.add(SEARCH_ENTITIES, entities);
    routes.add(LIST_ENTITY_TYPES, async |cx: LimitedCaller, List(query, page)| {
        let EntityTypeQuery { category, entity_type } = query;
        Ok(cx.catalog.list_entity_types(category.as_ref(), entity_type.as_deref(), page).await?)
    });
    routes.add(LIST_ENTITY_CHANGES, async |cx: LimitedCaller, List(entity, page)| {
        cx.accounts().require_account(Some(&entity.account_id))?;
        Ok(runs::entity_changes(cx.platform(), cx.tenant(), &entity, page).await?)
    });
    routes.add(PRUNE_ENTITIES, async |cx: Caller, (Id(id), OptionalBody(request))| {
        Ok(catalog::prune(&cx.scans, &cx.actor, &id, request).await?)
    });
    routes.add(LIST_RECENT_USE, async |cx: LimitedCaller, List(query, page)| {
        let RecentUseQuery { instance_id, account_id: target, entity_id: id } = query;
        let filter = EntityFilter { id, ..in_account(&cx, target)? };
        Ok(cx.catalog.inventory(cx.tenant(), instance_id, None, filter, page).recent_use().await?)
    });
    routes.add(LIST_CELLS, async |cx: LimitedCaller, List(query, page)| {
        let CellQuery { instance_id, account_id: target, category, region } = query;
        let filter = EntityFilter { category, region, ..in_account(&cx, target)? };
        Ok(cx.catalog.inventory(cx.tenant(), instance_id, None, filter, page).cells().await?)
    });
}

/// In `target`, or else in every account that the caller may see.
fn in_account(cx: &LimitedCaller, target: Option<TargetId>) -> Reply<EntityFilter> {
    let visible = cx.accounts();
    visible.require_account(target.as_ref())?;
    Ok(EntityFilter { visible: visible.accounts.clone(), target, ..EntityFilter::default() })
}

async fn entities(
    cx: LimitedCaller,
    List(query, page): List<EntityQuery, EntityCursor>,
) -> Reply<EntityPage> {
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
    let (near, tenant) = (id.clone(), cx.tenant());
    let filter = EntityFilter {
        category,
        region,
        entity_type,
        id,
        text,
        related_to,
        max_cells,
        ..in_account(&cx, target)?
    };
    let search = cx.catalog.inventory(tenant, instance_id.clone(), near, filter.clone(), page);
    let page = search.entities().await?;
    let instance = instance_id.as_ref();
    let coverage = match (&page.next_cursor, page.items.is_empty()) {
        (None, true) => Some(cx.catalog.coverage_of(tenant, instance, &filter).await?),
        (None, false) if filter.id.is_none() => {
            Some(overview::reach(cx.accounts(), instance).await?.coverage)
        }
        _ => None,
    };
    Ok(EntityPage { page, coverage })
}
