//! Taking in advisories and the KEV catalog, which all tenants share.

mod feed;
mod feed_status;
mod refused;
mod store;

use futures::future::try_join_all;
use scanplane_matcher::kev::{KevCatalog, KevRelease};
use scanplane_matcher::osv::{OsvRecords, RecordError, RefusedRecord};
use scanplane_matcher::{Advisory, Severity};
use scanplane_platform::disposal;
use scanplane_platform::prelude::*;
use scanplane_platform::table::Transaction;

pub(crate) use self::feed::PollFeeds;
pub use self::feed_status::{FeedState, FeedView};
pub(crate) use self::refused::RefusedRecords;
pub(crate) use self::store::LoadedAdvisories;
use self::store::{AdvisoryManifest, AdvisoryShard};
use crate::run::{RescanRequest, RescanTrigger};
use crate::{Rescans, cpu};

const MAX_REFUSED_LISTED: usize = 100;

#[derive(Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(rename = "Imported")]
pub struct AdvisoriesImported {
    /// Records that close the gap that a refused copy left.
    #[serde(default)]
    pub corrected: usize,
    pub added: usize,
    pub updated: usize,
    /// They say the same as, or are older than, what is stored.
    pub unchanged: usize,
    /// Those of the added and updated that give no version of any package of a supported ecosystem.
    pub unmatchable: usize,
    pub refused: usize,
    /// The first hundred.
    pub refusals: Vec<RecordError>,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct KevReplaced {
    pub count: usize,
    pub added: usize,
    pub removed: usize,
}

/// What verdicts are made from.
#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename = "Holdings")]
pub struct AdvisoryStatus {
    /// Those that are not withdrawn.
    pub advisories: usize,
    pub kev: usize,
    /// Those that there is any advisory for. Nothing can be found in a package of another.
    pub ecosystems: BTreeSet<String>,
    /// If so, it gives the verdicts.
    pub has_outside_scanner: bool,
    pub feeds: Vec<FeedView>,
    /// The date of each ecosystem's newest record or, if that is later, of its feed's last poll.
    #[serde(default)]
    #[schemars(with = "BTreeMap<String, Time>")]
    pub ecosystems_as_of: BTreeMap<String, Timestamp>,
    /// When the KEV catalog was released or, if it does not say, imported.
    #[serde(default)]
    #[schemars(with = "Option<Time>")]
    pub kev_as_of: Option<Timestamp>,
    /// Why each advisory that is missing was refused, by id. The first hundred.
    #[serde(default)]
    pub refused: BTreeMap<String, String>,
    /// The coverage, counted in ecosystems.
    #[serde(default)]
    pub coverage: Coverage,
}

impl AdvisoryStatus {
    /// If so, no finding can be marked as exploited.
    pub fn lacks_kev(&self) -> bool {
        self.kev == 0 && !self.has_outside_scanner
    }
}

/// Stores what is new, and requests a rescan of every tenant's images that it touches.
pub async fn import(platform: &Platform, records: OsvRecords) -> StoreResult<AdvisoriesImported> {
    let advisories = records.advisories.into_iter().map(Arc::new).collect();
    let counts = import_advisories(platform, advisories, records.missing).await?;
    Ok(AdvisoriesImported { refused: records.refused, refusals: records.refusals, ..counts })
}

async fn import_advisories(
    platform: &Platform,
    advisories: Vec<Arc<Advisory>>,
    missing: Vec<RefusedRecord>,
) -> StoreResult<AdvisoriesImported> {
    let count = advisories.len() + missing.len();
    let by_shard = cpu::run(count, move || {
        let mut by_shard = BTreeMap::<_, ShardUpdate>::new();
        for advisory in advisories {
            by_shard.entry(store::shard_of(&advisory.id)).or_default().readable.push(advisory);
        }
        for record in missing {
            by_shard.entry(store::shard_of(&record.id)).or_default().refused.push(record);
        }
        by_shard
    });
    let by_shard = Arc::new(by_shard.await?);

    transact(&platform.table, async |tx| {
        let (read, mut head) = AdvisoryManifest::load(platform).await?;
        let exploited = afresh(head.exploited(&platform.blobs).await)?;
        let refused = afresh(head.refused(&platform.blobs).await.map(Some))?;
        let shards = try_join_all(
            by_shard.keys().map(async |number| afresh(head.shard(&platform.blobs, *number).await)),
        )
        .await?;
        let (size, new) =
            (shards.iter().map(AdvisoryShard::len).sum::<usize>(), Arc::clone(&by_shard));
        let (now, before) = (platform.now(), refused.clone().unwrap_or_default());
        let import = move || AdvisoryImport::of(&new, shards, (exploited, before), now);
        let import = cpu::run(count + size, import).await??;
        let (mut blobs, mut replaced) = (Vec::new(), Vec::new());
        if refused.as_ref() != Some(&import.refused) {
            let blob = Blob::encode(store::blob_key(), &import.refused)?;
            replaced.extend(head.refused.replace(blob.key.clone()));
            blobs.push(blob);
        }
        for (number, blob) in import.blobs {
            replaced.extend(head.shards.insert(number, blob.key.clone()));
            blobs.push(blob);
        }
        head.imported_at.extend(import.ecosystems.into_iter().map(|ecosystem| (ecosystem, now)));
        if !blobs.is_empty() {
            publish(platform, &tx, (read, head), blobs, replaced, import.request).await?;
        }
        Ok(import.counts)
    })
    .await
}

/// A blob that is lost stops every evaluation, rather than pass for having no advisory. It must not
/// also stop the import that replaces it.
pub(crate) fn afresh<T: Default>(read: StoreResult<T>) -> StoreResult<T> {
    read.or_else(|error| match error {
        StoreError::Corrupt { .. } => {
            tracing::error!(%error, "starting afresh; what it held must be imported again");
            Ok(T::default())
        }
        _ => Err(error),
    })
}

/// What an import brings for one shard.
#[derive(Default)]
struct ShardUpdate {
    readable: Vec<Arc<Advisory>>,
    refused: Vec<RefusedRecord>,
}

#[derive(Default)]
struct AdvisoryImport {
    /// Of a record whose publisher's clock is right, to within a day.
    latest_date: Timestamp,
    exploited: BTreeSet<String>,
    refused: RefusedRecords,
    counts: AdvisoriesImported,
    request: RescanRequest,
    /// Of the shards that change, by number.
    blobs: BTreeMap<u64, Blob>,
    /// Of the records that change.
    ecosystems: BTreeSet<String>,
}

impl AdvisoryImport {
    /// `shards` are the stored ones that `new` belongs in, in the same order.
    fn of(
        new: &BTreeMap<u64, ShardUpdate>,
        shards: Vec<AdvisoryShard>,
        (exploited, refused): (BTreeSet<String>, RefusedRecords),
        now: Timestamp,
    ) -> StoreResult<Self> {
        let latest_date = now + SignedDuration::from_hours(24);
        let mut import = Self { exploited, refused, latest_date, ..Self::default() };
        for ((number, arrivals), old) in new.iter().zip(shards) {
            for record in &arrivals.refused {
                import.refused.add(record, old.get(&record.id).map(Arc::as_ref), latest_date);
            }
            let mut shard = old.clone();
            arrivals.readable.iter().for_each(|advisory| import.file(advisory, &mut shard));
            if shard != old {
                import.blobs.insert(*number, store::encode(&shard)?);
            }
        }
        Ok(import)
    }

