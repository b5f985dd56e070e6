//! The advisories, in blobs that one record points to.

use futures::future::try_join_all;
use scanplane_core::ids;
use scanplane_matcher::{Advisory, AdvisoryDatabase, PackageKey};
use scanplane_platform::blobs::Blobs;
use scanplane_platform::prelude::*;

use super::refused::RefusedRecords;
use crate::{Rescans, cpu};

/// An import rewrites, and a warm process reads again, only the shards that it touches.
const SHARDS: u64 = 64;

/// The advisories of one blob, by id.
pub(super) type AdvisoryShard = BTreeMap<String, Arc<Advisory>>;

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct AdvisoryManifest {
    pub shards: BTreeMap<u64, BlobKey>,
    pub exploited: Option<BlobKey>,
    /// When the KEV catalog was released or, if it did not say, imported.
    #[serde(default)]
    pub exploited_as_of: Option<Timestamp>,
    /// When an import last changed a record of each ecosystem.
    #[serde(default)]
    pub imported_at: BTreeMap<String, Timestamp>,
    #[serde(default)]
    pub refused: Option<BlobKey>,
}

impl Record for AdvisoryManifest {
    const KIND: &'static str = "advisories";

    fn key(&self) -> Key {
        Partition::new(&TenantId::shared(), "advisories").key("head")
    }
}

impl AdvisoryManifest {
    /// As stored, and a copy to change.
    pub async fn load(platform: &Platform) -> StoreResult<(Option<Stored<Self>>, Self)> {
        let read = platform.table.get::<Self>(&Self::default().key()).await?;
        let head = read.as_deref().cloned().unwrap_or_default();
        Ok((read, head))
    }

    pub async fn shard(&self, blobs: &Blobs, number: u64) -> StoreResult<AdvisoryShard> {
        let Some(key) = self.shards.get(&number) else { return Ok(AdvisoryShard::new()) };
        let json = blobs.get_bytes(key).await?;
        cpu::run(cpu::items_in(&json), move || serde_json::from_slice::<AdvisoryShard>(&json))
            .await?
            .map_err(|error| StoreError::corrupt(key, error))
    }

    pub async fn exploited(&self, blobs: &Blobs) -> StoreResult<BTreeSet<String>> {
        match &self.exploited {
            Some(key) => blobs.get(key).await,
            None => Ok(BTreeSet::new()),
        }
    }

    pub async fn refused(&self, blobs: &Blobs) -> StoreResult<RefusedRecords> {
        match &self.refused {
            Some(key) => blobs.get(key).await,
            None => Ok(RefusedRecords::default()),
        }
    }
}

pub(super) fn shard_of(id: &str) -> u64 {
    ids::stable_hash(id) % SHARDS
}

pub(super) fn blob_key() -> BlobKey {
    BlobKey::unique(&TenantId::shared(), "advisories")
}

pub(super) fn encode(shard: &AdvisoryShard) -> StoreResult<Blob> {
    Blob::of_bytes(
        blob_key(),
        &serde_json::to_vec(shard).map_err(|error| StoreError::corrupt("advisories", error))?,
    )
}

/// As [`AdvisoryDatabase::ecosystems`] names them. A withdrawn advisory has none.
pub(super) fn ecosystems_of(advisory: &Arc<Advisory>) -> BTreeSet<String> {
    AdvisoryDatabase::new([Arc::clone(advisory)], BTreeSet::new()).ecosystems().clone()
}

struct DatedShard {
    advisories: AdvisoryShard,
    /// The date of each ecosystem's newest record.
    newest: BTreeMap<String, Timestamp>,
}

impl DatedShard {
    fn new(advisories: AdvisoryShard) -> Self {
        let dates = advisories.values().flat_map(|advisory| {
            ecosystems_of(advisory).into_iter().map(|ecosystem| (ecosystem, advisory.modified))
        });
        Self { newest: latest(dates), advisories }
    }
}

