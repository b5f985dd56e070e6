//! Reading the inventory, straight from the snapshots.

use std::num::NonZeroUsize;

use futures::future;
use futures::stream::{self, BoxStream};
use scanplane_core::page::cursor_at;
use scanplane_platform::prelude::*;

use crate::slice::{self, Cell, Slice};
use crate::snapshot::FetchedSnapshot;
use crate::{
    Attributes, Category, Entity, RecentUse, Region, Relationship, Remedy, SliceId, TargetId,
    update,
};

/// How many snapshots one request opens before it answers with a short page and a cursor.
const MAX_SNAPSHOTS_PER_PAGE: usize = 500;
const SNAPSHOTS_READ_AHEAD: usize = 4;
/// A page ends short once its items have this much text: half of what a Lambda's reply can hold.
const MAX_PAGE_BYTES: usize = 3 << 20;

#[derive(Clone, Debug, Default)]
pub struct EntityFilter {
    /// The targets that the caller may see. No other reaches a page or its cursor.
    pub visible: Allowed,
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
pub struct EntityCursor(pub InstanceId, TargetId, Category, Region, SearchBounds);

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
enum SearchBounds {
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
    #[serde(deserialize_with = "Attributes::from_map")]
    #[schemars(with = "Map<String, Value>")]
    pub attributes: Attributes,
    /// The attributes that could not be read. Their value is, or has in it, the text `unknown`.
    #[serde(default)]
    pub unknown: Vec<String>,
    pub relationships: Vec<Relationship>,
    /// The types of relationship that could not be read, and so are missing.
    #[serde(default)]
    pub unknown_relationships: Vec<String>,
    pub activity: Map<String, Value>,
    pub source_connector_id: InstanceId,
    #[schemars(with = "Time")]
    pub last_scanned_at: Timestamp,
    /// The latest attempt did not see it: its cell was not listed, or its deletion is held.
    pub stale: bool,
    pub deletion_held: bool,
}

impl EntityView {
    pub fn is_partly_unknown(&self) -> bool {
        !(self.unknown.is_empty() && self.unknown_relationships.is_empty())
    }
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
    /// How many of its entities have something that could not be read.
    #[serde(default)]
    pub unknown_entities: usize,
    /// Whether its connector reported errors without saying which entities they concern.
    #[serde(default)]
    pub lacks_details: bool,
    /// Whether it is empty because the region lacks the service. It is left out if not.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub not_offered: bool,
    /// What would let that be read. `null` if nothing would, as for a secret that is being deleted.
    #[serde(default)]
    pub remedy: Option<Remedy>,
    #[serde(skip)]
    pub bytes: usize,
    /// Whether an ingested graph wrote it last. `None` if that was not noted.
    #[serde(skip)]
    pub ingested: Option<bool>,
    /// An earlier release stored it, so `unknown_entities` was not counted.
    #[serde(skip)]
    pub is_unexamined: bool,
}

impl CellView {
    pub(crate) fn of(slice: SliceId, region: Region, cell: Cell) -> Self {
        let snapshot = cell.snapshot.as_ref();
        let unknown = snapshot.and_then(|snapshot| snapshot.unknown);
        Self {
            instance_id: slice.instance_id,
            account_id: slice.target,
            category: slice.category,
            region,
            entities: snapshot.map_or(0, |snapshot| snapshot.entities),
            held_deletions: cell.held(),
            last_scanned_at: cell.scanned_at,
            stale: cell.missed_by.is_some(),
            unknown_entities: unknown.unwrap_or(0),
            bytes: snapshot.map_or(0, |snapshot| snapshot.bytes),
            ingested: cell.ingested,
            is_unexamined: snapshot.is_some() && unknown.is_none(),
            last_run_id: cell.run_id,
            remedy: cell.remedy,
            lacks_details: cell.lacks_details,
            not_offered: cell.is_not_offered,
        }
    }
}

/// An instance to search, and the only target and region of it where a match can be.
pub struct SearchTarget {
    pub instance: InstanceId,
    pub target: Option<TargetId>,
    pub region: Option<Region>,
}

/// A search through some of a tenant's instances.
pub struct Search<'a> {
    pub platform: &'a Platform,
    pub tenant: &'a TenantId,
    /// In ascending order.
    pub instances: BoxStream<'a, StoreResult<SearchTarget>>,
    pub filter: EntityFilter,
    pub page: PageRequest<EntityCursor>,
}

