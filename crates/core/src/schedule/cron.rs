//! The spellings of `cron_expression`: Unix cron, and EventBridge's `cron()` and `rate()`.

use croner::Cron;
use croner::parser::{CronParser, CronParserBuilder, FixedTimeRule};

use super::fields::FIELDS;

const MAX_EXPRESSION_BYTES: usize = 256;
const DAYS_ARE_ORED: &str = "Both day fields are set, so it fires on days that match either the day \
    of the month or the weekday, not only on those that match both. For the first Tuesday, write \
    TUE#1.";

pub(super) enum Expression {
    Cron { cron: Box<Cron>, warnings: Vec<String> },
    Rate { seconds: u32 },
}

pub(super) fn parse(expression: &str) -> Result<Expression, String> {
    if expression.len() > MAX_EXPRESSION_BYTES || !expression.is_ascii() {
        return Err(format!("must be at most {MAX_EXPRESSION_BYTES} ASCII characters"));
    }
    let expression = expression.trim().to_ascii_lowercase();
    let inside = |name| expression.strip_prefix(name)?.strip_prefix('(')?.strip_suffix(')');
    match (inside("rate"), inside("cron")) {
        (Some(rate), _) => parse_rate(rate),
        (_, Some(fields)) => parse_eventbridge(fields),
        _ => parse_unix(&expression),
    }
}

fn parser() -> CronParserBuilder {
    // Like Vixie cron: a time named outright fires once on the days that the clocks change.
    CronParser::builder().sloppy_ranges(true).fixed_time_rule(FixedTimeRule::NoWildcard)
}

fn build(
    parser: CronParserBuilder,
    pattern: &str,
    warnings: Vec<String>,
) -> Result<Expression, String> {
    let cron = parser.build().parse(pattern).map_err(|error| error.to_string())?;
    Ok(Expression::Cron { cron: Box::new(cron), warnings })
}

fn step_warnings(texts: [&str; 5]) -> Vec<String> {
    FIELDS.iter().zip(texts).filter_map(|(field, text)| field.step_warning(text)).collect()
}

fn parse_unix(expression: &str) -> Result<Expression, String> {
    match expression.split_whitespace().collect::<Vec<_>>()[..] {
        [nickname] if nickname.starts_with('@') => build(parser(), nickname, Vec::new()),
        [minute, hour, day, month, weekday] => {
            // Vixie cron ORs the day fields unless either starts with a star, as `*/2` does.
            let either_is_open = [day, weekday].iter().any(|field| field.starts_with(['*', '?']));
            let mut warnings = step_warnings([minute, hour, day, month, weekday]);
            if !either_is_open && !weekday.starts_with('+') {
                warnings.push(DAYS_ARE_ORED.to_owned());
            }
            build(parser().dom_and_dow(either_is_open), expression, warnings)
        }
        [_, _, _, _, _, _] => Err("has six fields, which could start with seconds or end with a \
                                   year; use five, or write EventBridge's form as cron(…)"
            .to_owned()),
        ref fields => Err(format!(
            "needs five fields (minute hour day month weekday), and has {}",
            fields.len()
        )),
    }
}

fn parse_eventbridge(fields: &str) -> Result<Expression, String> {
    let [minute, hour, day, month, weekday, year] =
        fields.split_whitespace().collect::<Vec<_>>()[..]
    else {
        return Err("cron(…) needs six fields: minute hour day month weekday year".to_owned());
    };
    if (day == "?") == (weekday == "?") {
        return Err("cron(…) needs `?` in exactly one of its day and weekday fields".to_owned());
    }
    // On its own, `L` is the last day of the week.
    let weekday = if weekday == "l" { "sat" } else { weekday };
    // The parser itself lets only weekdays wrap.
    let others = FIELDS.iter().zip([minute, hour, day, month]);
    let others = Vec::from_iter(others.map(|(field, text)| field.without_wrapping(text))).join(" ");
    let warnings = step_warnings([minute, hour, day, month, weekday]);
    build(parser().alternative_weekdays(true), &format!("0 {others} {weekday} {year}"), warnings)
}

fn parse_rate(rate: &str) -> Result<Expression, String> {
    let seconds = || {
        let (count, unit) = rate.trim().split_once(' ')?;
        let unit = match unit.trim() {
            "minute" | "minutes" => 60,
            "hour" | "hours" => 3600,
            "day" | "days" => 86_400,
            _ => return None,
        };
        count.parse::<u32>().ok()?.checked_mul(unit)
    };
    let usage = "rate(…) takes a whole number and minutes, hours or days, as in rate(6 hours)";
    seconds().map(|seconds| Expression::Rate { seconds }).ok_or_else(|| usage.to_owned())
}
