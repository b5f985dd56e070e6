//! Where an uploaded image is said to be: its repository, tags and labels.

use std::collections::{BTreeMap, BTreeSet};

use scanplane_platform::input::Violations;
use scanplane_platform::table::{Key, Partition, Record, Write};
use scanplane_platform::{Platform, StoreError, TenantId};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Card, Image, ImageDigest};
use crate::index;

const MAX_TAGS_PER_UPLOAD: usize = 20;
const MAX_TAGS: usize = 100;
const MAX_LABELS: usize = 50;

/// What is left out stays as it was. Tags and labels are added to those that the image has.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Placement {
    /// Such as `ghcr.io/acme/api`.
    pub repository: Option<String>,
    /// Without one, the repository's path less its last part.
    pub namespace: Option<String>,
    pub tag: Vec<String>,
    /// Each is `name=value`. Without a value, the label is removed.
    pub label: Vec<String>,
}

impl Placement {
    pub(super) fn applied_to(&self, mut card: Card) -> Result<Card, Violations> {
        let mut violations = Violations::default();
        let is_made_of = |text: &str, marks: &str, most| {
            (1..=most).contains(&text.len())
                && text
                    .chars()
                    .all(|letter| letter.is_ascii_alphanumeric() || marks.contains(letter))
        };
        if let Some(repository) = self.repository.as_ref().filter(|new| **new != card.repository) {
            if !is_made_of(repository, "._-/:", 255)
                || repository
                    .rsplit('/')
                    .next()
                    .is_some_and(|last| last.is_empty() || last.contains(':'))
            {
                violations.add(
                    "repository",
                    "must be a name such as ghcr.io/acme/api, without a tag or a digest",
                );
            }
            (card.repository, card.tags) = (repository.clone(), BTreeSet::new());
            card.namespace =
                card.place().1.rsplit_once('/').map_or("", |(namespace, _)| namespace).to_owned();
        }
        if let Some(namespace) = &self.namespace {
            violations.check_name("namespace", namespace);
            card.namespace.clone_from(namespace);
        }
        if !self.tag.iter().all(|tag| is_made_of(tag, "._-", 128)) {
            violations
                .add("tag", "must be up to 128 letters, digits, dots, hyphens and underscores");
        }
        card.tags.extend(self.tag.iter().cloned());
        for label in &self.label {
            violations.check_name("label", label);
            match label.split_once('=').filter(|(name, _)| !name.is_empty()) {
                Some((name, "")) => _ = card.labels.remove(name),
                Some((name, value)) => _ = card.labels.insert(name.to_owned(), value.to_owned()),
                None => violations.add("label", "must be name=value"),
            }
        }
        if self.tag.len() > MAX_TAGS_PER_UPLOAD || card.tags.len() > MAX_TAGS {
            violations.add("tag", format!("an upload can give {MAX_TAGS_PER_UPLOAD} tags, and an image can have {MAX_TAGS}"));
        }
        if card.labels.len() > MAX_LABELS {
            violations.add("label", format!("an image can have {MAX_LABELS} labels"));
        }
        violations.finish().map(|()| card)
    }
}

/// The image that a repository's tag was last given to.
#[derive(Serialize, Deserialize)]
struct Tag {
    tenant_id: TenantId,
    reference: String,
    digest: ImageDigest,
}

impl Record for Tag {
    const KIND: &'static str = "image-tag";

    fn key(&self) -> Key {
        Partition::new(&self.tenant_id, "image-tags").key(&self.reference)
    }
}

/// The writes that take `tags` from the images that had them, at most three for each, and those images.
pub(super) async fn take_tags(
    platform: &Platform,
    image: &Image,
    tags: BTreeSet<&String>,
) -> Result<(Vec<Write>, Vec<ImageDigest>), StoreError> {
    let mut losers = Vec::new();
    let (Image { tenant_id, card, .. }, mut writes) = (image, Vec::new());
    let mut losses = BTreeMap::<_, Vec<_>>::new();
    for name in tags.into_iter().filter(|_| !card.repository.is_empty()) {
        let tag = Tag {
            tenant_id: tenant_id.clone(),
            reference: format!("{}:{name}", card.repository),
            digest: card.digest.clone(),
        };
        let read = platform.table.get::<Tag>(&tag.key()).await?;
        writes.push(Write::put(read.as_ref(), &tag));
        if let Some(old) = read.filter(|old| old.digest != card.digest) {
            losses.entry(old.into_inner().digest).or_default().push(name);
        }
    }
    for (digest, lost) in losses {
        if let Some(read) = Image::find(platform, tenant_id, &digest)
            .await?
            .filter(|old| old.card.repository == card.repository)
        {
            let mut old = (*read).clone();
            old.card.tags.retain(|tag| !lost.contains(&tag));
            writes.extend([Write::replace(&read, &old), index::note_change(tenant_id, &digest)]);
            losers.push(digest);
        }
    }
    Ok((writes, losers))
}
