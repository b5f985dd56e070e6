//! When a scope is due. Pure: the time is always an argument.

mod cron;
mod fields;
#[cfg(test)]
mod tests;

use std::ops::RangeInclusive;

use croner::Cron;
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use self::cron::Expression;
use crate::clock::{Time, seconds};
use crate::ids::{self, ScopeId};
use crate::input::Violations;

const INTERVAL_SECONDS: RangeInclusive<u32> = 60..=366 * 86_400;
const MAX_JITTER_SECONDS: u32 = 86_400;
const MAX_PREVIEW_TIMES: u32 = 100;
const EXPRESSION_FIELD: &str = "schedule.cron_expression";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Cadence {
    Interval,
    Cron,
    Manual,
}

/// A schedule as its author wrote it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Schedule {
    pub cadence: Cadence,
    pub interval_seconds: Option<u32>,
    pub cron_expression: Option<String>,
    #[serde(default = "utc")]
    pub timezone: String,
    /// Delays every time by the same amount below this, chosen by a hash of the scope's id.
    #[serde(default)]
    pub jitter_seconds: u32,
}

fn utc() -> String {
    "UTC".to_owned()
}

impl Default for Schedule {
    fn default() -> Self {
        Self {
            cadence: Cadence::Manual,
            interval_seconds: None,
            cron_expression: None,
            timezone: utc(),
            jitter_seconds: 0,
        }
    }
}

impl Schedule {
    pub fn every(seconds: u32) -> Self {
        Self { cadence: Cadence::Interval, interval_seconds: Some(seconds), ..Self::default() }
    }

    /// Checks the schedule. Without a scope there is no jitter.
    pub fn timetable(&self, scope: Option<&ScopeId>) -> Result<Timetable, Violations> {
        let rule = self.rule()?;
        let most_jitter = match rule {
            Rule::Every(interval) => interval.min(MAX_JITTER_SECONDS),
            _ => MAX_JITTER_SECONDS,
        };
        let mut violations = Violations::default();
        violations.check_range("schedule.jitter_seconds", self.jitter_seconds, 0..=most_jitter);
        violations.finish()?;

        let hash = scope.map_or(0, |scope| ids::stable_hash(scope.as_str()));
        let jitter = hash.checked_rem(self.jitter_seconds.into()).unwrap_or(0);
        Ok(Timetable { rule, jitter: seconds(jitter as u32) })
    }

    /// Where its cron expression does not mean what it seems to.
    pub fn warnings(&self) -> Vec<String> {
        match self.rule() {
            Ok(Rule::Cron { warnings, .. }) => warnings,
            Ok(Rule::Never | Rule::Every(_)) | Err(_) => Vec::new(),
        }
    }

    fn rule(&self) -> Result<Rule, Violations> {
        const INTERVAL_FIELD: &str = "schedule.interval_seconds";
        let zone = TimeZone::get(&self.timezone).ok().filter(|zone| !zone.is_unknown());
        let zone = zone.ok_or_else(|| {
            let cause =
                format!("`{}` is not an IANA time zone, such as Europe/Sofia", self.timezone);
            Violations::of("schedule.timezone", cause)
        })?;
        let every = |field, interval| {
            let (least, most) = INTERVAL_SECONDS.into_inner();
            let cause = format!("the interval must be from {least} to {most} seconds");
            let is_allowed = INTERVAL_SECONDS.contains(&interval);
            is_allowed.then_some(Rule::Every(interval)).ok_or_else(|| Violations::of(field, cause))
        };
        match (self.cadence, self.interval_seconds, &self.cron_expression) {
            (Cadence::Manual, None, None) => Ok(Rule::Never),
            (Cadence::Interval, Some(interval), None) => every(INTERVAL_FIELD, interval),
            (Cadence::Cron, None, Some(expression)) => match cron::parse(expression) {
                Ok(Expression::Rate { seconds }) => every(EXPRESSION_FIELD, seconds),
                Ok(Expression::Cron { cron, warnings }) => Ok(Rule::Cron { cron, zone, warnings }),
                Err(cause) => Err(Violations::of(EXPRESSION_FIELD, cause)),
            },
            (Cadence::Interval, None, _) => Err(Violations::of(INTERVAL_FIELD, "is required")),
            (Cadence::Cron, _, None) => Err(Violations::of(EXPRESSION_FIELD, "is required")),
            (Cadence::Cron | Cadence::Manual, Some(_), _) => {
                Err(Violations::of(INTERVAL_FIELD, "goes only with the cadence `interval`"))
            }
            (Cadence::Interval | Cadence::Manual, _, Some(_)) => {
                Err(Violations::of(EXPRESSION_FIELD, "goes only with the cadence `cron`"))
            }
        }
    }
}

