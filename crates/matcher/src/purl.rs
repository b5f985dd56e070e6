//! Package URLs, as tools write them rather than as the specification wishes.

use std::collections::BTreeMap;
use std::str::FromStr;

use packageurl::PackageUrl;
use scanplane_core::input::excerpt;
use scanplane_core::spelling::nearest;

use crate::{PackageKey, Unreadable, spelling};

const MAX_BYTES: usize = 2048;

/// Those that the specification defines.
const TYPES: &str = "alpm apk bazel bitbucket bitnami brew cargo chrome-extension cocoapods composer \
    conan conda cpan cran deb docker gem generic git github golang hackage hex huggingface julia \
    luarocks maven mlflow npm nuget oci opam otp pub pypi qpkg rpm swid swift vcpkg \
    vscode-extension yocto";

/// What people call an ecosystem, where that is not near the spelling of its type.
const OTHER_NAMES: [(&str, &str); 12] = [
    ("crate", "cargo"),
    ("crates", "cargo"),
    ("crates.io", "cargo"),
    ("go", "golang"),
    ("java", "maven"),
    ("node", "npm"),
    ("packagist", "composer"),
    ("php", "composer"),
    ("pip", "pypi"),
    ("python", "pypi"),
    ("ruby", "gem"),
    ("rust", "cargo"),
];

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Purl {
    pub kind: String,
    pub namespace: Option<String>,
    pub name: String,
    pub version: Option<String>,
    pub qualifiers: BTreeMap<String, String>,
}

impl FromStr for Purl {
    type Err = Unreadable;

    fn from_str(text: &str) -> Result<Self, Unreadable> {
        let refuse = |cause: &dyn std::fmt::Display| {
            Unreadable::because(format_args!(
                "`{}` is not a package URL: {cause}",
                excerpt(text, 100)
            ))
        };
        if text.len() > MAX_BYTES || text.contains(char::is_control) {
            return Err(refuse(&"it is too long, or holds a control character"));
        }
        let typed = text
            .trim()
            .strip_prefix("pkg:")
            .and_then(|rest| rest.trim_start_matches('/').split_once('/'));
        let is_type = |kind: &str| {
            kind.starts_with(|first: char| first.is_ascii_alphabetic())
                && kind.bytes().all(|byte| byte.is_ascii_alphanumeric() || b".-".contains(&byte))
        };
        let (kind, rest) = typed
            .filter(|(kind, _)| is_type(kind))
            .ok_or_else(|| refuse(&"it must start with pkg:TYPE/"))?;
        let kind = kind.to_ascii_lowercase();
        let mut purl = match Self::plain(rest) {
            Some(plain) => Self { kind, ..plain },
            None => Self::escaped(kind, rest).map_err(|error| refuse(&error))?,
        };
        if purl.name.is_empty() {
            return Err(refuse(&"it has no name"));
        }
        if purl.kind == "alpine" {
            purl.namespace = Some(std::mem::replace(&mut purl.kind, "apk".to_owned()));
        }
        Ok(purl)
    }
}

impl Purl {
    /// Of text that may be no whole package URL.
    pub(crate) fn type_of(text: &str) -> Option<String> {
        let (kind, _) =
            text.trim().strip_prefix("pkg:")?.trim_start_matches('/').split_once('/')?;
        Some(if kind == "alpine" { "apk".to_owned() } else { kind.to_ascii_lowercase() })
    }

