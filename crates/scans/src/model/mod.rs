//! The stored records, each with its key and its pure transitions. Nothing here does I/O, except
//! to load what a record points to.

mod category_health;
mod discovered_targets;
mod examples;
mod fault;
mod instance;
mod kind;
mod offer;
mod plan;
mod rollup;
mod run;
mod scope;
mod sync;
mod task;
mod workload;

pub use category_health::{CategoryHealth, CategoryHealthMap, OpenErrors};
pub use discovered_targets::{
    DiscoveredTarget, DiscoveredTargetMap, DiscoveredTargets, LastDiscovery, MAX_TARGETS,
};
pub use fault::{ErrorClass, Fault, ScanError};
pub use instance::{
    Capabilities, FailingSource, Instance, InstanceStatus, LastSync, ManifestName, Target, Unscoped,
};
pub use kind::{ChangedCell, DiscoveredKeys, Extent, Kind, KindName};
pub(crate) use offer::TaskOffer;
pub(crate) use plan::{LaneHead, RunPlan};
pub use plan::{ScopeExtent, SelectedCells, TaskId};
pub(crate) use rollup::RollUp;
pub use run::{
    CategoryResult, PendingPlan, Run, RunOutcome, Status, StopReason, Totals, Trigger, TriggerType,
};
pub use scope::{Budget, ChangedCells, LastRun, Retry, RunSlot, Scope, ScopeStatus, Skip, Skips};
pub use sync::GraphSync;
pub(crate) use task::{CellResult, Task, TaskResult, TaskState};
pub(crate) use workload::ShardCursor;
pub use workload::{Counters, RunInput, Workload};
