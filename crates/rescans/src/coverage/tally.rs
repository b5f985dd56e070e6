//! What an answer about many images covers. It counts images.

use scanplane_core::wording::{count, number, some_of};
use scanplane_platform::prelude::*;

use super::basis::cause_for;
use super::undecided;

const MAX_ECOSYSTEMS_NAMED: usize = 10;

#[derive(Default)]
pub(crate) struct CoverageCounts {
    checked: usize,
    unchecked: usize,
    /// Of the unchecked.
    undecided: usize,
    as_of: Option<Timestamp>,
    images_by_gap: BTreeMap<GapCode, usize>,
    /// Those that no advisory is held for.
    ecosystems: BTreeSet<String>,
}

impl CoverageCounts {
    /// `images` that each have this coverage. One whose feed is behind has still been checked.
    pub fn add(&mut self, images: usize, each: &Coverage, uncovered: BTreeSet<String>) {
        match each.gaps().iter().all(|gap| gap.code == GapCode::Feed) {
            true => self.checked += images,
            false => self.unchecked += images,
        }
        self.add_gaps(images, each, uncovered);
    }

    /// Like [`add`](Self::add), for images that the advisories asked about neither match nor clear.
    pub fn add_undecided(&mut self, images: usize, each: &Coverage, uncovered: BTreeSet<String>) {
        self.unchecked += images;
        self.undecided += images;
        self.add_gaps(images, each, uncovered);
    }

    fn add_gaps(&mut self, images: usize, each: &Coverage, uncovered: BTreeSet<String>) {
        let codes = BTreeSet::from_iter(each.gaps().iter().map(|gap| gap.code));
        codes.into_iter().for_each(|code| *self.images_by_gap.entry(code).or_default() += images);
        self.as_of = self.as_of.into_iter().chain(each.as_of).min();
        let lacking = uncovered.into_iter().filter(|name| cause_for(name) == GapCode::NoAdvisories);
        self.ecosystems.extend(lacking);
    }

    /// For a whole answer, to which having no image is a gap.
    pub fn finish(self) -> Coverage {
        let none = (self.checked + self.unchecked == 0)
            .then(|| Gap::new(GapCode::Empty, 0, "There is no image to check."));
        self.finish_page().with(none)
    }

    /// For one page of several, which counts only the images that it went through.
    pub fn finish_page(self) -> Coverage {
        let gaps = self.images_by_gap.iter().map(|(code, images)| self.gap(*code, *images));
        Coverage::new(self.checked, self.unchecked, self.as_of)
            .with(gaps)
            .with(undecided::gap_of_images(self.undecided))
    }

    fn gap(&self, code: GapCode, images: usize) -> Gap {
        let have = count(images, "image has", "images have");
        let (message, command) = match code {
            GapCode::NoSbom => (format!("{have} no SBOM with a package in it."), "image list"),
            GapCode::NoAdvisories => {
                let first = self.ecosystems.iter().take(MAX_ECOSYSTEMS_NAMED);
                let named = match self.ecosystems.len() {
                    0 => String::new(),
                    total => format!(" ({})", some_of(first, total)),
                };
                let message =
                    format!("Not covered: {have} packages that no advisories are held for{named}.");
                (message, "advisory status")
            }
            GapCode::Unmatchable => (
                format!("Not covered: {have} packages whose names or versions cannot be compared."),
                "image list",
            ),
            GapCode::RefusedAdvisories => (
                format!("{have} packages of an ecosystem of which an advisory could not be read."),
                "advisory status",
            ),
            GapCode::Pending => (format!("{have} yet to be evaluated."), "image list"),
            GapCode::Feed => (
                format!("{have} packages whose advisory feed fails or is behind."),
                "advisory status",
            ),
            _ => (format!("{have} not been checked in whole."), "image list"),
        };
        Gap::new(code, images, message).see(command)
    }
}

/// What the pages of one list of images cover together.
pub fn of_pages(mut pages: Vec<Coverage>) -> Coverage {
    if pages.len() == 1 || pages.contains(&Coverage::default()) {
        return pages.swap_remove(0);
    }
    let (mut tally, mut uncounted) = (CoverageCounts::default(), Vec::new());
    for page in &pages {
        tally.checked += page.checked;
        tally.unchecked += page.unchecked;
        tally.as_of = tally.as_of.into_iter().chain(page.as_of).min();
        for gap in page.gaps() {
            if gap.count > 0 {
                *tally.images_by_gap.entry(gap.code).or_default() += gap.count;
            } else if !uncounted.contains(gap) {
                uncounted.push(gap.clone());
            }
        }
    }
    tally.finish().with(uncounted)
}

/// Such as `Checked 3 of 5 images in whole.`, or nothing if there is no image.
pub fn summary(images: &Coverage) -> Option<String> {
    let all = count(images.checked + images.unchecked, "image", "images");
    match (images.checked, images.unchecked) {
        (0, 0) => None,
        (_, 0) => Some(format!("Checked {all}.")),
        (checked, _) => Some(format!("Checked {} of {all} in whole.", number(checked))),
    }
}

/// What to say when a search for affected images has found none.
pub fn nothing_affected(images: &Coverage) -> &'static str {
    match images.is_complete() {
        true => "No image is affected.",
        false => "Nothing was found, but that is no all-clear.",
    }
}
