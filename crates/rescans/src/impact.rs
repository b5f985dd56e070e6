//! Which images something touches, answered at once and without a run.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Instant;

use futures::{StreamExt, TryStreamExt, stream};
use scanplane_core::coverage::{Coverage, Covered};
use scanplane_core::input::{Violations, excerpt};
use scanplane_core::page::{Page, PageRequest};
use scanplane_matcher::{Package, PackageKey, Purl};
use scanplane_platform::{Error, StoreError, TenantId};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::coverage::{Tally, coverage_of_sboms};
use crate::findings::{Finding, Status};
use crate::images::{Card, Contents, Image, ImageDigest};
use crate::index::{PackageName, Presence, View};
use crate::recipe::Selection;
use crate::run::{Request, is_a_list};
use crate::{Measure, Rescans, cpu};

const SAMPLE: usize = 20;
/// How many images that turn out not to be affected one request reads.
const PATIENCE: usize = 1000;

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct PreviewRequest {
    /// Without it, every image that is selected.
    pub changed_product_keys: Option<Vec<String>>,
    pub selection: Selection,
    /// Without it, as the operator's settings say.
    pub usage_only: Option<bool>,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "Impact")]
pub struct Preview {
    pub candidates: usize,
    pub sample: Vec<ImageDigest>,
    /// Of the selected images. No package's change reaches one whose packages are not known.
    #[serde(default)]
    pub coverage: Coverage,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Question {
    /// A vulnerability by any of its names, or a package by its purl or its name, with or without
    /// a version.
    pub by: String,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct AffectedImage {
    #[serde(flatten)]
    pub card: Card,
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
enum Sought {
    Purl(Purl),
    Name(PackageName),
    /// With the packages that its advisories name. An outside scanner does not say.
    Vulnerability(String, Option<BTreeSet<PackageKey>>),
}

impl Sought {
    fn candidates(&self, index: &View, after: Option<&ImageDigest>) -> BTreeSet<ImageDigest> {
        let later = |card: &Card| (Some(&card.digest) > after).then(|| card.digest.clone());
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
        PreviewRequest { changed_product_keys, selection, usage_only }: PreviewRequest,
    ) -> Result<Preview, Error> {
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
                .map(|keys| Request::for_typed_products("changed_product_keys", &keys))
                .transpose()?;
            let mut cards: Vec<&Card> = request
                .as_ref()
                .map_or_else(|| index.cards().collect(), |request| request.cards(&index, presence));
            cards.retain(|card| selection.includes(card));
            Ok::<_, Violations>(Preview {
                candidates: cards.len(),
                sample: cards.iter().take(SAMPLE).map(|card| card.digest.clone()).collect(),
                coverage: coverage_of_sboms(&index, None, |card| selection.includes(card)),
            })
        });
        let preview = preview.await??;
        self.measure(Measure::Resolved(began.elapsed()));
        Ok(preview)
    }

    /// With the built-in matcher it goes by the SBOMs and advisories as they are now, and so waits for no run.
    /// Each page's coverage is of all the tenant's images.
    pub async fn affected(
        &self,
        tenant: &TenantId,
        question: Question,
        PageRequest { limit, after }: PageRequest<ImageDigest>,
    ) -> Result<Covered<Page<AffectedImage>>, Error> {
        let (by, index) = (question.by.trim(), self.index(tenant).await?);
        let (sought, is_first) = (self.interpret(by, &index).await?, after.is_none());
        let coverage = self.coverage_of(tenant, &sought, Arc::clone(&index)).await?;
        let wanted = sought.clone();
        let later =
            cpu::run(index.size(), move || wanted.candidates(&index, after.as_ref())).await?;
        let sought = &sought;
        let answers = stream::iter(later).map(|digest| async move {
            let Some(image) = Image::find(self.platform(), tenant, &digest).await? else {
                return Ok((digest, None));
            };
            let packages = self.affected_in(&image, sought).await?;
            Ok((
                digest,
                (!packages.is_empty())
                    .then(|| AffectedImage { card: image.into_inner().card, packages }),
            ))
        });
        let answer = Page::collect(answers.buffered(16).boxed(), limit, PATIENCE).await?;
        let is_none = is_first && answer.items.is_empty() && answer.next_cursor.is_none();
        match sought {
            Sought::Name(name) if is_none && name.version.is_none() => Err(unknown_name(by)),
            _ => Ok(Covered { answer, coverage }),
        }
    }

    async fn interpret(&self, by: &str, index: &View) -> Result<Sought, Error> {
        if is_a_list(by) {
            return Err(Violations::of("by", "takes one vulnerability or package at a time").into());
        }
        if by.starts_with("pkg:") {
            let purl = by.parse::<Purl>().map_err(|cause| Violations::of("by", cause))?;
            purl.check_is_exact().map_err(|cause| Violations::of("by", cause))?;
            // A type that is not known is a slip, unless some SBOM has the package under it.
            if index.with_any(&[purl.key()].into(), Presence::Contained).next().is_none() {
                purl.check_type().map_err(|cause| Violations::of("by", cause))?;
            }
            return Ok(Sought::Purl(purl));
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
                return Ok(Sought::Vulnerability(id, Some(keys)));
            }
        }
        let name = PackageName::new(by);
        if !is_an_id(by) {
            // Any type will do that has no rule of its own for names.
            name.purl("npm").check_is_exact().map_err(|cause| Violations::of("by", cause))?;
            if index.with_name(&name).next().is_some() {
                return Ok(Sought::Name(name));
            }
        }
        match (has_scanner, is_an_id(by)) {
            (true, _) if id.contains(|letter: char| letter.is_ascii_digit()) => {
                Ok(Sought::Vulnerability(id, None))
            }
            (_, true) => {
                Err(Error::not_found("advisory that names a package for", excerpt(by, 200)))
            }
            (_, false) => Err(unknown_name(by)),
        }
    }

