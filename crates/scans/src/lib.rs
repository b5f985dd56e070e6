//! Instances, scopes and runs, and the three workers that carry a run from due to ended.
//!
//! [`planner`] claims due scopes and repairs stalled runs, [`executor`] scans one task, and
//! [`finalizer`] rolls the tasks up. They share only the table: a [`message`] says where to look.
//! [`catalog`] and [`runs`] are what operators do, and [`overview`] is what they see. [`external`]
//! is for connectors that are no part of scanplane. [`discovery`] finds an instance's targets,
//! [`changes`] brings a scan forward, and [`run_requests`] starts the runs that have no scope.

pub mod catalog;
pub mod changes;
mod claim;
pub mod connector;
pub mod discovery;
mod discovery_queue;
pub mod events;
pub mod executor;
pub mod external;
pub mod finalizer;
pub mod jobs;
mod measure;
pub mod message;
pub mod model;
pub mod overview;
pub mod planner;
pub mod run_requests;
pub mod runs;
mod settings;
pub mod visibility;

pub use measure::{ScanMetric, TaskOutcome};
use scanplane_platform::prelude::*;
pub use settings::{ScanLimits, ScanSettings};

/// What every operation on scans needs.
#[derive(Clone)]
pub struct Scans {
    pub platform: Platform,
    pub settings: ScanSettings,
    pub meter: Arc<dyn Fn(ScanMetric<'_>) + Send + Sync>,
}

impl Scans {
    /// Counts one message that an executor has handled.
    pub fn count(&self, executed: TaskOutcome) {
        (self.meter)(ScanMetric::Executed(&executed));
    }
}
