//! Is anything stale or broken, and what is to be done?
//!
//! The list reads maintained evidence, and the deep view gathers the same from the records
//! themselves. Both hand it to one pure function, so no verdict is ever stored to go out of date.

pub(crate) mod evidence;
mod grid;
mod ranking;
mod upkeep;
mod verdict;
mod view;

use std::pin::Pin;

use futures::{Stream, StreamExt, TryStreamExt, stream};
use scanplane_inventory::Tally;
use scanplane_platform::filter::{Field, Filter, Filterable, variant_of};
use scanplane_platform::ids::InstanceId;
use scanplane_platform::page::{MAX_PASSED_OVER, Page, PageRequest};
use scanplane_platform::table::Query;
use scanplane_platform::{Error, Platform, StoreError, TenantId};
use schemars::JsonSchema;
use serde::Deserialize;

use self::evidence::{Evidence, InstanceFacts, Item, ScopeFacts};
pub use self::grid::{AccountFreshness, CategoryFreshness, accounts};
pub use self::ranking::{Ranking, ranking};
pub use self::upkeep::rebuild;
pub(crate) use self::upkeep::{backlog, mark_in_case, reconcile, recount, recount_now};
pub use self::view::{
    ActionCode, Freshness, Health, InstanceOverview, NextAction, OverviewRow, ScopeOverview,
    Verdict,
};
use crate::model::Instance;

/// A page whose instances have more than this on average takes a further query.
const ITEMS_PER_INSTANCE: usize = 16;

#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct OverviewFilter {
    pub filter: Option<Filter<OverviewRow>>,
}

impl Filterable for OverviewRow {
    const FIELDS: &[(&str, Field<Self>)] = &[
        ("name", Field::Text(|row| Some(&row.display_name))),
        ("display_name", Field::Text(|row| Some(&row.display_name))),
        ("connector_kind", Field::Text(|row| Some(row.connector_kind.as_str()))),
        ("health", Field::Choice(variant_of::<Health>, |row| row.verdict.health.to_string())),
        (
            "freshness",
            Field::Choice(variant_of::<Freshness>, |row| row.verdict.freshness.to_string()),
        ),
        ("last_success_at", Field::Time(|row| row.verdict.last_success_at)),
    ];
}

/// One row for each live instance, oldest first.
pub async fn list(
    platform: &Platform,
    tenant: &TenantId,
    OverviewFilter { filter }: &OverviewFilter,
    page: PageRequest<InstanceId>,
) -> Result<Page<OverviewRow>, StoreError> {
    // `$` is the character after the `#` that follows an instance's id in its keys.
    let query = Query::of(Item::partition(tenant)).after(page.after.map(|id| format!("{id}$")));
    let now = platform.now();
    let rows = maintained(platform, query.in_pages_of((page.limit + 1) * ITEMS_PER_INSTANCE));
    let rows = rows.map_ok(|(id, evidence)| {
        let row = evidence.map(|evidence| verdict::assess(evidence, now).row);
        (id, row.filter(|row| filter.as_ref().is_none_or(|filter| filter.matches(row))))
    });
    Page::collect(rows, page.limit, MAX_PASSED_OVER).await
}

/// Reads the instance, its scopes and its inventory, and none of the maintained evidence.
pub async fn deep(
    platform: &Platform,
    tenant: &TenantId,
    id: &InstanceId,
) -> Result<InstanceOverview, Error> {
    let instance = Instance::load(platform, tenant, id).await?;
    instance.require_live()?;
    let (scopes, inventory) =
        tokio::try_join!(instance.live_scopes(platform), Tally::count(platform, tenant, id))?;
    let scopes = scopes.iter().map(|scope| ScopeFacts::of(scope)).collect();
    let evidence =
        Evidence { id: id.clone(), instance: InstanceFacts::of(&instance), inventory, scopes };
    Ok(verdict::assess(evidence, platform.now()))
}

fn maintained(
    platform: &Platform,
    query: Query,
) -> impl Stream<Item = Result<(InstanceId, Option<Evidence>), StoreError>> {
    stream::try_unfold(platform.table.query::<Item>(query).peekable(), |mut items| async move {
        let Some(first) = items.try_next().await? else { return Ok(None) };
        let Item { instance_id: id, part, .. } = first.into_inner();
        let mut parts = vec![part];
        // An error is taken too, so that an instance is never shown with some of its scopes missing.
        while let Some(item) = Pin::new(&mut items)
            .next_if(|item| !item.as_ref().is_ok_and(|item| item.instance_id != id))
            .await
        {
            parts.push(item?.into_inner().part);
        }
        Ok(Some(((id.clone(), Evidence::assemble(id, parts)), items)))
    })
}
