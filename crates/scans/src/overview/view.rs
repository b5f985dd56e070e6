//! The overview, as users see it.

use scanplane_inventory::{Category, InventoryCounts};
use scanplane_platform::prelude::*;

use crate::model::{CategoryHealth, InstanceStatus, KindName, LastRun};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct OverviewRow {
    pub id: InstanceId,
    /// The same as `id`.
    pub instance_id: InstanceId,
    pub display_name: String,
    pub connector_kind: KindName,
    pub status: InstanceStatus,
    pub scope_count: usize,
    pub inventory: InventoryCounts,
    /// How many of its entities can be taken at their word, and why the rest cannot.
    #[serde(default)]
    pub coverage: Coverage,
    #[serde(flatten)]
    pub verdict: HealthVerdict,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct InstanceOverview {
    #[serde(flatten)]
    pub row: OverviewRow,
    pub scopes: Vec<ScopeOverview>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct ScopeOverview {
    pub id: ScopeId,
    pub display_name: String,
    #[serde(flatten)]
    pub verdict: HealthVerdict,
    /// `null` for a category that no run has tried.
    pub categories: BTreeMap<Category, Option<CategoryHealth>>,
}

/// How a scope is doing. An instance does no better than the worst of its scopes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct HealthVerdict {
    pub health: Health,
    pub freshness: Freshness,
    /// Everything was listed at this time or later. `null` if something never was.
    #[schemars(with = "Option<Time>")]
    pub last_success_at: Option<Timestamp>,
    /// When it turns stale, or did, unless a run succeeds.
    #[schemars(with = "Option<Time>")]
    pub stale_at: Option<Timestamp>,
    pub last_run: Option<LastRun>,
    #[schemars(with = "Option<Time>")]
    pub next_run_at: Option<Timestamp>,
    pub running_runs: usize,
    /// Cells that failed and have not been listed since.
    pub open_errors: usize,
    pub next_action: Option<NextAction>,
}

/// From best to worst.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema,
)]
#[serde(rename_all = "snake_case")]
pub enum Health {
    Paused,
    Healthy,
    /// Some of it has not been scanned yet, or nothing is scanning it.
    Pending,
    Stale,
    /// Some cells failed, some attributes could not be read, or deletions are held.
    Degraded,
    /// Every category of a scope failed.
    Failing,
}

impl Health {
    pub fn needs_attention(self) -> bool {
        self >= Self::Stale
    }
}

/// From best to worst.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema,
)]
#[serde(rename_all = "snake_case")]
pub enum Freshness {
    Fresh,
    /// Scanned, but with no schedule to be late for.
    Unscheduled,
    /// Some of it has never been listed, and is not overdue yet.
    Incomplete,
    Stale,
}

serde_plain::derive_display_from_serialize!(Health);
serde_plain::derive_display_from_serialize!(Freshness);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct NextAction {
    pub code: ActionCode,
    pub message: String,
    pub scope_id: Option<ScopeId>,
    pub run_id: Option<RunId>,
    /// What to type next. It holds ids only, never anyone's text.
    pub command: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum ActionCode {
    GrantAccess,
    ReportFault,
    SplitScope,
    ReviewDeletions,
    ReviewAbandoned,
    CheckScheduler,
    TriggerRun,
    CreateScope,
    Resume,
    Wait,
}