struct Located {
    slice: SliceId,
    region: Region,
    cell: Cell,
}

impl Located {
    fn position(&self, within: SearchBounds) -> EntityCursor {
        let SliceId { instance_id, target, category, .. } = self.slice.clone();
        EntityCursor(instance_id, target, category, self.region.clone(), within)
    }

    /// Whatever `read` makes of the snapshot, or the default if the cell is empty.
    async fn read<T: Default>(
        &self,
        platform: &Platform,
        read: impl FnOnce(&FetchedSnapshot) -> StoreResult<T>,
    ) -> StoreResult<T> {
        let (tenant, Some(snapshot)) = (&self.slice.tenant_id, &self.cell.snapshot) else {
            return Ok(T::default());
        };
        let found = match snapshot.fetch(platform, tenant).await {
            Ok(fetched) => platform.capacity.compute(tenant, || read(&fetched)).await,
            Err(error) => Err(error),
        };
        if let Err(StoreError::Corrupt { .. }) = found {
            update::mark_damaged(platform, &self.slice, &snapshot.blob).await?;
        }
        found
    }

    fn view(&self, entity: Entity) -> EntityView {
        let unknown = entity.unknown.unwrap_or_default();
        EntityView {
            id: entity.id,
            entity_type: entity.entity_type,
            name: entity.name,
            category: self.slice.category.clone(),
            account_id: self.slice.target.clone(),
            region: entity.region.unwrap_or_else(|| self.region.to_string()),
            attributes: entity.attributes,
            unknown: unknown.attributes.into_keys().collect(),
            relationships: entity.relationships,
            unknown_relationships: unknown.relationships.into_keys().collect(),
            activity: entity.activity.map(|activity| activity.to_map()).unwrap_or_default(),
            source_connector_id: self.slice.instance_id.clone(),
            last_scanned_at: entity.unseen_after.unwrap_or(self.cell.scanned_at),
            stale: self.cell.missed_by.is_some() || entity.unseen_after.is_some(),
            deletion_held: entity.unseen_after.is_some(),
        }
    }
}

impl<'a> Search<'a> {
    pub async fn entities(self) -> StoreResult<Page<EntityView>> {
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
        self.in_snapshots(matches, Located::view).await
    }

    pub async fn recent_use(self) -> StoreResult<Page<RecentUseView>> {
        let wanted = self.filter.id.clone();
        let matches = |_: &Located, used: &RecentUse| {
            wanted.as_ref().is_none_or(|wanted| *wanted == used.entity_id)
        };
        let view = |at: &Located, evidence| RecentUseView {
            evidence,
            account_id: at.slice.target.clone(),
            region: at.region.clone(),
            source_connector_id: at.slice.instance_id.clone(),
        };
        self.in_snapshots(matches, view).await
    }

    pub async fn cells(self) -> StoreResult<Page<CellView>> {
        let (limit, region) = (self.page.limit, self.filter.region.clone());
        let candidates = self.locate().map_ok(|at| {
            let position = at.position(SearchBounds::End);
            let is_wanted = region.as_ref().is_none_or(|wanted| *wanted == at.region);
            (position, is_wanted.then(|| CellView::of(at.slice, at.region, at.cell)))
        });
        Page::collect(candidates, limit, usize::MAX).await
    }

