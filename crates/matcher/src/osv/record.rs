//! One record of the OSV schema.

use std::collections::BTreeSet;

use jiff::Timestamp;
use jiff::tz::Offset;
use scanplane_core::input::{self, excerpt};
use serde::Deserialize;
use serde_json::Value;

use crate::advisory::{Affected, End, Span};
use crate::distribution::Distribution;
use crate::file::or_empty;
use crate::{Advisory, PackageKey, Purl, Severity, Unreadable, VersionOrder, package, rpm};

pub(super) const MAX_ID_BYTES: usize = 128;
const RANGE_TYPES: [&str; 3] = ["ECOSYSTEM", "SEMVER", "GIT"];

/// Each language's name in OSV, and its purl type.
const LANGUAGES: [(&str, &str); 11] = [
    ("crates.io", "cargo"),
    ("Go", "golang"),
    ("Hex", "hex"),
    ("Maven", "maven"),
    ("npm", "npm"),
    ("NuGet", "nuget"),
    ("Packagist", "composer"),
    ("Pub", "pub"),
    ("PyPI", "pypi"),
    ("RubyGems", "gem"),
    ("SwiftURL", "swift"),
];

#[derive(Deserialize)]
struct OsvRecord {
    id: String,
    modified: String,
    /// See [`Batches`](super::Batches).
    #[serde(default)]
    scanplane_import_is_unfinished: bool,
    withdrawn: Option<String>,
    summary: Option<String>,
    #[serde(default, deserialize_with = "or_empty")]
    aliases: BTreeSet<String>,
    #[serde(default, deserialize_with = "or_empty")]
    upstream: BTreeSet<String>,
    #[serde(default, deserialize_with = "or_empty")]
    related: BTreeSet<String>,
    #[serde(default, deserialize_with = "or_empty")]
    severity: Vec<Rating>,
    #[serde(default, deserialize_with = "or_empty")]
    affected: Vec<Entry>,
    #[serde(default)]
    database_specific: Value,
}

#[derive(Deserialize)]
struct Rating {
    score: String,
}

