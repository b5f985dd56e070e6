//! What a review has turned down.

use scanplane_platform::prelude::*;

use super::SetRecord;
use crate::content::Hash;
use crate::ids::{Environment, SetId};

/// Content that went out by break-glass, and whose review was then rejected. It is known by its
/// hash, since a rollback makes a copy of a snapshot.
#[derive(Serialize, Deserialize)]
pub(crate) struct Rejection {
    tenant_id: TenantId,
    set_id: SetId,
    environment: Environment,
    hash: Hash,
}

impl Record for Rejection {
    const KIND: &'static str = "config-rejection";

    fn key(&self) -> Key {
        Partition::new(&self.tenant_id, "config-rejections")
            .key(format_args!("{}#{}#{}", self.set_id, self.environment, self.hash))
    }
}

impl Rejection {
    pub fn of(set: &SetRecord, hash: &Hash, environment: &Environment) -> Self {
        Self {
            tenant_id: set.view.tenant_id.clone(),
            set_id: set.view.id.clone(),
            environment: environment.clone(),
            hash: hash.clone(),
        }
    }
}