    /// A path alone, as most changed keys are. An export has up to 100,000, and this is several times faster.
    fn plain(path: &str) -> Option<Self> {
        let is_word = |part: &str| {
            part.starts_with(char::is_alphanumeric)
                && part.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"._-".contains(&byte))
        };
        let (namespace, name) =
            path.rsplit_once('/').map_or((None, path), |(namespace, name)| (Some(namespace), name));
        path.split('/').all(is_word).then(|| Self {
            namespace: namespace.map(str::to_owned),
            name: name.to_owned(),
            ..Self::default()
        })
    }

    /// As a generic one it is spared its type's rules, which tools break: many leave the namespace out.
    fn escaped(kind: String, rest: &str) -> Result<Self, packageurl::Error> {
        // An npm scope's bare `@` would pass for the version's.
        let (scope, rest) = rest.strip_prefix('@').map_or(("", rest), |rest| ("%40", rest));
        let url = PackageUrl::from_str(&format!("pkg:generic/{scope}{rest}"))?;
        let qualifiers = url.qualifiers().iter().filter(|(_, value)| !value.is_empty());
        Ok(Self {
            namespace: url.namespace().map(str::to_owned),
            name: match url.subpath().filter(|rest| kind == "golang" && !rest.is_empty()) {
                // Syft puts a Go module's path past its third part there.
                Some(rest) => format!("{}/{rest}", url.name()),
                None => url.name().to_owned(),
            },
            version: url.version().filter(|version| !version.is_empty()).map(str::to_owned),
            qualifiers: qualifiers
                .map(|(name, value)| (name.to_string(), value.to_string()))
                .collect(),
            kind,
        })
    }

    /// Whether it belongs to an operating system's distribution.
    pub(crate) fn is_system(&self) -> bool {
        matches!(&*self.kind, "apk" | "deb" | "rpm")
    }

    pub fn key(&self) -> PackageKey {
        match self.namespace.as_ref().filter(|_| !self.is_system()) {
            Some(group) if self.kind == "maven" => {
                PackageKey::new(&self.kind, &format!("{group}:{}", self.name))
            }
            Some(namespace) => PackageKey::new(&self.kind, &format!("{namespace}/{}", self.name)),
            None => PackageKey::new(&self.kind, &self.name),
        }
    }

    pub(crate) fn qualifier(&self, name: &str) -> Option<&str> {
        self.qualifiers.get(name).map(String::as_str)
    }

    /// Of its distribution. Docker Scout has qualifiers of its own for that.
    pub(crate) fn release(&self) -> Option<&str> {
        ["distro", "os_version", "os_distro"].into_iter().find_map(|name| self.qualifier(name))
    }

    /// The label of an RPM's module. Trivy has a qualifier of its own for that.
    pub(crate) fn module(&self) -> Option<&str> {
        self.qualifier("rpmmod").or(self.qualifier("modularitylabel"))
    }

    pub(crate) fn full_version(&self) -> Option<String> {
        self.version.as_deref().map(|version| self.spell_version(version))
    }

    /// As advisories do: with its epoch, wherever that was written, and without what names a build.
    pub(crate) fn spell_version(&self, version: &str) -> String {
        let name = if self.namespace.is_none() { self.name.as_str() } else { "" };
        with_epoch(self.qualifier("epoch"), &spelling::version(&self.kind, name, version))
    }

    /// For one that someone asks about. An SBOM may have any type, since tools make up their own.
    pub fn check_type(&self) -> Result<(), String> {
        if TYPES.split(' ').any(|known| known == self.kind) {
            return Ok(());
        }
        let other = OTHER_NAMES.iter().find(|(name, _)| *name == self.kind).map(|(_, kind)| *kind);
        let meant = other.or_else(|| nearest(&self.kind, TYPES.split(' ')));
        Err(format!(
            "`{}` is not a known type of package URL{}",
            excerpt(&self.kind, 50),
            meant.map(|meant| format!("; did you mean `{meant}`?")).unwrap_or_default()
        ))
    }

    /// For one that someone asks about, where matching nothing would pass for an answer.
    pub fn check_is_exact(&self) -> Result<(), &'static str> {
        let is_pattern = |version: &String| {
            version.contains(['*', '<', '>', '=', ',', '|', ' '])
                || version.starts_with(['^', '~'])
                || version.ends_with(".x")
        };
        if self.kind == "maven" && self.namespace.is_none() && !self.name.contains(':') {
            Err("needs its group, as in pkg:maven/org.apache.logging.log4j/log4j-core")
        } else if self.name.contains('*') || self.version.as_ref().is_some_and(is_pattern) {
            Err("takes no pattern or range: give one package, with one version or none")
        } else {
            Ok(())
        }
    }
}

pub(crate) fn with_epoch(epoch: Option<&str>, version: &str) -> String {
    match epoch.filter(|epoch| *epoch != "0" && !version.contains(':')) {
        Some(epoch) => format!("{epoch}:{version}"),
        None => version.to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn the_short_cut_agrees_with_the_long_way(path in "[aB1._/@-]{1,8}") {
            if let Some(plain) = Purl::plain(&path) {
                prop_assert_eq!(plain, Purl::escaped(String::new(), &path).unwrap());
            }
        }
    }
}
