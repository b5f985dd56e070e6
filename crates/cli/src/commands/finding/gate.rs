//! Whether what was found, and what could not be looked at, fails a build.

use jiff::Timestamp;
use scanplane_core::clock::{parse_seconds, seconds, seen_from};
use scanplane_core::coverage::{Coverage, GapCode};
use scanplane_matcher::Severity;
use scanplane_rescans::advisories::AdvisoryStatus;
use scanplane_rescans::findings::{Finding, severity_of};
use scanplane_rescans::images::ImageView;

#[derive(clap::Args)]
pub struct FailureGate {
    /// Fail if an open finding is at least this grave: unknown, low, medium, high or critical
    ///
    /// A malicious package, and an exploited vulnerability without a rating, fail every threshold.
    #[arg(long, value_name = "SEVERITY", conflicts_with = "status")]
    fail_on: Option<Severity>,
    /// Fail if any part of the image is not covered, or its advisories' feed fails
    #[arg(long)]
    strict: bool,
    /// Fail if its advisories are older than this, such as 2d; a failing feed is then only a warning
    #[arg(long, value_name = "DURATION", value_parser = parse_seconds)]
    max_age: Option<u32>,
}

impl FailureGate {
    /// A threshold does not pass an image in which nothing could have been found.
    pub fn is_pointless_for(&self, image: &ImageView) -> bool {
        self.fail_on.is_some()
            && !image.ecosystems.is_empty()
            && image.uncovered_ecosystems == image.ecosystems
    }

    pub fn is_met_by(&self, finding: &Finding) -> bool {
        self.fail_on.is_some_and(|least| severity_of(&finding.verdict.found) >= least)
    }

    /// Whether it passes the threshold only because nobody has rated it.
    pub fn cannot_rate(&self, finding: &Finding) -> bool {
        self.fail_on.is_some_and(|least| least > Severity::Unknown)
            && severity_of(&finding.verdict.found) == Severity::Unknown
    }

    /// Why the KEV catalog is not good enough to pass a finding that has no rating, if it is not.
    pub fn objection_to_kev(&self, held: &AdvisoryStatus, now: Timestamp) -> Option<String> {
        if held.has_outside_scanner {
            return None;
        }
        if held.lacks_kev() {
            return (self.strict || self.max_age.is_some()).then(|| "none is held".to_owned());
        }
        let max_age = seconds(self.max_age?);
        match held.kev_as_of {
            Some(date) if now.duration_since(date) <= max_age => None,
            Some(date) => {
                Some(format!("it is from {}, which is older than --max-age", seen_from(now, date)))
            }
            None => Some("it has no date that can be read, which --max-age asks for".to_owned()),
        }
    }

    /// Why findings with this coverage are not good enough, if they are not.
    pub fn objection(&self, coverage: &Coverage, now: Timestamp) -> Option<String> {
        let is_excused = self.max_age.is_some()
            && !coverage.gaps().is_empty()
            && coverage.gaps().iter().all(|gap| gap.code == GapCode::Feed);
        if self.strict && !coverage.is_complete() && !is_excused {
            return Some("it is not covered in whole, which --strict asks for".to_owned());
        }
        let max_age = seconds(self.max_age?);
        match coverage.as_of {
            Some(date) if now.duration_since(date) <= max_age => None,
            Some(date) => Some(format!(
                "its advisories are from {}, which is older than --max-age",
                seen_from(now, date)
            )),
            None => Some("it has no advisories with a date, which --max-age asks for".to_owned()),
        }
    }
}
