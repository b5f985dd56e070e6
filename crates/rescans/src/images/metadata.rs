//! What an image is called, and selected by.

use scanplane_matcher::Package;
use scanplane_matcher::vex::Subject;
use scanplane_platform::prelude::*;

use super::ImageDigest;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct ImageMetadata {
    pub digest: ImageDigest,
    /// The one that was asked for, or else the one that it was last added to.
    pub repository: String,
    pub namespace: String,
    pub tags: BTreeSet<String>,
    pub labels: BTreeMap<String, String>,
    /// Such as `linux/arm64`.
    #[serde(default)]
    pub platform: Option<String>,
    /// The other repositories that the image is in.
    #[serde(default)]
    pub also_in: Vec<ImageLocation>,
}

/// A repository that an image is in, and its tags there.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "ImageLocation")]
pub struct ImageLocation {
    pub repository: String,
    pub namespace: String,
    pub tags: BTreeSet<String>,
}

#[derive(Clone, Copy)]
pub(crate) struct LocationRef<'a> {
    pub repository: &'a str,
    pub namespace: &'a str,
    pub tags: &'a BTreeSet<String>,
}

impl ImageMetadata {
    pub(crate) fn bare(digest: ImageDigest) -> Self {
        let (repository, namespace, tags, labels, platform, also_in) = Default::default();
        Self { digest, repository, namespace, tags, labels, platform, also_in }
    }

    /// The registry's host and the path within it, by Docker's rule.
    pub(crate) fn place(&self) -> (&str, &str) {
        let has_host = |(host, _): &(&str, &str)| host.contains(['.', ':']) || *host == "localhost";
        self.repository.split_once('/').filter(has_host).unwrap_or(("docker.io", &self.repository))
    }

    pub(crate) fn locations(&self) -> impl Iterator<Item = LocationRef<'_>> {
        let Self { repository, namespace, tags, also_in, .. } = self;
        let others = also_in.iter().map(|ImageLocation { repository, namespace, tags }| {
            LocationRef { repository, namespace, tags }
        });
        [LocationRef { repository, namespace, tags }].into_iter().chain(others)
    }

    /// The image as VEX sees it, once for each of its repositories.
    pub(crate) fn subjects<'a>(
        &'a self,
        packages: &'a [Package],
    ) -> impl Iterator<Item = Subject<'a>> {
        self.locations().map(move |LocationRef { repository, tags, .. }| Subject {
            digest: self.digest.as_str(),
            repository,
            tags,
            packages,
        })
    }

    /// The first of its repositories that is `repository` and has `tag`, where those are given.
    pub(crate) fn find(&self, repository: Option<&str>, tag: Option<&str>) -> Option<&str> {
        let is_wanted = |own: &LocationRef<'_>| {
            repository.is_none_or(|name| name == own.repository)
                && tag.is_none_or(|tag| own.tags.contains(tag))
        };
        self.locations().find(is_wanted).map(|own| own.repository)
    }

    /// The same image with `repository` first, if it is in it.
    #[must_use]
    pub fn seen_from(mut self, repository: &str) -> Self {
        if let Some(position) = self.also_in.iter().position(|own| own.repository == repository) {
            let wanted = self.also_in.remove(position);
            self.put_first(wanted);
        }
        self
    }

    pub(super) fn put_first(&mut self, location: ImageLocation) {
        let former = ImageLocation {
            repository: std::mem::replace(&mut self.repository, location.repository),
            namespace: std::mem::replace(&mut self.namespace, location.namespace),
            tags: std::mem::replace(&mut self.tags, location.tags),
        };
        if !former.repository.is_empty() {
            self.also_in.push(former);
            self.also_in.sort_by(|a, b| a.repository.cmp(&b.repository));
        }
    }

    /// It stays in its last repository.
    pub(super) fn leave(&mut self, repository: &str) {
        if self.repository == repository && !self.also_in.is_empty() {
            let next = self.also_in.remove(0);
            self.put_first(next);
        }
        self.also_in.retain(|own| own.repository != repository);
    }

    pub(super) fn untag(&mut self, repository: &str, tag: &str) {
        let mut others = self.also_in.iter_mut();
        match others.find(|own| own.repository == repository) {
            Some(other) => _ = other.tags.remove(tag),
            None if self.repository == repository => _ = self.tags.remove(tag),
            None => {}
        }
    }
}
