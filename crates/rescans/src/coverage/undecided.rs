//! Advisories that name a package, but no versions that it can be compared with.

use scanplane_core::wording::{count, some_of};
use scanplane_matcher::Match;
use scanplane_platform::prelude::*;

const MAX_NAMED: usize = 3;

/// Counts the matches of one image that could not be decided.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Undecided {
    packages: usize,
    vulnerabilities: usize,
    first_ids: Vec<String>,
}

impl Undecided {
    pub fn of(possible: &[Match]) -> Option<Self> {
        let ids = BTreeSet::from_iter(possible.iter().map(|one| &one.id));
        (!ids.is_empty()).then(|| Self {
            packages: BTreeSet::from_iter(possible.iter().map(|one| &one.purl)).len(),
            vulnerabilities: ids.len(),
            first_ids: ids.into_iter().take(MAX_NAMED).cloned().collect(),
        })
    }

    pub fn gap(&self) -> Gap {
        let message = format!(
            "Not covered: {} named, without versions that can be compared, by the advisories for {}.",
            count(self.packages, "package is", "packages are"),
            some_of(self.first_ids.iter(), self.vulnerabilities),
        );
        Gap::new(GapCode::Unmatchable, self.packages, message)
    }
}

/// For a question about one vulnerability, whose package is in this many images.
pub(super) fn gap_of_images(images: usize) -> Option<Gap> {
    let message = format!(
        "Not covered: {} a package that the advisory names without versions that can be compared.",
        count(images, "image has", "images have")
    );
    (images > 0).then(|| Gap::new(GapCode::Unmatchable, images, message).see("image list"))
}