    /// Reads each snapshot in turn, and pages through its items that match.
    async fn in_snapshots<T: SnapshotItem, V: Send>(
        self,
        matches: impl Fn(&Located, &T) -> bool + Sync,
        view: impl Fn(&Located, T) -> V,
    ) -> StoreResult<Page<V>> {
        let (platform, PageRequest { limit, after }) = (self.platform, self.page.clone());
        let patience =
            self.filter.max_cells.map_or(usize::MAX, NonZeroUsize::get).min(MAX_SNAPSHOTS_PER_PAGE);
        // One more than a page can take, which shows that there is a next.
        let pick = &|at: &Located, snapshot: &FetchedSnapshot| {
            let is_later = |item: &T| {
                let position = || at.position(SearchBounds::At(item.id().to_owned()));
                after.as_ref().is_none_or(|after| position() > *after)
            };
            let (mut found, mut room, mut has_spare) =
                (Vec::new(), PageBudget::for_items(limit), false);
            T::each(snapshot, |item| {
                if !has_spare && matches(at, &item) && is_later(&item) {
                    has_spare = !room.take(&item);
                    found.push(item);
                }
            })?;
            Ok(found)
        };
        let mut cells = (self.locate())
            .try_filter(|at| future::ready(at.cell.snapshot.is_some()))
            .map_ok(|at| async move { Ok((at.read(platform, |own| pick(&at, own)).await?, at)) })
            .try_buffered(SNAPSHOTS_READ_AHEAD)
            .boxed();

        let (mut items, mut room, mut last) = (Vec::new(), PageBudget::for_items(limit), None);
        let mut opened = 0;
        while let Some((found, at)) = cells.try_next().await? {
            if opened == patience {
                return Ok(Page { items, next_cursor: Some(cursor_at(&last)?) });
            }
            for item in found {
                if !room.take(&item) {
                    return Ok(Page { items, next_cursor: Some(cursor_at(&last)?) });
                }
                last = Some(at.position(SearchBounds::At(item.id().to_owned())));
                items.push(view(&at, item));
            }
            (last, opened) = (Some(at.position(SearchBounds::End)), opened + 1);
        }
        Ok(Page::whole(items))
    }

    /// The cells that may hold a match, from the cursor on.
    fn locate(self) -> BoxStream<'a, StoreResult<Located>> {
        let Self { platform, tenant, instances, filter, page } = self;
        let EntityFilter { visible, target, category, region, .. } = filter;
        let resume = page.after.clone();
        let cells = instances.map_ok(move |searched| {
            let query = Query::of(slice::partition(tenant, &searched.instance));
            let query = match (target.as_ref().or(searched.target.as_ref()), &resume) {
                (Some(target), _) => query.with_prefix(slice::target_prefix(target)),
                (None, Some(EntityCursor(within, target, category, ..)))
                    if *within == searched.instance =>
                {
                    query.starting_at(Some(slice::sort_key(target, category)))
                }
                (None, _) => query,
            };
            let cells = platform.table.query::<Slice>(query).map_ok(|slice| {
                let Slice { id, cells } = slice.into_inner();
                stream::iter(cells).map(move |(region, cell)| {
                    Ok::<_, StoreError>(Located { slice: id.clone(), region, cell })
                })
            });
            let region = region.clone().or(searched.region);
            cells.try_flatten().try_filter(move |at| {
                // A global cell's entities may each name a region of their own.
                let is_in = |wanted: &Region| at.region == *wanted || at.region == Region::global();
                future::ready(region.as_ref().is_none_or(is_in))
            })
        });
        let may_match = move |at: &Located| {
            visible.includes(at.slice.target.as_str())
                && category.as_ref().is_none_or(|wanted| *wanted == at.slice.category)
                && page.after.as_ref().is_none_or(|after| at.position(SearchBounds::End) > *after)
        };
        cells.try_flatten().try_filter(move |at| future::ready(may_match(at))).boxed()
    }
}

/// What a snapshot has a list of, in order of id.
trait SnapshotItem: Send + Sized {
    fn each(snapshot: &FetchedSnapshot, take: impl FnMut(Self)) -> StoreResult<()>;
    fn id(&self) -> &str;
    fn size(&self) -> usize;
}

impl SnapshotItem for Entity {
    fn each(snapshot: &FetchedSnapshot, take: impl FnMut(Self)) -> StoreResult<()> {
        snapshot.entities(take)
    }

    fn id(&self) -> &str {
        &self.id
    }

    fn size(&self) -> usize {
        self.text_size()
    }
}

impl SnapshotItem for RecentUse {
    fn each(snapshot: &FetchedSnapshot, take: impl FnMut(Self)) -> StoreResult<()> {
        snapshot.recent_use(take)
    }

    fn id(&self) -> &str {
        &self.entity_id
    }

    fn size(&self) -> usize {
        self.entity_id.len() + self.last_action.len()
    }
}

/// What is left of a page.
struct PageBudget {
    items: usize,
    bytes: usize,
}

impl PageBudget {
    fn for_items(items: usize) -> Self {
        Self { items, bytes: MAX_PAGE_BYTES }
    }

    /// The item that uses up the bytes still fits, so every page has one.
    fn take(&mut self, item: &impl SnapshotItem) -> bool {
        let fits = self.items > 0 && self.bytes > 0;
        self.items = self.items.saturating_sub(1);
        self.bytes = self.bytes.saturating_sub(item.size());
        fits
    }
}
