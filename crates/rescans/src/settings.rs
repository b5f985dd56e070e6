use std::collections::BTreeMap;

use scanplane_platform::input::Violations;
use scanplane_platform::outbound::Endpoint;
use serde::Deserialize;

/// The part of the operator's settings that rescans follow.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// Whether a change passes over an image whose entry point does not use the package.
    pub usage_only: bool,
    /// For a run that sets none.
    pub max_jobs: u32,
    pub feeds: Vec<Feed>,
    /// The environment variable with the secret that exports must be signed with.
    pub export_secret_env: Option<String>,
    /// It gives the verdicts instead of the built-in matcher.
    pub scanner: Option<Scanner>,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Feed {
    pub url: Endpoint,
    #[serde(default = "number::<900>")]
    pub every_seconds: u32,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Scanner {
    pub url: Endpoint,
    /// The environment variable with its bearer token.
    pub token_env: Option<String>,
    /// For each tenant.
    #[serde(default = "number::<50>")]
    pub requests_per_second: u32,
    /// The only registries that it is asked to pull from, with the pulls a second that each allows.
    #[serde(default)]
    pub registries: BTreeMap<String, u32>,
}

fn number<const N: u32>() -> u32 {
    N
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            usage_only: true,
            max_jobs: 50_000,
            feeds: Vec::new(),
            export_secret_env: None,
            scanner: None,
        }
    }
}

impl Settings {
    pub fn check(&self, violations: &mut Violations) {
        violations.check_range("rescans.max_jobs", self.max_jobs, crate::recipe::JOBS);
        for feed in &self.feeds {
            violations.check_range("rescans.feeds.every_seconds", feed.every_seconds, 60..=604_800);
        }
        if let Some(Scanner { requests_per_second, registries, .. }) = &self.scanner {
            violations.check_range(
                "rescans.scanner.requests_per_second",
                *requests_per_second,
                crate::recipe::RATES,
            );
            registries.values().for_each(|rate| {
                violations.check_range("rescans.scanner.registries", *rate, crate::recipe::RATES)
            });
        }
    }
}
