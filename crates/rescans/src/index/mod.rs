//! The impact index: a snapshot in a blob, and a note for each image that has changed since.
//!
//! A note is committed with its image, so a reader that catches up with the notes misses nothing.
//! So is one of a few stamps, which tell a warm reader cheaply that there is no new note. Now and
//! then the notes are folded into a new snapshot.

mod bitmaps;
mod names;

use std::collections::{HashMap, HashSet};

use futures::stream;
use roaring::RoaringBitmap;
use scanplane_core::ids;
use scanplane_matcher::PackageKey;
use scanplane_platform::disposal;
use scanplane_platform::prelude::*;

use self::bitmaps::PackageIndex;
pub(crate) use self::bitmaps::Presence;
pub(crate) use self::names::PackageName;
use crate::images::{Image, ImageContents, ImageDigest, ImageMetadata};
use crate::{Rescans, cpu};

const IMAGES_AT_ONCE: usize = 64;

#[derive(Serialize, Deserialize)]
struct IndexManifest {
    tenant_id: TenantId,
    snapshot: BlobKey,
    images: usize,
}

impl IndexManifest {
    fn key_of(tenant: &TenantId) -> Key {
        Partition::new(tenant, "image-index").key("head")
    }
}

impl Record for IndexManifest {
    const KIND: &'static str = "index-head";

    fn key(&self) -> Key {
        Self::key_of(&self.tenant_id)
    }
}

/// Says only that an image must be read again.
#[derive(Serialize, Deserialize)]
struct StaleImageNote {
    tenant_id: TenantId,
    id: String,
    digest: ImageDigest,
}

impl StaleImageNote {
    fn partition(tenant: &TenantId) -> Partition {
        Partition::new(tenant, "image-notes")
    }
}

impl Record for StaleImageNote {
    const KIND: &'static str = "index-note";

    fn key(&self) -> Key {
        Self::partition(&self.tenant_id).key(&self.id)
    }
}

/// Commit it with any change to an image's metadata, SBOM or usage.
pub(crate) fn note_change(tenant: &TenantId, digest: &ImageDigest) -> Write {
    Write::create(&StaleImageNote {
        tenant_id: tenant.clone(),
        id: ids::random_token(),
        digest: digest.clone(),
    })
}

/// A record whose revision changes with any image of its shard. Only that revision matters.
#[derive(Serialize, Deserialize)]
struct IndexStamp {
    tenant_id: TenantId,
    shard: u64,
}

impl IndexStamp {
    /// Enough that concurrent uploads seldom meet at one.
    const SHARDS: u64 = 64;

    fn partition(tenant: &TenantId) -> Partition {
        Partition::new(tenant, "image-stamps")
    }
}

impl Record for IndexStamp {
    const KIND: &'static str = "index-stamp";

    fn key(&self) -> Key {
        Self::partition(&self.tenant_id).key(self.shard)
    }
}

