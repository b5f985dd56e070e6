use scanplane_platform::outbound::OutboundUrl;
use scanplane_platform::prelude::*;

/// The folders of OSV's bucket. Any other part of a URL may be a secret, and names no feed.
const OSV_FOLDERS: &str = "AlmaLinux,Alpine,Android,Bitnami,Chainguard,CRAN,crates.io,Debian,\
    GitHub Actions,Go,Hackage,Hex,Linux,Mageia,Maven,npm,NuGet,openSUSE,Packagist,Pub,PyPI,Red Hat,\
    Rocky Linux,RubyGems,SUSE,SwiftURL,Ubuntu,Wolfi";

/// The part of the operator's settings that rescans follow.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct RescanSettings {
    /// Whether a change passes over an image whose entry point does not use the package.
    pub usage_only: bool,
    /// For a run that sets none.
    pub max_jobs: u32,
    pub feeds: Vec<Feed>,
    /// The environment variable with the secret that exports must be signed with.
    pub export_secret_env: Option<String>,
    /// While that secret is being replaced, the variable with the old one. Either is then accepted.
    pub previous_export_secret_env: Option<String>,
    /// It gives the verdicts instead of the built-in matcher.
    pub scanner: Option<Scanner>,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Feed {
    /// What every tenant sees it as. Without one, it is named by its host.
    pub name: Option<String>,
    pub url: OutboundUrl,
    #[serde(default = "number::<900>")]
    pub every_seconds: u32,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Scanner {
    pub url: OutboundUrl,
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

impl Default for RescanSettings {
    fn default() -> Self {
        Self {
            usage_only: true,
            max_jobs: 50_000,
            feeds: Vec::new(),
            export_secret_env: None,
            previous_export_secret_env: None,
            scanner: None,
        }
    }
}

impl Feed {
    fn default_name(&self) -> String {
        let path = self.url.as_str().split(['?', '#']).next().unwrap_or_default();
        let folder = path.rsplit('/').nth(1).unwrap_or_default();
        let folder = folder.replace("%20", " ").replace("%3A", ":");
        let mut parts = folder.split(':');
        let is_release = |part: &str| {
            let is_number = |number: &str| number.parse::<u8>().is_ok();
            part == "LTS" || part.trim_start_matches('v').splitn(2, '.').all(is_number)
        };
        let is_osvs =
            parts.next().is_some_and(|name| OSV_FOLDERS.split(',').any(|own| own == name))
                && parts.all(is_release);
        if is_osvs { format!("{}/{folder}", self.url.host()) } else { self.url.host().to_owned() }
    }
}

impl RescanSettings {
    /// In order. Those that would share a name also get their place in the settings.
    pub(crate) fn feed_names(&self) -> Vec<String> {
        let name = |feed: &Feed| feed.name.clone().unwrap_or_else(|| feed.default_name());
        let names = Vec::from_iter(self.feeds.iter().map(name));
        let distinct = |(place, name): (usize, &String)| {
            let is_shared = names.iter().filter(|other| *other == name).count() > 1;
            if is_shared { format!("{name} #{place}") } else { name.clone() }
        };
        (1..).zip(&names).map(distinct).collect()
    }

    pub fn check(&self, violations: &mut Violations) {
        violations.check_range("rescans.max_jobs", self.max_jobs, crate::spec::JOBS);
        if self.previous_export_secret_env.is_some() && self.export_secret_env.is_none() {
            violations.add("rescans.previous_export_secret_env", "goes with `export_secret_env`");
        }
        for feed in &self.feeds {
            violations.check_range("rescans.feeds.every_seconds", feed.every_seconds, 60..=604_800);
            feed.name.as_ref().inspect(|name| violations.check_name("rescans.feeds.name", name));
        }
        if let Some(Scanner { requests_per_second, registries, .. }) = &self.scanner {
            violations.check_range(
                "rescans.scanner.requests_per_second",
                *requests_per_second,
                crate::spec::RATES,
            );
            registries.values().for_each(|rate| {
                violations.check_range("rescans.scanner.registries", *rate, crate::spec::RATES)
            });
        }
    }
}
