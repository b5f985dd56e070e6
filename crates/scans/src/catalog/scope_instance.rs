//! What a scope's instance means for it: its name, and whether it lets the schedule fire.

use scanplane_platform::prelude::*;

use super::{Catalog, ScopeView};
use crate::model::{Instance, InstanceStatus, ScopeStatus};

impl Catalog {
    /// Fills in each scope's `instance_name` and `instance_status`, with one read.
    pub async fn add_instances(&self, scopes: &mut [ScopeView]) -> StoreResult<()> {
        let key = |scope: &ScopeView| Instance::partition(&scope.tenant_id).key(&scope.instance_id);
        let keys = Vec::from_iter(scopes.iter().map(key));
        let instances = self.platform.table.get_many::<Instance>(&keys).await?;
        let instances = BTreeMap::from_iter(instances.iter().map(|one| (&one.id, one)));
        for scope in scopes {
            if let Some(instance) = instances.get(&scope.instance_id) {
                scope.instance_name = Some(instance.display_name.clone());
                scope.instance_status = Some(instance.reported_status());
            }
        }
        Ok(())
    }
}

impl ScopeView {
    /// Its instance's status, if only that keeps the scope from running.
    pub fn held_by_instance(&self) -> Option<InstanceStatus> {
        self.instance_status.filter(|status| {
            self.status == ScopeStatus::Active
                && matches!(status, InstanceStatus::Paused | InstanceStatus::Onboarding)
        })
    }

    /// Its next due time, unless that will pass without a run.
    pub fn next_run(&self) -> Option<Timestamp> {
        self.schedule.next_run_at.filter(|_| self.held_by_instance().is_none())
    }
}