    async fn coverage_of(
        &self,
        tenant: &TenantId,
        sought: &Sought,
        index: Arc<View>,
    ) -> Result<Coverage, StoreError> {
        match sought {
            Sought::Purl(purl) => {
                let kind = purl.kind.clone();
                cpu::run(index.size(), move || coverage_of_sboms(&index, Some(&kind), |_| true))
                    .await
            }
            Sought::Name(_) => {
                cpu::run(index.size(), move || coverage_of_sboms(&index, None, |_| true)).await
            }
            Sought::Vulnerability(id, Some(_)) => {
                self.coverage_of_advisories(tenant, index, id).await
            }
            Sought::Vulnerability(_, None) => {
                let (basis, mut tally) = (self.readable_basis().await?, Tally::default());
                let mut images = self.every_image(tenant);
                while let Some(image) = images.try_next().await? {
                    tally.add(1, &basis.of_image(&image), BTreeSet::new());
                }
                Ok(tally.finish())
            }
        }
    }

    async fn affected_in(
        &self,
        image: &Image,
        sought: &Sought,
    ) -> Result<Vec<AffectedPackage>, StoreError> {
        let blobs = &self.platform().blobs;
        let (id, verdicts) = match sought {
            Sought::Purl(purl) => {
                let purl = purl.clone();
                let is_it =
                    move |package: &Package| package.is(&purl) || package.is_built_from(&purl);
                return packages_in(image.contents(blobs).await?, is_it).await;
            }
            Sought::Name(name) => {
                let name = name.clone();
                let is_it = move |package: &Package| name.names(package);
                return packages_in(image.contents(blobs).await?, is_it).await;
            }
            Sought::Vulnerability(id, None) => {
                let findings = Finding::all_of(blobs, image).await?;
                (id, Vec::from_iter(findings.into_iter().map(|finding| finding.verdict)))
            }
            Sought::Vulnerability(id, Some(_)) => (id, self.judge_now(image).await?.verdicts),
        };
        let named = verdicts
            .into_iter()
            .filter(|verdict| verdict.status != Status::Closed && verdict.found.is_called(id));
        Ok(named
            .map(|verdict| AffectedPackage {
                purl: verdict.found.purl,
                used: verdict.used,
                fixed_in: verdict.found.fixed_in,
                suppressed: verdict.status == Status::Suppressed,
            })
            .collect())
    }
}

async fn packages_in(
    Contents { packages, unused }: Contents,
    is_wanted: impl Fn(&Package) -> bool + Send + 'static,
) -> Result<Vec<AffectedPackage>, StoreError> {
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