/// Commit one with any [notes](note_change).
pub(crate) fn stamp(tenant: &TenantId, digest: &ImageDigest) -> Write {
    let shard = ids::stable_hash(digest.as_str()) % IndexStamp::SHARDS;
    Write::overwrite(&IndexStamp { tenant_id: tenant.clone(), shard })
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum FoldedNotes {
    /// A fold costs as much as the index is large, so a larger one waits for more notes.
    Sparingly,
    /// For a run of every image, beside which it costs little.
    Eagerly,
}

/// Every image of a tenant, as of when it was asked for.
#[derive(Clone, Default)]
pub(crate) struct IndexView {
    snapshot: Option<BlobKey>,
    base: Arc<PackageIndex>,
    /// The numbers of the images that `base` is wrong about. `recent` has those of them that exist.
    outdated: RoaringBitmap,
    recent: PackageIndex,
    notes_read: HashSet<String>,
}

impl IndexView {
    pub fn cards(&self) -> impl Iterator<Item = &ImageMetadata> {
        self.base
            .cards_of(self.base.all() - &self.outdated)
            .chain(self.recent.cards_of(self.recent.all()))
    }

    pub fn with_any<'a>(
        &'a self,
        keys: &'a BTreeSet<PackageKey>,
        presence: Presence,
    ) -> impl Iterator<Item = &'a ImageMetadata> {
        let unchanged = self.base.cards_of(self.base.with_any(keys, presence) - &self.outdated);
        unchanged.chain(self.recent.cards_of(self.recent.with_any(keys, presence)))
    }

    /// Those that may have a package of this name.
    pub fn with_name(&self, name: &PackageName) -> impl Iterator<Item = &ImageMetadata> {
        let unchanged = self.base.cards_of(self.base.with_name(name) - &self.outdated);
        unchanged.chain(self.recent.cards_of(self.recent.with_name(name)))
    }

    /// How many of the wanted images have each set of ecosystems. A set may come twice, and an image
    /// whose packages are not known has the empty one.
    pub fn count_by_ecosystems(
        &self,
        is_wanted: impl Fn(&ImageMetadata) -> bool,
    ) -> Vec<(&BTreeSet<String>, usize)> {
        let mut counts = self.base.count_by_ecosystems(&self.outdated, &is_wanted);
        counts.extend(self.recent.count_by_ecosystems(&RoaringBitmap::new(), &is_wanted));
        counts
    }

    /// About how many images it has.
    pub fn size(&self) -> usize {
        self.base.size() + self.recent.size()
    }

    async fn read_snapshot(
        platform: &Platform,
        tenant: &TenantId,
        key: &BlobKey,
    ) -> StoreResult<PackageIndex> {
        let bytes = platform.blobs.get_bytes(key).await?;
        let base =
            cpu::run(cpu::items_in(&bytes), move || PackageIndex::from_bytes(&bytes)).await?;
        let mut base = base.map_err(|error| StoreError::corrupt(key, error))?;
        if base.lacks_ecosystems() {
            let mut images = platform.table.query::<Image>(Query::of(Image::partition(tenant)));
            let mut ecosystems = HashMap::new();
            while let Some(image) = images.try_next().await? {
                ecosystems.insert(image.metadata.digest.clone(), image.ecosystems());
            }
            base.set_ecosystems(ecosystems);
        }
        Ok(base)
    }

    /// With the recent images folded in, and as bytes.
    fn folded(&self) -> StoreResult<(PackageIndex, Vec<u8>)> {
        let mut folded = PackageIndex::clone(&self.base);
        self.base
            .cards_of(self.outdated.clone())
            .for_each(|metadata| folded.remove(&metadata.digest));
        folded.absorb(&self.recent);
        let bytes = folded.to_bytes().map_err(|error| StoreError::corrupt("index", error))?;
        Ok((folded, bytes))
    }

    /// If the snapshot cannot be read, it falls back on reading every image.
    async fn cold(
        platform: &Platform,
        tenant: &TenantId,
        snapshot: Option<&BlobKey>,
    ) -> StoreResult<Self> {
        let mut view = Self { snapshot: snapshot.cloned(), ..Self::default() };
        let Some(key) = snapshot else { return Ok(view) };
        match Self::read_snapshot(platform, tenant, key).await {
            Ok(base) => view.base = Arc::new(base),
            Err(error @ StoreError::Corrupt { .. }) => {
                tracing::error!(%error, "making the impact index anew");
                let images = platform.table.query::<Image>(Query::of(Image::partition(tenant)));
                view.read_again(
                    platform,
                    tenant,
                    images.map_ok(|image| image.into_inner().metadata.digest).try_collect().await?,
                )
                .await?;
            }
            Err(error) => return Err(error),
        }
        Ok(view)
    }

    async fn read_again(
        &mut self,
        platform: &Platform,
        tenant: &TenantId,
        digests: BTreeSet<ImageDigest>,
    ) -> StoreResult<()> {
        let digests = Vec::from_iter(digests);
        digests.iter().for_each(|digest| self.recent.remove(digest));
        let images = stream::iter(Image::load_many(platform, tenant, &digests).await?);
        // Each insertion waits for the tenant's turn. One image a turn would fall behind its uploads.
        let mut batches = images
            .map(|image| entry_for(platform, image.into_inner()))
            .buffered(IMAGES_AT_ONCE)
            .try_chunks(IMAGES_AT_ONCE);
        while let Some(batch) = batches.try_next().await.map_err(|failed| failed.1)? {
            let packages = batch.iter().map(|(.., contents)| contents.packages.len()).sum();
            let mut recent = std::mem::take(&mut self.recent);
            let insert = cpu::run(packages, move || {
                for (metadata, ecosystems, contents) in batch {
                    recent.insert(metadata, ecosystems, &contents);
                }
                recent
            });
            self.recent = insert.await?;
        }
        self.outdated.extend(digests.iter().filter_map(|digest| self.base.number_of(digest)));
        Ok(())
    }
}

/// An image's metadata, ecosystems and packages.
async fn entry_for(
    platform: &Platform,
    image: Image,
) -> StoreResult<(ImageMetadata, BTreeSet<String>, ImageContents)> {
    let contents = match image.contents(&platform.blobs).await {
        // One lost SBOM must not stop all the others' runs. Its own says what is wrong.
        Err(error @ StoreError::Corrupt { .. }) => {
            tracing::error!(%error, image = %image.metadata.digest, "an image is indexed without its packages");
            ImageContents::default()
        }
        read => read?,
    };
    let ecosystems =
        if contents.packages.is_empty() { BTreeSet::new() } else { image.ecosystems() };
    Ok((image.metadata, ecosystems, contents))
}

