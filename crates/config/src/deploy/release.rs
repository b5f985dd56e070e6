//! Which snapshots have gone to all of an environment's readers.
//!
//! A reader may pin one of those, and going back to it is a rollback, which its authors may approve.
//! A snapshot that was only staged is neither, however its deployment ended. One whose break-glass
//! review was rejected may still be pinned, but going back to it is no rollback.

use std::future::ready;
use std::pin::pin;

use scanplane_platform::prelude::*;

use super::{Deployment, DeploymentStatus};
use crate::Config;
use crate::ids::{Environment, SnapshotId};
use crate::model::SetRecord;

#[derive(Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct ReleaseContext {
    tenant_id: TenantId,
    snapshot_id: SnapshotId,
    environment: Environment,
    /// Earlier builds wrote a record without this, also for a snapshot that was only staged.
    #[serde(default)]
    went_to_everyone: bool,
}

impl Record for ReleaseContext {
    const KIND: &'static str = "config-release";

    fn key(&self) -> Key {
        Partition::new(&self.tenant_id, "config-releases")
            .key(format_args!("{}#{}", self.snapshot_id, self.environment))
    }
}

impl ReleaseContext {
    fn of(set: &SetRecord, snapshot: &SnapshotId, environment: &Environment) -> Self {
        Self {
            tenant_id: set.view.tenant_id.clone(),
            snapshot_id: snapshot.clone(),
            environment: environment.clone(),
            went_to_everyone: true,
        }
    }

    /// Commit it with the change that makes the snapshot current.
    pub fn record(set: &SetRecord, snapshot: &SnapshotId, environment: &Environment) -> Write {
        Write::overwrite(&Self::of(set, snapshot, environment))
    }
}

impl Config {
    /// Whether going back to it is a rollback, and not a change like any other.
    pub(crate) async fn is_accepted(
        &self,
        set: &SetRecord,
        snapshot: &SnapshotId,
        environment: &Environment,
    ) -> Result<bool> {
        if !self.is_released(set, snapshot, environment).await? {
            return Ok(false);
        }
        let frozen = self.frozen(&set.view.tenant_id, snapshot).await?;
        Ok(!self.is_rejected(set, &frozen.snapshot.hash, environment).await?)
    }

    async fn is_released(
        &self,
        set: &SetRecord,
        snapshot: &SnapshotId,
        environment: &Environment,
    ) -> StoreResult<bool> {
        let live = set.view.environments.get(environment);
        let was_served = live.is_some_and(|live| {
            live.current.iter().chain(&live.previous).any(|pin| pin.snapshot_id == *snapshot)
        });
        if was_served {
            return Ok(true);
        }
        let release = ReleaseContext::of(set, snapshot, environment);
        match self.platform.table.get::<ReleaseContext>(&release.key()).await? {
            None => Ok(false),
            Some(stored) if stored.went_to_everyone => Ok(true),
            Some(_) => {
                let search = Box::pin(self.has_succeeded(&release));
                self.caches.earlier_releases.get_or_insert_async(&release, search).await
            }
        }
    }

    /// What is staged can be pinned for as long as it is.
    pub(crate) async fn may_be_pinned(
        &self,
        set: &SetRecord,
        snapshot: &SnapshotId,
        environment: &Environment,
    ) -> StoreResult<bool> {
        let staged = set.view.environments.get(environment).and_then(|live| live.next.as_ref());
        Ok(staged.is_some_and(|pin| pin.snapshot_id == *snapshot)
            || self.is_released(set, snapshot, environment).await?)
    }

    async fn has_succeeded(&self, release: &ReleaseContext) -> StoreResult<bool> {
        let (group, partition) = Deployment::of_set(&release.tenant_id, &release.snapshot_id.set());
        let all = self.platform.table.query::<Deployment>(Query::of_group(group, partition));
        let mut found = pin!(all.try_filter(|one| ready(
            (&one.snapshot_id, &one.environment) == (&release.snapshot_id, &release.environment)
                && matches!(one.status, DeploymentStatus::Succeeded | DeploymentStatus::Reverted)
        )));
        Ok(found.try_next().await?.is_some())
    }
}
