//! What a handler is given besides its request: the system, and whom the guard has let in.
//!
//! The guard checks that a caller has the route's permission. The context that a handler asks for
//! says what becomes of a caller that has it only within limits, and the plain one refuses it.

use std::ops::Deref;
use std::sync::Arc;

use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use scanplane_access::{ConfigReader, Permission, Principal, Reach};
use scanplane_config::SetAccess;
use scanplane_core::Allowed;
use scanplane_platform::{Actor, TenantId};
use scanplane_scans::visibility::Visibility;

use crate::Api;
use crate::extract::Id;
use crate::problem::Problem;

/// The guard's extension of a request that it has let in.
#[derive(Clone)]
pub(crate) struct Admitted {
    pub principal: Principal,
    pub permission: Option<Permission>,
}

/// Has the route's permission without limits.
pub(crate) struct Caller {
    api: Arc<Api>,
    pub actor: Actor,
    pub principal: Principal,
}

/// May have limits, which the handler must pass on to the feature.
pub(crate) struct LimitedCaller {
    api: Arc<Api>,
    pub principal: Principal,
    pub reach: Reach,
    accounts: Allowed,
    repositories: Allowed,
}

/// Has the route's permission for the set in the path, perhaps only in some environments.
pub(crate) struct SetCaller {
    api: Arc<Api>,
    pub access: SetAccess,
}

/// Reads configuration, as far as its grants reach.
pub(crate) struct Reader {
    pub api: Arc<Api>,
    pub reader: Arc<ConfigReader>,
}

impl LimitedCaller {
    pub fn actor(&self) -> &Actor {
        &self.principal.actor
    }

    pub fn tenant(&self) -> &TenantId {
        self.principal.tenant()
    }

    pub fn accounts(&self) -> Visibility<'_> {
        Visibility { platform: self.platform(), tenant: self.tenant(), accounts: &self.accounts }
    }

    pub fn repositories(&self) -> &Allowed {
        &self.repositories
    }
}

macro_rules! deref_to_api {
    ($($context:ty),*) => {$(
        impl Deref for $context {
            type Target = Api;

            fn deref(&self) -> &Api {
                &self.api
            }
        }
    )*};
}

deref_to_api!(Caller, LimitedCaller, SetCaller);

fn admitted<T: Send + Sync + 'static>(parts: &mut Parts) -> Result<T, Problem> {
    parts.extensions.remove().ok_or_else(|| Problem::forbidden("no tenant is named"))
}

fn with_permission(parts: &mut Parts) -> Result<(Principal, Permission), Problem> {
    let Admitted { principal, permission } = admitted(parts)?;
    Ok((principal, permission.ok_or_else(|| Problem::forbidden("this route has no permission"))?))
}

impl FromRequestParts<Arc<Api>> for Caller {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, api: &Arc<Api>) -> Result<Self, Problem> {
        let Admitted { principal, permission } = admitted(parts)?;
        if let Some(reach) = permission.map(|needed| principal.reach(needed)) {
            reach.require(reach.is_whole())?;
        }
        Ok(Self { api: Arc::clone(api), actor: principal.actor.clone(), principal })
    }
}

impl FromRequestParts<Arc<Api>> for LimitedCaller {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, api: &Arc<Api>) -> Result<Self, Problem> {
        let (principal, permission) = with_permission(parts)?;
        let reach = principal.reach(permission);
        let (accounts, repositories) = (reach.accounts(), reach.repositories());
        Ok(Self { api: Arc::clone(api), principal, reach, accounts, repositories })
    }
}

impl FromRequestParts<Arc<Api>> for SetCaller {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, api: &Arc<Api>) -> Result<Self, Problem> {
        let (principal, permission) = with_permission(parts)?;
        let Id(set) = Id::from_request_parts(parts, api).await?;
        let access = api.config.access(principal, permission, set).await?;
        Ok(Self { api: Arc::clone(api), access })
    }
}

impl FromRequestParts<Arc<Api>> for Reader {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, api: &Arc<Api>) -> Result<Self, Problem> {
        admitted(parts).map(|reader| Self { api: Arc::clone(api), reader })
    }
}