/// The notes come first: a fold deletes them only once the head has what they said.
async fn read_state(
    platform: &Platform,
    tenant: &TenantId,
) -> StoreResult<(Vec<Stored<StaleImageNote>>, Option<Stored<IndexManifest>>)> {
    let notes = platform
        .table
        .query::<StaleImageNote>(Query::of(StaleImageNote::partition(tenant)))
        .try_collect()
        .await?;
    Ok((notes, platform.table.get(&IndexManifest::key_of(tenant)).await?))
}

impl Rescans {
    pub(crate) async fn index(&self, tenant: &TenantId) -> StoreResult<Arc<IndexView>> {
        // Read before the notes, so that a view is never older than the stamps kept with it.
        let stamps =
            self.platform().table.query::<IndexStamp>(Query::of(IndexStamp::partition(tenant)));
        let stamps: Vec<_> = stamps.map_ok(|stamp| stamp.revision().clone()).try_collect().await?;
        let unchanged = self.caches.stamped.get(tenant).filter(|(known, _)| *known == stamps);
        if let Some(view) = unchanged.and_then(|(_, view)| view.upgrade()) {
            return Ok(view);
        }
        let (notes, head) = read_state(self.platform(), tenant).await?;
        let view = self.catch_up(tenant, &notes, head.as_deref()).await?;
        self.caches.stamped.insert(tenant.clone(), (stamps, Arc::downgrade(&view)));
        Ok(view)
    }

    async fn catch_up(
        &self,
        tenant: &TenantId,
        notes: &[Stored<StaleImageNote>],
        head: Option<&IndexManifest>,
    ) -> StoreResult<Arc<IndexView>> {
        let snapshot = head.map(|head| &head.snapshot);
        let mut view =
            match self.caches.indexes.get(tenant).filter(|view| view.snapshot.as_ref() == snapshot)
            {
                Some(view) => view,
                None => Arc::new(IndexView::cold(self.platform(), tenant, snapshot).await?),
            };
        let unread: Vec<_> =
            notes.iter().filter(|note| !view.notes_read.contains(&note.id)).collect();
        if !unread.is_empty() {
            let view = Arc::make_mut(&mut view);
            view.read_again(
                self.platform(),
                tenant,
                unread.iter().map(|note| note.digest.clone()).collect(),
            )
            .await?;
            view.notes_read.extend(unread.iter().map(|note| note.id.clone()));
        }
        self.caches.indexes.insert(tenant.clone(), Arc::clone(&view));
        Ok(view)
    }

    /// Makes a new snapshot if that is worth it. Safe to race, to abandon and to fail.
    pub(crate) async fn fold_index(&self, tenant: &TenantId, when: FoldedNotes) {
        if let Err(error) = self.try_to_fold(tenant, when).await {
            tracing::error!(%error, "the impact index was not folded; a later run tries again");
        }
    }

    async fn try_to_fold(&self, tenant: &TenantId, when: FoldedNotes) -> StoreResult<()> {
        let (platform, Ok(_alone)) = (self.platform(), self.caches.folding.try_lock()) else {
            return Ok(());
        };
        let (notes, head) = read_state(platform, tenant).await?;
        let share = head
            .as_ref()
            .filter(|_| when == FoldedNotes::Sparingly)
            .map_or(0, |head| head.images / 20);
        if notes.len() < share.clamp(8, 2048) {
            return Ok(());
        }
        let view = self.catch_up(tenant, &notes, head.as_deref()).await?;
        let (source, key) = (Arc::clone(&view), Image::blob_key(tenant));
        let fold = cpu::run(view.size(), move || {
            let (folded, bytes) = source.folded()?;
            Blob::of_bytes(key, &bytes).map(|blob| (folded, blob))
        });
        let (folded, blob) = fold.await??;
        let new = IndexManifest {
            tenant_id: tenant.clone(),
            snapshot: blob.key.clone(),
            images: folded.size(),
        };
        let mut writes = vec![Write::put(head.as_ref(), &new)];
        writes.extend(disposal::stage(platform, tenant, vec![blob]).await?);
        writes.extend(disposal::schedule(
            tenant,
            Vec::from_iter(view.snapshot.clone()),
            platform.now() + disposal::GRACE,
        ));
        if platform.table.commit(writes).await?.is_applied() {
            let view = IndexView {
                snapshot: Some(new.snapshot),
                base: Arc::new(folded),
                ..IndexView::default()
            };
            self.caches.indexes.insert(tenant.clone(), Arc::new(view));
            for folded in notes.chunks(100) {
                let _ = platform
                    .table
                    .commit(Vec::from_iter(folded.iter().map(|note| Write::remove(note.key()))))
                    .await?;
            }
        }
        Ok(())
    }
}