    fn file(&mut self, new: &Arc<Advisory>, shard: &mut AdvisoryShard) {
        self.counts.corrected += usize::from(self.refused.settle(new).is_some());
        let is_outdated = |old: &Arc<Advisory>| {
            // A record from the future would otherwise outrank every correction of it.
            let is_misdated = old.modified > self.latest_date && new.modified <= self.latest_date;
            !is_misdated && (new.modified, new.is_withdrawn) < (old.modified, old.is_withdrawn)
        };
        if shard.get(&new.id).is_some_and(is_outdated) {
            self.counts.unchanged += 1;
            return;
        }
        let old = shard.insert(new.id.clone(), Arc::clone(new));
        if old.as_ref() != Some(new) {
            self.ecosystems.extend(store::ecosystems_of(new));
        }
        match &old {
            Some(old) if old.agrees_with(new) => return self.counts.unchanged += 1,
            Some(_) => self.counts.updated += 1,
            None => self.counts.added += 1,
        }
        self.counts.unmatchable += usize::from(!new.is_withdrawn && !new.can_match());
        self.request.keys.extend(new.keys().cloned());
        self.request.revised_keys.extend(old.iter().flat_map(|old| old.keys()).cloned());
        let is_exploited = new.names().any(|name| self.exploited.contains(name));
        // Malware runs when it is installed, and a gate must see either however an image is used.
        if is_exploited || new.is_about_malware() {
            self.request.revised_keys.extend(new.keys().cloned());
        }
        if is_exploited || new.severity() == Severity::Critical {
            self.request.urgent_keys.extend(new.keys().cloned());
        }
    }
}

pub async fn replace_kev(
    platform: &Platform,
    KevCatalog { exploited, released }: KevCatalog,
) -> StoreResult<KevReplaced> {
    let now = platform.now();
    let as_of = match released {
        KevRelease::At(date) => Some(date.min(now)),
        KevRelease::Unstated => Some(now),
        KevRelease::Unreadable => None,
    };

    transact(&platform.table, async |tx| {
        let (read, mut head) = AdvisoryManifest::load(platform).await?;
        let (old, blob) = (
            afresh(head.exploited(&platform.blobs).await)?,
            Blob::encode(store::blob_key(), &exploited)?,
        );
        let is_same = old == exploited && head.exploited_as_of == as_of;
        head.exploited_as_of = as_of;
        let replaced = Vec::from_iter(head.exploited.replace(blob.key.clone()));
        let request = RescanRequest { exploited: &old ^ &exploited, ..RescanRequest::default() };
        if !is_same {
            publish(platform, &tx, (read, head), vec![blob], replaced, request).await?;
        }
        let (added, removed) =
            (exploited.difference(&old).count(), old.difference(&exploited).count());
        Ok(KevReplaced { count: exploited.len(), added, removed })
    })
    .await
}

/// The head and its run request are one transaction.
async fn publish(
    platform: &Platform,
    tx: &Transaction<'_>,
    (read, head): (Option<Stored<AdvisoryManifest>>, AdvisoryManifest),
    blobs: Vec<Blob>,
    replaced: Vec<BlobKey>,
    request: RescanRequest,
) -> StoreResult<()> {
    let shared = TenantId::shared();
    let order = match request == RescanRequest::default() {
        true => None,
        false => Some(request.prepare(platform, &shared, RescanTrigger::Advisory).await?),
    };
    let mut writes = vec![Write::put(read.as_ref(), &head)];
    writes.extend(order.as_ref().map(Write::create));
    writes.extend(disposal::stage(platform, &shared, blobs).await?);
    writes.extend(disposal::schedule(&shared, replaced, platform.now() + disposal::GRACE));
    tx.commit(writes).await?;
    if let Some(order) = order {
        order.announce(platform).await;
    }
    Ok(())
}

impl Rescans {
    pub async fn holdings(&self) -> StoreResult<AdvisoryStatus> {
        let basis = self.basis().await?;
        let (database, now) = (&basis.intelligence.database, self.platform().now());
        let dated = |name: &String| Some((name.clone(), basis.as_of(name)?));
        let ecosystems_as_of = BTreeMap::from_iter(database.ecosystems().iter().filter_map(dated));
        let has_outside_scanner = self.settings.scanner.is_some();
        let none = (database.ecosystems().is_empty() && !has_outside_scanner).then(|| {
            Gap::new(GapCode::NoAdvisories, 0, "No advisories are held, so nothing can be found.")
        });
        let oldest = ecosystems_as_of.values().copied().min();
        let refused = &basis.intelligence.refused;
        let causes = refused.all().map(|record| (record.id.clone(), record.cause.clone()));
        Ok(AdvisoryStatus {
            advisories: database.advisories().count(),
            kev: database.exploited().len(),
            ecosystems: database.ecosystems().clone(),
            has_outside_scanner,
            feeds: basis.feeds.clone(),
            ecosystems_as_of,
            kev_as_of: basis.intelligence.exploited_as_of(),
            refused: causes.take(MAX_REFUSED_LISTED).collect(),
            coverage: Coverage::new(database.ecosystems().len(), 0, oldest)
                .with(none)
                .with(refused.gap(|_| true))
                .with(basis.feeds.iter().filter_map(|feed| feed.gap(now))),
        })
    }
}
