//! Why finding nothing in a package may not mean that it is clean.

use scanplane_core::input::excerpt;
use scanplane_core::wording::count;
use serde::{Deserialize, Serialize};

use crate::Package;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum MatchDoubt {
    /// It is a branch, a commit or a placeholder, which has no place among the releases.
    UnknownVersion,
    /// Its ecosystem's own tool would not accept it, so its place among the releases is a guess.
    InvalidVersion,
    /// It lacks a part that advisories always have, such as a Maven group.
    IncompleteName,
    /// Its distribution's advisories name source packages, and the SBOM does not.
    UnknownSource,
    /// Ubuntu's FIPS builds are numbered apart from the releases that its advisories are about.
    FipsBuild,
}

serde_plain::derive_display_from_serialize!(MatchDoubt);

impl MatchDoubt {
    /// A name that no advisory is held for, so that its packages count as not covered.
    pub(crate) fn ecosystem(self, purl_type: &str) -> String {
        format!("{purl_type}:{self}")
    }

    /// For the packages of an SBOM that have this doubt, if there are any.
    pub(crate) fn warning(self, packages: &[&Package]) -> Option<String> {
        let cause = match self {
            Self::UnknownVersion => "the version is a branch, a commit or a placeholder",
            Self::InvalidVersion => "the version does not follow its ecosystem's rules",
            Self::IncompleteName => "the name lacks its group, vendor or repository",
            Self::UnknownSource => "the SBOM does not name the source package",
            Self::FipsBuild => "advisories for FIPS builds are not matched",
        };
        Some(format!(
            "{} cannot be fully checked, because {cause}. The first is `{}`.",
            count(packages.len(), "package", "packages"),
            excerpt(&packages.first()?.purl, 150)
        ))
    }
}
