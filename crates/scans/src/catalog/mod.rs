//! What operators do with instances and scopes, and with the inventory that they fill.

mod apply;
mod coverage;
mod discovered;
mod draft;
mod entities;
mod ingest;
mod instances;
mod lists;
mod prune;
mod revise;
mod scope_instance;
mod scopes;
mod targets;
mod view;

use scanplane_core::input::Violations;
use scanplane_platform::Platform;

pub use self::apply::{Action, Applied, Manifest, Step};
pub(crate) use self::discovered::Findings;
pub(crate) use self::instances::live_instances;
pub use self::instances::{InstancePatch, NewInstance};
pub use self::lists::{InstanceFilter, ScopeFilter};
pub use self::prune::{PruneRequest, Pruned, prune};
pub use self::scopes::{NewScope, ScopePatch};
pub use self::targets::Removal;
pub(crate) use self::targets::finish_forgetting;
pub use self::view::{InstanceView, PendingRetry, ScheduleView, ScopeView};
use crate::connector::{ByKind, Kind, KindName};
use crate::outside::UNDECLARED;

#[derive(Clone)]
pub struct Catalog {
    pub platform: Platform,
    pub kinds: ByKind<dyn Kind>,
}

impl Catalog {
    /// An instance outlives its kind's declaration, and can still be edited and archived.
    pub(crate) fn kind(&self, name: &KindName) -> &dyn Kind {
        self.kinds.get(name).map_or(&UNDECLARED, |kind| &**kind)
    }

    pub(crate) fn require_declared(&self, name: &KindName) -> Result<(), Violations> {
        let known = || self.kinds.keys().map(KindName::as_str).collect::<Vec<_>>().join(", ");
        match self.kinds.contains_key(name) {
            true => Ok(()),
            false => Err(Violations::of(
                "connector_kind",
                format!("`{name}` is not one of: {}", known()),
            )),
        }
    }
}
