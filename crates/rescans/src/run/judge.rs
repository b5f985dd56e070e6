//! From an image's packages, or a scanner's report of it, to verdicts. Pure.

use std::collections::BTreeMap;
use std::sync::Arc;

use scanplane_matcher::vex::Book;
use scanplane_matcher::{Match, Severity};
use scanplane_platform::{StoreError, TenantId};

use crate::Rescans;
use crate::advisories::Intelligence;
use crate::findings::{Status, Verdict};
use crate::images::{Card, Contents};
use crate::scanner::ScannerFinding;

pub(crate) struct Judge {
    intelligence: Arc<Intelligence>,
    book: Arc<Book>,
}

impl Rescans {
    pub(crate) async fn judge(&self, tenant: &TenantId) -> Result<Judge, StoreError> {
        let (intelligence, book) = tokio::try_join!(self.intelligence(), self.book(tenant))?;
        Ok(Judge { intelligence, book })
    }
}

impl Judge {
    pub fn match_packages(&self, image: &Card, contents: &Contents) -> Vec<Verdict> {
        let matches = contents
            .packages
            .iter()
            .flat_map(|package| self.intelligence.database.matches(package));
        matches.map(|found| self.verdict(image, contents, found, None)).collect()
    }

    /// In a fixed order and each once, however the scanner lists them.
    pub(super) fn adopt(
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
        let status = if self.book.suppresses(image.with(&contents.packages), &found) {
            Status::Suppressed
        } else {
            Status::Open
        };
        Verdict { status, used: !contents.unused.contains(&found.purl), found, link }
    }
}
