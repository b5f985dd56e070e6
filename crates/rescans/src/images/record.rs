//! An image, as it is stored.

use std::collections::{BTreeMap, BTreeSet};

use jiff::Timestamp;
use scanplane_matcher::vex::Subject;
use scanplane_matcher::{Package, Purl, Severity};
use scanplane_platform::blobs::{Blob, BlobKey, Blobs, Digest};
use scanplane_platform::ids::RunId;
use scanplane_platform::table::{Key, Partition, Record, Stored};
use scanplane_platform::{Error, Platform, StoreError, TenantId, text_id};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::findings::Counts;

text_id!(ImageDigest, "an image digest: sha256: and 64 lower-case hexadecimal digits", |text| {
    let is_hex = |digits: &str| {
        digits.len() == 64 && digits.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f'))
    };
    text.strip_prefix("sha256:").is_some_and(is_hex)
});

/// What an image is selected by.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Card {
    pub digest: ImageDigest,
    pub repository: String,
    pub namespace: String,
    pub tags: BTreeSet<String>,
    pub labels: BTreeMap<String, String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Image {
    pub tenant_id: TenantId,
    pub card: Card,
    pub sbom: Option<StoredSbom>,
    /// The purls that its entry point uses. Without it, all are used.
    pub usage: Option<BlobKey>,
    pub report: Option<Report>,
    /// Its SBOM or usage is newer than its report.
    pub is_pending: bool,
    pub updated_at: Timestamp,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct StoredSbom {
    pub blob: BlobKey,
    pub summary: SbomSummary,
    pub ecosystems: BTreeSet<String>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct SbomSummary {
    pub packages: usize,
    /// The entries without a package URL that has a name and a version.
    pub skipped: usize,
    pub warnings: Vec<String>,
}

/// An image's last evaluation.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Report {
    pub run_id: RunId,
    pub evaluated_at: Timestamp,
    pub policy_revision: Option<String>,
    /// Of its verdicts. While that stays the same, its findings are not even read.
    pub fingerprint: Digest,
    pub findings: Option<BlobKey>,
    pub counts: Counts,
    /// See [`Revision::untold`](crate::findings::Revision::untold).
    pub untold: Option<(Severity, bool)>,
    pub url: Option<String>,
}

impl Record for Image {
    const KIND: &'static str = "image";

    fn key(&self) -> Key {
        Self::partition(&self.tenant_id).key(&self.card.digest)
    }
}

impl Card {
    pub(crate) fn bare(digest: ImageDigest) -> Self {
        let (repository, namespace, tags, labels) = Default::default();
        Self { digest, repository, namespace, tags, labels }
    }

    /// The registry's host and the path within it, by Docker's rule.
    pub(crate) fn place(&self) -> (&str, &str) {
        let has_host = |(host, _): &(&str, &str)| host.contains(['.', ':']) || *host == "localhost";
        self.repository.split_once('/').filter(has_host).unwrap_or(("docker.io", &self.repository))
    }

    pub(crate) fn with<'a>(&'a self, packages: &'a [Package]) -> Subject<'a> {
        Subject {
            digest: self.digest.as_str(),
            repository: &self.repository,
            tags: &self.tags,
            packages,
        }
    }
}

impl Image {
    pub fn new(tenant: &TenantId, card: Card, now: Timestamp) -> Self {
        Self {
            tenant_id: tenant.clone(),
            card,
            sbom: None,
            usage: None,
            report: None,
            is_pending: true,
            updated_at: now,
        }
    }

    pub fn partition(tenant: &TenantId) -> Partition {
        Partition::new(tenant, "images")
    }

    pub fn blob_key(tenant: &TenantId) -> BlobKey {
        BlobKey::unique(tenant, "images")
    }

    pub async fn find(
        platform: &Platform,
        tenant: &TenantId,
        digest: &ImageDigest,
    ) -> Result<Option<Stored<Self>>, StoreError> {
        platform.table.get(&Self::partition(tenant).key(digest)).await
    }

    pub async fn load(
        platform: &Platform,
        tenant: &TenantId,
        digest: &ImageDigest,
    ) -> Result<Stored<Self>, Error> {
        Self::find(platform, tenant, digest).await?.ok_or_else(|| Error::not_found("image", digest))
    }

    /// Those that exist.
    pub async fn load_many(
        platform: &Platform,
        tenant: &TenantId,
        digests: &[ImageDigest],
    ) -> Result<Vec<Stored<Self>>, StoreError> {
        platform
            .table
            .get_many(&Vec::from_iter(
                digests.iter().map(|digest| Self::partition(tenant).key(digest)),
            ))
            .await
    }

    pub fn blobs(&self) -> impl Iterator<Item = &BlobKey> {
        let findings = self.report.as_ref().and_then(|report| report.findings.as_ref());
        [self.sbom.as_ref().map(|sbom| &sbom.blob), self.usage.as_ref(), findings]
            .into_iter()
            .flatten()
    }

    pub fn encode_packages(tenant: &TenantId, packages: &[Package]) -> Result<Blob, StoreError> {
        let json =
            serde_json::to_vec(packages).map_err(|error| StoreError::corrupt("packages", error))?;
        Blob::of_bytes(Self::blob_key(tenant), &json)
    }

    pub async fn contents(&self, blobs: &Blobs) -> Result<Contents, StoreError> {
        let mut contents = Contents::default();
        if let Some(StoredSbom { blob, .. }) = &self.sbom {
            let json = blobs.get_bytes(blob).await?;
            contents.packages =
                serde_json::from_slice(&json).map_err(|error| StoreError::corrupt(blob, error))?;
        }
        if let Some(usage) = &self.usage {
            let used = blobs.get::<Vec<String>>(usage).await?;
            let mut by_key = BTreeMap::<_, Vec<_>>::new();
            used.iter()
                .filter_map(|purl| purl.parse::<Purl>().ok())
                .for_each(|purl| by_key.entry(purl.key()).or_default().push(purl));
            let is_used = |package: &Package| {
                let mut listed = package.keys().filter_map(|key| by_key.get(key)).flatten();
                listed.any(|purl| package.is(purl) || package.is_built_from(purl))
            };
            contents.unused = contents
                .packages
                .iter()
                .filter(|package| !is_used(package))
                .map(|package| package.purl.clone())
                .collect();
        }
        Ok(contents)
    }
}

#[derive(Default)]
pub(crate) struct Contents {
    pub packages: Vec<Package>,
    /// Purls, as the SBOM wrote them.
    pub unused: BTreeSet<String>,
}
