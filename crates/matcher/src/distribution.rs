//! Operating systems and their releases, which SBOMs and advisories each spell in several ways.

use scanplane_core::input::excerpt;
use serde::{Deserialize, Serialize};

/// Of a name or a release, which are copied into each package.
const MAX_CHARS: usize = 64;

const CODE_NAMES: [(&str, &str); 19] = [
    ("wheezy", "7"),
    ("jessie", "8"),
    ("stretch", "9"),
    ("buster", "10"),
    ("bullseye", "11"),
    ("bookworm", "12"),
    ("trixie", "13"),
    ("forky", "14"),
    ("duke", "15"),
    ("trusty", "14.04"),
    ("xenial", "16.04"),
    ("bionic", "18.04"),
    ("focal", "20.04"),
    ("jammy", "22.04"),
    ("noble", "24.04"),
    ("oracular", "24.10"),
    ("plucky", "25.04"),
    ("questing", "25.10"),
    ("resolute", "26.04"),
];

/// Each one's name here, its name in OSV, its purl type, and how many numbers make a release.
const KNOWN: [(&str, &str, &str, usize); 8] = [
    ("almalinux", "AlmaLinux", "rpm", 1),
    ("alpine", "Alpine", "apk", 2),
    ("chainguard", "Chainguard", "apk", 0),
    ("debian", "Debian", "deb", 1),
    ("redhat", "Red Hat", "rpm", 1),
    ("rocky", "Rocky Linux", "rpm", 1),
    ("ubuntu", "Ubuntu", "deb", 2),
    ("wolfi", "Wolfi", "apk", 0),
];

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Distribution {
    pub name: String,
    /// Empty for a rolling one, and when it is not known.
    pub release: String,
}

impl Distribution {
    pub fn new(name: &str, version: &str) -> Self {
        let name = match &*name.to_lowercase() {
            "rhel" | "red hat" | "redhatlinux" => "redhat".to_owned(),
            "alma" => "almalinux".to_owned(),
            "rocky linux" | "rocky-linux" | "rockylinux" => "rocky".to_owned(),
            other => excerpt(other, MAX_CHARS),
        };
        let numbered = CODE_NAMES
            .iter()
            .find(|(code, _)| version.contains(code))
            .map_or(version, |(_, number)| number);
        let numbers = numbered
            .trim_start_matches('v')
            .split(|letter: char| !letter.is_ascii_digit())
            .take_while(|digits| !digits.is_empty());
        let depth = KNOWN.iter().find(|known| known.0 == name).map_or(1, |known| known.3);
        Self { release: excerpt(&Vec::from_iter(numbers.take(depth)).join("."), MAX_CHARS), name }
    }

    /// From a purl's namespace and `distro`, with what they leave out taken from the SBOM's `system`.
    pub fn of_package(
        namespace: Option<&str>,
        distro: Option<&str>,
        system: Option<&Self>,
    ) -> Option<Self> {
        let (named, version) = match distro.and_then(|distro| distro.rsplit_once('-')) {
            Some((name, version)) => (Some(name), version),
            None => (None, distro.unwrap_or_default()),
        };
        let own = Self::new(named.or(namespace).or(system.map(|system| &*system.name))?, version);
        Some(
            system
                .filter(|system| own.release.is_empty() && system.name == own.name)
                .cloned()
                .unwrap_or(own),
        )
    }

    /// With its purl type. `None` for a product with builds of its own, such as Red Hat EUS or Ubuntu
    /// FIPS. Ubuntu Pro only continues its release.
    pub fn of_ecosystem(ecosystem: &str) -> Option<(&'static str, Self)> {
        let parts: Vec<_> = ecosystem.split(':').collect();
        let (name, _, purl_type, _) = KNOWN.iter().find(|known| known.1 == parts[0])?;
        let version = match parts[1..] {
            [] => "",
            ["enterprise_linux", version, ..] => version,
            ["Pro", version] | ["Pro", version, "LTS"]
                if *name == "ubuntu" && version.contains('.') =>
            {
                version
            }
            [_, _, _, ..] if *name == "ubuntu" => return None,
            [version, ..]
                if version.starts_with(|first: char| first == 'v' || first.is_ascii_digit()) =>
            {
                version
            }
            _ => return None,
        };
        Some((purl_type, Self::new(name, version)))
    }

    /// Whether an advisory for this one is about a package of `installed`.
    pub fn includes(&self, installed: &Self) -> bool {
        self.name == installed.name
            && (self.release.is_empty() || self.release == installed.release)
    }

    /// Whether advisories can be told to be for it.
    pub fn is_matchable(&self) -> bool {
        KNOWN.iter().any(|known| known.0 == self.name && (known.3 == 0 || !self.release.is_empty()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_release_is_recognised_however_it_is_written() {
        let system = Distribution::new("debian", "12.4");
        for (namespace, distro, ecosystem) in [
            (Some("debian"), Some("debian-10.2"), "Debian:10"),
            (Some("debian"), Some("bullseye"), "Debian:11"),
            (Some("debian"), None, "Debian:12"),
            (None, None, "Debian:12"),
            (Some("alpine"), Some("3.17.0"), "Alpine:v3.17"),
            (Some("ubuntu"), Some("ubuntu-22.04"), "Ubuntu:22.04:LTS"),
            (Some("rhel"), Some("rhel-9.4"), "Red Hat:enterprise_linux:9::baseos"),
            (Some("wolfi"), Some("wolfi-20230201"), "Wolfi"),
        ] {
            let installed = Distribution::of_package(namespace, distro, Some(&system));
            assert_eq!(
                installed,
                Distribution::of_ecosystem(ecosystem).map(|(_, advised)| advised)
            );
        }
    }
}
