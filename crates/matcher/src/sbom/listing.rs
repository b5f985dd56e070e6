//! What the formats have in common, and how that becomes packages.

use std::collections::{BTreeMap, BTreeSet};

use super::ownership::{self, OwnerClaim};
use super::{Sbom, WITHOUT_PURL};
use crate::distribution::Distribution;
use crate::{MatchDoubt, Package, PackageKey, Purl, Unreadable, VersionOrder, rpm};

const MAX_ENTRIES: usize = 100_000;
const MAX_STREAM_BYTES: usize = 64;

#[derive(Default)]
pub(super) struct PackageList {
    pub entries: Vec<Entry>,
    pub system: Option<Distribution>,
}

#[derive(Default)]
pub(crate) struct Entry {
    /// What the document's relationships call it.
    pub id: Option<String>,
    pub purl: Option<String>,
    /// Stands in for one that the purl lacks.
    pub version: Option<String>,
    pub source_name: Option<String>,
    pub source_version: Option<String>,
    /// The label of an RPM's module.
    pub module: Option<String>,
    /// It is the Go module that a binary was built from, and not one that it depends on.
    pub is_main_module: bool,
    /// The position of the entry that installed its files.
    pub owner: Option<usize>,
    pub is_in_system_python: bool,
}

impl PackageList {
    pub fn append(&mut self, other: Self) {
        let offset = self.entries.len();
        let moved =
            |entry: Entry| Entry { owner: entry.owner.map(|owner| owner + offset), ..entry };
        self.entries.extend(other.entries.into_iter().map(moved));
        self.system = self.system.take().or(other.system);
    }

    pub fn into_sbom(self) -> Result<Sbom, Unreadable> {
        if self.entries.len() > MAX_ENTRIES {
            return Err(Unreadable::because(format_args!(
                "it lists more than {MAX_ENTRIES} packages, which is the limit"
            )));
        }
        let claim = |entry: &Entry| OwnerClaim {
            owner: entry.owner,
            is_in_system_python: entry.is_in_system_python,
        };
        let claims = Vec::from_iter(self.entries.iter().map(claim));
        let (mut read, mut unversioned) = (Vec::new(), BTreeMap::new());
        for entry in self.entries {
            let if_skipped = entry.ecosystem_if_skipped();
            let package = entry.into_package(self.system.as_ref());
            if let (None, Some(ecosystem)) = (&package, if_skipped) {
                *unversioned.entry(ecosystem).or_default() += 1;
            }
            read.push(package);
        }
        ownership::settle(&mut read, &claims);
        let skipped = read.iter().filter(|package| package.is_none()).count();
        let mut packages = BTreeMap::<String, Package>::new();
        for package in read.into_iter().flatten() {
            match packages.get_mut(&package.purl) {
                // A copy that the distribution did not install has none of its fixes.
                Some(first) if first.owner != package.owner => first.owner = None,
                Some(_) => {}
                None => _ = packages.insert(package.purl.clone(), package),
            }
        }
        let unmatchable = packages
            .values()
            .filter_map(|package| package.distribution.as_ref())
            .filter(|own| !own.is_matchable());
        let warning = |own: &Distribution| {
            format!(
                "No advisory can be matched to the packages of `{}`: the distribution or its release is not known.",
                scanplane_core::input::excerpt(&own.name, 50)
            )
        };
        let mut warnings: Vec<_> =
            BTreeSet::from_iter(unmatchable.map(warning)).into_iter().take(10).collect();
        let mut doubted = BTreeMap::<MatchDoubt, Vec<&Package>>::new();
        for package in packages.values() {
            if let Some(doubt) = package.doubt() {
                doubted.entry(doubt).or_default().push(package);
            }
        }
        warnings.extend(doubted.iter().filter_map(|(doubt, packages)| doubt.warning(packages)));
        if packages.is_empty() {
            warnings.push(
                "No package could be read from this SBOM. The image is unknown, not clean."
                    .to_owned(),
            );
        }
        Ok(Sbom { packages: packages.into_values().collect(), skipped, unversioned, warnings })
    }
}

impl Entry {
    /// `None` if no advisory could have been about it.
    fn ecosystem_if_skipped(&self) -> Option<String> {
        let Some(purl) = self.purl.as_deref().filter(|purl| !purl.trim().is_empty()) else {
            // Tools list lock files this way too, but without a version.
            let has_version = self.version.as_deref().is_some_and(is_version);
            return has_version.then(|| WITHOUT_PURL.to_owned());
        };
        let kind = match Purl::type_of(purl) {
            Some(kind) => VersionOrder::is_known_for(&kind).then_some(kind)?,
            // One that does not even show its type may be of any.
            None => "malformed-purl".to_owned(),
        };
        Some(MatchDoubt::UnknownVersion.ecosystem(&kind))
    }

    pub fn into_package(self, system: Option<&Distribution>) -> Option<Package> {
        let written = self.purl?;
        let purl: Purl = written.parse().ok()?;
        let version = purl.full_version().or_else(|| Some(purl.spell_version(&self.version?)));
        let version = version.filter(|version| is_version(version))?;
        let stream = self.module.as_deref().and_then(rpm::stream_of);
        let mut package = Package {
            purl: written,
            key: purl.key(),
            version,
            source: None,
            distribution: None,
            noted_doubt: None,
            noted_stream: stream.filter(|own| own.len() <= MAX_STREAM_BYTES).map(str::to_owned),
            owner: None,
        };
        // Syft makes one up from the commit where the binary has none.
        if self.is_main_module && package.is_untagged_go_module() {
            package.noted_doubt = Some(MatchDoubt::UnknownVersion);
        }
        if purl.is_system() {
            let distribution =
                Distribution::of_package(purl.namespace.as_deref(), purl.release(), system);
            package.distribution = distribution.or_else(|| Some(Distribution::new(&purl.kind, "")));
            let (name, version) = upstream(&purl);
            let name = name.or(self.source_name.as_deref());
            if name.is_none() && package.distribution_name() == "rocky" {
                package.noted_doubt = Some(MatchDoubt::UnknownSource);
            }
            let key = PackageKey::new(&purl.kind, name.unwrap_or(&purl.name));
            let version = version.or(self.source_version.as_deref()).unwrap_or(&package.version);
            package.source = (key != package.key || version != package.version)
                .then(|| (key, version.to_owned()));
        }
        Some(package)
    }
}

/// Tools write `(devel)`, `UNKNOWN` or a range such as `^1.2` where they found none.
fn is_version(text: &str) -> bool {
    text.len() <= 256
        && text.contains(|letter: char| letter.is_ascii_digit())
        && !text.starts_with(['^', '~', '<', '>'])
}

/// The source package's name, and its version if it has one of its own.
fn upstream(purl: &Purl) -> (Option<&str>, Option<&str>) {
    let Some(upstream) =
        purl.qualifier("upstream").or(purl.qualifier("origin")).or(purl.qualifier("source"))
    else {
        return (None, None);
    };
    match (rpm::source_file(upstream), upstream.split_once('@')) {
        (Some((name, _)), _) => (Some(name), None),
        (None, Some((name, version))) => (Some(name), Some(version)),
        (None, None) => (Some(upstream), purl.qualifier("sourceversion")),
    }
}
