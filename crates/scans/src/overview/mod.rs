//! Is anything stale or broken, and what is to be done?
//!
//! The list reads maintained summaries, and the deep view gathers the same from the records
//! themselves. Both hand it to one pure function, so no verdict is ever stored to go out of date.

pub(crate) mod cell_counts;
mod gaps;
mod grid;
mod of_accounts;
mod ranking;
pub(crate) mod summary;
mod upkeep;
mod verdict;
mod view;

use std::pin::Pin;

use futures::{Stream, stream};
use scanplane_core::filter::{Filter, FilterField, Filterable, variant_of};
use scanplane_core::page::MAX_PASSED_OVER;
use scanplane_platform::prelude::*;

pub use self::grid::{
    AccountFreshness, AccountPosition, AccountQuery, CategoryFreshness, accounts,
};
pub use self::ranking::{Ranking, ranking};
use self::summary::{InstanceSummary, SummaryItem};
pub use self::upkeep::rebuild;
pub(crate) use self::upkeep::{DirtyMark, mark_in_case, recount, recount_now};
pub use self::view::{
    ActionCode, Freshness, Health, HealthVerdict, InstanceOverview, NextAction, OverviewRow,
    ScopeOverview,
};
use crate::model::{Instance, KindName};
use crate::visibility::Visibility;

/// A page whose instances have more than this on average takes a further query.
const ITEMS_PER_INSTANCE: usize = 16;

#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct OverviewFilter {
    pub filter: Option<Filter<OverviewRow>>,
}

impl Filterable for OverviewRow {
    const FIELDS: &[(&str, FilterField<Self>)] = &[
        ("name", FilterField::Text(|row| Some(&row.display_name))),
        ("display_name", FilterField::Text(|row| Some(&row.display_name))),
        ("connector_kind", FilterField::Text(|row| Some(row.connector_kind.as_str()))),
        ("health", FilterField::Choice(variant_of::<Health>, |row| row.verdict.health.to_string())),
        (
            "freshness",
            FilterField::Choice(variant_of::<Freshness>, |row| row.verdict.freshness.to_string()),
        ),
        ("last_success_at", FilterField::Time(|row| row.verdict.last_success_at)),
    ];
}

/// One row for each live instance, oldest first.
pub async fn list(
    visible @ Visibility { platform, tenant, .. }: Visibility<'_>,
    OverviewFilter { filter }: &OverviewFilter,
    page: PageRequest<InstanceId>,
) -> StoreResult<Page<OverviewRow>> {
    // `$` is the character after the `#` that follows an instance's id in its keys.
    let query =
        Query::of(SummaryItem::partition(tenant)).after(page.after.map(|id| format!("{id}$")));
    let (now, seen) = (platform.now(), visible.instances().await?);
    let rows =
        maintained(platform, tenant, query.in_pages_of((page.limit + 1) * ITEMS_PER_INSTANCE));
    let rows = rows.map_ok(|(id, summary)| {
        let row =
            summary.filter(|_| seen.includes(&id)).map(|summary| verdict::assess(summary, now).row);
        (id, row.filter(|row| filter.as_ref().is_none_or(|filter| filter.matches(row))))
    });
    Page::collect(rows, page.limit, MAX_PASSED_OVER).await
}

/// Reads the instance, its scopes and its inventory, and none of the maintained summaries.
pub async fn deep(
    platform: &Platform,
    tenant: &TenantId,
    id: &InstanceId,
) -> Result<InstanceOverview> {
    let instance = Instance::load(platform, tenant, id).await?;
    instance.require_live()?;
    Ok(verdict::assess(InstanceSummary::gather(platform, &instance).await?, platform.now()))
}

/// How far a tenant's inventory, or one instance's, can be trusted.
pub struct InventoryCoverage {
    pub coverage: Coverage,
    /// `None` without an instance.
    pub worst: Option<Health>,
    pub kinds: BTreeSet<KindName>,
}

pub async fn reach(
    Visibility { platform, tenant, accounts }: Visibility<'_>,
    only: Option<&InstanceId>,
) -> StoreResult<InventoryCoverage> {
    if !accounts.is_all() {
        return of_accounts::coverage(platform, tenant, only, accounts).await;
    }
    let query = Query::of(SummaryItem::partition(tenant));
    let query = match only {
        Some(id) => query.with_prefix(format!("{id}#")),
        None => query,
    };
    let (mut sum, mut worst, mut kinds) = (gaps::CoverageSum::default(), None, BTreeSet::new());
    let mut instances = maintained(platform, tenant, query).boxed();
    while let Some((_, summary)) = instances.try_next().await? {
        let Some(summary) = summary else { continue };
        let row = verdict::assess(summary, platform.now()).row;
        sum.add(&row);
        worst = worst.max(Some(row.verdict.health));
        kinds.insert(row.connector_kind);
    }
    Ok(InventoryCoverage { coverage: sum.finish(), worst, kinds })
}

fn maintained<'a>(
    platform: &'a Platform,
    tenant: &'a TenantId,
    query: Query,
) -> impl Stream<Item = StoreResult<(InstanceId, Option<InstanceSummary>)>> + 'a {
    stream::try_unfold(
        platform.table.query::<SummaryItem>(query).peekable(),
        move |mut items| async move {
            let Some(first) = items.try_next().await? else { return Ok(None) };
            let SummaryItem { instance_id: id, part, .. } = first.into_inner();
            let mut parts = vec![part];
            // An error is taken too, so that an instance is never shown with some of its scopes missing.
            while let Some(item) = Pin::new(&mut items)
                .next_if(|item| !item.as_ref().is_ok_and(|item| item.instance_id != id))
                .await
            {
                parts.push(item?.into_inner().part);
            }
            let summary = match InstanceSummary::assemble(id.clone(), parts) {
                Some(stored) => upkeep::refresh(platform, tenant, stored).await?,
                None => None,
            };
            Ok(Some(((id, summary), items)))
        },
    )
}
