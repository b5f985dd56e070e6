//! Which language packages are the files of a distribution's package.
//!
//! A distribution mends those without changing their versions, so its advisories know better.

use std::collections::HashMap;

use super::listing::PackageList;
use crate::{Package, PackageKey, rpm};

/// Its type in Syft's JSON, and how its comment begins in SPDX.
pub(super) const SYFTS_RELATIONSHIP: &str = "ownership-by-file-overlap";

/// An owner is copied into each package that it owns.
const MAX_OWNER_BYTES: usize = 600;

impl PackageList {
    /// From the ids of each owner and of what it owns.
    pub fn link<'a, Owned: IntoIterator<Item = &'a str>>(
        &mut self,
        relationships: impl IntoIterator<Item = (&'a str, Owned)>,
    ) {
        let ids = self.entries.iter().enumerate();
        let positions: HashMap<_, _> =
            ids.filter_map(|(position, entry)| Some((entry.id.as_deref()?, position))).collect();
        let mut links = Vec::new();
        for (owner, owned) in relationships {
            let Some(&owner) = positions.get(owner) else { continue };
            let purl = self.entries[owner].purl.as_deref().unwrap_or_default();
            if ["pkg:apk/", "pkg:deb/", "pkg:rpm/"].iter().any(|kind| purl.starts_with(kind)) {
                links.extend(owned.into_iter().filter_map(|id| Some((owner, *positions.get(id)?))));
            }
        }
        for (owner, owned) in links {
            self.entries[owned].owner = Some(owner);
        }
    }
}

/// What an entry says of its owner.
#[derive(Clone, Copy)]
pub(super) struct OwnerClaim {
    /// Its position among the entries.
    pub owner: Option<usize>,
    pub is_in_system_python: bool,
}

/// Where only a distribution installs. pip writes under `/usr/local` or in an environment.
pub(super) fn is_in_system_python(path: &str) -> bool {
    ["/usr/lib/python", "/usr/lib64/python"].iter().any(|folder| path.starts_with(folder))
}

/// Both lists have one item for each entry.
pub(super) fn settle(packages: &mut [Option<Package>], claims: &[OwnerClaim]) {
    let libraries: HashMap<_, _> = (packages.iter().enumerate())
        .filter_map(|(position, package)| Some((python_library_in(package.as_ref()?)?, position)))
        .collect();
    for (position, claim) in claims.iter().enumerate() {
        let Some(package) = packages[position].as_ref().filter(|own| own.distribution.is_none())
        else {
            continue;
        };
        // CycloneDX has no relationship for it, so there the place, the name and the version must tell.
        let by_name = || {
            let library =
                claim.is_in_system_python.then(|| (package.key.clone(), package.version.clone()));
            libraries.get(&library?).copied()
        };
        let owner = claim.owner.or_else(by_name).and_then(|owner| packages.get(owner)?.as_ref());
        let owner = owner.filter(|owner| owner.distribution.is_some() && is_small(owner)).cloned();
        if let Some(package) = &mut packages[position] {
            package.owner = owner.map(Box::new);
        }
    }
}

fn is_small(owner: &Package) -> bool {
    let source =
        owner.source.as_ref().map_or(0, |(key, version)| key.as_str().len() + version.len());
    owner.purl.len() + source <= MAX_OWNER_BYTES
}

/// The name and version on PyPI of a distribution's package such as `python3-idna` or `py3-idna`.
fn python_library_in(package: &Package) -> Option<(PackageKey, String)> {
    package.distribution.as_ref()?;
    let (prefix, name) = package.key.name().split_once('-')?;
    let language = prefix.trim_end_matches(|letter: char| letter.is_ascii_digit() || letter == '.');
    let version = rpm::split_epoch(&package.version).1.split(['-', '+']).next()?;
    matches!(language, "python" | "py").then(|| (PackageKey::new("pypi", name), version.to_owned()))
}
