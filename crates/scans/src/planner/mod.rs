//! The tick: claim what is due, and repair what has stalled.
//!
//! Any number of planners may run at once, and a tick may be repeated or cut short.

mod decide;
mod due;
mod sweep;
mod waiting;

use std::ops::AddAssign;

use scanplane_platform::prelude::*;

pub(crate) use self::due::{claim_these, claim_waiting};
pub use self::sweep::{recover, supervise};
pub(crate) use self::waiting::has_waiting;
use crate::Scans;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct TickReport {
    pub runs_started: usize,
    pub due_times_skipped: usize,
    pub tenants_at_cap: usize,
    pub tasks_resent: usize,
    pub runs_timed_out: usize,
    /// Each is logged, and tried again at the next tick.
    pub failures: usize,
    /// The longest that a run started after its due time.
    pub claim_lag: SignedDuration,
}

impl AddAssign for TickReport {
    fn add_assign(&mut self, other: Self) {
        self.runs_started += other.runs_started;
        self.due_times_skipped += other.due_times_skipped;
        self.tenants_at_cap += other.tenants_at_cap;
        self.tasks_resent += other.tasks_resent;
        self.runs_timed_out += other.runs_timed_out;
        self.failures += other.failures;
        self.claim_lag = self.claim_lag.max(other.claim_lag);
    }
}

impl TickReport {
    async fn sum(mut self, other: Self) -> Self {
        self += other;
        self
    }

    /// One broken scope, run or tenant must not hold up the others.
    fn or_failure(step: &str, result: Result<Self, impl std::fmt::Display>) -> Self {
        result.unwrap_or_else(|error| {
            tracing::error!(%error, "the planner could not finish {step}");
            Self { failures: 1, ..Self::default() }
        })
    }
}

/// Works until nothing is due or `wind_down` fires. What is left stays due.
pub async fn tick(scans: &Scans, wind_down: &CancellationToken) -> TickReport {
    let (claimed, swept) =
        tokio::join!(due::claim_all(scans, wind_down), sweep::sweep_all(scans, wind_down),);
    let mut report = TickReport::or_failure("claiming scopes", claimed);
    report += TickReport::or_failure("sweeping runs", swept);

    report
}
