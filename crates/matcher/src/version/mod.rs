//! Each ecosystem's own order of versions. Any text has a place in each.

mod alpine;
mod composer;
mod debian;
mod maven;
mod pypi;
mod rubygems;
mod semver;

use std::cmp::Ordering;

use serde::{Deserialize, Serialize};

use crate::rpm;

const COMMIT_DIGITS: usize = 40;
/// The fewest that Git shortens a commit to.
const SHORT_COMMIT_DIGITS: usize = 7;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum VersionOrder {
    Alpine,
    Composer,
    Debian,
    Maven,
    Nuget,
    Pub,
    Pypi,
    Rpm,
    Rubygems,
    Semver,
}

impl VersionOrder {
    pub(crate) fn of_purl_type(kind: &str) -> Self {
        Self::of_supported_type(kind).unwrap_or(Self::Semver)
    }

    pub(crate) fn is_known_for(kind: &str) -> bool {
        Self::of_supported_type(kind).is_some()
    }

    fn of_supported_type(kind: &str) -> Option<Self> {
        Some(match kind {
            "apk" => Self::Alpine,
            "cargo" | "golang" | "hex" | "npm" | "swift" => Self::Semver,
            "composer" => Self::Composer,
            "deb" => Self::Debian,
            "gem" => Self::Rubygems,
            "maven" => Self::Maven,
            "nuget" => Self::Nuget,
            "pub" => Self::Pub,
            "pypi" => Self::Pypi,
            "rpm" => Self::Rpm,
            _ => return None,
        })
    }

    /// The order that a range states, unless this one only adds to SemVer. The first release stored
    /// the ranges of these ecosystems as SemVer.
    pub(crate) fn or_stated(self, stated: Self) -> Self {
        if matches!(self, Self::Composer | Self::Pub) { self } else { stated }
    }

    /// Whether the ecosystem's own tool would read it as one version.
    pub(crate) fn accepts(self, version: &str) -> bool {
        let has_only = |marks: &str| {
            version.chars().all(|letter| letter.is_ascii_alphanumeric() || marks.contains(letter))
        };
        match self {
            Self::Alpine => alpine::accepts(version),
            Self::Composer => composer::accepts(&version.to_lowercase()),
            Self::Debian => version.starts_with(is_digit) && has_only(".+-~:"),
            // Maven orders any text, but this would be a range or a property.
            Self::Maven => !version.contains(['[', '(', ',', '$', '*', ' ']),
            Self::Nuget | Self::Pub | Self::Semver => semver::accepts(version),
            Self::Pypi => version.parse::<pep440_rs::Version>().is_ok(),
            // Fixes are mostly in the release.
            Self::Rpm => version.contains('-') && has_only("._+~^:-"),
            Self::Rubygems => version.starts_with(is_digit) && has_only(".-"),
        }
    }

    /// Whether its place in the order means anything, which that of a branch or a commit does not.
    pub(crate) fn has_place_for(self, version: &str) -> bool {
        !is_commit(version)
            && (version.trim_start_matches('v').starts_with(is_digit) || self.accepts(version))
    }

    pub fn compare(self, a: &str, b: &str) -> Ordering {
        let lowered =
            |compare: fn(&str, &str) -> Ordering| compare(&a.to_lowercase(), &b.to_lowercase());
        match self {
            Self::Alpine => alpine::compare(a, b),
            Self::Composer => lowered(composer::compare),
            Self::Debian => debian::compare(a, b),
            Self::Maven => lowered(maven::compare),
            Self::Nuget => lowered(semver::compare),
            Self::Pub => semver::compare_with_builds(a, b),
            Self::Pypi => lowered(pypi::compare),
            Self::Rpm => evr(a).cmp(&evr(b)),
            Self::Rubygems => rubygems::compare(a, b),
            Self::Semver => semver::compare(a, b),
        }
    }
}

/// A short one is not told from a number, or from a date with a letter such as `20240101a`.
fn is_commit(text: &str) -> bool {
    let may_be_version =
        text.chars().all(is_digit) || ["19", "20"].iter().any(|century| text.starts_with(century));
    text.bytes().all(|byte| byte.is_ascii_hexdigit())
        && match text.len() {
            COMMIT_DIGITS => true,
            SHORT_COMMIT_DIGITS..COMMIT_DIGITS => !may_be_version,
            _ => false,
        }
}