enum Rule {
    Never,
    Every(u32),
    Cron { cron: Box<Cron>, zone: TimeZone, warnings: Vec<String> },
}

/// A checked schedule, bound to its scope.
pub struct Timetable {
    rule: Rule,
    jitter: SignedDuration,
}

/// Where a schedule goes once a due time has been dealt with.
#[derive(Debug, PartialEq)]
pub struct ScheduleAdvance {
    /// Always in the future. `None` when the schedule has run out.
    pub next: Option<Timestamp>,
    /// Whether later due times had also passed, and are dropped.
    pub after_outage: bool,
}

impl Timetable {
    /// The first due time of a scope that starts now. Refuses a cron that will never fire.
    pub fn first(&self, now: Timestamp) -> Result<Option<Timestamp>, Violations> {
        match self.rule {
            Rule::Never => Ok(None),
            Rule::Every(_) => Ok(now.checked_add(self.jitter).ok()),
            Rule::Cron { .. } => self.after(now).map(Some).ok_or_else(|| {
                Violations::of(EXPRESSION_FIELD, "never fires: no future date matches it")
            }),
        }
    }

    /// Counts from the due time rather than from `now`, so that a late tick does not shift the phase.
    pub fn advance(&self, due: Timestamp, now: Timestamp) -> ScheduleAdvance {
        match self.after(due) {
            Some(next) if next <= now => {
                ScheduleAdvance { next: self.after(now), after_outage: true }
            }
            next => ScheduleAdvance { next, after_outage: false },
        }
    }

    pub fn after(&self, time: Timestamp) -> Option<Timestamp> {
        match &self.rule {
            Rule::Never => None,
            Rule::Every(interval) => time.checked_add(seconds(*interval)).ok(),
            Rule::Cron { cron, zone, .. } => {
                let whole_second = time.checked_sub(self.jitter).ok()?.as_second();
                let from =
                    Timestamp::from_second(whole_second).ok()?.to_zoned_datetime(zone.clone());
                let next = cron.find_next_occurrence(&from, false).ok()?;
                next.timestamp().checked_add(self.jitter).ok()
            }
        }
    }

    pub fn describe(&self) -> String {
        match &self.rule {
            Rule::Never => "Only when triggered.".to_owned(),
            Rule::Every(interval) => format!("Every {:#}.", seconds(*interval)),
            Rule::Cron { cron, zone, .. } => {
                let zone = zone.iana_name().unwrap_or("UTC");
                format!("{} ({zone}).", cron.describe().trim_end_matches('.'))
            }
        }
    }
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct SchedulePreviewRequest {
    pub schedule: Schedule,
    #[schemars(with = "Option<Time>")]
    pub after: Option<Timestamp>,
    pub count: Option<u32>,
    /// Whose jitter to apply.
    pub scope_id: Option<ScopeId>,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename = "Preview")]
pub struct SchedulePreview {
    #[schemars(with = "Vec<Time>")]
    pub times: Vec<Timestamp>,
    pub description: String,
    pub warnings: Vec<String>,
}

/// The times at which a scope created at `after` would be due.
pub fn preview(
    request: &SchedulePreviewRequest,
    now: Timestamp,
) -> Result<SchedulePreview, Violations> {
    let count = request.count.unwrap_or(5);
    let mut violations = Violations::default();
    violations.check_range("count", count, 1..=MAX_PREVIEW_TIMES);
    let after = request.after.unwrap_or(now);
    if !(1970..3000).contains(&after.to_zoned_datetime(TimeZone::UTC).year()) {
        violations.add("after", "must be in the years 1970 to 2999");
    }
    violations.finish()?;

    let timetable = request.schedule.timetable(request.scope_id.as_ref())?;
    let times = std::iter::successors(timetable.first(after)?, |&time| timetable.after(time));
    let mut warnings = request.schedule.warnings();
    if request.schedule.jitter_seconds > 0 && request.scope_id.is_none() {
        let most = request.schedule.jitter_seconds;
        warnings.push(format!("Jitter will delay each time by less than {most} seconds."));
    }
    let times = times.take(count as usize).collect();
    Ok(SchedulePreview { times, description: timetable.describe(), warnings })
}
