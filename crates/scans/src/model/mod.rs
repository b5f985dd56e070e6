//! The stored records, each with its key and its pure transitions. Nothing here does I/O, except
//! to load what a record points to.

mod examples;
mod fault;
mod instance;
mod kind;
mod offer;
mod plan;
mod rollup;
mod roster;
mod run;
mod scope;
mod standing;
mod sync;
mod task;
mod workload;

pub use fault::{ErrorClass, Fault, ScanError};
pub use instance::{
    Capabilities, FailingSource, Instance, InstanceStatus, LastSync, ManifestName, Target, Unscoped,
};
pub use kind::{ChangedCell, Extent, Followed, Kind, KindName};
pub(crate) use offer::Offer;
pub use plan::{Coverage, SelectedCells, TaskId};
pub(crate) use plan::{Head, Plan};
pub(crate) use rollup::RollUp;
pub use roster::{LastDiscovery, MAX_TARGETS, Member, Members, Roster};
pub use run::{
    CategoryResult, Discovery, Outcome, Run, Status, Stop, Totals, Trigger, TriggerType,
};
pub use scope::{Budget, ChangedCells, LastRun, Retry, Scope, ScopeStatus, Skip, Skips, Slot};
pub use standing::{OpenErrors, Standing, Standings};
pub use sync::GraphSync;
pub(crate) use task::{CellResult, Task, TaskResult, TaskState};
pub(crate) use workload::Place;
pub use workload::{Counters, Demand, Workload};
