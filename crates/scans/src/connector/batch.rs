//! A kind whose runs work through a list of items, and commit a few of them at a time.
//!
//! It says what to do and what to write. Leases, fencing, totals and retries are the executor's.

use async_trait::async_trait;
use scanplane_platform::prelude::*;

use crate::model::{Counters, Fault, Run};

#[async_trait]
pub trait BatchKind: Send + Sync {
    /// Chooses a run's items. `keys` are its scope's or its request's, and `requests` the
    /// inputs of the run requests that it stands for.
    async fn plan(&self, run: &Run, keys: Value, requests: Vec<Value>) -> Result<BatchPlan>;

    async fn open(&self, run: &Run, shard: &BlobKey) -> Result<Box<dyn Shard>>;

    /// The names of the triggers under which it requests runs. Each has slots of its own.
    fn triggers(&self) -> Vec<String> {
        Vec::new()
    }
}

pub struct BatchPlan {
    /// The items to work through, in one blob for each task.
    pub shards: Vec<Blob>,
    pub stats: Counters,
    /// Committed with the plan. If one is refused, the run is planned again.
    pub writes: Vec<Write>,
}

#[async_trait]
pub trait Shard: Send + Sync {
    /// Works on some items from the position `first` on. `None` when there are no more.
    async fn batch(&self, first: usize) -> Result<Option<Batch>>;
}

#[derive(Default)]
pub struct Batch {
    pub items: usize,
    pub stats: Counters,
    /// One for each item that failed, and was left as it was.
    pub faults: Vec<Fault>,
    /// Committed with the task's progress. If one is refused, the batch is made again.
    pub writes: Vec<Write>,
    /// Whether `writes` hold events that should be delivered at once.
    pub is_urgent: bool,
    /// Called once `writes` are committed.
    pub on_commit: Option<Box<dyn FnOnce() + Send>>,
}