#[derive(Deserialize)]
struct Entry {
    package: Option<Named>,
    #[serde(default, deserialize_with = "or_empty")]
    severity: Vec<Rating>,
    #[serde(default, deserialize_with = "or_empty")]
    ranges: Vec<Range>,
    #[serde(default, deserialize_with = "or_empty")]
    versions: Vec<String>,
    #[serde(default)]
    ecosystem_specific: Value,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Named {
    ecosystem: String,
    name: String,
    purl: Option<String>,
}

#[derive(Deserialize)]
struct Range {
    #[serde(rename = "type")]
    kind: String,
    events: Vec<Event>,
}

#[derive(Deserialize)]
struct Event {
    introduced: Option<String>,
    fixed: Option<String>,
    last_affected: Option<String>,
}

pub(super) fn read(json: &str) -> Result<Advisory, Unreadable> {
    // serde would also take a list, as the fields in order.
    if json.trim_start().starts_with('[') {
        return Err(Unreadable::because("it is a list, and not a record"));
    }
    let record: OsvRecord = serde_json::from_str(json).map_err(|error| explain(json, error))?;
    if !is_name(&record.id) {
        return Err(Unreadable::because(format_args!(
            "its id must be one line of 1 to {MAX_ID_BYTES} bytes"
        )));
    }
    let is_withdrawn =
        record.withdrawn.is_some_and(|date| !date.is_empty() && !date.starts_with("0001-"));
    if !is_withdrawn {
        record.affected.iter().enumerate().try_for_each(|(index, entry)| entry.check(index))?;
    }
    let summary = record.summary.unwrap_or_default();
    // AlmaLinux rates an advisory only in its title.
    let words = [
        record.database_specific["severity"].as_str(),
        summary.split_once(':').map(|(first, _)| first),
    ];
    let severity = rate(&record.severity, words.into_iter().flatten());
    let affected: Vec<_> =
        record.affected.into_iter().filter_map(|entry| entry.reduce(severity)).collect();
    // Distributions used `related` before the schema had `upstream`.
    let is_distributions = affected.iter().any(|affected| affected.distribution.is_some());
    let names_no_cve =
        record.upstream.is_empty() && record.aliases.is_empty() && !record.id.starts_with("CVE-");
    let upstream = if names_no_cve && is_distributions { record.related } else { record.upstream };
    Ok(Advisory {
        id: record.id,
        modified: time(&record.modified)?,
        is_import_unfinished: record.scanplane_import_is_unfinished,
        is_withdrawn,
        aliases: record.aliases.into_iter().filter(|name| is_name(name)).collect(),
        upstream: upstream
            .into_iter()
            .filter(|name| is_name(name))
            // Ubuntu's notices name its own records of the CVEs, such as `UBUNTU-CVE-2024-1`.
            .filter_map(|name| Some(name[name.find("CVE-")?..].to_owned()))
            .collect(),
        summary: excerpt(&summary, 200),
        affected,
    })
}

/// By the field, since a line and column may be those of JSON that was made from YAML.
fn explain(json: &str, error: serde_json::Error) -> Unreadable {
    let value = error.is_data().then(|| serde_json::from_str::<Value>(json).ok()).flatten();
    match value.filter(Value::is_object).map(|value| input::decode::<OsvRecord>("", value)) {
        Some(Err(violations)) => Unreadable::because(violations),
        Some(Ok(_)) | None => error.into(),
    }
}

pub(super) fn is_name(name: &str) -> bool {
    (1..=MAX_ID_BYTES).contains(&name.len()) && !name.contains(char::is_control)
}

/// The purl type and the distribution of an ecosystem of OSV's, if it is supported.
fn packages_of(ecosystem: &str) -> Option<(&'static str, Option<Distribution>)> {
    let name = ecosystem.split(':').next().unwrap_or_default();
    match LANGUAGES.iter().find(|(known, _)| name.eq_ignore_ascii_case(known)) {
        Some((_, purl_type)) => Some((purl_type, None)),
        None => Distribution::of_ecosystem(ecosystem).map(|(kind, own)| (kind, Some(own))),
    }
}

/// What [`Package::ecosystem`](crate::Package::ecosystem) calls an ecosystem of OSV's.
pub(super) fn ecosystem_called(name: &str) -> Option<String> {
    let (purl_type, distribution) = packages_of(name)?;
    Some(package::ecosystem(&PackageKey::new(purl_type, ""), distribution.as_ref()))
}

/// One without a zone is UTC, as it is in YAML.
pub(crate) fn time(text: &str) -> Result<Timestamp, Unreadable> {
    let time = text.parse::<Timestamp>().or_else(|_| Offset::UTC.to_timestamp(text.parse()?));
    time.map_err(|_| {
        Unreadable::because(format_args!(
            "its `modified`, `{}`, is not a time such as 2027-01-04T09:00:00Z",
            excerpt(text, 50)
        ))
    })
}

/// The highest CVSS rating, or without one the highest of the database's own.
fn rate<'a>(ratings: &'a [Rating], words: impl Iterator<Item = &'a str>) -> Severity {
    let all = ratings.iter().map(|rating| &*rating.score).chain(words);
    let known = all
        .map(|rating| (rating.starts_with("CVSS:"), Severity::of(rating)))
        .filter(|(_, severity)| *severity != Severity::Unknown);
    known.max().map_or(Severity::Unknown, |(_, severity)| severity)
}

impl Entry {
    /// Refuses what would match nothing, and so pass for an advisory that affects no image.
    fn check(&self, index: usize) -> Result<(), Unreadable> {
        let is_supported = |package: &&Named| packages_of(&package.ecosystem).is_some();
        let Some(package) = self.package.as_ref().filter(is_supported) else {
            return Ok(());
        };
        let name = package.name.trim();
        if name.is_empty() || name.contains(char::is_control) {
            return Err(Unreadable::because(format_args!(
                "affected[{index}].package.name: must be one line, and not empty"
            )));
        }
        match self.ranges.iter().find(|range| !RANGE_TYPES.contains(&&*range.kind)) {
            None => Ok(()),
            Some(range) => Err(Unreadable::because(format_args!(
                "affected[{index}].ranges: the type `{}` is none of {}",
                excerpt(&range.kind, 50),
                RANGE_TYPES.join(", ")
            ))),
        }
    }

