//! An image, as the API shows it.

use scanplane_core::input::joined;
use scanplane_platform::prelude::*;

use super::{Image, ImageDigest, ImageMetadata, SbomSummary};
use crate::Rescans;
use crate::coverage::AdvisoryCoverage;
use crate::findings::FindingCounts;

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "Image")]
pub struct ImageView {
    #[serde(flatten)]
    pub metadata: ImageMetadata,
    pub state: ImageState,
    pub sbom: Option<SbomSummary>,
    /// Of its packages, such as `npm` or `debian 12`.
    pub ecosystems: BTreeSet<String>,
    /// Those of them that no advisory is held for.
    #[serde(default)]
    pub uncovered_ecosystems: BTreeSet<String>,
    /// Of the open ones.
    pub findings: FindingCounts,
    /// What its findings cover. It counts packages.
    #[serde(default)]
    pub coverage: Coverage,
    /// Newer advisories were matched only with the packages that it uses, so `findings` may be short.
    #[serde(default)]
    pub unused_packages_behind: bool,
    pub last_run_id: Option<RunId>,
    #[schemars(with = "Option<Time>")]
    pub evaluated_at: Option<Timestamp>,
    pub report_url: Option<String>,
    #[schemars(with = "Time")]
    pub updated_at: Timestamp,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[schemars(rename = "ImageState")]
pub enum ImageState {
    /// Its findings are not yet those of its newest SBOM.
    Pending,
    Evaluated,
    /// Its SBOM has no package, so nothing can be said of it.
    Unknown,
}

serde_plain::derive_display_from_serialize!(ImageState);

impl ImageView {
    /// What must be said beside any count of its findings, other than that it is pending.
    pub fn caveat(&self) -> Option<String> {
        let gaps = self.coverage.gaps();
        if self.state == ImageState::Unknown || gaps.iter().any(|gap| gap.code == GapCode::NoSbom) {
            return Some("unknown: its SBOM has no package".to_owned());
        }
        if !self.uncovered_ecosystems.is_empty() {
            return Some(format!("Not covered: {}", joined(&self.uncovered_ecosystems)));
        }
        let others = gaps.iter().filter(|gap| gap.code != GapCode::Pending);
        let Some(gravest) = others.min_by_key(|gap| gap.code == GapCode::Feed) else {
            let caveat = "its unused packages may have newer findings";
            return self.unused_packages_behind.then(|| caveat.to_owned());
        };
        let caveat = match gravest.code {
            GapCode::Unmatchable => "Not covered: an advisory gives no versions",
            GapCode::RefusedAdvisories => "an advisory that may be about it could not be read",
            GapCode::Feed => "its advisories may be out of date",
            _ => &gravest.message,
        };
        Some(caveat.to_owned())
    }
}

/// With a coverage that claims nothing.
impl From<Image> for ImageView {
    fn from(image: Image) -> Self {
        let (sbom, ecosystems) = image.sbom.map(|sbom| (sbom.summary, sbom.ecosystems)).unzip();
        let report = image.report;
        Self {
            metadata: image.metadata,
            state: match image.is_pending {
                true if sbom.as_ref().is_some_and(|sbom| sbom.packages == 0) => ImageState::Unknown,
                true => ImageState::Pending,
                false => ImageState::Evaluated,
            },
            sbom,
            ecosystems: ecosystems.unwrap_or_default(),
            uncovered_ecosystems: BTreeSet::new(),
            findings: report.as_ref().map(|report| report.counts).unwrap_or_default(),
            coverage: Coverage::default(),
            unused_packages_behind: false,
            last_run_id: report.as_ref().map(|report| report.run_id.clone()),
            evaluated_at: report.as_ref().map(|report| report.evaluated_at),
            report_url: report.and_then(|report| report.url),
            updated_at: image.updated_at,
        }
    }
}

impl Rescans {
    pub async fn image(
        &self,
        reader @ (_, repositories): (&TenantId, &Allowed),
        digest: &ImageDigest,
    ) -> Result<ImageView> {
        let image =
            Image::load_visible(self.platform(), reader, digest).await?.limited_to(repositories)?;
        Ok(self.view(&self.readable_basis().await?, image).await?)
    }

    pub(crate) async fn view(
        &self,
        basis: &AdvisoryCoverage,
        mut image: Image,
    ) -> StoreResult<ImageView> {
        if image.lacks_package_counts() {
            match image.contents(&self.platform().blobs).await {
                Ok(contents) => image.count_packages(&contents),
                // Its next run says what is wrong. Until then none of its packages counts as checked.
                Err(StoreError::Corrupt { .. }) => {}
                Err(error) => return Err(error),
            }
        }
        let puts_off_unused = self.settings.usage_only && image.usage.is_some();
        Ok(ImageView {
            unused_packages_behind: puts_off_unused && basis.is_newer_than(&image),
            coverage: basis.of_image(&image),
            uncovered_ecosystems: basis.uncovered(&image.ecosystems()),
            ..ImageView::from(image)
        })
    }
}
