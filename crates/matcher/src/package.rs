//! An installed package, reduced to what advisories are matched against.

use serde::{Deserialize, Serialize};

use crate::distribution::Distribution;
use crate::sbom::Entry;
use crate::{Purl, VersionOrder};

/// A package in any version and any distribution, such as `deb/perl` or `npm/@babel/core`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct PackageKey(String);

impl PackageKey {
    pub(crate) fn new(purl_type: &str, name: &str) -> Self {
        // Tools fold the case of names even where the registry does not.
        let name = name.to_lowercase();
        Self(match purl_type {
            "pypi" => format!(
                "pypi/{}",
                Vec::from_iter(name.split(['-', '_', '.']).filter(|word| !word.is_empty()))
                    .join("-")
            ),
            _ => [purl_type, "/", &name].concat(),
        })
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    pub(crate) fn purl_type(&self) -> &str {
        self.0.split('/').next().unwrap_or_default()
    }

    pub(crate) fn order(&self) -> VersionOrder {
        VersionOrder::of_purl_type(self.purl_type())
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Package {
    /// As the SBOM wrote it.
    pub purl: String,
    pub(crate) key: PackageKey,
    pub(crate) version: String,
    /// What it was built from, if that has another name or version.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) source: Option<(PackageKey, String)>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) distribution: Option<Distribution>,
}

impl Package {
    /// As an SBOM that gave only this would have it.
    pub fn of_purl(purl: &str) -> Option<Self> {
        Entry { purl: Some(purl.to_owned()), ..Entry::default() }.into_package(None)
    }

    /// Its own, and its source's.
    pub fn keys(&self) -> impl Iterator<Item = &PackageKey> {
        [&self.key].into_iter().chain(self.source.as_ref().map(|(key, _)| key))
    }

    /// Debian and Alpine advisories are about source packages. RPM ones list each binary.
    pub(crate) fn as_advised(&self) -> (&PackageKey, &str) {
        match &self.source {
            Some((key, version)) if key.purl_type() != "rpm" => (key, version),
            _ => (&self.key, &self.version),
        }
    }

    /// Whether `purl` is this package. Without a version it is every version.
    pub fn is(&self, purl: &Purl) -> bool {
        purl.key() == self.key
            && has_version(purl, &self.version)
            && self.is_in_distribution_of(purl)
    }

    pub fn is_built_from(&self, purl: &Purl) -> bool {
        self.source
            .as_ref()
            .is_some_and(|(key, version)| purl.key() == *key && has_version(purl, version))
            && self.is_in_distribution_of(purl)
    }

    fn is_in_distribution_of(&self, purl: &Purl) -> bool {
        let named = Distribution::of_package(purl.namespace.as_deref(), purl.release(), None);
        named.zip(self.distribution.as_ref()).is_none_or(|(named, own)| {
            named.includes(own) || (named.name == own.name && own.release.is_empty())
        })
    }

    /// The same for two purls of one package, however their tools spell them.
    pub fn identity(purl: &str) -> String {
        let identity = |parsed: Purl| {
            Some(format!(
                "{}@{}",
                parsed.key().as_str(),
                parsed.full_version()?.trim_start_matches('v')
            ))
        };
        purl.parse().ok().and_then(identity).unwrap_or_else(|| purl.to_owned())
    }

    /// What advisories must be held for, for it to be judged: a purl type, or a distribution.
    pub fn ecosystem(&self) -> String {
        ecosystem(&self.key, self.distribution.as_ref())
    }
}

fn has_version(purl: &Purl, version: &str) -> bool {
    let order = VersionOrder::of_purl_type(&purl.kind);
    purl.full_version().is_none_or(|wanted| order.compare(&wanted, version).is_eq())
}

pub(crate) fn ecosystem(key: &PackageKey, distribution: Option<&Distribution>) -> String {
    distribution.map_or_else(
        || key.purl_type().to_owned(),
        |own| format!("{} {}", own.name, own.release).trim().to_owned(),
    )
}
