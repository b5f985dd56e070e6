//! From an image's packages, or a scanner's report of it, to verdicts.

use std::collections::BTreeMap;
use std::sync::Arc;

use scanplane_matcher::vex::{self, Book};
use scanplane_matcher::{Match, Severity};
use scanplane_platform::{StoreError, TenantId};

use crate::advisories::Intelligence;
use crate::findings::{Status, Verdict};
use crate::images::{Card, Contents, Image};
use crate::scanner::ScannerFinding;
use crate::{Rescans, cpu};

#[derive(Clone)]
pub(crate) struct Judge {
    intelligence: Arc<Intelligence>,
    book: Arc<Book>,
}

pub(crate) struct Judged {
    pub verdicts: Vec<Verdict>,
    /// By advisories that give no versions, less what a VEX statement has settled.
    pub possible: Vec<Match>,
}

impl Rescans {
    pub(crate) async fn judge(&self, tenant: &TenantId) -> Result<Judge, StoreError> {
        let (intelligence, book) = tokio::try_join!(self.intelligence(), self.book(tenant))?;
        Ok(Judge { intelligence, book })
    }

    /// What the built-in matcher would say of the image in a run that began now.
    pub(crate) async fn judge_now(&self, image: &Image) -> Result<Judged, StoreError> {
        let contents = image.contents(&self.platform().blobs).await?;
        self.judge(&image.tenant_id).await?.match_packages(&image.card, contents).await
    }
}

impl Judge {
    pub async fn match_packages(
        &self,
        image: &Card,
        contents: Contents,
    ) -> Result<Judged, StoreError> {
        let (judge, image) = (self.clone(), image.clone());
        cpu::run(contents.packages.len(), move || {
            let (database, packages) = (&judge.intelligence.database, &contents.packages);
            let verdict = |found| judge.verdict(&image, &contents, found, None);
            let matches = packages.iter().flat_map(|package| database.matches(package));
            let possible = packages.iter().flat_map(|package| {
                let mut possible = database.possible_matches(package);
                // A package that is in doubt is a gap already.
                possible.retain(|_| package.doubt().is_none());
                possible
            });
            let open = possible.map(verdict).filter(|verdict| verdict.status == Status::Open);
            Judged {
                verdicts: matches.map(verdict).collect(),
                possible: open.map(|verdict| verdict.found).collect(),
            }
        })
        .await
    }

    /// In a fixed order and each once, however the scanner lists them.
    pub(super) async fn adopt(
        &self,
        image: &Card,
        contents: Contents,
        findings: Vec<ScannerFinding>,
    ) -> Result<Judged, StoreError> {
        let (judge, image) = (self.clone(), image.clone());
        let verdicts =
            cpu::run(findings.len(), move || judge.verdicts_on(&image, &contents, findings));
        Ok(Judged { verdicts: verdicts.await?, possible: Vec::new() })
    }

    fn verdicts_on(
        &self,
        image: &Card,
        contents: &Contents,
        findings: Vec<ScannerFinding>,
    ) -> Vec<Verdict> {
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
        image: &Card,
        contents: &Contents,
        found: Match,
        link: Option<String>,
    ) -> Verdict {
        // The newest statement decides, whichever of the image's repositories it names.
        let statements = self.book.statements();
        let newest = image
            .subjects(&contents.packages)
            .flat_map(|subject| self.book.about(subject, &found))
            .max_by_key(|&position| (statements[position].made_at, position));
        let status = match newest.map(|position| statements[position].status) {
            Some(vex::Status::NotAffected | vex::Status::Fixed) => Status::Suppressed,
            _ => Status::Open,
        };
        Verdict { status, used: !contents.unused.contains(&found.purl), found, link }
    }
}
