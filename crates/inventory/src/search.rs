//! Reading the inventory, straight from the snapshots.

use std::num::NonZeroUsize;

use futures::stream::{self, BoxStream};
use futures::{StreamExt, TryStreamExt, future};
use jiff::Timestamp;
use scanplane_platform::clock::Time;
use scanplane_platform::ids::{InstanceId, RunId};
use scanplane_platform::page::{Page, PageRequest};
use scanplane_platform::table::Query;
use scanplane_platform::{Platform, StoreError, TenantId};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::slice::{self, Cell, Slice};
use crate::{
    Category, Entity, Listing, RecentUse, Region, Relationship, SliceId, TargetId, update,
};

/// How many snapshots one request opens before it answers with a short page and a cursor.
const MAX_SNAPSHOTS_PER_PAGE: usize = 500;
const SNAPSHOTS_READ_AHEAD: usize = 4;

#[derive(Clone, Debug, Default)]
pub struct EntityFilter {
    pub target: Option<TargetId>,
    pub category: Option<Category>,
    pub region: Option<Region>,
    pub entity_type: Option<String>,
    pub id: Option<String>,
    /// Looked for in ids and names, whatever its case.
    pub text: Option<String>,
    /// Those with a relationship to this id.
    pub related_to: Option<String>,
    /// The most snapshots to open, for a caller that wants its short page sooner.
    pub max_cells: Option<NonZeroUsize>,
}

/// A place in a tenant's inventory. The order of the fields is the order of every list.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Position(pub InstanceId, TargetId, Category, Region, Within);

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
enum Within {
    At(String),
    End,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "Entity")]
pub struct EntityView {
    pub id: String,
    #[serde(rename = "type")]
    pub entity_type: String,
    pub name: String,
    pub category: Category,
    pub account_id: TargetId,
    pub region: String,
    pub attributes: Map<String, Value>,
    pub relationships: Vec<Relationship>,
    pub activity: Map<String, Value>,
    pub source_connector_id: InstanceId,
    #[schemars(with = "Time")]
    pub last_scanned_at: Timestamp,
    /// The latest attempt did not see it: its cell was not listed, or its deletion is held.
    pub stale: bool,
    pub deletion_held: bool,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct RecentUseView {
    #[serde(flatten)]
    pub evidence: RecentUse,
    pub account_id: TargetId,
    pub region: Region,
    pub source_connector_id: InstanceId,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "Cell")]
pub struct CellView {
    pub instance_id: InstanceId,
    pub account_id: TargetId,
    pub category: Category,
    pub region: Region,
    pub entities: usize,
    pub held_deletions: usize,
    #[schemars(with = "Time")]
    pub last_scanned_at: Timestamp,
    pub last_run_id: RunId,
    pub stale: bool,
}

/// A search through some of a tenant's instances.
pub struct Search<'a> {
    pub platform: &'a Platform,
    pub tenant: &'a TenantId,
    /// In ascending order.
    pub instances: BoxStream<'a, Result<InstanceId, StoreError>>,
    pub filter: EntityFilter,
    pub page: PageRequest<Position>,
}

struct Located {
    slice: SliceId,
    region: Region,
    cell: Cell,
}

impl Located {
    fn position(&self, within: Within) -> Position {
        let SliceId { instance_id, target, category, .. } = self.slice.clone();
        Position(instance_id, target, category, self.region.clone(), within)
    }

    async fn load(&self, platform: &Platform) -> Result<Listing, StoreError> {
        let loaded = self.cell.load(&platform.blobs).await;
        if let (Err(StoreError::Corrupt { .. }), Some(snapshot)) = (&loaded, &self.cell.snapshot) {
            update::mark_damaged(platform, &self.slice, &snapshot.blob).await?;
        }
        loaded
    }

    fn view(&self, entity: Entity) -> EntityView {
        EntityView {
            id: entity.id,
            entity_type: entity.entity_type,
            name: entity.name,
            category: self.slice.category.clone(),
            account_id: self.slice.target.clone(),
            region: entity.region.unwrap_or_else(|| self.region.to_string()),
            attributes: entity.attributes.to_map(),
            relationships: entity.relationships,
            activity: entity.activity.map(|activity| activity.to_map()).unwrap_or_default(),
            source_connector_id: self.slice.instance_id.clone(),
            last_scanned_at: entity.unseen_after.unwrap_or(self.cell.scanned_at),
            stale: self.cell.missed_by.is_some() || entity.unseen_after.is_some(),
            deletion_held: entity.unseen_after.is_some(),
        }
    }
}

