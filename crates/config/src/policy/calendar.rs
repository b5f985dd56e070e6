//! When an environment may change.

use jiff::civil::DateTime;
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};
use scanplane_core::input::Violations;
use scanplane_core::schedule::{Cadence, Schedule, Timetable};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::ids::Environment;

const MAX_DURATION: SignedDuration = SignedDuration::from_hours(31 * 24);

/// An environment that has any changes only inside one.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(inline)]
pub struct Window {
    pub environment: Environment,
    /// When it opens.
    pub cron: String,
    /// Such as `6h`.
    pub duration: String,
    #[serde(default = "utc", alias = "tz")]
    pub timezone: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(inline)]
pub struct Freeze {
    pub environment: Environment,
    /// Such as `2027-12-20T18:00`, in `timezone` unless it has an offset.
    pub from: String,
    /// The first moment that is not frozen.
    pub until: String,
    #[serde(default = "utc", alias = "tz")]
    pub timezone: String,
}

fn utc() -> String {
    "UTC".to_owned()
}

pub(super) enum Period {
    Open { starts: Timetable, lasts: SignedDuration },
    Frozen { from: Timestamp, until: Timestamp },
}

fn zone(name: &str) -> Result<TimeZone, Violations> {
    let zone = TimeZone::get(name).ok().filter(|zone| !zone.is_unknown());
    zone.ok_or_else(|| {
        Violations::of(
            "timezone",
            format!("`{name}` is not an IANA time zone, such as Europe/Sofia"),
        )
    })
}

impl Window {
    pub(super) fn period(&self, now: Timestamp) -> Result<Period, Violations> {
        zone(&self.timezone)?;
        let lasts = self
            .duration
            .parse::<SignedDuration>()
            .ok()
            .filter(|lasts| (SignedDuration::from_mins(1)..=MAX_DURATION).contains(lasts));
        let lasts = lasts.ok_or_else(|| Violations::of("duration", "must be from 1m to 744h"))?;
        if self.cron.trim().to_lowercase().starts_with("rate") {
            return Err(Violations::of(
                "cron",
                "must say when the window opens, which a rate does not",
            ));
        }
        let schedule = Schedule {
            cadence: Cadence::Cron,
            cron_expression: Some(self.cron.clone()),
            timezone: self.timezone.clone(),
            ..Schedule::default()
        };
        let starts =
            schedule.timetable(None).and_then(|starts| starts.first(now - lasts).map(|_| starts));
        let as_cron = |violations: Violations| {
            Violations::of("cron", violations.iter().map(|one| &*one.message).collect::<String>())
        };
        Ok(Period::Open { starts: starts.map_err(as_cron)?, lasts })
    }
}

impl Freeze {
    pub(super) fn period(&self) -> Result<Period, Violations> {
        let zone = zone(&self.timezone)?;
        let moment = |field: &str, text: &str| {
            let local = || zone.to_timestamp(text.parse::<DateTime>().ok()?).ok();
            text.parse()
                .ok()
                .or_else(local)
                .ok_or_else(|| Violations::of(field, "must be a time such as 2027-12-20T18:00"))
        };
        match (moment("from", &self.from)?, moment("until", &self.until)?) {
            (from, until) if from < until => Ok(Period::Frozen { from, until }),
            _ => Err(Violations::of("until", "must be after `from`")),
        }
    }
}

/// The first moment from `time` on that is in a window, if there are any, and in no freeze, with
/// the names of what stood in the way.
pub(super) fn next_opening<'a>(
    periods: &[(&'a str, &Period)],
    mut time: Timestamp,
) -> (Option<Timestamp>, Vec<&'a str>) {
    let mut obstacles = Vec::new();
    // Each freeze is passed at most once, and a window is waited for at most once before each.
    for _ in 0..=2 * periods.len() {
        let thaws = periods.iter().filter_map(|(name, period)| match period {
            Period::Frozen { from, until } if (*from..*until).contains(&time) => {
                Some((Some(*until), *name))
            }
            _ => None,
        });
        let openings = periods.iter().filter_map(|(name, period)| match period {
            Period::Open { starts, lasts } => {
                Some((starts.first(time - *lasts).ok().flatten(), *name))
            }
            Period::Frozen { .. } => None,
        });
        let soonest = openings.min_by_key(|(start, _)| start.unwrap_or(Timestamp::MAX));
        let Some((next, name)) =
            thaws.max().or(soonest.filter(|(start, _)| start.is_none_or(|start| start > time)))
        else {
            return (Some(time), obstacles);
        };
        obstacles.extend(Some(name).filter(|name| !obstacles.contains(name)));
        let Some(next) = next else { break };
        time = next;
    }
    (None, obstacles)
}
