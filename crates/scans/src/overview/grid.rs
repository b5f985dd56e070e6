//! Freshness, account by account and category by category.

use std::collections::{BTreeMap, BTreeSet};

use futures::{StreamExt, stream};
use jiff::Timestamp;
use scanplane_inventory::{Category, CellView, EntityFilter, Region, Search, TargetId};
use scanplane_platform::clock::Time;
use scanplane_platform::ids::InstanceId;
use scanplane_platform::page::{Page, PageRequest};
use scanplane_platform::{Error, Platform, StoreError, TenantId};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::evidence::ScopeFacts;
use super::{Freshness, verdict};
use crate::model::{Coverage, Instance};

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct AccountFreshness {
    pub account_id: TargetId,
    /// Those that a scope covers in this account.
    pub categories: BTreeMap<Category, CategoryFreshness>,
}

/// Of the worst of its regions.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
pub struct CategoryFreshness {
    pub freshness: Freshness,
    /// Whether the latest attempt did not list it.
    pub missed: bool,
    /// `null` if it never was listed.
    #[schemars(with = "Option<Time>")]
    pub last_scanned_at: Option<Timestamp>,
    pub entities: usize,
}

/// The accounts that the instance's scopes cover, in order.
pub async fn accounts(
    platform: &Platform,
    tenant: &TenantId,
    id: &InstanceId,
    page: PageRequest<TargetId>,
) -> Result<Page<AccountFreshness>, Error> {
    let instance = Instance::load(platform, tenant, id).await?;
    instance.require_live()?;
    let mut scopes = Vec::new();
    for scope in instance.live_scopes(platform).await? {
        scopes.push((ScopeFacts::of(&scope), scope.coverage.load(&platform.blobs).await?));
    }

    let covered =
        BTreeSet::from_iter(scopes.iter().flat_map(|(_, coverage)| &coverage.extent.targets));
    let later = covered.into_iter().filter(|account| Some(*account) > page.after.as_ref());
    let later = Vec::from_iter(later.map(|account| Ok((account.clone(), Some(account.clone())))));
    let accounts = Page::collect(stream::iter(later), page.limit, usize::MAX).await?;
    let scopes = &scopes;
    let row = |account: TargetId| async move {
        let filter = EntityFilter { target: Some(account.clone()), ..EntityFilter::default() };
        let instances = stream::iter([Ok(id.clone())]).boxed();
        let search =
            Search { platform, tenant, instances, filter, page: PageRequest::first(usize::MAX) };
        Ok::<_, StoreError>(assess(account, scopes, &search.cells().await?.items, platform.now()))
    };
    Ok(accounts.then(row).await?)
}

fn assess(
    account_id: TargetId,
    scopes: &[(ScopeFacts, Coverage)],
    cells: &[CellView],
    now: Timestamp,
) -> AccountFreshness {
    let mut categories = BTreeMap::<_, CategoryFreshness>::new();
    for (scope, coverage) in
        scopes.iter().filter(|(_, coverage)| coverage.extent.targets.contains(&account_id))
    {
        for category in &scope.categories {
            let find = |region: &Region| {
                cells.iter().find(|cell| cell.category == *category && cell.region == *region)
            };
            let own = Vec::from_iter(coverage.regions_in(&account_id, category).iter().map(find));
            if own.is_empty() {
                continue;
            }
            let last_scanned_at =
                own.iter().map(|cell| cell.map(|cell| cell.last_scanned_at)).min().flatten();
            let known_since = last_scanned_at.or(scope.incomplete_since);
            let never_listed = last_scanned_at.is_none()
                && scope.standings.get(category).is_some_and(|own| !own.open_errors.is_empty());
            let found = CategoryFreshness {
                freshness: verdict::freshness(scope, last_scanned_at, known_since, now).0,
                missed: never_listed || own.iter().flatten().any(|cell| cell.stale),
                last_scanned_at,
                entities: own.iter().flatten().map(|cell| cell.entities).sum(),
            };
            categories
                .entry(category.clone())
                .and_modify(|known| known.join(found))
                .or_insert(found);
        }
    }
    AccountFreshness { account_id, categories }
}

impl CategoryFreshness {
    fn join(&mut self, other: Self) {
        self.freshness = self.freshness.max(other.freshness);
        self.missed |= other.missed;
        self.last_scanned_at = self.last_scanned_at.min(other.last_scanned_at);
        self.entities += other.entities;
    }
}
