//! What a caller that is limited to some repositories may see and change of images.

use scanplane_platform::journal::AuditEntry;
use scanplane_platform::prelude::*;

use super::{Image, ImageDigest, ImageMetadata};

pub(super) const KIND: &str = "repositories";

pub(super) fn shared(consequence: &str) -> Error {
    let cause = format!("the image is also in one beyond this credential's, and {consequence}");
    Error::Forbidden(Violations::of(KIND, cause))
}

impl ImageMetadata {
    pub(crate) fn is_in_any(&self, repositories: &Allowed) -> bool {
        self.locations().any(|own| repositories.includes(own.repository))
    }

    /// Whether it is also in a repository beyond them.
    pub(super) fn is_beyond(&self, repositories: &Allowed) -> bool {
        self.locations().any(|own| !repositories.includes(own.repository))
    }

    /// The image as if it were in no other repository. If it is, its labels may be that one's.
    pub(crate) fn limited_to(mut self, repositories: &Allowed) -> Option<Self> {
        let first = self.locations().find(|own| repositories.includes(own.repository))?;
        let first = first.repository.to_owned();
        if self.is_beyond(repositories) {
            self.labels.clear();
        }
        self = self.seen_from(&first);
        self.also_in.retain(|own| repositories.includes(&own.repository));
        Some(self)
    }

    /// An image has one SBOM, so a change to it changes the findings of each of its repositories.
    pub(super) fn require_each_in(&self, repositories: &Allowed) -> Result<()> {
        match (self.is_beyond(repositories), self.is_in_any(repositories)) {
            (false, _) => Ok(()),
            (true, true) => Err(shared("this would change it there too")),
            (true, false) => Err(repositories.refusal(KIND)),
        }
    }
}

impl Image {
    pub(crate) fn limited_to(self, repositories: &Allowed) -> Result<Self> {
        let metadata = self.metadata.limited_to(repositories);
        Ok(Self { metadata: metadata.ok_or_else(|| repositories.refusal(KIND))?, ..self })
    }

    /// An image that is out of reach is as good as absent: its digest says what it is.
    pub(crate) async fn load_visible(
        platform: &Platform,
        (tenant, repositories): (&TenantId, &Allowed),
        digest: &ImageDigest,
    ) -> Result<Self> {
        match Self::find(platform, tenant, digest).await? {
            Some(image) if image.metadata.is_in_any(repositories) => Ok(image.into_inner()),
            _ if repositories.is_all() => Err(Error::not_found("image", digest)),
            _ => Err(repositories.refusal(KIND)),
        }
    }
}

/// Whether the event is about an image that is only in `repositories`.
pub fn is_event_of(entry: &AuditEntry, repositories: &Allowed) -> bool {
    let data = &entry.data;
    let each = |field: &str| data[field].as_array().into_iter().flatten();
    let named = [&data["repository"]].into_iter().chain(each("repositories"));
    let named = named.chain(each("also_in").map(|location| &location["repository"]));
    entry.event_type.starts_with("scanplane.rescans.")
        && repositories.includes_each(named.map(|name| name.as_str().unwrap_or_default()))
}
