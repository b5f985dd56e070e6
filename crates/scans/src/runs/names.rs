//! What a run's scope and instance are called now. A run stores only their ids.

use scanplane_platform::prelude::*;

use super::RunView;
use crate::model::{Instance, Scope};

impl RunView {
    pub(super) fn named(self, scope: &Scope, instance: &Instance) -> Self {
        Self {
            scope_name: Some(scope.display_name.clone()),
            instance_name: Some(instance.display_name.clone()),
            ..self
        }
    }
}

/// Two reads, however many runs there are.
pub async fn add(platform: &Platform, tenant: &TenantId, runs: &mut [RunView]) -> StoreResult<()> {
    let (mut scopes, mut instances) = (Vec::new(), Vec::new());
    for run in runs.iter() {
        if let Some(scope) = &run.scope_id {
            scopes.push(Scope::partition(tenant).key(scope));
            instances.push(Instance::partition(tenant).key(&run.instance_id));
        }
    }
    let (scopes, instances) = tokio::try_join!(
        platform.table.get_many::<Scope>(&scopes),
        platform.table.get_many::<Instance>(&instances)
    )?;
    let scopes = BTreeMap::from_iter(scopes.iter().map(|one| (&one.id, &one.display_name)));
    let instances = BTreeMap::from_iter(instances.iter().map(|one| (&one.id, &one.display_name)));
    for run in runs {
        if let Some(scope) = &run.scope_id {
            run.scope_name = scopes.get(scope).map(ToString::to_string);
            run.instance_name = instances.get(&run.instance_id).map(ToString::to_string);
        }
    }
    Ok(())
}
