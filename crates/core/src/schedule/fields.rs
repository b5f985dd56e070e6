//! What the cron parser leaves undone in one field: ranges that wrap, and steps that do not fit.

const MONTHS: [&str; 12] =
    ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];

pub(super) struct Field {
    unit: &'static str,
    /// The field starts again with each of these.
    within: &'static str,
    first: u32,
    count: u32,
    names: &'static [&'static str],
    /// Whether every cycle has `count` values, and people expect a step to keep its pace.
    keeps_pace: bool,
}

const MINUTE: Field =
    Field { unit: "minute", within: "hour", first: 0, count: 60, names: &[], keeps_pace: true };
const HOUR: Field = Field { unit: "hour", within: "day", count: 24, ..MINUTE };
const DAY: Field =
    Field { unit: "day", within: "month", first: 1, count: 31, names: &[], keeps_pace: false };
const MONTH: Field =
    Field { unit: "month", within: "year", first: 1, count: 12, names: &MONTHS, keeps_pace: true };
const WEEKDAY: Field = Field { within: "week", count: 7, ..DAY };

/// In the order of both spellings.
pub(super) const FIELDS: [Field; 5] = [MINUTE, HOUR, DAY, MONTH, WEEKDAY];

impl Field {
    /// `text`, with each range that passes the field's end, as the hours `20-2` do, written as a list.
    pub fn without_wrapping(&self, text: &str) -> String {
        let entries = text.split(',').map(|one| self.listed(one).unwrap_or_else(|| one.to_owned()));
        Vec::from_iter(entries).join(",")
    }

    fn listed(&self, entry: &str) -> Option<String> {
        let (range, step) = entry.split_once('/').unwrap_or((entry, "1"));
        let (from, to) = range.split_once('-')?;
        let (from, to) = (self.position(from)?, self.position(to)?);
        let step = step.parse::<u16>().ok().filter(|step| *step > 0 && from > to)?;
        let positions = (from..=to + self.count).step_by(step.into());
        let values = positions.map(|position| (position % self.count + self.first).to_string());
        Some(Vec::from_iter(values).join(","))
    }

    /// The value's position in the field's range, counted from zero.
    fn position(&self, value: &str) -> Option<u32> {
        let by_name = self.names.iter().position(|name| *name == value).map(|index| index as u32);
        let by_number = || value.parse::<u32>().ok()?.checked_sub(self.first);
        by_name.or_else(by_number).filter(|position| *position < self.count)
    }

    /// For a step that does not fire as often as it seems to.
    pub fn step_warning(&self, text: &str) -> Option<String> {
        let Self { unit, within, count, .. } = *self;
        text.split(',').find_map(|entry| {
            let (range, step) = entry.split_once('/')?;
            let step = step.parse::<u32>().ok().filter(|step| *step > 0)?;
            let is_open_ended = !range.contains('-');
            let outcome = if step > count {
                format!("matches only one {unit} of each {within}")
            } else if self.keeps_pace && is_open_ended && !count.is_multiple_of(step) {
                format!("has a gap of another length once in each {within}")
            } else {
                return None;
            };
            Some(format!(
                "`{entry}` does not mean every {step} {unit}s: a step starts again with each \
                 {within}, so it {outcome}. For an even pace, use an interval."
            ))
        })
    }
}