    /// `None` if no SBOM could be matched against it.
    fn reduce(self, of_record: Severity) -> Option<Affected> {
        let Named { ecosystem, name, purl } = self.package?;
        let (purl_type, distribution) = packages_of(&ecosystem)?;
        let key = PackageKey::new(purl_type, name.trim());
        let has_ranges = self.ranges.iter().any(Range::is_of_versions);
        let spans: Vec<_> = self.ranges.into_iter().flat_map(|range| range.spans(&key)).collect();
        let is_decided = !self.versions.is_empty()
            || (has_ranges && spans.iter().all(Span::has_comparable_bounds));
        let mut versions = self.versions;
        versions.retain(|version| {
            let holds = |span: &Span| span.holds(|bound| span.order.compare(version, bound));
            !spans.iter().any(holds) || !key.order().has_place_for(version)
        });
        if is_decided && spans.is_empty() && versions.is_empty() {
            return None;
        }
        let urgency = self.ecosystem_specific["urgency"].as_str().map(Severity::of);
        let ratings =
            [rate(&self.severity, std::iter::empty()), of_record].into_iter().chain(urgency);
        let severity =
            ratings.into_iter().find(|severity| *severity != Severity::Unknown).unwrap_or_default();
        let purl = purl.filter(|_| purl_type == "rpm").and_then(|purl| purl.parse::<Purl>().ok());
        let stream = purl.as_ref().and_then(|purl| rpm::stream_of(purl.module()?));
        Some(Affected {
            key,
            distribution,
            severity,
            spans,
            versions,
            stream: stream.map(str::to_owned),
            is_ubuntu_pro: ecosystem.starts_with("Ubuntu:Pro:"),
            is_undecided: !is_decided,
        })
    }
}

impl Range {
    fn is_of_versions(&self) -> bool {
        let is_bound = |event: &Event| event.introduced.is_some() || event.version().is_some();
        self.kind != "GIT" && self.events.iter().any(is_bound)
    }

    /// Its events may come in any order.
    fn spans(mut self, key: &PackageKey) -> Vec<Span> {
        let order = match &*self.kind {
            "ECOSYSTEM" => key.order(),
            "SEMVER" => key.order().or_stated(VersionOrder::Semver),
            _ => return Vec::new(),
        };
        self.events.sort_by(|a, b| match (a.version(), b.version()) {
            (Some(first), Some(second)) => {
                order.compare(first, second).then(a.rank().cmp(&b.rank()))
            }
            (first, second) => first.is_some().cmp(&second.is_some()),
        });
        // The schema asks for a beginning. Without one, matching nothing would be the unsafe guess.
        let has_only_ends = self.events.iter().all(|event| event.introduced.is_none())
            && self.events.iter().any(|event| event.version().is_some());
        let mut spans =
            Vec::from_iter(has_only_ends.then_some(Span { order, introduced: None, end: None }));
        let (mut events, mut unused_fix) = (self.events.into_iter().peekable(), None::<String>);
        while let Some(event) = events.next() {
            let end = event.fixed.map(End::Fixed).or(event.last_affected.map(End::LastAffected));
            match (spans.last_mut().filter(|span| span.end.is_none()), event.introduced) {
                (Some(open), _) => open.end = end,
                (None, Some(first)) => {
                    // An interval that is fixed where it is introduced has its end sorted first.
                    let has_later_end = end.is_some()
                        || events.peek().is_some_and(|next| next.introduced.is_none());
                    let is_empty = unused_fix
                        .as_ref()
                        .is_some_and(|fixed| order.compare(fixed, &first).is_eq());
                    if has_later_end || !is_empty {
                        let introduced = Some(first).filter(|first| first != "0");
                        spans.push(Span { order, introduced, end });
                    }
                }
                (None, None) => {
                    if let Some(End::Fixed(fixed)) = end {
                        unused_fix = Some(fixed);
                    }
                }
            }
        }
        spans
    }
}

impl Event {
    /// `None` comes before every version.
    fn version(&self) -> Option<&str> {
        let introduced = self.introduced.as_deref().filter(|version| *version != "0");
        introduced.or(self.fixed.as_deref()).or(self.last_affected.as_deref())
    }

    /// At one version, a span ends before the next begins, and begins before it is the last affected.
    fn rank(&self) -> (bool, bool) {
        (self.fixed.is_none(), self.introduced.is_none())
    }
}
