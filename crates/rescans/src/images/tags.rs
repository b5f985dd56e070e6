//! Which images a repository's tag names: one, or one for each platform.

use scanplane_platform::prelude::*;

use super::placement::{MAX_REPOSITORY_BYTES, MAX_TAG_BYTES};
use super::{Image, ImageDigest};
use crate::index;

const MAX_PLATFORMS: usize = 16;
/// Each takes two of a transaction's hundred writes.
const MAX_LOSERS: usize = 32;

#[derive(Serialize, Deserialize)]
struct Tag {
    tenant_id: TenantId,
    reference: String,
    /// The image that it was last given to.
    digest: ImageDigest,
    /// The images of other platforms that kept it then.
    #[serde(default)]
    others: Vec<ImageDigest>,
}

fn key(tenant: &TenantId, reference: &str) -> Key {
    Partition::new(tenant, "image-tags").key(reference)
}

impl Record for Tag {
    const KIND: &'static str = "image-tag";

    fn key(&self) -> Key {
        key(&self.tenant_id, &self.reference)
    }
}

impl Tag {
    fn holders(&self) -> impl Iterator<Item = &ImageDigest> {
        [&self.digest].into_iter().chain(&self.others)
    }
}

/// A tag that an upload took from another image.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct MovedTag {
    pub repository: String,
    pub tag: String,
    pub from: ImageDigest,
}

impl MovedTag {
    pub(super) fn warning(&self) -> String {
        let Self { repository, tag, from } = self;
        format!("The tag {repository}:{tag} moved here from {from}, which it no longer names.")
    }
}

/// In order. Some may have been removed since, or have left the repository.
pub(super) async fn holders(
    platform: &Platform,
    tenant: &TenantId,
    repository: &str,
    tag: &str,
) -> StoreResult<BTreeSet<ImageDigest>> {
    if repository.len() > MAX_REPOSITORY_BYTES || tag.len() > MAX_TAG_BYTES {
        return Ok(BTreeSet::new());
    }
    let read = platform.table.get::<Tag>(&key(tenant, &format!("{repository}:{tag}"))).await?;
    Ok(read.iter().flat_map(|tag| tag.holders()).cloned().collect())
}

/// The writes that give `image` these tags in its first repository, and whom they are taken from.
/// Another image keeps one only if both have a platform, and those differ.
pub(super) async fn take(
    platform: &Platform,
    Image { tenant_id, metadata, .. }: &Image,
    tags: &[String],
) -> Result<(Vec<Write>, Vec<MovedTag>)> {
    let (repository, mut writes, mut moved) = (&metadata.repository, Vec::new(), Vec::new());
    if repository.is_empty() {
        return Ok((writes, moved));
    }
    let mut losers = BTreeMap::new();
    for name in BTreeSet::from_iter(tags) {
        let reference = format!("{repository}:{name}");
        let read = platform.table.get::<Tag>(&key(tenant_id, &reference)).await?;
        let mut rivals = Vec::from_iter(read.iter().flat_map(|tag| tag.holders()).cloned());
        rivals.retain(|digest| *digest != metadata.digest);
        let mut others = Vec::new();
        for rival in Image::load_many(platform, tenant_id, &rivals).await? {
            let digest = rival.metadata.digest.clone();
            if rival.metadata.find(Some(repository), Some(name)).is_none() {
                continue;
            }
            if matches!((&metadata.platform, &rival.metadata.platform), (Some(own), Some(its)) if own != its)
            {
                others.push(digest);
                continue;
            }
            losers.entry(digest.clone()).or_insert(rival);
            moved.push(MovedTag {
                repository: repository.clone(),
                tag: name.clone(),
                from: digest,
            });
        }
        if others.len() >= MAX_PLATFORMS {
            bail_invalid!("platform", "a tag can name images of {MAX_PLATFORMS} platforms");
        }
        let digest = metadata.digest.clone();
        let tag = Tag { tenant_id: tenant_id.clone(), reference, digest, others };
        writes.push(Write::put(read.as_ref(), &tag));
    }
    if losers.len() > MAX_LOSERS {
        bail_invalid!(
            "tag",
            "an upload can take tags from {MAX_LOSERS} images; give fewer at once"
        );
    }
    for (digest, read) in losers {
        let mut loser = (*read).clone();
        for lost in moved.iter().filter(|lost| lost.from == digest) {
            loser.metadata.untag(repository, &lost.tag);
        }
        writes.extend([Write::replace(&read, &loser), index::note_change(tenant_id, &digest)]);
    }
    Ok((writes, moved))
}