impl<'a> Search<'a> {
    pub async fn entities(self) -> Result<Page<EntityView>, StoreError> {
        let filter = self.filter.clone();
        let text = filter.text.as_deref().map(str::to_lowercase);
        let matches = move |at: &Located, entity: &Entity| {
            let region = entity.region.as_deref().unwrap_or(at.region.as_str());
            let mentions =
                |text| [&entity.id, &entity.name].iter().any(|s| s.to_lowercase().contains(text));
            filter.region.as_ref().is_none_or(|wanted| wanted.as_str() == region)
                && filter.id.as_ref().is_none_or(|wanted| *wanted == entity.id)
                && filter.entity_type.as_ref().is_none_or(|wanted| *wanted == entity.entity_type)
                && filter
                    .related_to
                    .as_ref()
                    .is_none_or(|wanted| entity.relationships.iter().any(|one| one.to == *wanted))
                && text.as_deref().is_none_or(mentions)
        };
        let pick = |at: &Located, listing: Listing| {
            let found = listing.entities.into_iter().filter(|entity| matches(at, entity));
            found.map(|entity| (entity.id.clone(), entity)).collect()
        };
        self.in_snapshots(pick, Located::view).await
    }

    pub async fn recent_use(self) -> Result<Page<RecentUseView>, StoreError> {
        let wanted = self.filter.id.clone();
        let pick = |_: &Located, listing: Listing| {
            let found = listing.recent_use.into_iter().map(|used| (used.entity_id.clone(), used));
            found.filter(|(id, _)| wanted.as_ref().is_none_or(|wanted| wanted == id)).collect()
        };
        let view = |at: &Located, evidence| RecentUseView {
            evidence,
            account_id: at.slice.target.clone(),
            region: at.region.clone(),
            source_connector_id: at.slice.instance_id.clone(),
        };
        self.in_snapshots(pick, view).await
    }

    pub async fn cells(self) -> Result<Page<CellView>, StoreError> {
        let (limit, region) = (self.page.limit, self.filter.region.clone());
        let candidates = self.locate().map_ok(|at| {
            let position = at.position(Within::End);
            let is_wanted = region.as_ref().is_none_or(|wanted| *wanted == at.region);
            let view = CellView {
                instance_id: at.slice.instance_id,
                account_id: at.slice.target,
                category: at.slice.category,
                region: at.region,
                entities: at.cell.snapshot.as_ref().map_or(0, |snapshot| snapshot.entities),
                held_deletions: at.cell.held(),
                last_scanned_at: at.cell.scanned_at,
                stale: at.cell.missed_by.is_some(),
                last_run_id: at.cell.run_id,
            };
            (position, is_wanted.then_some(view))
        });
        Page::collect(candidates, limit, usize::MAX).await
    }

    /// Opens each snapshot in turn, and pages through what `pick` finds there, in order of id.
    async fn in_snapshots<T: Send, V: Send>(
        self,
        pick: impl Fn(&Located, Listing) -> Vec<(String, T)> + Sync,
        view: impl Fn(&Located, T) -> V + Sync,
    ) -> Result<Page<V>, StoreError> {
        let (platform, PageRequest { limit, after }) = (self.platform, self.page.clone());
        let patience =
            self.filter.max_cells.map_or(usize::MAX, NonZeroUsize::get).min(MAX_SNAPSHOTS_PER_PAGE);
        let candidates = (self.locate())
            .try_filter(|at| future::ready(at.cell.snapshot.is_some()))
            .map_ok(|at| async move { Ok((at.load(platform).await?, at)) })
            .try_buffered(SNAPSHOTS_READ_AHEAD)
            .map_ok(|(listing, at)| {
                let found = (pick(&at, listing).into_iter())
                    .map(|(id, item)| (at.position(Within::At(id)), item))
                    .filter(|(position, _)| after.as_ref().is_none_or(|after| position > after))
                    .take(limit + 1)
                    .map(|(position, item)| (position, Some(view(&at, item))));
                let found: Vec<_> = found.chain([(at.position(Within::End), None)]).collect();
                stream::iter(found).map(Ok)
            })
            .try_flatten();
        Page::collect(candidates.boxed(), limit, patience).await
    }

    /// The cells that may hold a match, from the cursor on.
    fn locate(self) -> BoxStream<'a, Result<Located, StoreError>> {
        let Self { platform, tenant, instances, filter, page } = self;
        let (target, resume) = (filter.target.clone(), page.after.clone());
        let slices = instances.map_ok(move |instance| {
            let query = Query::of(slice::partition(tenant, &instance));
            platform.table.query::<Slice>(match (&target, &resume) {
                (Some(target), _) => query.with_prefix(slice::target_prefix(target)),
                (None, Some(Position(within, target, category, ..))) if *within == instance => {
                    query.starting_at(Some(slice::sort_key(target, category)))
                }
                (None, _) => query,
            })
        });
        let cells = slices.try_flatten().map_ok(|slice| {
            let Slice { id, cells } = slice.into_inner();
            stream::iter(cells)
                .map(move |(region, cell)| Ok(Located { slice: id.clone(), region, cell }))
        });
        let may_match = move |at: &Located| {
            // A global cell's entities may each name a region of their own.
            let in_region = |wanted: &Region| at.region == *wanted || at.region == Region::global();
            filter.category.as_ref().is_none_or(|wanted| *wanted == at.slice.category)
                && filter.region.as_ref().is_none_or(in_region)
                && page.after.as_ref().is_none_or(|after| at.position(Within::End) > *after)
        };
        cells.try_flatten().try_filter(move |at| future::ready(may_match(at))).boxed()
    }
}
