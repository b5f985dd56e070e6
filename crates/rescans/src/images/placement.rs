//! Where an uploaded image is said to be: its repository, tags, labels and platform.

use scanplane_platform::prelude::*;

use super::{ImageLocation, ImageMetadata};

pub(super) const MAX_REPOSITORY_BYTES: usize = 255;
pub(super) const MAX_TAG_BYTES: usize = 128;
const MAX_REPOSITORIES: usize = 50;
const MAX_TAGS_PER_UPLOAD: usize = 20;
const MAX_TAGS: usize = 100;
const MAX_TAGS_IN_ALL: usize = 300;
const MAX_LABELS: usize = 50;

/// What is left out stays as it was. The repository, tags and labels are added to those that the
/// image has.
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
    /// Such as `linux/arm64`. A tag names one image of each platform.
    pub platform: Option<String>,
}

fn is_made_of(text: &str, marks: &str, most: usize) -> bool {
    (1..=most).contains(&text.len())
        && text.chars().all(|letter| letter.is_ascii_alphanumeric() || marks.contains(letter))
}

/// One spelling for each platform, or `None` if it is not `os/architecture[/variant]`.
pub fn platform_name(text: &str) -> Option<String> {
    let text = text.to_ascii_lowercase();
    let parts = Vec::from_iter(text.split('/'));
    if !parts.iter().all(|part| is_made_of(part, "._-", 32)) {
        return None;
    }
    match parts[..] {
        [system, "amd64" | "x86_64"] | [system, "amd64", "v1"] => Some(format!("{system}/amd64")),
        [system, "arm64" | "aarch64"] | [system, "arm64", "v8"] => Some(format!("{system}/arm64")),
        [_, _] | [_, _, _] => Some(text.clone()),
        _ => None,
    }
}

impl Placement {
    pub(super) fn applied_to(
        &self,
        mut metadata: ImageMetadata,
    ) -> Result<ImageMetadata, Violations> {
        let mut violations = Violations::default();
        if let Some(repository) =
            self.repository.as_ref().filter(|new| **new != metadata.repository)
        {
            if !is_made_of(repository, "._-/:", MAX_REPOSITORY_BYTES)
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
            metadata = metadata.seen_from(repository);
            if metadata.repository != *repository {
                metadata.put_first(ImageLocation {
                    repository: repository.clone(),
                    ..ImageLocation::default()
                });
                let parent = metadata.place().1.rsplit_once('/').map_or("", |(parent, _)| parent);
                metadata.namespace = parent.to_owned();
            }
        }
        if metadata.also_in.len() >= MAX_REPOSITORIES {
            violations
                .add("repository", format!("an image can be in {MAX_REPOSITORIES} repositories"));
        }
        match (self.platform.as_deref().map(platform_name), metadata.platform.clone()) {
            (None, _) => {}
            (Some(None), _) => {
                violations.add("platform", "must be such as linux/amd64 or linux/arm/v7")
            }
            // Its SBOM would replace the other platform's, as when both are given the index's digest.
            (Some(Some(new)), Some(old)) if new != old => violations.add(
                "platform",
                format!(
                    "this digest is the image for {old}; give the digest of the image for {new}"
                ),
            ),
            (Some(new), _) => metadata.platform = new,
        }
        if let Some(namespace) = &self.namespace {
            violations.check_name("namespace", namespace);
            metadata.namespace.clone_from(namespace);
        }
        if !self.tag.iter().all(|tag| is_made_of(tag, "._-", MAX_TAG_BYTES)) {
            violations
                .add("tag", "must be up to 128 letters, digits, dots, hyphens and underscores");
        }
        metadata.tags.extend(self.tag.iter().cloned());
        for label in &self.label {
            violations.check_name("label", label);
            match label.split_once('=').filter(|(name, _)| !name.is_empty()) {
                Some((name, "")) => _ = metadata.labels.remove(name),
                Some((name, value)) => {
                    _ = metadata.labels.insert(name.to_owned(), value.to_owned())
                }
                None => violations.add("label", "must be name=value"),
            }
        }
        if self.tag.len() > MAX_TAGS_PER_UPLOAD
            || metadata.tags.len() > MAX_TAGS
            || metadata.locations().map(|own| own.tags.len()).sum::<usize>() > MAX_TAGS_IN_ALL
        {
            let cause = format!(
                "an upload can give {MAX_TAGS_PER_UPLOAD} tags, and an image can have {MAX_TAGS} \
                 in a repository and {MAX_TAGS_IN_ALL} in all"
            );
            violations.add("tag", cause);
        }
        if metadata.labels.len() > MAX_LABELS {
            violations.add("label", format!("an image can have {MAX_LABELS} labels"));
        }
        violations.finish().map(|()| metadata)
    }
}
