//! An image, as it is stored.

use scanplane_core::input::excerpt;
use scanplane_core::text_id;
use scanplane_matcher::{Package, Purl, Severity};
use scanplane_platform::blobs::Blobs;
use scanplane_platform::prelude::*;

use super::ImageMetadata;
use crate::coverage::Undecided;
use crate::cpu;
use crate::findings::FindingCounts;

const MAX_ECOSYSTEMS: usize = 50;
/// Stands for the ecosystems past that limit, so that they still count as not covered.
const OTHER_ECOSYSTEMS: &str = "(others)";

text_id!(ImageDigest, "an image digest: sha256: and 64 lower-case hexadecimal digits", |text| {
    let is_hex = |digits: &str| {
        digits.len() == 64 && digits.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f'))
    };
    text.strip_prefix("sha256:").is_some_and(is_hex)
});

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Image {
    pub tenant_id: TenantId,
    #[serde(rename = "card")]
    pub metadata: ImageMetadata,
    pub sbom: Option<StoredSbom>,
    /// The purls that its entry point uses. Without it, all are used.
    pub usage: Option<BlobKey>,
    pub report: Option<ImageReport>,
    /// Its SBOM or usage is newer than its report.
    pub is_pending: bool,
    pub updated_at: Timestamp,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct StoredSbom {
    pub blob: BlobKey,
    pub summary: SbomSummary,
    pub ecosystems: BTreeSet<String>,
    /// How many packages each of them has. An older record lacks it until it is next evaluated.
    #[serde(default)]
    pub package_counts: BTreeMap<String, usize>,
}

impl StoredSbom {
    pub fn by_ecosystem(&self) -> BTreeMap<String, usize> {
        let counted = |name: &String| self.package_counts.get(name).copied().unwrap_or_default();
        self.ecosystems.iter().map(|name| (name.clone(), counted(name))).collect()
    }
}

/// `unversioned` are the entries that could not become packages, and so are never covered.
pub(super) fn count_by_ecosystem(
    packages: &[Package],
    unversioned: BTreeMap<String, usize>,
) -> BTreeMap<String, usize> {
    let mut counts = BTreeMap::<String, usize>::new();
    let versioned = packages.iter().map(|package| (package.ecosystem().to_string(), 1));
    for (ecosystem, count) in versioned.chain(unversioned) {
        let mut name = excerpt(&ecosystem, 50);
        if counts.len() >= MAX_ECOSYSTEMS - 1 && !counts.contains_key(&name) {
            name = OTHER_ECOSYSTEMS.to_owned();
        }
        *counts.entry(name).or_default() += count;
    }
    counts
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
pub(crate) struct ImageReport {
    pub run_id: RunId,
    pub evaluated_at: Timestamp,
    pub policy_revision: Option<String>,
    /// Of its verdicts. While that stays the same, its findings are not even read.
    pub fingerprint: Digest,
    pub findings: Option<BlobKey>,
    pub counts: FindingCounts,
    /// See [`FindingsUpdate::untold`](crate::findings::FindingsUpdate::untold).
    pub untold: Option<(Severity, bool)>,
    pub url: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub undecided: Option<Undecided>,
}

impl Record for Image {
    const KIND: &'static str = "image";

    fn key(&self) -> Key {
        Self::partition(&self.tenant_id).key(&self.metadata.digest)
    }
}

impl Image {
    pub fn new(tenant: &TenantId, metadata: ImageMetadata, now: Timestamp) -> Self {
        Self {
            tenant_id: tenant.clone(),
            metadata,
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
    ) -> StoreResult<Option<Stored<Self>>> {
        platform.table.get(&Self::partition(tenant).key(digest)).await
    }

    pub async fn load(
        platform: &Platform,
        tenant: &TenantId,
        digest: &ImageDigest,
    ) -> Result<Stored<Self>> {
        Self::find(platform, tenant, digest).await?.ok_or_else(|| Error::not_found("image", digest))
    }

    /// Loads those of the images that exist.
    pub async fn load_many(
        platform: &Platform,
        tenant: &TenantId,
        digests: &[ImageDigest],
    ) -> StoreResult<Vec<Stored<Self>>> {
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

    pub fn encode_packages(tenant: &TenantId, packages: &[Package]) -> StoreResult<Blob> {
        let json =
            serde_json::to_vec(packages).map_err(|error| StoreError::corrupt("packages", error))?;
        Blob::of_bytes(Self::blob_key(tenant), &json)
    }

    pub fn ecosystems(&self) -> BTreeSet<String> {
        self.sbom.as_ref().map(|sbom| sbom.ecosystems.clone()).unwrap_or_default()
    }

    pub fn lacks_package_counts(&self) -> bool {
        self.sbom.as_ref().is_some_and(|sbom| sbom.package_counts.len() < sbom.ecosystems.len())
    }

    pub fn count_packages(&mut self, contents: &ImageContents) {
        if let Some(sbom) = &mut self.sbom {
            sbom.package_counts = count_by_ecosystem(&contents.packages, BTreeMap::new());
            sbom.ecosystems = sbom.package_counts.keys().cloned().collect();
        }
    }

    pub async fn contents(&self, blobs: &Blobs) -> StoreResult<ImageContents> {
        let Some(StoredSbom { blob, .. }) = &self.sbom else { return Ok(ImageContents::default()) };
        let json = blobs.get_bytes(blob).await?;
        let used = match &self.usage {
            Some(usage) => Some(blobs.get::<Vec<String>>(usage).await?),
            None => None,
        };
        let size = cpu::items_in(&json) + used.as_ref().map_or(0, Vec::len);
        let read = cpu::run(size, move || ImageContents::read(&json, used)).await?;
        read.map_err(|error| StoreError::corrupt(blob, error))
    }
}

#[derive(Default)]
pub(crate) struct ImageContents {
    pub packages: Vec<Package>,
    /// Purls, as the SBOM wrote them.
    pub unused: BTreeSet<String>,
}

impl ImageContents {
    fn read(packages: &[u8], used: Option<Vec<String>>) -> serde_json::Result<Self> {
        let packages: Vec<Package> = serde_json::from_slice(packages)?;
        let Some(used) = used else { return Ok(Self { packages, unused: BTreeSet::new() }) };
        let mut by_key = BTreeMap::<_, Vec<_>>::new();
        used.iter()
            .filter_map(|purl| purl.parse::<Purl>().ok())
            .for_each(|purl| by_key.entry(purl.key()).or_default().push(purl));
        let is_used = |package: &Package| {
            let mut listed = package.keys().filter_map(|key| by_key.get(key)).flatten();
            listed.any(|purl| package.is(purl) || package.is_built_from(purl))
        };
        let unused = packages.iter().filter(|package| !is_used(package));
        Ok(Self { unused: unused.map(|package| package.purl.clone()).collect(), packages })
    }
}
