//! Every advisory, filed under the packages that it is about.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::advisory::{Affected, names_malware};
use crate::installed::InstalledPackage;
use crate::{Advisory, Package, PackageKey, Severity};

type Entry<'a> = (&'a Advisory, &'a Affected);

#[derive(Default)]
pub struct AdvisoryDatabase {
    advisories: Vec<Arc<Advisory>>,
    /// Positions in `advisories`, and in that one's `affected`.
    by_key: HashMap<PackageKey, Vec<(usize, usize)>>,
    /// The few packages that have an [undecided](Affected::is_undecided) entry.
    undecided: HashSet<PackageKey>,
    exploited: BTreeSet<String>,
    ecosystems: BTreeSet<String>,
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

impl AdvisoryDatabase {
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
        let entries = advisories.iter().flat_map(|one| &one.affected);
        let undecided = entries.filter(|one| one.is_undecided).map(|one| one.key.clone()).collect();
        Self { advisories, by_key, undecided, exploited, ecosystems }
    }

    pub fn advisories(&self) -> impl Iterator<Item = &Advisory> {
        self.advisories.iter().map(|advisory| &**advisory)
    }

    /// Those that it has any advisory for, as [`Package::ecosystem`] names them, less the unfinished.
    pub fn ecosystems(&self) -> &BTreeSet<String> {
        &self.ecosystems
    }

    pub fn exploited(&self) -> &BTreeSet<String> {
        &self.exploited
    }

    /// The packages that are advised on under any of `names`.
    pub fn keys_of(&self, names: &BTreeSet<String>) -> BTreeSet<PackageKey> {
        self.named(names).flat_map(Advisory::keys).cloned().collect()
    }

    /// Those of [`keys_of`](Self::keys_of) that can have [possible matches](Self::possible_matches).
    pub fn undecided_keys_of(&self, names: &BTreeSet<String>) -> BTreeSet<PackageKey> {
        if self.undecided.is_empty() {
            return BTreeSet::new();
        }
        let entries = Vec::from_iter(self.entries_of(names));
        let is_open = |own @ (_, entry): &&Entry<'_>| {
            // A distribution's entry may be decided for one release, stream or archive alone.
            entry.is_undecided && (entry.distribution.is_some() || is_left_undecided(own, &entries))
        };
        entries.iter().filter(is_open).map(|(_, entry)| entry.key.clone()).collect()
    }

    fn entries_of(&self, names: &BTreeSet<String>) -> impl Iterator<Item = Entry<'_>> {
        self.named(names).flat_map(|one| one.affected.iter().map(move |entry| (one, entry)))
    }

    fn named(&self, names: &BTreeSet<String>) -> impl Iterator<Item = &Advisory> {
        self.advisories().filter(|advisory| advisory.names().any(|name| names.contains(name)))
    }

    /// What the package may have besides its [`matches`](Self::matches), for all that is known.
    pub fn possible_matches(&self, package: &Package) -> Vec<Match> {
        let mut possible = Vec::new();
        if self.undecided.is_empty() {
            return possible;
        }
        for installed in
            InstalledPackage::all_of(package).filter(|own| self.undecided.contains(own.key))
        {
            let entries = self.about(&installed);
            for own @ (_, entry) in &entries {
                if is_left_undecided(own, &entries) && entry.fix_for(&installed).is_none() {
                    self.add_match(&installed, *own, None, &mut possible);
                }
            }
        }
        possible
    }

    /// In order of id.
    pub fn matches(&self, package: &Package) -> Vec<Match> {
        let mut matches = Vec::<Match>::new();
        InstalledPackage::all_of(package)
            .for_each(|installed| self.add_matches(&installed, &mut matches));
        let owner = package.owner.as_deref().filter(|_| !matches.is_empty());
        // Where the distribution has advised on the owner, the finding is the owner's, or there is none.
        for owner in owner
            .filter(|owner| owner.doubt().is_none())
            .into_iter()
            .flat_map(InstalledPackage::all_of)
        {
            for (advisory, _) in self.about(&owner) {
                matches.retain(|found| !advisory.names().any(|name| found.aliases.contains(name)));
            }
        }
        matches.sort_by(|a, b| a.id.cmp(&b.id));
        matches
    }

    fn about(&self, installed: &InstalledPackage<'_>) -> Vec<Entry<'_>> {
        let entries =
            self.by_key.get(installed.key).into_iter().flatten().map(|&(position, entry)| {
                let advisory = &*self.advisories[position];
                (advisory, &advisory.affected[entry])
            });
        entries.filter(|(advisory, entry)| advisory.is_for(entry, installed)).collect()
    }

    fn add_matches(&self, installed: &InstalledPackage<'_>, matches: &mut Vec<Match>) {
        for entry @ (_, affected) in self.about(installed) {
            if let Some(fixed_in) = affected.fix_for(installed) {
                self.add_match(installed, entry, fixed_in, matches);
            }
        }
    }

    fn add_match(
        &self,
        installed: &InstalledPackage<'_>,
        (advisory, affected): Entry<'_>,
        fixed_in: Option<&str>,
        matches: &mut Vec<Match>,
    ) {
        for names in advisory.vulnerabilities() {
            let mut own = Match {
                id: String::new(),
                kev: !names.is_disjoint(&self.exploited),
                aliases: names.clone(),
                advisory_ids: [advisory.id.clone()].into(),
                purl: installed.package.purl.clone(),
                severity: affected.severity,
                fixed_in: fixed_in.map(str::to_owned),
                summary: advisory.summary.clone(),
            };
            for same in matches.extract_if(.., |other| !other.aliases.is_disjoint(&names)) {
                own.absorb(same, installed.key);
            }
            let cve = own.aliases.iter().find(|name| name.starts_with("CVE-"));
            own.id = cve.or(own.advisory_ids.first()).cloned().unwrap_or_default();
            matches.push(own);
        }
    }
}

/// Whether it is undecided, and none of `others` gives the versions in its place. Its own record
/// can do so only for an entry that has none at all.
fn is_left_undecided((advisory, entry): &Entry<'_>, others: &[Entry<'_>]) -> bool {
    let decides = |(other, theirs): &Entry<'_>| {
        !theirs.is_undecided
            && theirs.key == entry.key
            && (other.id != advisory.id || !entry.can_match())
            && other.names().any(|name| advisory.names().any(|own| own == name))
    };
    entry.is_undecided && !others.iter().any(decides)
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
