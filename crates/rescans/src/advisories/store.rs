//! The advisories, in blobs that one record points to.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use futures::future::try_join_all;
use scanplane_matcher::{Advisory, Database};
use scanplane_platform::blobs::{Blob, BlobKey, Blobs};
use scanplane_platform::table::{Key, Partition, Record, Stored};
use scanplane_platform::{Platform, StoreError, TenantId, ids};
use serde::{Deserialize, Serialize};

use crate::Rescans;

/// An import rewrites, and a warm process reads again, only the shards that it touches.
const SHARDS: u64 = 64;

/// By id.
pub(super) type Shard = BTreeMap<String, Arc<Advisory>>;

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Head {
    pub shards: BTreeMap<u64, BlobKey>,
    pub exploited: Option<BlobKey>,
}

impl Record for Head {
    const KIND: &'static str = "advisories";

    fn key(&self) -> Key {
        Partition::new(&TenantId::shared(), "advisories").key("head")
    }
}

impl Head {
    /// As stored, and a copy to change.
    pub async fn load(platform: &Platform) -> Result<(Option<Stored<Self>>, Self), StoreError> {
        let read = platform.table.get::<Self>(&Self::default().key()).await?;
        let head = read.as_deref().cloned().unwrap_or_default();
        Ok((read, head))
    }

    pub async fn shard(&self, blobs: &Blobs, number: u64) -> Result<Shard, StoreError> {
        let Some(key) = self.shards.get(&number) else { return Ok(Shard::new()) };
        serde_json::from_slice(&blobs.get_bytes(key).await?)
            .map_err(|error| StoreError::corrupt(key, error))
    }

    pub async fn exploited(&self, blobs: &Blobs) -> Result<BTreeSet<String>, StoreError> {
        match &self.exploited {
            Some(key) => blobs.get(key).await,
            None => Ok(BTreeSet::new()),
        }
    }
}

pub(super) fn shard_of(id: &str) -> u64 {
    ids::stable_hash(id) % SHARDS
}

pub(super) fn blob_key() -> BlobKey {
    BlobKey::unique(&TenantId::shared(), "advisories")
}

pub(super) fn encode(shard: &Shard) -> Result<Blob, StoreError> {
    Blob::of_bytes(
        blob_key(),
        &serde_json::to_vec(shard).map_err(|error| StoreError::corrupt("advisories", error))?,
    )
}

#[derive(Default)]
pub(crate) struct Intelligence {
    head: Head,
    shards: BTreeMap<u64, Arc<Shard>>,
    pub database: Database,
}

impl Rescans {
    /// At least as new as anything that was read before the call.
    pub(crate) async fn intelligence(&self) -> Result<Arc<Intelligence>, StoreError> {
        let (blobs, (_, head)) = (&self.platform().blobs, Head::load(self.platform()).await?);
        let mut known = self.warm.intelligence.lock().await;
        if known.head != head {
            let shard = async |number: u64| match known.shards.get(&number) {
                Some(same) if known.head.shards.get(&number) == head.shards.get(&number) => {
                    Ok((number, Arc::clone(same)))
                }
                _ => head.shard(blobs, number).await.map(|shard| (number, Arc::new(shard))),
            };
            let shards =
                BTreeMap::from_iter(try_join_all(head.shards.keys().copied().map(shard)).await?);
            let exploited = head.exploited(blobs).await?;
            let database =
                Database::new(shards.values().flat_map(|shard| shard.values().cloned()), exploited);
            *known = Arc::new(Intelligence { head, shards, database });
        }
        Ok(Arc::clone(&known))
    }
}
