//! Finding a package by the name that people call it, without its type or its group.

use std::collections::BTreeSet;

use scanplane_matcher::{Package, PackageKey, Purl};

/// The purl types of distributions, whose ecosystems go by other names.
const SYSTEM_TYPES: [&str; 3] = ["apk", "deb", "rpm"];

/// Such as `lodash`, `log4j-core@2.14.1` or `@babel/core`.
#[derive(Clone)]
pub(crate) struct PackageName {
    /// In lower case, as keys are.
    pub(super) name: String,
    pub version: Option<String>,
}

/// What follows the group, scope or path of a key that has one.
pub(super) fn short_name(key: &PackageKey) -> Option<&str> {
    let (_, name) = key.as_str().split_once('/')?;
    name.rsplit_once(['/', ':']).map(|(_, last)| last)
}

impl PackageName {
    pub fn new(text: &str) -> Self {
        let versioned = text.rsplit_once('@').filter(|(name, _)| !name.is_empty());
        Self {
            name: versioned.map_or(text, |(name, _)| name).to_lowercase(),
            version: versioned.map(|(_, version)| version.to_owned()).filter(|own| !own.is_empty()),
        }
    }

    /// As the whole name of a package of this type.
    pub fn purl(&self, kind: &str) -> Purl {
        let (name, version) = (self.name.clone(), self.version.clone());
        Purl { kind: kind.to_owned(), name, version, ..Purl::default() }
    }

    /// Its key in each type of package that these ecosystems may have.
    pub fn keys<'a>(&self, ecosystems: impl Iterator<Item = &'a str>) -> BTreeSet<PackageKey> {
        let kinds = BTreeSet::from_iter(ecosystems.chain(SYSTEM_TYPES));
        kinds.into_iter().map(|kind| self.purl(kind).key()).collect()
    }

    pub fn names(&self, package: &Package) -> bool {
        let Some(key) = package.keys().next() else { return false };
        let wanted = match short_name(key) == Some(self.name.as_str()) {
            true => package
                .purl
                .parse::<Purl>()
                .ok()
                .map(|own| Purl { version: self.version.clone(), ..own }),
            false => key.as_str().split('/').next().map(|kind| self.purl(kind)),
        };
        wanted.is_some_and(|purl| package.is(&purl) || package.is_built_from(&purl))
    }
}
