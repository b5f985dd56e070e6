//! What a schedule or an ad hoc run asks for. It is the `scope_keys` of the kind `images`.

use std::ops::RangeInclusive;

use scanplane_matcher::Severity;
use scanplane_platform::prelude::*;
use scanplane_scans::run_requests::MAX_SHARDS;
use wildmatch::WildMatch;

use crate::images::{ImageDigest, ImageMetadata, ImageReport, LocationRef};

pub(crate) const JOBS: RangeInclusive<u32> = 1..=1_000_000;
pub(crate) const RATES: RangeInclusive<u32> = 1..=500;
const MAX_PATTERNS: usize = 100;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct RescanSpec {
    pub mode: RescanMode,
    pub selection: Selection,
    pub only_if: OnlyIf,
    /// Without one, the rules of the schedules that select an image apply to it.
    pub notify: Option<Notify>,
    pub limits: RescanLimits,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename = "Mode", rename_all = "kebab-case")]
pub enum RescanMode {
    #[default]
    AnalysisOnly,
    /// The outside scanner pulls each image again first.
    ContentRefresh,
}

serde_plain::derive_display_from_serialize!(RescanMode);

/// An image must pass every list that is given. Patterns may hold `*` and `?`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Selection {
    /// Names the list that must not be empty.
    pub scope: Breadth,
    pub namespaces: Vec<String>,
    pub repositories: Vec<String>,
    pub digests: BTreeSet<ImageDigest>,
    pub labels: BTreeMap<String, String>,
    pub include_tags: Vec<String>,
    /// Whether a content refresh follows tags to new digests.
    pub resolves_tags: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Breadth {
    #[default]
    AllImages,
    ByNamespace,
    ByRepo,
    ByDigest,
    ByLabels,
}

/// With both, an image is evaluated if either holds.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct OnlyIf {
    pub last_report_older_than_days: Option<u32>,
    /// The last report was made under another. It is passed to the outside scanner.
    pub policy_revision: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Notify {
    pub on_new_findings: bool,
    pub min_severity: Severity,
    /// A finding that is known to be exploited is told of whatever its severity.
    pub include_kev: bool,
    /// Whether an image with nothing to tell gets a `report.ready`.
    pub report_ready: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename = "Limits", default, deny_unknown_fields)]
pub struct RescanLimits {
    pub max_jobs: Option<u32>,
    /// Of calls to the outside scanner.
    pub rate_per_second: Option<u32>,
    pub parallelism: Option<u32>,
}

impl RescanSpec {
    pub(crate) fn check(&self, has_scanner: bool) -> Result<(), Violations> {
        let mut violations = Violations::default();
        if self.mode == RescanMode::ContentRefresh && !has_scanner {
            violations.add(
                "mode",
                "`content-refresh` needs an outside scanner in the operator's settings",
            );
        }
        violations.absorb(self.selection.check());
        for (field, value, range) in [
            (
                "only_if.last_report_older_than_days",
                self.only_if.last_report_older_than_days,
                0..=3650,
            ),
            ("limits.max_jobs", self.limits.max_jobs, JOBS),
            ("limits.rate_per_second", self.limits.rate_per_second, RATES),
            ("limits.parallelism", self.limits.parallelism, 1..=MAX_SHARDS),
        ] {
            value.inspect(|value| violations.check_range(field, *value, range));
        }
        self.only_if
            .policy_revision
            .as_ref()
            .inspect(|name| violations.check_name("only_if.policy_revision", name));
        violations.finish()
    }
}

impl Selection {
    pub(crate) fn check(&self) -> Result<(), Violations> {
        let mut violations = Violations::default();
        for (needed_by, field, count) in [
            (Breadth::ByNamespace, "selection.namespaces", self.namespaces.len()),
            (Breadth::ByRepo, "selection.repositories", self.repositories.len()),
            (Breadth::ByDigest, "selection.digests", self.digests.len()),
            (Breadth::ByLabels, "selection.labels", self.labels.len()),
        ] {
            if self.scope == needed_by && count == 0 {
                violations.add(field, "must not be empty with this scope");
            }
        }
        let patterns: Vec<_> = [&self.namespaces, &self.repositories, &self.include_tags]
            .into_iter()
            .flatten()
            .chain(self.labels.values())
            .collect();
        if patterns.len() > MAX_PATTERNS {
            violations.add("selection", format!("can hold at most {MAX_PATTERNS} patterns"));
        }
        patterns.into_iter().for_each(|pattern| violations.check_name("selection", pattern));
        violations.finish()
    }

    pub(crate) fn includes(&self, image: &ImageMetadata) -> bool {
        (self.digests.is_empty() || self.digests.contains(&image.digest))
            && self.labels.iter().all(|(name, pattern)| {
                image.labels.get(name).is_some_and(|value| fits(pattern, value))
            })
            && image.locations().any(|location| self.includes_location(location))
    }

    /// The namespace, the repository and a tag must all be of one location.
    pub(crate) fn includes_location(&self, location: LocationRef<'_>) -> bool {
        let allows = |patterns: &[String], text: &str| {
            patterns.is_empty() || patterns.iter().any(|pattern| fits(pattern, text))
        };
        allows(&self.namespaces, location.namespace)
            && allows(&self.repositories, location.repository)
            && (self.include_tags.is_empty() || self.among(location.tags).next().is_some())
    }

    /// Those of `tags` that it selects.
    pub(crate) fn among<'a>(&self, tags: &'a BTreeSet<String>) -> impl Iterator<Item = &'a String> {
        tags.iter().filter(|tag| {
            self.include_tags.is_empty()
                || self.include_tags.iter().any(|pattern| fits(pattern, tag))
        })
    }
}

fn fits(pattern: &str, text: &str) -> bool {
    WildMatch::new(pattern).matches(text)
}

impl OnlyIf {
    pub(crate) fn admits(&self, last: Option<&ImageReport>, now: Timestamp) -> bool {
        let Some(last) = last.filter(|_| *self != Self::default()) else { return true };
        let is_old =
            |days| last.evaluated_at + SignedDuration::from_hours(24 * i64::from(days)) <= now;
        self.last_report_older_than_days.is_some_and(is_old)
            || (self.policy_revision.is_some() && self.policy_revision != last.policy_revision)
    }
}

impl Default for Notify {
    fn default() -> Self {
        Self {
            on_new_findings: true,
            min_severity: Severity::Unknown,
            include_kev: true,
            report_ready: true,
        }
    }
}

impl Notify {
    pub(crate) fn wants(&self, severity: Severity, is_exploited: bool) -> bool {
        (self.on_new_findings && severity >= self.min_severity)
            || (self.include_kev && is_exploited)
    }
}
