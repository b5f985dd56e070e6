//! Which snapshot a name stands for. This alone changes, and alone is read again.

use scanplane_core::input::excerpt;
use scanplane_platform::prelude::*;
use scanplane_platform::tenants;

use crate::Config;
use crate::content::overlay::DefaultLayers;
use crate::ids::{Environment, SetRef, SnapshotId, VersionRef};
use crate::model::Canary;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct SetAddress {
    pub tenant: TenantId,
    pub set: SetRef,
    pub environment: Option<Environment>,
    pub version: Option<VersionRef>,
}

/// That nothing is there is remembered too, or a service with a wrong name would read the table each time.
pub(crate) type LiveSetLookup = Result<Arc<LiveSet>, Absence>;

pub(crate) struct LiveSet {
    pub current: Option<SnapshotId>,
    pub canary: Option<(SnapshotId, Canary)>,
    pub defaults: DefaultLayers,
    pub defaults_digest: Digest,
    pub refreshes: u64,
}

#[derive(Clone, Copy)]
pub(crate) enum Absence {
    Set,
    Snapshot,
    Unreleased,
}

impl Absence {
    pub fn at(self, SetAddress { set, environment, version, .. }: &SetAddress) -> Error {
        let (set, version) = (excerpt(set.as_str(), 120), version.clone());
        match (self, environment, version) {
            (Self::Set, ..) => Error::not_found("config set", set),
            (Self::Unreleased, Some(environment), Some(version)) => Error::conflict(
                "not_released",
                format!(
                    "`{version}` has not gone to everyone in {environment}, which is protected"
                ),
            ),
            (_, _, Some(version)) => Error::not_found("snapshot", version),
            (_, Some(environment), None) => {
                Error::not_found("deployment of this set in", environment)
            }
            (_, None, None) => Error::not_found("snapshot of", set),
        }
    }
}

impl Config {
    pub(super) async fn look_up(&self, address: &SetAddress) -> StoreResult<LiveSetLookup> {
        let (set, tenant) = tokio::try_join!(
            self.find_set(&address.tenant, &address.set),
            tenants::find(&self.platform, &address.tenant)
        )?;
        let Some((set, tenant)) = set.filter(|set| set.check_active().is_ok()).zip(tenant) else {
            return Ok(Err(Absence::Set));
        };
        let (current, canary) = match (&address.version, &address.environment) {
            (Some(version), environment) => {
                let Some(pinned) = self.snapshot_called(&set, version).await? else {
                    return Ok(Err(Absence::Snapshot));
                };
                // Any editor can take a snapshot or move an alias, so a pin must not be a way around approval.
                if let Some(protected) =
                    environment.as_ref().filter(|environment| self.is_protected(environment))
                    && !self.may_be_pinned(&set, &pinned, protected).await?
                {
                    return Ok(Err(Absence::Unreleased));
                }
                (Some(pinned), None)
            }
            (None, Some(environment)) => {
                let live = set.view.environments.get(environment).cloned().unwrap_or_default();
                (
                    live.current.map(|pin| pin.snapshot_id),
                    live.next.map(|pin| pin.snapshot_id).zip(live.canary),
                )
            }
            (None, None) => (set.view.latest_snapshot_id.clone(), None),
        };
        // A head whose snapshot cannot be read must not take the place of the last good one.
        for snapshot in current.iter().chain(canary.iter().map(|(snapshot, _)| snapshot)) {
            self.frozen(&address.tenant, snapshot).await.map_err(|error| match error {
                Error::Store(error) => error,
                other => StoreError::corrupt(snapshot, other),
            })?;
        }
        let defaults = self.default_layers(&tenant, &set).await?;
        Ok(Ok(Arc::new(LiveSet {
            current,
            canary,
            defaults_digest: Digest::of(&defaults)?,
            defaults,
            refreshes: set.refreshes,
        })))
    }
}
