//! Which images something touches, answered at once and without a run.

use std::time::Instant;

use futures::stream;
use scanplane_core::coverage::Covered;
use scanplane_core::input::excerpt;
use scanplane_matcher::{Package, PackageKey, Purl};
use scanplane_platform::prelude::*;

use crate::coverage::{CoverageCounts, coverage_of_sboms};
use crate::findings::{Finding, FindingStatus};
use crate::images::{Image, ImageContents, ImageDigest, ImageMetadata};
use crate::index::{IndexView, PackageName, Presence};
use crate::run::{RescanRequest, is_a_list};
use crate::spec::Selection;
use crate::{RescanMetric, Rescans, cpu};

const SAMPLE: usize = 20;
/// How many images that turn out not to be affected one request reads.
const MAX_READS_PER_PAGE: usize = 1000;

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct RescanPreviewRequest {
    /// Without it, every image that is selected.
    pub changed_product_keys: Option<Vec<String>>,
    pub selection: Selection,
    /// Without it, as the operator's settings say.
    pub usage_only: Option<bool>,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "Impact")]
pub struct RescanPreview {
    pub candidates: usize,
    pub sample: Vec<ImageDigest>,
    /// Of the selected images. No package's change reaches one whose packages are not known.
    #[serde(default)]
    pub coverage: Coverage,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ImpactQuery {
    /// A vulnerability by any of its names, or a package by its purl or its name, with or without
    /// a version.
    pub by: String,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct AffectedImage {
    #[serde(flatten)]
    pub metadata: ImageMetadata,
    pub packages: Vec<AffectedPackage>,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct AffectedPackage {
    pub purl: String,
    pub used: bool,
    pub fixed_in: Option<String>,
    /// By a VEX statement.
    pub suppressed: bool,
}

/// What a question turns out to be about.
#[derive(Clone)]
enum ImpactSubject {
    Purl(Purl),
    Name(PackageName),
    /// With the packages that its advisories name. An external scanner does not say.
    Vulnerability(String, Option<BTreeSet<PackageKey>>),
}

impl ImpactSubject {
    fn candidates(
        &self,
        index: &IndexView,
        repositories: &Allowed,
        after: Option<&ImageDigest>,
    ) -> BTreeSet<ImageDigest> {
        let later = |metadata: &ImageMetadata| {
            (Some(&metadata.digest) > after && metadata.is_in_any(repositories))
                .then(|| metadata.digest.clone())
        };
        let with_any = |keys: &BTreeSet<PackageKey>| -> BTreeSet<ImageDigest> {
            index.with_any(keys, Presence::Contained).filter_map(later).collect()
        };
        match self {
            Self::Purl(purl) => with_any(&BTreeSet::from([purl.key()])),
            Self::Name(name) => index.with_name(name).filter_map(later).collect(),
            Self::Vulnerability(_, Some(keys)) => with_any(keys),
            Self::Vulnerability(_, None) => index.cards().filter_map(later).collect(),
        }
    }
}

/// Whether it is written as the id of a vulnerability, rather than as a package's name.
fn is_an_id(text: &str) -> bool {
    text.split_once('-').is_some_and(|(prefix, rest)| {
        let is_capitals =
            !prefix.is_empty() && prefix.bytes().all(|byte| byte.is_ascii_uppercase());
        ["cve", "ghsa"].contains(&prefix.to_lowercase().as_str())
            || (is_capitals && rest.contains(|letter: char| letter.is_ascii_digit()))
    })
}

/// Rather than an empty list, which would make a typing mistake look like good news.
fn unknown_name(by: &str) -> Error {
    Error::not_found("advisory, and no package in the SBOMs that are held, named", excerpt(by, 200))
}

impl Rescans {
    pub async fn preview(
        &self,
        tenant: &TenantId,
        RescanPreviewRequest { changed_product_keys, selection, usage_only }: RescanPreviewRequest,
    ) -> Result<RescanPreview> {
        let began = Instant::now();
        selection.check()?;
        let index = self.index(tenant).await?;
        let presence = if usage_only.unwrap_or(self.settings.usage_only) {
            Presence::Used
        } else {
            Presence::Contained
        };
        let size = index.size() + changed_product_keys.as_ref().map_or(0, Vec::len);
        let preview = cpu::run(size, move || {
            let request = changed_product_keys
                .map(|keys| RescanRequest::for_typed_products("changed_product_keys", &keys))
                .transpose()?;
            let mut cards: Vec<&ImageMetadata> = request
                .as_ref()
                .map_or_else(|| index.cards().collect(), |request| request.cards(&index, presence));
            cards.retain(|metadata| selection.includes(metadata));
            Ok::<_, Violations>(RescanPreview {
                candidates: cards.len(),
                sample: cards.iter().take(SAMPLE).map(|metadata| metadata.digest.clone()).collect(),
                coverage: coverage_of_sboms(&index, None, |metadata| selection.includes(metadata)),
            })
        });
        let preview = preview.await??;
        self.measure(RescanMetric::Resolved(began.elapsed()));
        Ok(preview)
    }

    /// With the built-in matcher it goes by the SBOMs and advisories as they are now, and so waits for no run.
    /// Each page's coverage is of all the images that the caller may see.
    pub async fn affected(
        &self,
        reader @ (tenant, repositories): (&TenantId, &Allowed),
        question: ImpactQuery,
        PageRequest { limit, after }: PageRequest<ImageDigest>,
    ) -> Result<Covered<Page<AffectedImage>>> {
        let (by, index) = (question.by.trim(), self.index(tenant).await?);
        let (sought, is_first) = (self.interpret(by, &index, repositories).await?, after.is_none());
        let coverage = self.coverage_of(reader, &sought, Arc::clone(&index)).await?;
        let (wanted, visible) = (sought.clone(), repositories.clone());
        let later =
            cpu::run(index.size(), move || wanted.candidates(&index, &visible, after.as_ref()))
                .await?;
        let sought = &sought;
        let answers = stream::iter(later).map(|digest| async move {
            let Some(image) = Image::find(self.platform(), tenant, &digest).await? else {
                return Ok((digest, None));
            };
            let packages = self.affected_in(&image, sought).await?;
            let metadata = image.into_inner().metadata.limited_to(repositories);
            let metadata = metadata.filter(|_| !packages.is_empty());
            Ok((digest, metadata.map(|metadata| AffectedImage { metadata, packages })))
        });
        let answer = Page::collect(answers.buffered(16).boxed(), limit, MAX_READS_PER_PAGE).await?;
        let is_none = is_first && answer.items.is_empty() && answer.next_cursor.is_none();
        match sought {
            ImpactSubject::Name(name) if is_none && name.version.is_none() => Err(unknown_name(by)),
            _ => Ok(Covered { answer, coverage }),
        }
    }

    async fn interpret(
        &self,
        by: &str,
        index: &IndexView,
        repositories: &Allowed,
    ) -> Result<ImpactSubject> {
        let is_visible = |image: &ImageMetadata| image.is_in_any(repositories);
        if is_a_list(by) {
            bail_invalid!("by", "takes one vulnerability or package at a time");
        }
        if by.starts_with("pkg:") {
            let purl = by.parse::<Purl>().map_err(|cause| Violations::of("by", cause))?;
            purl.check_is_exact().map_err(|cause| Violations::of("by", cause))?;
            // A type that is not known is a slip, unless some SBOM has the package under it.
            if !index.with_any(&[purl.key()].into(), Presence::Contained).any(is_visible) {
                purl.check_type().map_err(|cause| Violations::of("by", cause))?;
            }
            return Ok(ImpactSubject::Purl(purl));
        }
        // Identifiers are upper case, but for the tail of a GitHub one.
        let id = by.split_once('-').map_or_else(
            || by.to_owned(),
            |(prefix, rest)| format!("{}-{rest}", prefix.to_uppercase()),
        );
        let has_scanner = self.settings.scanner.is_some();
        if !has_scanner {
            let intelligence = self.intelligence().await?;
            let is_refused = intelligence.refused.contains(&id);
            let keys = intelligence.keys_of([id.clone()].into()).await?;
            if keys.is_empty() && is_refused {
                let what = "readable advisory, only a refused one whose cause `advisory status` gives, for";
                return Err(Error::not_found(what, id));
            }
            if !keys.is_empty() {
                return Ok(ImpactSubject::Vulnerability(id, Some(keys)));
            }
        }
        let name = PackageName::new(by);
        if !is_an_id(by) {
            // Any type will do that has no rule of its own for names.
            name.purl("npm").check_is_exact().map_err(|cause| Violations::of("by", cause))?;
            if index.with_name(&name).any(is_visible) {
                return Ok(ImpactSubject::Name(name));
            }
        }
        match (has_scanner, is_an_id(by)) {
            (true, _) if id.contains(|letter: char| letter.is_ascii_digit()) => {
                Ok(ImpactSubject::Vulnerability(id, None))
            }
            (_, true) => {
                Err(Error::not_found("advisory that names a package for", excerpt(by, 200)))
            }
            (_, false) => Err(unknown_name(by)),
        }
    }

    async fn coverage_of(
        &self,
        reader @ (tenant, repositories): (&TenantId, &Allowed),
        sought: &ImpactSubject,
        index: Arc<IndexView>,
    ) -> StoreResult<Coverage> {
        let visible = repositories.clone();
        let is_visible = move |image: &ImageMetadata| image.is_in_any(&visible);
        match sought {
            ImpactSubject::Purl(purl) => {
                let kind = purl.kind.clone();
                cpu::run(index.size(), move || coverage_of_sboms(&index, Some(&kind), is_visible))
                    .await
            }
            ImpactSubject::Name(_) => {
                cpu::run(index.size(), move || coverage_of_sboms(&index, None, is_visible)).await
            }
            ImpactSubject::Vulnerability(id, Some(_)) => {
                self.coverage_of_advisories(reader, index, id).await
            }
            ImpactSubject::Vulnerability(_, None) => {
                let (basis, mut tally) = (self.readable_basis().await?, CoverageCounts::default());
                let mut images = self.every_image(tenant);
                while let Some(image) = images.try_next().await? {
                    if is_visible(&image.metadata) {
                        tally.add(1, &basis.of_image(&image), BTreeSet::new());
                    }
                }
                Ok(tally.finish())
            }
        }
    }

    async fn affected_in(
        &self,
        image: &Image,
        sought: &ImpactSubject,
    ) -> StoreResult<Vec<AffectedPackage>> {
        let blobs = &self.platform().blobs;
        let (id, verdicts) = match sought {
            ImpactSubject::Purl(purl) => {
                let purl = purl.clone();
                let is_it =
                    move |package: &Package| package.is(&purl) || package.is_built_from(&purl);
                return packages_in(image.contents(blobs).await?, is_it).await;
            }
            ImpactSubject::Name(name) => {
                let name = name.clone();
                let is_it = move |package: &Package| name.names(package);
                return packages_in(image.contents(blobs).await?, is_it).await;
            }
            ImpactSubject::Vulnerability(id, None) => {
                let findings = Finding::all_of(blobs, image).await?;
                (id, Vec::from_iter(findings.into_iter().map(|finding| finding.verdict)))
            }
            ImpactSubject::Vulnerability(id, Some(_)) => {
                (id, self.judge_now(image).await?.verdicts)
            }
        };
        let named = verdicts.into_iter().filter(|verdict| {
            verdict.status != FindingStatus::Closed && verdict.found.is_called(id)
        });
        Ok(named
            .map(|verdict| AffectedPackage {
                purl: verdict.found.purl,
                used: verdict.used,
                fixed_in: verdict.found.fixed_in,
                suppressed: verdict.status == FindingStatus::Suppressed,
            })
            .collect())
    }
}

async fn packages_in(
    ImageContents { packages, unused }: ImageContents,
    is_wanted: impl Fn(&Package) -> bool + Send + 'static,
) -> StoreResult<Vec<AffectedPackage>> {
    cpu::run(packages.len(), move || {
        let plain = |Package { purl, .. }: Package| AffectedPackage {
            used: !unused.contains(&purl),
            purl,
            fixed_in: None,
            suppressed: false,
        };
        packages.into_iter().filter(is_wanted).map(plain).collect()
    })
    .await
}
