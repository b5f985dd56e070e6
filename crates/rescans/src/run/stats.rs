//! What a rescan counts, and why it was started.

use scanplane_platform::prelude::*;
use scanplane_scans::model::{Counters, TriggerType};
use scanplane_scans::runs::RunView;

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

impl Stats {
    /// `None` for a run that is no rescan, or is not planned yet.
    pub fn of(run: &RunView) -> Option<Self> {
        Self::deserialize(json!(run.stats)).ok()
    }
}

impl From<Stats> for Counters {
    fn from(stats: Stats) -> Self {
        Self::deserialize(json!(stats)).unwrap_or_default()
    }
}

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum RescanTrigger {
    /// An image's SBOM or usage was stored.
    Upload,
    /// Advisories, or the KEV catalog, changed.
    Advisory,
    Vex,
    /// An external service's export of changed advisories.
    Feedser,
    /// An external service's export of changed VEX claims.
    Vexer,
}

serde_plain::derive_display_from_serialize!(RescanTrigger);

impl RescanTrigger {
    pub const ALL: [Self; 5] =
        [Self::Upload, Self::Advisory, Self::Vex, Self::Feedser, Self::Vexer];
}

impl From<RescanTrigger> for TriggerType {
    fn from(trigger: RescanTrigger) -> Self {
        Self::Custom(trigger.to_string())
    }
}
