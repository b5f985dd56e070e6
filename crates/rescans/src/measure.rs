//! What rescans report to the process's metrics.

use std::time::Duration;

use scanplane_matcher::Severity;

use crate::exports::{ExportSource, Reception};
use crate::spec::RescanMode;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum RescanMetric {
    Export(ExportSource, Reception),
    Resolved(Duration),
    Planned {
        mode: RescanMode,
        selected: usize,
        enqueued: usize,
    },
    /// From a run's start to the first batch of its first task.
    FirstVerdict(Duration),
    /// An image with new findings, by the gravest.
    Delta(Severity),
    /// By `scanner`, `run`, `tenant` or `registry`.
    RateLimited(&'static str),
    /// How many feeds fail, have never been read or are overdue. It is measured at every tick.
    FailingFeeds(usize),
    /// Images that a run reached, but could not check in whole.
    NotCovered(usize),
}
