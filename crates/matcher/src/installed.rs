//! A package under one of the names that advisories may know it by.

use std::borrow::Cow;
use std::cmp::Ordering;

use crate::{Package, PackageKey, Purl, VersionOrder, rpm};

pub(crate) struct InstalledPackage<'a> {
    pub package: &'a Package,
    pub key: &'a PackageKey,
    pub version: Cow<'a, str>,
    /// A source RPM's file name has no epoch, and its binaries may each have their own.
    lacks_epoch: bool,
}

impl<'a> InstalledPackage<'a> {
    /// Debian, Ubuntu and Alpine advise on source packages, Red Hat and AlmaLinux on binaries, and
    /// the other distributions on either.
    pub fn all_of(package: &'a Package) -> impl Iterator<Item = Self> {
        let own =
            Self { package, key: &package.key, version: package.version(), lacks_epoch: false };
        let source = package.source.as_ref().map(|(key, version)| Self {
            package,
            key,
            version: Cow::Borrowed(version.as_str()),
            lacks_epoch: false,
        });
        let other = |source: &Self| source.key != own.key;
        let (first, second) = match (package.key.purl_type(), package.distribution_name()) {
            ("rpm", "rocky") => (source.filter(other).map(Self::of_source_rpm), Some(own)),
            ("rpm", _) => (None, Some(own)),
            (_, "wolfi" | "chainguard") => (source.filter(other), Some(own)),
            _ => (source.or(Some(own)), None),
        };
        first.into_iter().chain(second)
    }

    fn of_source_rpm(self) -> Self {
        let purl = self.package.purl.parse::<Purl>().unwrap_or_default();
        let file = purl.qualifier("upstream").and_then(rpm::source_file);
        let version = file.map_or(self.version, |(_, version)| Cow::Owned(version.to_owned()));
        Self { version, lacks_epoch: true, ..self }
    }

    /// What a bound leaves out is not compared, as in pip's and RPM's own requirements.
    pub fn compare_to(&self, bound: &str, order: VersionOrder) -> Ordering {
        let (mut version, mut bound) = (&*self.version, bound);
        if self.lacks_epoch {
            (version, bound) = (rpm::split_epoch(version).1, rpm::split_epoch(bound).1);
        }
        let optional = match order {
            VersionOrder::Pypi => Some('+'),
            VersionOrder::Rpm => Some('-'),
            _ => None,
        };
        let shortened = optional
            .filter(|mark| !bound.contains(*mark))
            .and_then(|mark| version.split_once(mark));
        order.compare(shortened.map_or(version, |(head, _)| head), bound)
    }
}
