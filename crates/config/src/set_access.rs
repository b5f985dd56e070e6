//! A caller's access to one set, and what of it a caller that is limited by environment may see.
//!
//! A set's own keys go to every environment, and often hold production's values. So such a caller
//! sees its environments' overlays, and the rest only once it has been sent to one of them.

use scanplane_access::{Dimension, Permission, Principal, Reach, Role, SetName};
use scanplane_platform::prelude::*;

use crate::Config;
use crate::content::overlay::{self, ENVIRONMENT, OVERLAYS};
use crate::content::warnings::LOOKS_SECRET;
use crate::ids::{Environment, SetId, SetRef};
use crate::model::{SetRecord, SetView, sets_of};

/// Every operation on a set takes one, and only [`Config::access`] makes one.
#[derive(Clone)]
pub struct SetAccess {
    pub caller: Principal,
    pub(crate) set: SetRef,
    /// Never none.
    pub(crate) environments: Allowed,
    reach: Reach,
}

/// Where `reach` holds for a set.
pub(crate) fn environments_in(reach: &Reach, id: &SetId, name: &str) -> Allowed {
    reach.environments_of(SetName { id: id.as_str(), lower_case: &name.to_lowercase() })
}

impl Config {
    /// A set that is out of reach is refused in the same words whether or not it exists.
    pub async fn access(
        &self,
        caller: Principal,
        permission: Permission,
        set: SetRef,
    ) -> Result<SetAccess> {
        let reach = caller.reach(permission);
        let (set, environments) = self.within(caller.tenant(), &reach, set).await?;
        Ok(SetAccess { caller, set, environments, reach })
    }

    /// Gives a limited caller the set's id, so that the name cannot pass to another meanwhile.
    pub(crate) async fn within(
        &self,
        tenant: &TenantId,
        reach: &Reach,
        set: SetRef,
    ) -> Result<(SetRef, Allowed)> {
        if reach.is_whole() {
            return Ok((set, Allowed::All));
        }
        let (set, environments) = match self.find_set(tenant, &set).await? {
            Some(found) => (found.view.id.clone().into(), found.view.environments_in(reach)),
            None => {
                let (id, lower_case) = (set.as_str(), &set.as_str().to_lowercase());
                let environments = reach.environments_of(SetName { id, lower_case });
                (set, environments)
            }
        };
        reach.require(!environments.is_none()).map(|()| (set, environments))
    }

    /// Each of the tenant's sets, unless `reach` is the same for all of them.
    pub(crate) async fn sets_if_limited(
        &self,
        tenant: &TenantId,
        reach: &Reach,
    ) -> StoreResult<Vec<SetView>> {
        if !reach.is_limited_by(Dimension::Sets) {
            return Ok(Vec::new());
        }
        let sets = self.platform.table.query::<SetRecord>(Query::of(sets_of(tenant)));
        sets.map_ok(|set| set.into_inner().view).try_collect().await
    }
}

impl SetAccess {
    /// For the service's own use of a set.
    pub fn unlimited(actor: &Actor, set: SetRef) -> Self {
        let caller = Principal::with_roles(actor.clone(), &[Role::Editor]);
        Self {
            caller,
            set,
            environments: Allowed::All,
            reach: Reach::whole(Permission::ConfigWrite),
        }
    }

    pub fn set(&self) -> &SetRef {
        &self.set
    }

    pub fn actor(&self) -> &Actor {
        &self.caller.actor
    }

    pub fn tenant(&self) -> &TenantId {
        self.caller.tenant()
    }

    /// The environments whose overlays are all that it sees. None, if it sees the whole set.
    pub fn only_overlays_of(&self) -> Vec<String> {
        self.environments.listed().map(str::to_owned).collect()
    }

    pub(crate) fn is_limited(&self) -> bool {
        !self.environments.is_all()
    }

    pub(crate) fn require(&self, is_within: bool) -> Result<()> {
        self.reach.require(is_within)
    }

    /// For what concerns every environment.
    pub(crate) fn require_whole_set(&self) -> Result<()> {
        self.require(!self.is_limited())
    }

    pub(crate) fn require_environment(&self, environment: &Environment) -> Result<()> {
        self.require(self.environments.includes(environment.as_str()))
    }

    pub(crate) fn require_key(&self, key: &str) -> Result<()> {
        match self.require(includes_key(&self.environments, key)) {
            Err(Error::Forbidden(mut cause)) => {
                cause.add(
                    "key",
                    format!("must be under {OVERLAYS}/{ENVIRONMENT}/ and one of those"),
                );
                Err(Error::Forbidden(cause))
            }
            checked => checked,
        }
    }

    /// Whether the caller also has another permission for `set`, there or else everywhere.
    pub(crate) fn also_may(
        &self,
        permission: Permission,
        set: &SetView,
        environment: Option<&Environment>,
    ) -> bool {
        let own = set.environments_in(&self.caller.reach(permission));
        own.includes_each(environment.map(Environment::as_str))
    }

    pub(crate) fn visible_content(&self, content: Arc<Value>) -> Arc<Value> {
        if !self.is_limited() {
            return content;
        }
        let mut visible = json!({});
        for name in self.environments.listed() {
            if let Some(layer) = overlay::find(&content, ENVIRONMENT, name) {
                visible[OVERLAYS][ENVIRONMENT][name] = layer.clone();
            }
        }
        Arc::new(visible)
    }

    /// The other kinds of warning compare a key with those of other layers, and name them.
    pub(crate) fn visible_warnings(&self, mut warnings: Vec<String>) -> Vec<String> {
        warnings.retain(|warning| {
            !self.is_limited()
                || (warning.ends_with(LOOKS_SECRET) && includes_key(&self.environments, warning))
        });
        warnings
    }
}

/// Whether the key is the overlay of one of `environments`, or inside one.
pub(crate) fn includes_key(environments: &Allowed, key: &str) -> bool {
    match key.splitn(4, '/').collect::<Vec<_>>()[..] {
        [OVERLAYS, ENVIRONMENT, name, ..] => environments.includes(name),
        _ => environments.is_all(),
    }
}

impl SetView {
    pub(crate) fn environments_in(&self, reach: &Reach) -> Allowed {
        environments_in(reach, &self.id, &self.name)
    }

    pub(crate) fn limited_to(mut self, environments: &Allowed) -> Self {
        self.environments.retain(|name, _| environments.includes(name.as_str()));
        self
    }
}
