//! When an environment may change.

use jiff::civil::DateTime;
use jiff::tz::TimeZone;
use scanplane_core::clock::{parse_seconds, seconds};
use scanplane_core::schedule::{Cadence, Schedule, Timetable};
use scanplane_platform::prelude::*;

use crate::model::{ChangeWindow, Freeze};

const MAX_DURATION: SignedDuration = SignedDuration::from_hours(31 * 24);
/// Windows of two layers that have not met by then are taken never to.
const MAX_WINDOWS_TRIED: usize = 400;

pub(crate) enum Period {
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

pub(crate) type NamedPeriod<'a> = (&'a str, &'a Period);

pub(crate) fn duration(field: &str, text: &str) -> Result<SignedDuration, Violations> {
    let is_usable =
        |own: &SignedDuration| (SignedDuration::from_mins(1)..=MAX_DURATION).contains(own);
    let in_days = || parse_seconds(text).ok().filter(|_| text.contains('d')).map(seconds);
    text.parse()
        .ok()
        .or_else(in_days)
        .filter(is_usable)
        .ok_or_else(|| Violations::of(field, "must be from 1m to 744h"))
}

impl Period {
    /// When it ends, if it is a freeze that holds at `time`.
    pub(crate) fn frozen_until(&self, time: Timestamp) -> Option<Timestamp> {
        match self {
            Self::Frozen { from, until } if (*from..*until).contains(&time) => Some(*until),
            _ => None,
        }
    }
}

impl ChangeWindow {
    pub(crate) fn period(&self, now: Timestamp) -> Result<Period, Violations> {
        zone(&self.timezone)?;
        let lasts = duration("duration", &self.duration)?;
        if self.cron.trim().to_lowercase().starts_with("rate") {
            bail_invalid!("cron", "must say when the window opens, which a rate does not");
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
    pub(crate) fn period(&self) -> Result<Period, Violations> {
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
fn next_opening<'a>(
    periods: &[NamedPeriod<'a>],
    mut time: Timestamp,
) -> (Option<Timestamp>, Vec<&'a str>) {
    let mut obstacles = Vec::new();
    // Each freeze is passed at most once, and a window is waited for at most once before each.
    for _ in 0..=2 * periods.len() {
        let thaws = periods
            .iter()
            .filter_map(|(name, period)| Some((Some(period.frozen_until(time)?), *name)));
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

/// The first moment that every layer allows, so that a lower one's window opens nothing more.
pub(crate) fn next_opening_of_all<'a>(
    layers: &[Vec<NamedPeriod<'a>>],
    mut time: Timestamp,
) -> (Option<Timestamp>, Vec<&'a str>) {
    let mut all = Vec::new();
    for _ in 0..MAX_WINDOWS_TRIED {
        let before = time;
        for periods in layers {
            let (opening, mut obstacles) = next_opening(periods, time);
            obstacles.retain(|name| !all.contains(name));
            all.extend(obstacles);
            let Some(opening) = opening else { return (None, all) };
            time = opening;
        }
        if time == before {
            return (Some(time), all);
        }
    }
    (None, all)
}

pub(crate) fn check_time(field: &str, time: Option<Timestamp>) -> Result<(), Violations> {
    match time.map(|time| time.to_zoned_datetime(TimeZone::UTC).year()) {
        None | Some(1971..3000) => Ok(()),
        _ => Err(Violations::of(field, "must be in the years 1971 to 2999")),
    }
}
