//! A tenant's catalog of images.

mod list;
mod metadata;
mod placement;
mod record;
mod shared;
mod tags;
mod view;
mod visibility;

use scanplane_core::input::excerpt;
use scanplane_matcher::sbom::Sbom;
use scanplane_matcher::{Package, Purl};
use scanplane_platform::journal::EventType;
use scanplane_platform::prelude::*;
use scanplane_platform::{disposal, event_types};
use scanplane_scans::run_requests;

pub use self::list::{ImageCursor, ImageFilter, ImageSort, SeverityFilter};
pub(crate) use self::metadata::LocationRef;
pub use self::metadata::{ImageLocation, ImageMetadata};
pub use self::placement::{Placement, platform_name};
pub(crate) use self::record::{Image, ImageContents, ImageReport, StoredSbom};
pub use self::record::{ImageDigest, SbomSummary};
pub use self::tags::MovedTag;
pub use self::view::{ImageState, ImageView};
pub use self::visibility::is_event_of;
use crate::run::{RescanRequest, RescanTrigger};
use crate::{Rescans, cpu, index};

pub const IMAGE_REMOVED: EventType<&ImageMetadata> =
    EventType::new("scanplane.rescans.v1.ImageRemoved");

event_types! {
    IMAGE_STORED = "scanplane.rescans.v1.ImageStored" =>
        ImageStored<'a> { #[serde(flatten)] image: &'a ImageMetadata, moved_tags: &'a [MovedTag] }
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct SbomStored {
    /// Its warnings also tell of each tag that moved.
    #[serde(flatten)]
    pub summary: SbomSummary,
    /// Left out if there are none.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub moved_tags: Vec<MovedTag>,
}

impl SbomStored {
    fn new(mut summary: SbomSummary, moved_tags: Vec<MovedTag>) -> Self {
        summary.warnings.extend(moved_tags.iter().map(MovedTag::warning));
        Self { summary, moved_tags }
    }
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ImageUsage {
    /// One without a version stands for every version. `null` says that all packages are used.
    #[serde(deserialize_with = "Option::deserialize")]
    pub purls: Option<Vec<String>>,
}

#[derive(Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ImageRemoval {
    /// Removes the image only from this repository, unless it is in no other.
    pub repository: Option<String>,
}

/// What a change to an image stores in a blob.
#[derive(Clone)]
enum Attachment {
    Packages(Arc<Vec<Package>>),
    Usage(Arc<Vec<String>>),
}

impl Attachment {
    async fn encode(self, tenant: TenantId) -> StoreResult<Blob> {
        match self {
            Self::Packages(all) => {
                cpu::run(all.len(), move || Image::encode_packages(&tenant, &all)).await?
            }
            Self::Usage(all) => {
                cpu::run(all.len(), move || Blob::encode(Image::blob_key(&tenant), &all)).await?
            }
        }
    }
}

/// Adds the image, or replaces its SBOM, and has it evaluated.
pub async fn put_sbom(
    platform: &Platform,
    (actor, repositories): (&Actor, &Allowed),
    digest: &ImageDigest,
    placement: &Placement,
    sbom: Sbom,
) -> Result<SbomStored> {
    let packages = Arc::new(sbom.packages);
    let counted = Arc::clone(&packages);
    let count = move || record::count_by_ecosystem(&counted, sbom.unversioned);
    let counts = cpu::run(packages.len(), count).await?;
    let summary =
        SbomSummary { packages: packages.len(), skipped: sbom.skipped, warnings: sbom.warnings };
    if !repositories.is_all()
        && let Some(stored) = Image::find(platform, &actor.tenant, digest).await?
        && stored.metadata.is_beyond(repositories)
    {
        let upload = shared::Upload { placement, packages: &packages, summary };
        return shared::add_location(platform, (actor, repositories), &stored, upload).await;
    }

    let edit = |old: Option<Image>, blob: Option<BlobKey>| {
        old.iter().try_for_each(|old| old.metadata.require_each_in(repositories))?;
        let old = old.unwrap_or_else(|| {
            Image::new(&actor.tenant, ImageMetadata::bare(digest.clone()), platform.now())
        });
        let sbom = blob.map(|blob| StoredSbom {
            blob,
            summary: summary.clone(),
            ecosystems: counts.keys().cloned().collect(),
            package_counts: counts.clone(),
        });
        let metadata = placement.applied_to(old.metadata)?;
        metadata.require_each_in(repositories)?;
        Ok(Image { metadata, sbom, ..old })
    };
    let packages = Some(Attachment::Packages(packages));
    let (_, moved_tags) = store(platform, actor, digest, &placement.tag, packages, edit).await?;
    Ok(SbomStored::new(summary, moved_tags))
}

fn check_purls(purls: Vec<String>) -> Result<Attachment, Violations> {
    for (position, purl) in purls.iter().enumerate() {
        purl.parse::<Purl>()
            .map_err(|cause| Violations::of(format_args!("purls[{position}]"), cause))?;
    }
    Ok(Attachment::Usage(Arc::new(purls)))
}

impl Rescans {
    pub async fn put_usage(
        &self,
        (actor, repositories): (&Actor, &Allowed),
        digest: &ImageDigest,
        ImageUsage { purls }: ImageUsage,
    ) -> Result<ImageView> {
        Image::load_visible(self.platform(), (&actor.tenant, repositories), digest).await?;
        let count = purls.as_ref().map_or(0, Vec::len);
        let purls = cpu::run(count, move || purls.map(check_purls).transpose()).await??;
        let edit = |old: Option<Image>, usage: Option<BlobKey>| {
            let old = old.ok_or_else(|| Error::not_found("image", digest))?;
            old.metadata.require_each_in(repositories).map(|()| Image { usage, ..old })
        };
        let (image, _) = store(self.platform(), actor, digest, &[], purls, edit).await?;
        Ok(self.view(&self.readable_basis().await?, image).await?)
    }

    /// An image that is in other repositories too stays in those, and is evaluated again.
    pub async fn remove_image(
        &self,
        (actor, repositories): (&Actor, &Allowed),
        digest: &ImageDigest,
        ImageRemoval { repository }: ImageRemoval,
    ) -> Result<ImageView> {
        let platform = self.platform();
        let read = Image::load_visible(platform, (&actor.tenant, repositories), digest).await?;
        let Some(repository) = repository else {
            return remove(platform, (actor, repositories), digest).await;
        };
        if !repositories.includes(&repository)
            || read.metadata.find(Some(&repository), None).is_none()
        {
            return Err(Error::not_found(
                "image",
                format!("{}@{digest}", excerpt(&repository, 255)),
            ));
        }
        if read.metadata.also_in.is_empty() {
            return remove(platform, (actor, repositories), digest).await;
        }
        let edit = |old: Option<Image>, _: Option<BlobKey>| {
            let mut image = old.ok_or_else(|| Error::not_found("image", digest))?;
            image.metadata.leave(&repository);
            Ok(image)
        };
        let (mut image, _) = store(platform, actor, digest, &[], None, edit).await?;
        // It may be left only where the caller cannot see it.
        image.metadata = match image.metadata.limited_to(repositories) {
            Some(visible) => visible,
            None => ImageMetadata::bare(digest.clone()),
        };
        Ok(self.view(&self.readable_basis().await?, image).await?)
    }
}

/// Gives `tag` to the image that a registry says it now names, adding that image if it is new.
pub(crate) async fn follow_tag(
    platform: &Platform,
    tenant: &TenantId,
    from: &ImageMetadata,
    tag: &str,
    digest: &ImageDigest,
) -> Result<()> {
    let placement = Placement {
        repository: Some(from.repository.clone()),
        tag: vec![tag.to_owned()],
        ..Placement::default()
    };
    let edit = |old: Option<Image>, _: Option<BlobKey>| {
        let like_the_last = ImageMetadata {
            repository: from.repository.clone(),
            namespace: from.namespace.clone(),
            labels: from.labels.clone(),
            ..ImageMetadata::bare(digest.clone())
        };
        let old = old.unwrap_or_else(|| Image::new(tenant, like_the_last, platform.now()));
        Ok(Image { metadata: placement.applied_to(old.metadata)?, ..old })
    };
    let actor = Actor::system(tenant.clone());
    store(platform, &actor, digest, &placement.tag, None, edit).await.map(drop)
}

/// One transaction: the image, its `new_tags`, the index's note of it, its event and the order to
/// evaluate it. `edit` is given the key of the attachment's blob.
async fn store(
    platform: &Platform,
    actor: &Actor,
    digest: &ImageDigest,
    new_tags: &[String],
    attachment: Option<Attachment>,
    edit: impl Fn(Option<Image>, Option<BlobKey>) -> Result<Image>,
) -> Result<(Image, Vec<MovedTag>)> {
    let tenant = &actor.tenant;

    transact(&platform.table, async |tx| {
        // An attempt that loses has its blob deleted, so each needs one of its own.
        let blob = match attachment.clone() {
            Some(attachment) => Some(attachment.encode(tenant.clone()).await?),
            None => None,
        };
        let read = Image::find(platform, tenant, digest).await?;
        let edited = edit(read.as_deref().cloned(), blob.as_ref().map(|blob| blob.key.clone()))?;
        let image = Image { is_pending: true, updated_at: platform.now(), ..edited };
        run_requests::subscribe(platform, tenant).await?;
        let (mut writes, moved) = tags::take(platform, &image, new_tags).await?;
        // A VEX statement about a tag no longer holds for the image that lost it.
        let request = RescanRequest::for_images(
            moved.iter().map(|tag| tag.from.clone()).chain([digest.clone()]),
        );
        let order = request.prepare(platform, tenant, RescanTrigger::Upload).await?;
        let replaced = read
            .iter()
            .flat_map(|old| old.blobs())
            .filter(|old| image.blobs().all(|kept| kept != *old));
        writes.extend(disposal::schedule(
            tenant,
            replaced.cloned().collect(),
            platform.now() + disposal::GRACE,
        ));
        writes.extend(disposal::stage(platform, tenant, Vec::from_iter(blob)).await?);
        let data = ImageStored { image: &image.metadata, moved_tags: &moved };
        let event = Event::new(tenant, IMAGE_STORED, digest, platform.now(), data).by(actor);
        writes.extend([
            Write::put(read.as_ref(), &image),
            index::note_change(tenant, digest),
            index::stamp(tenant, digest),
            Write::create(&event),
            Write::create(&order),
        ]);
        tx.commit(writes).await?;
        order.announce(platform).await;
        Ok((image, moved))
    })
    .await
}

/// Its SBOM and findings go with it.
async fn remove(
    platform: &Platform,
    (actor, repositories): (&Actor, &Allowed),
    digest: &ImageDigest,
) -> Result<ImageView> {
    let tenant = &actor.tenant;

    transact(&platform.table, async |tx| {
        let read = Image::load(platform, tenant, digest).await?;
        read.metadata.require_each_in(repositories)?;
        let event =
            Event::new(tenant, IMAGE_REMOVED, digest, platform.now(), &read.metadata).by(actor);
        let mut writes = vec![
            Write::delete(&read),
            index::note_change(tenant, digest),
            index::stamp(tenant, digest),
            Write::create(&event),
        ];
        writes.extend(disposal::schedule(
            tenant,
            read.blobs().cloned().collect(),
            platform.now() + disposal::GRACE,
        ));
        tx.commit(writes).await?;
        Ok(read.into_inner().into())
    })
    .await
}
