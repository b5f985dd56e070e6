//! The types of the events about configuration. None carries a set's content.

use scanplane_platform::journal::{Edited, Event, EventType};
use scanplane_platform::table::Write;
use scanplane_platform::{Actor, Version, event_types};

use crate::Config;
use crate::content::Hash;
use crate::deploy::Deployment;
use crate::ids::{DeploymentId, Environment, ItemKey, SetId, SnapshotId};
use crate::model::{Policy, SemVer, SetView};
use crate::policy::PolicyDecision;
use crate::snapshots::Snapshot;

pub const SET_CREATED: EventType<&SetView> = EventType::new("scanplane.config.v1.ConfigSetCreated");
pub const SET_UPDATED: EventType<Edited> = EventType::new("scanplane.config.v1.ConfigSetUpdated");
pub const SNAPSHOT_CREATED: EventType<&Snapshot> =
    EventType::new("scanplane.config.v1.SnapshotCreated");
pub const DEFAULTS_UPDATED: EventType<Edited> =
    EventType::new("scanplane.config.v1.DefaultsUpdated");

event_types! {
    DRAFT_SAVED = "scanplane.config.v1.ConfigDraftSaved" =>
        DraftSaved<'a> { draft_version: Version, changed: usize, keys: Vec<&'a ItemKey> }
    NAME_MOVED = "scanplane.config.v1.NameMoved" =>
        NameMoved<'a> { name: &'a str, from: Option<&'a SnapshotId>, to: Option<&'a SnapshotId> }
    REFRESH_REQUESTED = "scanplane.config.v1.RefreshRequested" =>
        RefreshRequested<'a> { set_name: &'a str }
    DEPLOYMENT_DENIED = "scanplane.config.v1.DeploymentDenied" => DeploymentDenied<'a> {
        environment: &'a Environment, snapshot_id: &'a SnapshotId, decision: &'a PolicyDecision,
    }
    PUBLISHED = "scanplane.config.v1.ConfigPublished" => Published<'a> {
        deployment_id: &'a DeploymentId, config_set_id: &'a SetId, set_name: &'a str,
        environment: &'a Environment, snapshot_id: &'a SnapshotId, version: &'a SemVer,
        hash: &'a Hash,
    }
    ROLLBACK_REQUESTED = "scanplane.config.v1.ConfigRollbackInitiated" => RollbackRequested<'a> {
        environment: &'a Environment, to: &'a SnapshotId, snapshot_id: &'a SnapshotId,
    }
    ENVIRONMENT_REMOVED = "scanplane.config.v1.EnvironmentRemoved" => EnvironmentRemoved<'a> {
        config_set_id: &'a SetId, set_name: &'a str, environment: &'a Environment,
        snapshot_id: Option<SnapshotId>,
    }
    POLICY_UPDATED = "scanplane.policy.v1.PolicyUpdated" =>
        PolicyUpdated<'a> { config_set_id: &'a SetId, is_deleted: bool, policy: &'a Policy }
}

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
    pub fn event_type<'a>(self) -> EventType<&'a Deployment> {
        EventType::new(match self {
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
        })
    }
}

impl Config {
    /// The write that puts an event in the outbox. Commit it with the change.
    pub(crate) fn report<D: serde::Serialize>(
        &self,
        actor: &Actor,
        event_type: EventType<D>,
        resource: impl ToString,
        data: D,
    ) -> Write {
        let event = Event::new(&actor.tenant, event_type, resource, self.platform.now(), data);
        Write::create(&event.by(actor))
    }
}
