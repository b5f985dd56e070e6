//! From an image's packages, or a scanner's report of it, to verdicts.

use scanplane_matcher::vex::{self, VexIndex};
use scanplane_matcher::{Match, Severity};
use scanplane_platform::prelude::*;

use crate::advisories::LoadedAdvisories;
use crate::findings::{FindingStatus, FindingVerdict};
use crate::images::{Image, ImageContents, ImageMetadata};
use crate::scanner::ScannerFinding;
use crate::{Rescans, cpu};

#[derive(Clone)]
pub(crate) struct ImageMatcher {
    intelligence: Arc<LoadedAdvisories>,
    book: Arc<VexIndex>,
}

#[derive(Default)]
pub(crate) struct MatchOutcome {
    pub verdicts: Vec<FindingVerdict>,
    /// By advisories that give no versions, less what a VEX statement has settled.
    pub possible: Vec<Match>,
}

impl Rescans {
    pub(crate) async fn judge(&self, tenant: &TenantId) -> StoreResult<ImageMatcher> {
        let (intelligence, book) = tokio::try_join!(self.intelligence(), self.book(tenant))?;
        Ok(ImageMatcher { intelligence, book })
    }

    /// What the built-in matcher would say of the image in a run that began now.
    pub(crate) async fn judge_now(&self, image: &Image) -> StoreResult<MatchOutcome> {
        let contents = image.contents(&self.platform().blobs).await?;
        self.judge(&image.tenant_id).await?.match_packages(&image.metadata, contents).await
    }
}

impl ImageMatcher {
    pub async fn match_packages(
        &self,
        image: &ImageMetadata,
        contents: ImageContents,
    ) -> StoreResult<MatchOutcome> {
        let (judge, image) = (self.clone(), image.clone());
        cpu::run(contents.packages.len(), move || judge.match_contents(&image, &contents)).await
    }

    fn match_contents(&self, image: &ImageMetadata, contents: &ImageContents) -> MatchOutcome {
        let (database, mut judged) = (&self.intelligence.database, MatchOutcome::default());
        for package in &contents.packages {
            let mut matches = database.matches(package);
            for found in database.possible_matches(package) {
                if matches.iter().any(|known| !known.aliases.is_disjoint(&found.aliases)) {
                    continue;
                }
                match self.stated(image, contents, &found) {
                    // A package that is in doubt is a gap already.
                    None | Some(vex::VexStatus::UnderInvestigation) => {
                        judged.possible.extend(package.doubt().is_none().then_some(found));
                    }
                    Some(_) => matches.push(found),
                }
            }
            let verdicts =
                matches.into_iter().map(|found| self.verdict(image, contents, found, None));
            judged.verdicts.extend(verdicts);
        }
        judged
    }

    /// In a fixed order and each once, however the scanner lists them.
    pub(super) async fn adopt(
        &self,
        image: &ImageMetadata,
        contents: ImageContents,
        findings: Vec<ScannerFinding>,
    ) -> StoreResult<MatchOutcome> {
        let (judge, image) = (self.clone(), image.clone());
        let verdicts =
            cpu::run(findings.len(), move || judge.verdicts_on(&image, &contents, findings));
        Ok(MatchOutcome { verdicts: verdicts.await?, possible: Vec::new() })
    }

    fn verdicts_on(
        &self,
        image: &ImageMetadata,
        contents: &ImageContents,
        findings: Vec<ScannerFinding>,
    ) -> Vec<FindingVerdict> {
        let distinct = BTreeMap::from_iter(
            findings.into_iter().map(|one| ((one.purl.clone(), one.vuln_id.clone()), one)),
        );
        let verdict = |ScannerFinding { purl, vuln_id: id, severity, kev, link }| {
            let found = Match {
                aliases: [id.clone()].into(),
                advisory_ids: [id.clone()].into(),
                kev: kev == Some(true) || self.intelligence.database.exploited().contains(&id),
                severity: Severity::of(&severity.unwrap_or_default()),
                id,
                purl,
                ..Match::default()
            };
            self.verdict(image, contents, found, link)
        };
        distinct.into_values().map(verdict).collect()
    }

    fn verdict(
        &self,
        image: &ImageMetadata,
        contents: &ImageContents,
        found: Match,
        link: Option<String>,
    ) -> FindingVerdict {
        let status = match self.stated(image, contents, &found) {
            Some(vex::VexStatus::NotAffected | vex::VexStatus::Fixed) => FindingStatus::Suppressed,
            _ => FindingStatus::Open,
        };
        FindingVerdict { status, used: !contents.unused.contains(&found.purl), found, link }
    }

    /// What the newest VEX statement says, whichever of the image's repositories it names.
    fn stated(
        &self,
        image: &ImageMetadata,
        contents: &ImageContents,
        found: &Match,
    ) -> Option<vex::VexStatus> {
        let statements = self.book.statements();
        let newest = image
            .subjects(&contents.packages)
            .flat_map(|subject| self.book.about(subject, found))
            .max_by_key(|&position| (statements[position].made_at, position));
        newest.map(|position| statements[position].status)
    }
}
