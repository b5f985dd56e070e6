//! Uploading an image that is also in a repository beyond the caller's limits.
//!
//! Its SBOM, labels and platform hold for all of its repositories, so they stay as they are. Sending
//! the same packages shows that the caller has the image, and may read its findings.

use scanplane_matcher::Package;
use scanplane_platform::prelude::*;

use super::visibility::{KIND, shared};
use super::{Image, Placement, SbomStored, SbomSummary, store};

pub(super) struct Upload<'a> {
    pub placement: &'a Placement,
    pub packages: &'a [Package],
    pub summary: SbomSummary,
}

/// Gives `stored` the upload's repository and tags.
pub(super) async fn add_location(
    platform: &Platform,
    (actor, repositories): (&Actor, &Allowed),
    stored: &Image,
    Upload { placement, packages, mut summary }: Upload<'_>,
) -> Result<SbomStored> {
    let is_within = repositories.includes_each(placement.repository.as_deref());
    // An image that is in no repository would become the caller's alone.
    repositories.require(KIND, is_within && !stored.metadata.repository.is_empty())?;
    let differs = || shared("the SBOM that they share has other packages than this one");
    if stored.sbom.is_none() || stored.contents(&platform.blobs).await?.packages != packages {
        return Err(differs());
    }
    if !placement.label.is_empty() {
        let cause = "the image is also in a repository beyond this credential's";
        summary.warnings.push(format!("its labels were not changed, as {cause}"));
    }

    let edit = |old: Option<Image>, _: Option<BlobKey>| {
        let blob = |image: &Image| image.sbom.as_ref().map(|sbom| sbom.blob.clone());
        let old = old.filter(|old| blob(old) == blob(stored)).ok_or_else(differs)?;
        let mut metadata = placement.applied_to(old.metadata.clone())?;
        (metadata.labels, metadata.platform) = (old.metadata.labels, old.metadata.platform);
        Ok(Image { metadata, ..old })
    };
    let digest = &stored.metadata.digest;
    let (_, moved_tags) = store(platform, actor, digest, &placement.tag, None, edit).await?;
    Ok(SbomStored::new(summary, moved_tags))
}
