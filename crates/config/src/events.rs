//! The types of the events about configuration. None carries a set's content.

use scanplane_platform::Actor;
use scanplane_platform::journal::Event;
use scanplane_platform::table::Write;
use serde_json::Value;

use crate::Config;

pub const SET_CREATED: &str = "scanplane.config.v1.ConfigSetCreated";
pub const SET_UPDATED: &str = "scanplane.config.v1.ConfigSetUpdated";
pub const DRAFT_SAVED: &str = "scanplane.config.v1.ConfigDraftSaved";
pub const SNAPSHOT_CREATED: &str = "scanplane.config.v1.SnapshotCreated";
pub const NAME_MOVED: &str = "scanplane.config.v1.NameMoved";
pub const DEFAULTS_UPDATED: &str = "scanplane.config.v1.DefaultsUpdated";
pub const REFRESH_REQUESTED: &str = "scanplane.config.v1.RefreshRequested";
pub const DEPLOYMENT_DENIED: &str = "scanplane.config.v1.DeploymentDenied";
pub const PUBLISHED: &str = "scanplane.config.v1.ConfigPublished";
pub const ROLLBACK_REQUESTED: &str = "scanplane.config.v1.ConfigRollbackInitiated";
pub const ENVIRONMENT_REMOVED: &str = "scanplane.config.v1.EnvironmentRemoved";
pub const POLICY_UPDATED: &str = "scanplane.policy.v1.PolicyUpdated";

/// The events whose data is the deployment as it then was.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum DeploymentEvent {
    Requested,
    Scheduled,
    Staged,
    Promoted,
    Withdrawn,
    Reverted,
    ApprovalRequired,
    ApprovalGranted,
    ApprovalRejected,
    BreakGlassUsed,
}

impl DeploymentEvent {
    pub fn name(self) -> &'static str {
        match self {
            Self::Requested => "scanplane.config.v1.DeploymentRequested",
            Self::Scheduled => "scanplane.config.v1.DeploymentScheduled",
            Self::Staged => "scanplane.config.v1.DeploymentStaged",
            Self::Promoted => "scanplane.config.v1.DeploymentPromoted",
            Self::Withdrawn => "scanplane.config.v1.DeploymentWithdrawn",
            Self::Reverted => "scanplane.config.v1.DeploymentReverted",
            Self::ApprovalRequired => "scanplane.policy.v1.ApprovalRequired",
            Self::ApprovalGranted => "scanplane.policy.v1.ApprovalGranted",
            Self::ApprovalRejected => "scanplane.policy.v1.ApprovalRejected",
            Self::BreakGlassUsed => "scanplane.policy.v1.BreakGlassUsed",
        }
    }
}

impl Config {
    pub(crate) fn event(
        &self,
        actor: &Actor,
        event_type: &str,
        resource: impl ToString,
        data: Value,
    ) -> Event {
        Event::new(&actor.tenant, event_type, resource, self.platform.now(), data).by(actor)
    }

    /// Commit it with the change.
    pub(crate) fn report(
        &self,
        actor: &Actor,
        event_type: &str,
        resource: impl ToString,
        data: Value,
    ) -> Write {
        Write::create(&self.event(actor, event_type, resource, data))
    }
}
