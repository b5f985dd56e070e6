//! What the engine reports to the process's metrics.

use crate::model::{ErrorClass, Run, Status};

#[derive(Clone, Copy)]
pub enum ScanMetric<'a> {
    Executed(&'a TaskOutcome),
    RunEnded(&'a Run),
}

/// What came of one message to an executor.
#[derive(Clone, Debug, PartialEq)]
pub enum TaskOutcome {
    Recorded {
        status: Status,
        errors: Vec<ErrorClass>,
    },
    /// Time ran out: what was listed is saved, and a new message will go on from there.
    Checkpointed,
    /// An external worker is to do it.
    Offered,
    /// It was a discovery, a check, a plan or a poll, which stores no entity.
    Prepared,
    /// It was a source's event.
    Noted,
    /// The run's budget or a discovery's time ran out first, so the work was dropped.
    OutOfTime,
    /// The message was a duplicate, or came after its run was stopped.
    NothingToDo,
    /// The task was taken over or closed while it ran. Nothing was changed.
    LeaseLost,
}

impl TaskOutcome {
    /// The class of each cell that failed.
    pub fn errors(&self) -> &[ErrorClass] {
        if let Self::Recorded { errors, .. } = self { errors } else { &[] }
    }
}

impl std::fmt::Display for TaskOutcome {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Recorded { status, .. } => status.fmt(formatter),
            Self::Checkpointed => formatter.write_str("checkpointed"),
            Self::Offered => formatter.write_str("offered"),
            Self::Prepared => formatter.write_str("surveyed"),
            Self::Noted => formatter.write_str("noted"),
            Self::OutOfTime => formatter.write_str("out_of_time"),
            Self::NothingToDo => formatter.write_str("duplicate"),
            Self::LeaseLost => formatter.write_str("lease_lost"),
        }
    }
}
