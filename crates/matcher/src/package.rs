//! An installed package, reduced to what advisories are matched against.

use std::borrow::Cow;

use serde::{Deserialize, Deserializer, Serialize};

use crate::distribution::Distribution;
use crate::sbom::Entry;
use crate::{MatchDoubt, Purl, VersionOrder, rpm, spelling};

/// A package in any version and any distribution, such as `deb/perl` or `npm/@babel/core`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
pub struct PackageKey(String);

impl PackageKey {
    pub(crate) fn new(purl_type: &str, name: &str) -> Self {
        // Tools fold the case of names even where the registry does not.
        let name = name.to_lowercase();
        Self([purl_type, "/", &*spelling::name(purl_type, &name)].concat())
    }

    /// Those that an index made by the first release may have this package's images under.
    pub fn former_spellings(&self) -> impl Iterator<Item = Self> {
        let names = spelling::former_names(self.purl_type(), self.name());
        names.into_iter().map(|name| Self(format!("{}/{name}", self.purl_type())))
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    pub(crate) fn purl_type(&self) -> &str {
        self.0.split('/').next().unwrap_or_default()
    }

    pub(crate) fn name(&self) -> &str {
        self.0.split_once('/').map_or("", |(_, name)| name)
    }

    pub(crate) fn order(&self) -> VersionOrder {
        VersionOrder::of_purl_type(self.purl_type())
    }

    fn has_whole_name(&self) -> bool {
        match self.purl_type() {
            "maven" => self.name().contains(':'),
            "composer" => self.name().contains('/'),
            "swift" => self.name().split_once('/').is_some_and(|(host, _)| host.contains('.')),
            _ => true,
        }
    }
}

/// One that an earlier release stored is spelt as it would be today.
impl<'de> Deserialize<'de> for PackageKey {
    fn deserialize<D: Deserializer<'de>>(source: D) -> Result<Self, D::Error> {
        let stored = Self(String::deserialize(source)?);
        Ok(match stored.purl_type() {
            "swift" | "golang" => Self::new(stored.purl_type(), stored.name()),
            _ => stored,
        })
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
    /// One that only its SBOM showed. The others follow from the fields above.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) noted_doubt: Option<MatchDoubt>,
    /// Of an RPM's module, if the SBOM gave it outside the purl.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) noted_stream: Option<String>,
    /// The distribution's package that installed its files.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) owner: Option<Box<Package>>,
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

    /// Spelt again, since an earlier release may have stored it.
    pub(crate) fn version(&self) -> Cow<'_, str> {
        spelling::version(self.key.purl_type(), self.key.name(), &self.version)
    }

    pub(crate) fn distribution_name(&self) -> &str {
        self.distribution.as_ref().map_or("", |own| &own.name)
    }

    /// Of an RPM's module.
    pub(crate) fn stream(&self) -> Option<String> {
        let in_purl = || {
            let text = Some(&self.purl).filter(|purl| purl.contains("mod"))?;
            Some(rpm::stream_of(text.parse::<Purl>().ok()?.module()?)?.to_owned())
        };
        self.noted_stream.clone().or_else(in_purl)
    }

    /// Why it cannot be called clean, even if no advisory matches it.
    pub fn doubt(&self) -> Option<MatchDoubt> {
        if !VersionOrder::is_known_for(self.key.purl_type()) {
            // No advisory is held for its ecosystem, which says enough.
            None
        } else if !self.key.has_whole_name() {
            Some(MatchDoubt::IncompleteName)
        } else if !self.has_known_version() {
            Some(MatchDoubt::UnknownVersion)
        } else if !self.key.order().accepts(&self.version()) {
            Some(MatchDoubt::InvalidVersion)
        } else if self.distribution_name() == "ubuntu"
            && self.version.to_lowercase().contains("fips")
        {
            Some(MatchDoubt::FipsBuild)
        } else {
            self.noted_doubt
        }
    }

    pub(crate) fn has_known_version(&self) -> bool {
        self.noted_doubt != Some(MatchDoubt::UnknownVersion)
            && !self.has_go_placeholder()
            && self.key.order().has_place_for(&self.version())
    }

    /// Go writes the zero time for a module that a folder replaces, and no `/v2` has a version 0.
    fn has_go_placeholder(&self) -> bool {
        let has_major =
            |(_, major): (&str, &str)| major.parse::<u32>().is_ok_and(|major| major > 1);
        self.is_untagged_go_module()
            && (self.version.contains("-00010101000000-")
                || self.key.name().rsplit_once("/v").is_some_and(has_major))
    }

    pub(crate) fn is_untagged_go_module(&self) -> bool {
        self.key.purl_type() == "golang"
            && self.version.trim_start_matches('v').starts_with("0.0.0-")
    }

    /// Whether `purl` is this package. Without a version it is every version.
    pub fn is(&self, purl: &Purl) -> bool {
        purl.key() == self.key
            && has_version(purl, &self.version())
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
    ///
    /// With a [doubt](Self::doubt) it is one that they never are, such as `golang:unknown-version`.
    pub fn ecosystem(&self) -> String {
        match self.doubt() {
            Some(doubt) => doubt.ecosystem(self.key.purl_type()),
            None => ecosystem(&self.key, self.distribution.as_ref()),
        }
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
