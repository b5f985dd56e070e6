//! Time is an input, so that scheduling can be tested without waiting.

use std::borrow::Cow;
use std::sync::atomic::{AtomicI64, Ordering};

use jiff::{SignedDuration, Span, SpanRelativeTo, Timestamp, Unit};
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};

/// The current time, to the millisecond.
pub trait Clock: Send + Sync {
    fn now(&self) -> Timestamp;
}

pub struct SystemClock;

impl Clock for SystemClock {
    fn now(&self) -> Timestamp {
        from_millis(Timestamp::now().as_millisecond())
    }
}

/// A number of seconds, or a duration such as `90m`, `6h` or `1d 12h`.
pub fn parse_seconds(text: &str) -> Result<u32, &'static str> {
    let of_span = || {
        let total = text
            .parse::<Span>()
            .ok()?
            .total((Unit::Second, SpanRelativeTo::days_are_24_hours()))
            .ok()?;
        (total.fract() == 0.0).then(|| u32::try_from(total as i64).ok())?
    };
    text.parse()
        .ok()
        .or_else(of_span)
        .ok_or("expected whole seconds, or a duration such as 90m, 6h or 1d")
}

/// Such as `12m ago` or `in 3h`.
pub fn seen_from(now: Timestamp, time: Timestamp) -> String {
    let seconds = now.duration_since(time).as_secs();
    // What was set to last two hours a moment ago should not read as one.
    let slack = if seconds < -3000 { 60 } else { 0 };
    let span = match seconds.unsigned_abs() + slack {
        seconds @ ..60 => format!("{seconds}s"),
        seconds @ ..3600 => format!("{}m", seconds / 60),
        seconds @ ..172_800 => format!("{}h", seconds / 3600),
        seconds => format!("{}d", seconds / 86_400),
    };
    if seconds < 0 { format!("in {span}") } else { format!("{span} ago") }
}

/// A clock that moves only when told to.
pub struct ManualClock(AtomicI64);

impl ManualClock {
    pub fn at(start: Timestamp) -> Self {
        Self(AtomicI64::new(start.as_millisecond()))
    }

    pub fn advance(&self, by: SignedDuration) {
        self.0.fetch_add(by.as_millis() as i64, Ordering::SeqCst);
    }
}

impl Clock for ManualClock {
    fn now(&self) -> Timestamp {
        from_millis(self.0.load(Ordering::SeqCst))
    }
}

fn from_millis(millis: i64) -> Timestamp {
    Timestamp::from_millisecond(millis).unwrap_or(Timestamp::MAX)
}

pub fn seconds(count: u32) -> SignedDuration {
    SignedDuration::from_secs(count.into())
}

/// Stands for a [`Timestamp`] in a JSON schema, which has none of its own.
pub struct Time;

impl JsonSchema for Time {
    fn inline_schema() -> bool {
        true
    }

    fn schema_name() -> Cow<'static, str> {
        "Time".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({"type": "string", "format": "date-time"})
    }
}
