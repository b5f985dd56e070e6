//! Listing instances and scopes: filtered, sorted and paged.

use scanplane_core::filter::{Filter, FilterField, Filterable, variant_of};
use scanplane_platform::listing::{self, ListCursor, Sort, passes};
use scanplane_platform::prelude::*;

use super::{Catalog, InstanceView, ScopeView};
use crate::model::{Instance, InstanceStatus, KindName, ManifestName, Scope, ScopeStatus};
use crate::visibility::Visibility;

/// Archived instances are left out, unless `status` or `filter` asks about status.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct InstanceFilter {
    pub connector_kind: Option<KindName>,
    pub status: Option<InstanceStatus>,
    pub filter: Option<Filter<Instance>>,
    pub sort: Option<Sort>,
    pub order: Option<SortOrder>,
}

/// Archived scopes are left out, unless `status` or `filter` asks about status.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ScopeFilter {
    pub instance_id: Option<InstanceId>,
    pub status: Option<ScopeStatus>,
    pub filter: Option<Filter<Scope>>,
    pub sort: Option<Sort>,
    pub order: Option<SortOrder>,
}

impl Filterable for Instance {
    const FIELDS: &[(&str, FilterField<Self>)] = &[
        ("id", FilterField::Text(|one| Some(one.id.as_str()))),
        ("name", FilterField::Text(|one| Some(&one.display_name))),
        ("display_name", FilterField::Text(|one| Some(&one.display_name))),
        ("connector_kind", FilterField::Text(|one| Some(one.connector_kind.as_str()))),
        (
            "status",
            FilterField::Choice(variant_of::<InstanceStatus>, |one| {
                one.reported_status().to_string()
            }),
        ),
        ("managed_by", FilterField::Text(|one| one.managed_by.as_ref().map(ManifestName::as_str))),
        ("created_at", FilterField::Time(|one| Some(one.created_at))),
        ("updated_at", FilterField::Time(|one| Some(one.updated_at))),
    ];
}

impl Filterable for Scope {
    const FIELDS: &[(&str, FilterField<Self>)] = &[
        ("id", FilterField::Text(|one| Some(one.id.as_str()))),
        ("name", FilterField::Text(|one| Some(&one.display_name))),
        ("display_name", FilterField::Text(|one| Some(&one.display_name))),
        ("instance_id", FilterField::Text(|one| Some(one.instance_id.as_str()))),
        ("connector_kind", FilterField::Text(|one| Some(one.connector_kind.as_str()))),
        ("status", FilterField::Choice(variant_of::<ScopeStatus>, |one| one.status.to_string())),
        ("next_run_at", FilterField::Time(|one| one.next_run_at)),
        ("created_at", FilterField::Time(|one| Some(one.created_at))),
        ("updated_at", FilterField::Time(|one| Some(one.updated_at))),
    ];
}

impl Catalog {
    pub async fn instances(
        &self,
        visible: Visibility<'_>,
        wanted: &InstanceFilter,
        page: PageRequest<ListCursor<InstanceId>>,
    ) -> Result<Page<InstanceView>> {
        let (tenant, seen) = (visible.tenant, visible.instances().await?);
        let matches = |instance: &Instance| {
            let status = instance.reported_status();
            seen.includes(&instance.id)
                && wanted
                    .connector_kind
                    .as_ref()
                    .is_none_or(|kind| *kind == instance.connector_kind)
                && passes(
                    instance,
                    (status, InstanceStatus::Archived),
                    wanted.status,
                    &wanted.filter,
                )
        };
        let sort = wanted.sort.unwrap_or_default();
        let place = |one: &Instance| sort.place(&one.id, &one.display_name, one.updated_at);
        let query = Query::of(Instance::partition(tenant));
        let found =
            listing::page(&self.platform, query, (sort, wanted.order), page, place, matches)
                .await?;
        Ok(found.then(|instance| InstanceView::of(self, instance)).await?)
    }

    pub async fn scopes(
        &self,
        visible: Visibility<'_>,
        wanted: &ScopeFilter,
        page: PageRequest<ListCursor<ScopeId>>,
    ) -> Result<Page<ScopeView>> {
        if let Some(id) = &wanted.instance_id {
            visible.require_part_of_instance(id).await?;
        }
        let (tenant, seen) = (visible.tenant, visible.scopes().await?);
        let query = match wanted.instance_id.as_ref().map(|id| Scope::of_instance(tenant, id)) {
            Some((group, partition)) => Query::of_group(group, partition),
            None => Query::of(Scope::partition(tenant)),
        };
        let matches = |scope: &Scope| {
            seen.includes(&scope.id)
                && passes(
                    scope,
                    (scope.status, ScopeStatus::Archived),
                    wanted.status,
                    &wanted.filter,
                )
        };
        let sort = wanted.sort.unwrap_or_default();
        let place = |one: &Scope| sort.place(&one.id, &one.display_name, one.updated_at);
        let found =
            listing::page(&self.platform, query, (sort, wanted.order), page, place, matches)
                .await?;
        Ok(found.then(|scope| ScopeView::of(self, scope)).await?)
    }
}
