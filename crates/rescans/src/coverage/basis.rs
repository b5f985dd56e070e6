//! What one image's findings cover.

use scanplane_core::input::joined;
use scanplane_core::wording::count;
use scanplane_platform::prelude::*;

use super::Undecided;
use crate::Rescans;
use crate::advisories::{FeedView, LoadedAdvisories};
use crate::images::Image;

/// What verdicts rest on: the advisories, and the feeds that keep them current.
pub(crate) struct AdvisoryCoverage {
    pub intelligence: Arc<LoadedAdvisories>,
    pub feeds: Vec<FeedView>,
    has_scanner: bool,
    now: Timestamp,
}

impl Rescans {
    pub(crate) async fn basis(&self) -> StoreResult<AdvisoryCoverage> {
        self.basis_on(self.intelligence().await?).await
    }

    /// For showing images, which must go on when the advisories are lost. They then cover nothing.
    pub(crate) async fn readable_basis(&self) -> StoreResult<AdvisoryCoverage> {
        match self.basis().await {
            Err(error @ StoreError::Corrupt { .. }) => {
                tracing::error!(%error, "the advisories cannot be read, so no image is covered");
                self.basis_on(Arc::default()).await
            }
            basis => basis,
        }
    }

    async fn basis_on(&self, intelligence: Arc<LoadedAdvisories>) -> StoreResult<AdvisoryCoverage> {
        Ok(AdvisoryCoverage {
            intelligence,
            feeds: FeedView::all(self.platform(), &self.settings).await?,
            has_scanner: self.settings.scanner.is_some(),
            now: self.platform().now(),
        })
    }
}

/// Its own name and its distribution's, since an advisory that names no release is for them all.
fn names_for(ecosystem: &str) -> [&str; 2] {
    [ecosystem, ecosystem.split(' ').next().unwrap_or_default()]
}

/// Packages that could not be judged whatever was held have ecosystems such as `golang:unknown-version`.
pub(super) fn cause_for(uncovered: &str) -> GapCode {
    if uncovered.contains(':') { GapCode::Unmatchable } else { GapCode::NoAdvisories }
}

impl AdvisoryCoverage {
    pub fn covers(&self, ecosystem: &str) -> bool {
        let held = self.intelligence.database.ecosystems();
        self.has_scanner || names_for(ecosystem).iter().any(|name| held.contains(*name))
    }

    pub fn uncovered(&self, ecosystems: &BTreeSet<String>) -> BTreeSet<String> {
        ecosystems.iter().filter(|own| !self.covers(own)).cloned().collect()
    }

    /// A feed that has nothing new shows that a quiet ecosystem's records are still current.
    pub fn as_of(&self, ecosystem: &str) -> Option<Timestamp> {
        let date = |name: &str| {
            let feeds = self.feeds.iter().filter(|feed| feed.ecosystems.contains(name));
            let polled = feeds.filter_map(|feed| feed.succeeded_at).max();
            self.intelligence.newest_of(name).map(|newest| newest.max(polled.unwrap_or(newest)))
        };
        names_for(ecosystem).into_iter().find_map(date).map(|date| date.min(self.now))
    }

    /// Whether advisories for one of the image's ecosystems have come since it was evaluated.
    pub fn is_newer_than(&self, image: &Image) -> bool {
        let (Some(sbom), Some(report)) = (&image.sbom, &image.report) else { return false };
        let mut names = sbom.ecosystems.iter().flat_map(|ecosystem| names_for(ecosystem));
        names.any(|name| self.intelligence.imported_at(name) > Some(report.evaluated_at))
    }

    /// Of matching packages now, given how many there are of each ecosystem.
    pub fn of_packages(&self, packages: &BTreeMap<String, usize>) -> Coverage {
        if packages.is_empty() {
            let message = "The image's SBOM has no package, so the image is unknown, not clean.";
            return Coverage::new(0, 0, None).with([Gap::new(GapCode::NoSbom, 1, message)]);
        }
        let (covered, uncovered): (BTreeMap<&String, usize>, BTreeMap<&String, usize>) = packages
            .iter()
            .map(|(ecosystem, count)| (ecosystem, *count))
            .partition(|(ecosystem, _)| self.covers(ecosystem));
        let unchecked = uncovered.values().sum();
        let gap = |code: GapCode| {
            let own =
                BTreeMap::from_iter(uncovered.iter().filter(|(name, _)| cause_for(name) == code));
            let number = own.values().copied().sum::<usize>();
            let which =
                format!("{} of {}", count(number, "package", "packages"), joined(own.keys()));
            (!own.is_empty()).then(|| match code {
                GapCode::NoAdvisories => {
                    let message =
                        format!("Not covered: no advisories are held for the image's {which}.");
                    Gap::new(code, number, message).see("advisory status")
                }
                _ => {
                    let message = format!(
                        "Not covered: no advisory can be compared with the image's {which}."
                    );
                    Gap::new(code, number, message)
                }
            })
        };
        let lacking = [GapCode::NoAdvisories, GapCode::Unmatchable].into_iter().filter_map(gap);
        let names = BTreeSet::from_iter(packages.keys().flat_map(|ecosystem| names_for(ecosystem)));
        // A feed that has brought nothing yet may be for any ecosystem.
        let is_needed = |feed: &&FeedView| {
            feed.ecosystems.is_empty() || names.iter().any(|name| feed.ecosystems.contains(*name))
        };
        let as_of = covered.keys().filter_map(|ecosystem| self.as_of(ecosystem)).min();
        Coverage::new(covered.values().sum(), unchecked, as_of)
            .with(lacking)
            .with(self.intelligence.refused.gap(|ecosystem| names.contains(ecosystem)))
            .with(self.feeds.iter().filter(is_needed).filter_map(|feed| feed.gap(self.now)))
    }

    /// Of its stored findings. It counts packages.
    pub fn of_image(&self, image: &Image) -> Coverage {
        let sbom = image.sbom.as_ref().filter(|sbom| sbom.summary.packages > 0);
        let packages = sbom.map(|sbom| sbom.by_ecosystem()).unwrap_or_default();
        let total = sbom.map_or(0, |sbom| sbom.summary.packages);
        let matched = match self.has_scanner {
            true => Coverage::new(total, 0, image.report.as_ref().map(|last| last.evaluated_at)),
            false => {
                let undecided = image.report.iter().filter_map(|last| last.undecided.as_ref());
                let gaps = undecided.map(Undecided::gap);
                gaps.fold(self.of_packages(&packages), Coverage::with_unchecked)
            }
        };
        if !image.is_pending || (packages.is_empty() && !self.has_scanner) {
            return matched;
        }
        let message = "The image has not been evaluated since it last changed.";
        let pending = Gap::new(GapCode::Pending, total, message)
            .see(format!("image rescan {}", image.metadata.digest));
        Coverage::new(0, total, None).with([pending]).with(matched.gaps().to_vec())
    }
}
