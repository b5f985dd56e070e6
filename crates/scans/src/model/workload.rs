//! What the runs and tasks of an [itemized](crate::itemized) kind have besides.

use std::ops::AddAssign;

use scanplane_core::ids::RunId;
use scanplane_platform::blobs::BlobKey;
use scanplane_platform::stowed::Stowed;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::ScanError;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Workload {
    pub demand: Demand,
    /// Each task's items, once the run is planned.
    pub shards: Vec<BlobKey>,
    pub planned: Stats,
}

/// What a run without a scope is asked to do.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Demand {
    pub requests: Vec<Stowed<Value>>,
    pub reasons: Vec<String>,
    /// The runs that have tried this before, and did not finish it.
    pub attempts: Vec<RunId>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Stats {
    /// An image counts once for each request that selects it.
    pub candidates: usize,
    /// The distinct ones.
    pub deduped: usize,
    pub queued: usize,
    /// Those beyond `max_jobs`, which a later run takes.
    pub carried_over: usize,
    pub completed: usize,
    pub failed: usize,
    /// The images with something new.
    pub deltas: usize,
    pub new_criticals: usize,
}

impl AddAssign for Stats {
    fn add_assign(&mut self, other: Self) {
        self.candidates += other.candidates;
        self.deduped += other.deduped;
        self.queued += other.queued;
        self.carried_over += other.carried_over;
        self.completed += other.completed;
        self.failed += other.failed;
        self.deltas += other.deltas;
        self.new_criticals += other.new_criticals;
    }
}

/// How far a task has come through its shard.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Place {
    pub next: usize,
    pub stats: Stats,
    /// The first few.
    pub errors: Vec<ScanError>,
}