fn evr(text: &str) -> rpm_version::Evr<'_> {
    let (epoch, rest) = rpm::split_epoch(text);
    let (version, release) = rest.split_once('-').unwrap_or((rest, ""));
    rpm_version::Evr::new(epoch, version, release)
}

/// Digits, however many. None is zero.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Number<'a>(usize, &'a str);

impl<'a> Number<'a> {
    const ZERO: Self = Self(0, "");

    fn of(digits: &'a str) -> Self {
        let digits = digits.trim_start_matches('0');
        Self(digits.len(), digits)
    }

    fn parse(text: &'a str) -> Option<Self> {
        (!text.is_empty() && text.chars().all(is_digit)).then(|| Self::of(text))
    }

    fn take(text: &mut &'a str) -> Self {
        Self::of(take(text, is_digit))
    }
}

fn is_digit(letter: char) -> bool {
    letter.is_ascii_digit()
}

/// Cuts off the longest beginning whose letters are all `wanted`.
fn take<'a>(text: &mut &'a str, wanted: impl Fn(char) -> bool) -> &'a str {
    let (head, rest) = text.split_at(text.find(|letter| !wanted(letter)).unwrap_or(text.len()));
    *text = rest;
    head
}

/// `text`, cut wherever digits begin or end.
fn runs(mut text: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        let digits = is_digit(text.chars().next()?);
        Some(take(&mut text, |letter| is_digit(letter) == digits))
    })
}

/// Compares two lists as if both went on for ever with `filler`.
fn padded<T: Ord>(a: &[T], b: &[T], filler: &T) -> Ordering {
    let orders = (0..a.len().max(b.len()))
        .map(|at| a.get(at).unwrap_or(filler).cmp(b.get(at).unwrap_or(filler)));
    orders.fold(Ordering::Equal, Ordering::then)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::VersionOrder::{self, *};

    const ALL: [VersionOrder; 10] =
        [Alpine, Composer, Debian, Maven, Nuget, Pub, Pypi, Rpm, Rubygems, Semver];

    #[test]
    fn each_ecosystem_has_its_own_order() {
        for (order, ascending) in [
            (Alpine, "1.36_rc1 1.36 1.36.1-r2 1.36.1-r18 1.36.1_p1 1.36.1a 1.37"),
            (Debian, "1.0~rc1 1.0 1.0-1~deb12u1 1.0-1 1.0-1+deb12u1 1.0a 1.0+b1 1:0.1"),
            (Maven, "1-alpha 1-m2 1-rc1 1-SNAPSHOT 1 1-sp 1-jre 1-1 1.1"),
            (Nuget, "1.0-alpha 1.0-BETA 1.0 1.0.0.1 1.10"),
            (Pypi, "2013d-x 1.0.dev1 1.0a1 1.0rc1 1.0 1.0.post1 1!0.1"),
            (Rpm, "1.0~rc1-1 1.0-9.el8 1.0-10.el8 1.0^git1-1 1.0.1-1 1:0.1-1"),
            (Rubygems, "1.0.a 1.0.b2 1.0.b10 1.0 1.0.0.1"),
            (Semver, "v0.0.0-20200101-abc 1.0.0-2 1.0.0-10 1.0.0-rc.1 v1.0.0+incompatible 1.10.0"),
        ] {
            let versions: Vec<_> = ascending.split(' ').collect();
            assert!(versions.is_sorted_by(|a, b| order.compare(a, b).is_lt()), "{order:?}");
        }
    }

    proptest! {
        #[test]
        fn any_text_has_a_place_in_every_order(
            mut versions in prop::array::uniform3("([012]|10|[-.~_+:^é]|a|rc|sp|ga|-r|_p|x|dev){0,6}"),
        ) {
            for order in ALL {
                versions.sort_by(|a, b| order.compare(a, b));
                let [a, b, c] = &versions;
                prop_assert!(order.compare(a, a).is_eq());
                prop_assert_eq!(order.compare(a, b), order.compare(b, a).reverse());
                prop_assert_eq!(order.compare(a, c), order.compare(a, b).then(order.compare(b, c)), "{:?}", order);
            }
        }
    }
}
