//! An advisory, reduced to what matching needs.

use std::cmp::Ordering;
use std::collections::BTreeSet;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::distribution::Distribution;
use crate::installed::InstalledPackage;
use crate::package::ecosystem;
use crate::{PackageKey, Severity, VersionOrder, rpm};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Advisory {
    pub id: String,
    pub modified: Timestamp,
    pub is_withdrawn: bool,
    /// It came first in an import whose last request has not arrived.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) is_import_unfinished: bool,
    pub(crate) aliases: BTreeSet<String>,
    /// The CVEs that a distribution's advisory is about.
    pub(crate) upstream: BTreeSet<String>,
    pub(crate) summary: String,
    pub(crate) affected: Vec<Affected>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Affected {
    pub key: PackageKey,
    pub distribution: Option<Distribution>,
    pub severity: Severity,
    pub spans: Vec<Span>,
    /// Those that it lists, and that no span holds.
    pub versions: Vec<String>,
    /// Of an RPM's module, where the record gives it beside the package.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub stream: Option<String>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_ubuntu_pro: bool,
    /// It lists no version, and has only Git ranges or a bound that is no version. So a version that
    /// it does not hold may still be affected.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_undecided: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Span {
    pub order: VersionOrder,
    /// `None` is the first version of all.
    pub introduced: Option<String>,
    pub end: Option<End>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum End {
    Fixed(String),
    LastAffected(String),
}

/// OSV's records of malware are named `MAL-…`, and have no severity.
pub(crate) fn names_malware(name: &str) -> bool {
    name.starts_with("MAL-")
}

impl Advisory {
    pub fn is_about_malware(&self) -> bool {
        self.names().any(|name| names_malware(name))
    }

    pub fn keys(&self) -> impl Iterator<Item = &PackageKey> {
        self.affected.iter().map(|affected| &affected.key)
    }

    /// Whether any package could have a finding of it.
    pub fn can_match(&self) -> bool {
        self.affected.iter().any(Affected::can_match)
    }

    /// Everything that someone might call it.
    pub fn names(&self) -> impl Iterator<Item = &String> {
        [&self.id].into_iter().chain(&self.aliases).chain(&self.upstream)
    }

    pub fn severity(&self) -> Severity {
        self.affected.iter().map(|affected| affected.severity).max().unwrap_or_default()
    }

    /// Whether it says the same as `other`, whatever their dates.
    pub fn agrees_with(&self, other: &Self) -> bool {
        let Self { modified, is_import_unfinished, .. } = *self;
        *self == Self { modified, is_import_unfinished, ..other.clone() }
    }

    /// As [`Package::ecosystem`](crate::Package::ecosystem) names them, and not each only once.
    pub(crate) fn ecosystems(&self) -> impl Iterator<Item = String> {
        let entries = self.affected.iter().filter(|one| one.can_match());
        entries.map(|one| ecosystem(&one.key, one.distribution.as_ref()))
    }

    /// Whether this entry of it is for the package's release and stream, whatever its version.
    pub(crate) fn is_for(&self, entry: &Affected, installed: &InstalledPackage<'_>) -> bool {
        let Some(advised) = &entry.distribution else { return true };
        installed.package.distribution.as_ref().is_some_and(|own| advised.includes(own))
            && match entry.key.purl_type() {
                "rpm" => self.is_for_stream(entry, installed),
                "deb" => self.is_for_archive(entry, installed),
                _ => true,
            }
    }

    fn is_for_stream(&self, entry: &Affected, installed: &InstalledPackage<'_>) -> bool {
        let streams = match &entry.stream {
            Some(stream) => vec![stream.as_str()],
            None => rpm::streams_in(&self.summary),
        };
        let stream = installed.package.stream();
        let own =
            rpm::Build { version: &installed.version, streams: &Vec::from_iter(stream.as_deref()) };
        let mut fixes = entry.spans.iter().filter_map(Span::fixed).peekable();
        fixes.peek().is_none()
            || fixes.any(|version| rpm::Build { version, streams: &streams }.is_fix_for(own))
    }

    /// Ubuntu Pro's entry holds for every image, unless the record also has one for the free archive.
    /// Then each holds for its own builds.
    fn is_for_archive(&self, entry: &Affected, installed: &InstalledPackage<'_>) -> bool {
        entry.is_ubuntu_pro == installed.version.contains("esm")
            || !self.affected.iter().any(|other| {
                other.is_ubuntu_pro != entry.is_ubuntu_pro
                    && other.key == entry.key
                    && other.distribution == entry.distribution
            })
    }

    /// The names of each vulnerability that it is about. One update may mend several.
    pub(crate) fn vulnerabilities(&self) -> Vec<BTreeSet<String>> {
        match self.upstream.len() {
            ..=1 => vec![self.names().cloned().collect()],
            _ => self.upstream.iter().map(|cve| BTreeSet::from([cve.clone()])).collect(),
        }
    }
}

impl Affected {
    pub fn can_match(&self) -> bool {
        !self.spans.is_empty() || !self.versions.is_empty()
    }

    /// If it holds this version: the version that mends it, if there is one.
    pub fn fix_for(&self, installed: &InstalledPackage<'_>) -> Option<Option<&str>> {
        if !installed.package.has_known_version() {
            let is_every_version = |span: &Span| span.introduced.is_none() && span.end.is_none();
            let is_listed = self.versions.iter().any(|listed| *listed == installed.version);
            return (is_listed || self.spans.iter().any(is_every_version)).then_some(None);
        }
        let order = self.key.order();
        let holds = |span: &&Span| {
            span.holds(|bound| installed.compare_to(bound, order.or_stated(span.order)))
        };
        match self.spans.iter().find(holds) {
            Some(span) => Some(span.fixed()),
            None => self
                .versions
                .iter()
                .any(|listed| installed.compare_to(listed, order).is_eq())
                .then_some(None),
        }
    }
}

impl Span {
    /// `against` says how a version compares to a bound.
    pub fn holds(&self, against: impl Fn(&str) -> Ordering) -> bool {
        self.introduced.as_deref().is_none_or(|first| against(first).is_ge())
            && match &self.end {
                Some(End::Fixed(fixed)) => against(fixed).is_lt(),
                Some(End::LastAffected(last)) => against(last).is_le(),
                None => true,
            }
    }

    pub fn has_comparable_bounds(&self) -> bool {
        let end = self.end.iter().map(|(End::Fixed(end) | End::LastAffected(end))| end);
        self.introduced.iter().chain(end).all(|bound| self.order.has_place_for(bound))
    }

    fn fixed(&self) -> Option<&str> {
        match &self.end {
            Some(End::Fixed(fixed)) => Some(fixed),
            _ => None,
        }
    }
}
