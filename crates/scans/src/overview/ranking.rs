//! All of a tenant's instances, worst first.

use std::cmp::Reverse;

use futures::stream;
use scanplane_platform::prelude::*;
use tokio::sync::mpsc;

use super::summary::{InstanceSummary, SummaryItem, SummaryPart};
use super::{Health, OverviewFilter, OverviewRow, gaps, of_accounts, upkeep, verdict};
use crate::visibility::Visibility;

/// An instance has two, and one for each scope.
const MAX_ITEMS: usize = 100_000;
const ITEMS_PER_READ: usize = 200;

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct Ranking {
    /// How many instances have each health, whatever the filter.
    pub counts: BTreeMap<Health, usize>,
    /// In all instances.
    pub entities: usize,
    /// Of all instances, or of a limited caller's accounts. The API adds the gaps that are no instance's.
    #[serde(default)]
    pub coverage: Coverage,
    #[serde(flatten)]
    pub page: Page<OverviewRow>,
}

/// Health depends on the time and is never stored, so each page reads every summary.
pub async fn ranking(
    visible @ Visibility { platform, tenant, accounts }: Visibility<'_>,
    OverviewFilter { filter }: &OverviewFilter,
    page: PageRequest<usize>,
) -> Result<Ranking> {
    let (instances, now) = (read_all(platform, tenant).await?, platform.now());
    let (mut rows, seen) = (Vec::new(), visible.instances().await?);
    for (id, parts) in instances.into_iter().filter(|(id, _)| seen.includes(id)) {
        if let Some(stored) = InstanceSummary::assemble(id, parts.into_values())
            && let Some(summary) = upkeep::refresh(platform, tenant, stored).await?
        {
            rows.push(verdict::assess(summary, now).row);
        }
    }
    let coverage = if accounts.is_all() {
        let mut sum = gaps::CoverageSum::default();
        rows.iter().for_each(|row| sum.add(row));
        sum.finish()
    } else {
        // Its accounts may also be in instances that the caller cannot see.
        of_accounts::coverage(platform, tenant, None, accounts).await?.coverage
    };
    let (mut counts, entities) =
        (BTreeMap::new(), rows.iter().map(|row| row.inventory.entities).sum());
    rows.iter().for_each(|row| *counts.entry(row.verdict.health).or_default() += 1);

    rows.retain(|row| filter.as_ref().is_none_or(|filter| filter.matches(row)));
    rows.sort_by_cached_key(|row| Reverse(row.verdict.health));
    let rest = rows.into_iter().enumerate().filter(|(position, _)| Some(*position) > page.after);
    let rest =
        Vec::from_iter(rest.take(page.limit + 1).map(|(position, row)| Ok((position, Some(row)))));
    Ok(Ranking {
        counts,
        entities,
        coverage,
        page: Page::collect(stream::iter(rest), page.limit, usize::MAX).await?,
    })
}

/// A partition can only be read page after page. Two readers, one from each end, stop where they meet.
async fn read_all(
    platform: &Platform,
    tenant: &TenantId,
) -> Result<BTreeMap<InstanceId, BTreeMap<String, SummaryPart>>> {
    let (sender, mut items) = mpsc::channel(ITEMS_PER_READ);
    // Dropping this ends the readers.
    let mut readers = tokio::task::JoinSet::new();
    for (order, sender) in [(SortOrder::Asc, sender.clone()), (SortOrder::Desc, sender)] {
        let mut own = platform.table.query::<SummaryItem>(
            Query::of(SummaryItem::partition(tenant)).in_order(order).in_pages_of(ITEMS_PER_READ),
        );
        readers.spawn(async move {
            while let Some(item) = own.next().await
                && sender.send(item).await.is_ok()
            {}
        });
    }

    let (mut instances, mut read) = (BTreeMap::<_, BTreeMap<_, _>>::new(), 0);
    while let Some(item) = items.recv().await {
        let SummaryItem { instance_id, part, .. } = item?.into_inner();
        if instances.entry(instance_id).or_default().insert(part.name().to_owned(), part).is_some()
        {
            break;
        }
        read += 1;
        if read > MAX_ITEMS {
            bail_invalid!(
                "tenant",
                "has too many instances and scopes to rank; list them with GET /overview"
            );
        }
    }
    Ok(instances)
}
