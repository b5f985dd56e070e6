//! What the runs and tasks of a [batched](crate::connector::BatchKind) kind have besides.

use std::ops::AddAssign;

use scanplane_platform::prelude::*;

use super::ScanError;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Workload {
    #[serde(rename = "demand")]
    pub input: RunInput,
    /// Each task's items, once the run is planned.
    pub shards: Vec<BlobKey>,
    pub planned: Counters,
}

/// What a run without a scope is asked to do.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct RunInput {
    pub requests: Vec<InlineOrBlob<Value>>,
    pub reasons: Vec<String>,
    /// The runs that have tried this before, and did not finish it.
    pub attempts: Vec<RunId>,
}

/// What a run has done so far, in counts that its kind names.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "Stats")]
pub struct Counters(pub BTreeMap<String, usize>);

impl Counters {
    /// The one counter that the executor reads. A task with errors and none of these has failed.
    pub(crate) fn completed(&self) -> usize {
        self.0.get("completed").copied().unwrap_or(0)
    }
}

impl AddAssign<&Self> for Counters {
    fn add_assign(&mut self, other: &Self) {
        other.0.iter().for_each(|(name, count)| *self.0.entry(name.clone()).or_default() += count);
    }
}

/// How far a task has come through its shard.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct ShardCursor {
    pub next: usize,
    pub stats: Counters,
    /// The first few.
    pub errors: Vec<ScanError>,
}
