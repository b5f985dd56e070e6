//! An advisory, reduced to what matching needs.

use std::collections::BTreeSet;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::distribution::Distribution;
use crate::{Package, PackageKey, Severity, VersionOrder};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Advisory {
    pub id: String,
    pub modified: Timestamp,
    pub is_withdrawn: bool,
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

impl Advisory {
    pub fn keys(&self) -> impl Iterator<Item = &PackageKey> {
        self.affected.iter().map(|affected| &affected.key)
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
        *self == Self { modified: self.modified, ..other.clone() }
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
    /// If the package is affected: the version that mends it, if there is one.
    pub fn fix_for(&self, package: &Package) -> Option<Option<&str>> {
        let is_for = |advised: &Distribution| {
            package.distribution.as_ref().is_some_and(|own| advised.includes(own))
        };
        if !self.distribution.as_ref().is_none_or(is_for) {
            return None;
        }
        let (_, version) = package.as_advised();
        match self.spans.iter().find(|span| span.holds(version)) {
            Some(Span { end: Some(End::Fixed(fixed)), .. }) => Some(Some(fixed)),
            Some(_) => Some(None),
            None => self
                .versions
                .iter()
                .any(|listed| self.key.order().compare(listed, version).is_eq())
                .then_some(None),
        }
    }
}

impl Span {
    pub fn holds(&self, version: &str) -> bool {
        let against = |bound: &str| self.order.compare(version, bound);
        self.introduced.as_deref().is_none_or(|first| against(first).is_ge())
            && match &self.end {
                Some(End::Fixed(fixed)) => against(fixed).is_lt(),
                Some(End::LastAffected(last)) => against(last).is_le(),
                None => true,
            }
    }
}
