//! What the formats have in common, and how that becomes packages.

use std::collections::{BTreeMap, BTreeSet};

use super::Sbom;
use crate::distribution::Distribution;
use crate::{Package, PackageKey, Purl, Unreadable};

const MAX_ENTRIES: usize = 100_000;

#[derive(Default)]
pub(super) struct Listing {
    pub entries: Vec<Entry>,
    pub system: Option<Distribution>,
}

#[derive(Default)]
pub(crate) struct Entry {
    pub purl: Option<String>,
    /// Stands in for one that the purl lacks.
    pub version: Option<String>,
    pub source_name: Option<String>,
    pub source_version: Option<String>,
}

impl Listing {
    pub fn into_sbom(self) -> Result<Sbom, Unreadable> {
        if self.entries.len() > MAX_ENTRIES {
            return Err(Unreadable::because(format_args!(
                "it lists more than {MAX_ENTRIES} packages, which is the limit"
            )));
        }
        let (mut packages, mut skipped) = (BTreeMap::new(), 0);
        for entry in self.entries {
            match entry.into_package(self.system.as_ref()) {
                Some(package) => _ = packages.entry(package.purl.clone()).or_insert(package),
                None => skipped += 1,
            }
        }
        let unmatchable = packages
            .values()
            .filter_map(|package| package.distribution.as_ref())
            .filter(|own| !own.is_matchable());
        let warning = |own: &Distribution| {
            format!(
                "No advisory can be matched to the packages of `{}`: the distribution or its release is not known.",
                scanplane_platform::input::excerpt(&own.name, 50)
            )
        };
        let mut warnings: Vec<_> =
            BTreeSet::from_iter(unmatchable.map(warning)).into_iter().take(10).collect();
        if packages.is_empty() {
            warnings.push(
                "No package could be read from this SBOM. The image is unknown, not clean."
                    .to_owned(),
            );
        }
        Ok(Sbom { packages: packages.into_values().collect(), skipped, warnings })
    }
}

impl Entry {
    pub fn into_package(self, system: Option<&Distribution>) -> Option<Package> {
        let written = self.purl?;
        let purl: Purl = written.parse().ok()?;
        let version = purl.full_version().or_else(|| Some(purl.spell_version(&self.version?)));
        let version = version.filter(|version| is_version(version))?;
        let mut package =
            Package { purl: written, key: purl.key(), version, source: None, distribution: None };
        if purl.is_system() {
            let distribution =
                Distribution::of_package(purl.namespace.as_deref(), purl.release(), system);
            package.distribution = distribution.or_else(|| Some(Distribution::new(&purl.kind, "")));
            let (name, version) = upstream(&purl);
            let key = PackageKey::new(
                &purl.kind,
                name.or(self.source_name.as_deref()).unwrap_or(&purl.name),
            );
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
    match (upstream.strip_suffix(".src.rpm"), upstream.split_once('@')) {
        (Some(file), _) => (file.rsplitn(3, '-').nth(2), None),
        (None, Some((name, version))) => (Some(name), Some(version)),
        (None, None) => (Some(upstream), purl.qualifier("sourceversion")),
    }
}
