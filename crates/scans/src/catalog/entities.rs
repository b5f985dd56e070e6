//! Searching the inventory, and saying what an empty answer is worth.

use futures::{future, stream};
use scanplane_core::input::excerpt;
use scanplane_core::spelling::suggestion;
use scanplane_inventory::{Category, EntityCursor, EntityFilter, Region, Search, SearchTarget};
use scanplane_platform::prelude::*;

use super::{Catalog, no_such_category};
use crate::model::{EntityType, Instance, InstanceStatus};
use crate::overview;
use crate::visibility::Visibility;

impl Catalog {
    /// Those of the built-in connectors. A program elsewhere may report any.
    fn entity_types(&self) -> impl Iterator<Item = &'static EntityType> {
        self.kinds.all().filter_map(|(_, kind)| kind.entity_types()).flatten()
    }

    /// In order of name. A category or a type that does not exist is refused.
    pub async fn list_entity_types(
        &self,
        category: Option<&Category>,
        name: Option<&str>,
        page: PageRequest<String>,
    ) -> Result<Page<EntityType>> {
        let mut all = BTreeMap::from_iter(self.entity_types().map(|own| (own.name.as_str(), own)));
        let categories =
            Vec::from_iter(BTreeSet::from_iter(all.values().map(|own| own.category.clone())));
        if let Some(unknown) = category.filter(|own| !categories.contains(own)) {
            return Err(Violations::of(
                "category",
                no_such_category(unknown.as_str(), &categories),
            )
            .into());
        }
        if let Some(unknown) = name.filter(|own| !all.contains_key(own)) {
            let (meant, unknown) =
                (suggestion(unknown, all.keys().copied()), excerpt(unknown, 100));
            bail_invalid!("type", "`{unknown}` is not a known type{meant}");
        }
        all.retain(|&own, found| {
            page.after.as_deref() < Some(own)
                && name.is_none_or(|name| name == own)
                && category.is_none_or(|category| *category == found.category)
        });
        let rest = all.into_iter().map(|(name, own)| Ok((name, Some(own.clone()))));
        Ok(Page::collect(stream::iter(Vec::from_iter(rest)), page.limit, usize::MAX).await?)
    }

    /// A search of one instance's inventory, or of all that are not archived. Where an instance's
    /// kind can tell where the entity `near` is, only that place is searched.
    pub fn inventory<'a>(
        &'a self,
        tenant: &'a TenantId,
        instance: Option<InstanceId>,
        near: Option<String>,
        filter: EntityFilter,
        page: PageRequest<EntityCursor>,
    ) -> Search<'a> {
        let (table, all) = (&self.platform.table, Instance::partition(tenant));
        let instances = match instance {
            Some(id) => stream::once(async move { table.get::<Instance>(&all.key(id)).await })
                .try_filter_map(future::ok)
                .boxed(),
            None => {
                let resume = page.after.as_ref().map(|position| &position.0);
                (table.query::<Instance>(Query::of(all).starting_at(resume)))
                    .try_filter(|own| future::ready(own.status != InstanceStatus::Archived))
                    .boxed()
            }
        };
        let searched = instances.map_ok(move |instance| {
            let kind = self.kind(&instance.connector_kind);
            let (target, region) = near.as_ref().map(|id| kind.locate(id)).unwrap_or_default();
            SearchTarget { instance: instance.into_inner().id, target, region }
        });
        Search { platform: &self.platform, tenant, instances: searched.boxed(), filter, page }
    }

    /// What a search that found nothing has covered. A type or a category that none of the
    /// instances could ever report is refused.
    pub async fn coverage_of(
        &self,
        tenant: &TenantId,
        instance: Option<&InstanceId>,
        filter: &EntityFilter,
    ) -> Result<Coverage> {
        let visible = Visibility { platform: &self.platform, tenant, accounts: &filter.visible };
        let reach = overview::reach(visible, instance).await?;
        let kinds = Vec::from_iter(reach.kinds.iter().map(|name| self.kind(name)));
        let is_certain = !kinds.is_empty() && kinds.iter().all(|own| own.entity_types().is_some());
        let types = filter.entity_type.iter().flat_map(|_| self.entity_types());
        let types = BTreeMap::from_iter(types.map(|own| (own.name.as_str(), &own.category)));
        let categories = Vec::from_iter(self.kinds.all().flat_map(|(_, kind)| kind.categories()));
        let names = [
            ("type", filter.entity_type.as_deref(), Vec::from_iter(types.keys().copied())),
            (
                "category",
                filter.category.as_ref().map(Category::as_str),
                categories.iter().map(Category::as_str).collect(),
            ),
        ];

        let mut gaps = Vec::new();
        for (field, name, known) in names {
            let Some(name) = name.filter(|name| !known.contains(name)) else { continue };
            let (meant, name) = (suggestion(name, known.iter().copied()), excerpt(name, 100));
            if is_certain {
                let hint = if meant.is_empty() {
                    "; `scanplane entity types` lists them".to_owned()
                } else {
                    meant
                };
                bail_invalid!(field, "`{name}` is not a known {field}{hint}");
            }
            let end = if meant.is_empty() { "." } else { &meant };
            let message = format!("`{name}` is no {field} of a built-in connector{end}");
            gaps.push(Gap::new(GapCode::UnknownName, 1, message));
        }
        let of_type = filter.entity_type.as_deref().and_then(|name| types.get(name));
        let category = filter.category.clone().or(of_type.copied().cloned());
        if gaps.is_empty() && !kinds.is_empty() {
            // An id says where its entity is, unless some instance may have any id anywhere.
            let by_id = filter.id.as_deref().zip(kinds.first()).filter(|_| is_certain);
            let (target, region) = by_id.map(|(id, kind)| kind.locate(id)).unwrap_or_default();
            let category = category.or(by_id.and_then(|(id, kind)| kind.category_of(id)));
            let is_global = |name| kinds.iter().any(|kind| kind.is_global(name));
            let is_global = category.as_ref().is_some_and(is_global);
            let cells = EntityFilter {
                target: filter.target.clone().or(target),
                category,
                region: filter.region.clone().or(region).filter(|_| !is_global),
                visible: filter.visible.clone(),
                ..Default::default()
            };
            gaps.extend(self.unscanned(tenant, instance, cells).await?);
            if is_global && filter.region.is_some() {
                gaps.extend(self.found_in_no_region(tenant, instance, filter).await?);
            }
        }
        Ok(reach.coverage.with(gaps))
    }

    /// A gap, if a search in one region would have found something that belongs to none.
    async fn found_in_no_region(
        &self,
        tenant: &TenantId,
        instance: Option<&InstanceId>,
        filter: &EntityFilter,
    ) -> Result<Option<Gap>> {
        let global = EntityFilter { region: Some(Region::global()), ..filter.clone() };
        let search = self.inventory(tenant, instance.cloned(), None, global, PageRequest::first(1));
        let message = "Entities like these are in the region `global`, which was not searched.";
        let is_found = !search.entities().await?.items.is_empty();
        Ok(is_found.then(|| Gap::new(GapCode::Empty, 0, message)))
    }

    /// A gap, if a search is confined to cells of which none has ever been listed.
    async fn unscanned(
        &self,
        tenant: &TenantId,
        instance: Option<&InstanceId>,
        cells: EntityFilter,
    ) -> Result<Option<Gap>> {
        let place = [
            cells.category.as_ref().map(|name| format!("of the category {name}")),
            cells.target.as_ref().map(|name| format!("in the account {name}")),
            cells.region.as_ref().map(|name| format!("in the region {name}")),
        ];
        let place = Vec::from_iter(place.into_iter().flatten()).join(" ");
        let search = self.inventory(tenant, instance.cloned(), None, cells, PageRequest::first(0));
        let is_unscanned = !place.is_empty() && search.cells().await?.next_cursor.is_none();
        let message = format!("Nothing {place} has been scanned.");
        Ok(is_unscanned.then(|| Gap::new(GapCode::Empty, 0, message).see("scope list")))
    }
}