fn latest(dates: impl Iterator<Item = (String, Timestamp)>) -> BTreeMap<String, Timestamp> {
    let mut latest = BTreeMap::<String, Timestamp>::new();
    for (ecosystem, date) in dates {
        latest.entry(ecosystem).and_modify(|known| *known = date.max(*known)).or_insert(date);
    }
    latest
}

#[derive(Default)]
pub(crate) struct LoadedAdvisories {
    head: AdvisoryManifest,
    shards: BTreeMap<u64, Arc<DatedShard>>,
    newest: BTreeMap<String, Timestamp>,
    pub database: AdvisoryDatabase,
    pub refused: RefusedRecords,
}

impl LoadedAdvisories {
    fn new(
        head: AdvisoryManifest,
        shards: BTreeMap<u64, Arc<DatedShard>>,
        exploited: BTreeSet<String>,
        refused: RefusedRecords,
    ) -> Self {
        let advisories = shards.values().flat_map(|shard| shard.advisories.values().cloned());
        let database = AdvisoryDatabase::new(advisories, exploited);
        let newest = latest(shards.values().flat_map(|shard| shard.newest.clone()));
        Self { head, shards, newest, database, refused }
    }

    /// How many advisories it has, withdrawn or not.
    pub fn size(&self) -> usize {
        self.shards.values().map(|shard| shard.advisories.len()).sum()
    }

    /// The date of the ecosystem's newest record. One dated in the future counts from its import.
    pub fn newest_of(&self, ecosystem: &str) -> Option<Timestamp> {
        let newest = *self.newest.get(ecosystem)?;
        Some(self.imported_at(ecosystem).map_or(newest, |imported| newest.min(imported)))
    }

    /// When an import last changed one of the ecosystem's records.
    pub fn imported_at(&self, ecosystem: &str) -> Option<Timestamp> {
        self.head.imported_at.get(ecosystem).copied()
    }

    pub fn exploited_as_of(&self) -> Option<Timestamp> {
        self.head.exploited_as_of
    }

    /// The packages that are advised on under any of `names`.
    pub async fn keys_of(
        self: Arc<Self>,
        names: BTreeSet<String>,
    ) -> StoreResult<BTreeSet<PackageKey>> {
        cpu::run(self.size(), move || self.database.keys_of(&names)).await
    }
}

impl Rescans {
    /// At least as new as anything that was read before the call.
    pub(crate) async fn intelligence(&self) -> StoreResult<Arc<LoadedAdvisories>> {
        // Every tenant waits for it, so it must not wait for the turn of the one that asked first.
        self.platform().capacity.on_behalf_of(&TenantId::shared(), self.load_intelligence()).await
    }

    async fn load_intelligence(&self) -> StoreResult<Arc<LoadedAdvisories>> {
        let (blobs, (_, head)) =
            (&self.platform().blobs, AdvisoryManifest::load(self.platform()).await?);
        let mut known = self.caches.intelligence.lock().await;
        if known.head != head {
            let shard = async |number: u64| match known.shards.get(&number) {
                Some(same) if known.head.shards.get(&number) == head.shards.get(&number) => {
                    Ok::<_, StoreError>((number, Arc::clone(same)))
                }
                _ => {
                    let shard = head.shard(blobs, number).await?;
                    let dated = cpu::run(shard.len(), move || DatedShard::new(shard)).await?;
                    Ok((number, Arc::new(dated)))
                }
            };
            let shards =
                BTreeMap::from_iter(try_join_all(head.shards.keys().copied().map(shard)).await?);
            let (exploited, refused) =
                tokio::try_join!(head.exploited(blobs), head.refused(blobs))?;
            let size = shards.values().map(|shard| shard.advisories.len()).sum();
            let new =
                cpu::run(size, move || LoadedAdvisories::new(head, shards, exploited, refused))
                    .await?;
            *known = Arc::new(new);
        }
        Ok(Arc::clone(&known))
    }
}
