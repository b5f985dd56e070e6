//! What a set's latest deployments say about one environment.

use std::future::ready;

use scanplane_core::page::MAX_PASSED_OVER;
use scanplane_platform::prelude::*;

use super::{Deployment, DeploymentStatus};
use crate::Config;
use crate::ids::{Environment, SnapshotId};
use crate::model::SetRecord;
use crate::policy::Operation;

impl Config {
    /// Newest first, from an index that may be behind.
    pub(super) fn recent_deployments<'a>(
        &self,
        SetRecord { view, .. }: &SetRecord,
        environment: &'a Environment,
    ) -> impl futures::Stream<Item = StoreResult<Stored<Deployment>>> + use<'a> {
        let (group, partition) = Deployment::of_set(&view.tenant_id, &view.id);
        let query = Query::of_group(group, partition).in_order(SortOrder::Desc);
        let recent = self.platform.table.query::<Deployment>(query).take(MAX_PASSED_OVER);
        recent.try_filter(move |one| ready(one.environment == *environment))
    }

    /// When the changes that count towards a budget went out, newest first.
    pub(crate) async fn times_of_changes(
        &self,
        set: &SetRecord,
        environment: &Environment,
    ) -> StoreResult<Vec<Timestamp>> {
        let recent: Vec<_> = self.recent_deployments(set, environment).try_collect().await?;
        let counted = recent.iter().filter(|one| {
            matches!(one.status, DeploymentStatus::Succeeded | DeploymentStatus::Reverted)
                && one.operation == Operation::Publish
                && one.requested_by.break_glass.is_none()
                && !one.policy_eval.change.is_empty()
        });
        let mut times = Vec::from_iter(counted.filter_map(|one| one.completed_at));
        times.sort_by_key(|time| std::cmp::Reverse(*time));
        Ok(times)
    }

    /// Whether anyone has asked for the snapshot to go there, whatever came of that.
    pub(crate) async fn was_sent_to(
        &self,
        set: &SetRecord,
        snapshot: &SnapshotId,
        environment: &Environment,
    ) -> StoreResult<bool> {
        if self.may_be_pinned(set, snapshot, environment).await? {
            return Ok(true);
        }
        let recent = self.recent_deployments(set, environment);
        recent.try_any(|one| ready(one.snapshot_id == *snapshot)).await
    }
}
