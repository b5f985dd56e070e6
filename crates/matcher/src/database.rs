//! Every advisory, filed under the packages that it is about.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::advisory::{Affected, names_malware};
use crate::installed::Installed;
use crate::{Advisory, Package, PackageKey, Severity};

#[derive(Default)]
pub struct Database {
    advisories: Vec<Arc<Advisory>>,
    /// Positions in `advisories`, and in that one's `affected`.
    by_key: HashMap<PackageKey, Vec<(usize, usize)>>,
    exploited: BTreeSet<String>,
    ecosystems: BTreeSet<String>,
    unfinished: BTreeSet<String>,
}

/// One vulnerability of one package, however many advisories tell of it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Match {
    /// Its CVE, if it has one.
    pub id: String,
    /// All its names.
    pub aliases: BTreeSet<String>,
    pub advisory_ids: BTreeSet<String>,
    pub purl: String,
    pub severity: Severity,
    /// Whether CISA lists it as known to be exploited.
    pub kev: bool,
    pub fixed_in: Option<String>,
    pub summary: String,
}

impl Database {
    pub fn new(
        advisories: impl IntoIterator<Item = Arc<Advisory>>,
        exploited: BTreeSet<String>,
    ) -> Self {
        let mut advisories = Vec::from_iter(advisories);
        let marked = advisories.iter().filter(|one| one.is_import_unfinished);
        let unfinished: BTreeSet<_> = marked.flat_map(|one| one.ecosystems()).collect();
        advisories.retain(|one| !one.is_withdrawn);
        let mut by_key = HashMap::<_, Vec<_>>::new();
        for (position, advisory) in advisories.iter().enumerate() {
            for (entry, key) in advisory.keys().enumerate() {
                by_key.entry(key.clone()).or_default().push((position, entry));
            }
        }
        let mut ecosystems: BTreeSet<_> =
            advisories.iter().flat_map(|one| one.ecosystems()).collect();
        for ecosystem in &unfinished {
            // A distribution without a release would stand for this release too.
            ecosystems.remove(ecosystem.split(' ').next().unwrap_or_default());
            ecosystems.remove(ecosystem);
        }
        Self { advisories, by_key, exploited, ecosystems, unfinished }
    }

    pub fn advisories(&self) -> impl Iterator<Item = &Advisory> {
        self.advisories.iter().map(|advisory| &**advisory)
    }

    /// Those that it has any advisory for, as [`Package::ecosystem`] names them, less the unfinished.
    pub fn ecosystems(&self) -> &BTreeSet<String> {
        &self.ecosystems
    }

    /// Those whose import is under way, or stopped halfway.
    pub fn unfinished_ecosystems(&self) -> &BTreeSet<String> {
        &self.unfinished
    }

    pub fn exploited(&self) -> &BTreeSet<String> {
        &self.exploited
    }

    /// The packages that are advised on under any of `names`.
    pub fn keys_of(&self, names: &BTreeSet<String>) -> BTreeSet<PackageKey> {
        let named =
            self.advisories().filter(|advisory| advisory.names().any(|name| names.contains(name)));
        named.flat_map(Advisory::keys).cloned().collect()
    }

    /// In order of id.
    pub fn matches(&self, package: &Package) -> Vec<Match> {
        let mut matches = Vec::<Match>::new();
        Installed::all_of(package).for_each(|installed| self.add_matches(&installed, &mut matches));
        let owner = package.owner.as_deref().filter(|_| !matches.is_empty());
        // Where the distribution has advised on the owner, the finding is the owner's, or there is none.
        for owner in
            owner.filter(|owner| owner.doubt().is_none()).into_iter().flat_map(Installed::all_of)
        {
            for (advisory, _) in self.about(&owner) {
                matches.retain(|found| !advisory.names().any(|name| found.aliases.contains(name)));
            }
        }
        matches.sort_by(|a, b| a.id.cmp(&b.id));
        matches
    }

    fn about(&self, installed: &Installed<'_>) -> Vec<(&Advisory, &Affected)> {
        let entries =
            self.by_key.get(installed.key).into_iter().flatten().map(|&(position, entry)| {
                let advisory = &*self.advisories[position];
                (advisory, &advisory.affected[entry])
            });
        entries.filter(|(advisory, entry)| advisory.is_for(entry, installed)).collect()
    }

    fn add_matches(&self, installed: &Installed<'_>, matches: &mut Vec<Match>) {
        let (package, key) = (installed.package, installed.key);
        for (advisory, affected) in self.about(installed) {
            let Some(fixed_in) = affected.fix_for(installed) else { continue };
            for names in advisory.vulnerabilities() {
                let mut own = Match {
                    id: String::new(),
                    kev: !names.is_disjoint(&self.exploited),
                    aliases: names.clone(),
                    advisory_ids: [advisory.id.clone()].into(),
                    purl: package.purl.clone(),
                    severity: affected.severity,
                    fixed_in: fixed_in.map(str::to_owned),
                    summary: advisory.summary.clone(),
                };
                for same in matches.extract_if(.., |other| !other.aliases.is_disjoint(&names)) {
                    own.absorb(same, key);
                }
                let cve = own.aliases.iter().find(|name| name.starts_with("CVE-"));
                own.id = cve.or(own.advisory_ids.first()).cloned().unwrap_or_default();
                matches.push(own);
            }
        }
    }
}

impl Match {
    /// Where advisories differ, the graver word holds.
    fn absorb(&mut self, other: Self, key: &PackageKey) {
        self.aliases.extend(other.aliases);
        self.advisory_ids.extend(other.advisory_ids);
        self.severity = self.severity.max(other.severity);
        self.kev |= other.kev;
        self.fixed_in = self
            .fixed_in
            .take()
            .into_iter()
            .chain(other.fixed_in)
            .max_by(|a, b| key.order().compare(a, b));
        if self.summary.len() < other.summary.len() {
            self.summary = other.summary;
        }
    }

    pub fn is_malware(&self) -> bool {
        self.aliases.iter().chain(&self.advisory_ids).any(|name| names_malware(name))
    }

    pub fn is_called(&self, name: &str) -> bool {
        self.aliases.contains(name) || self.advisory_ids.contains(name)
    }
}
