//! Names, wherever an id is wanted.

use anyhow::{Result, bail};
use scanplane_api::endpoints::*;
use scanplane_client::Unvalidated;
use scanplane_core::ids::{InstanceId, KeyId, ScopeId};

use super::Client;

impl Client {
    pub async fn instance_id(&self, given: &str) -> Result<InstanceId> {
        if let Some(id) = as_id(given) {
            return Ok(id);
        }
        let found =
            self.list(LIST_INSTANCES, Unvalidated([("filter", named(given))]), None).await?;
        the_one("instance", given, found.items.into_iter().map(|instance| instance.id), "")
    }

    pub async fn instance_id_if(&self, given: Option<&str>) -> Result<Option<InstanceId>> {
        match given {
            Some(given) => self.instance_id(given).await.map(Some),
            None => Ok(None),
        }
    }

    /// A scope's name is unique only within its instance.
    pub async fn scope_id(&self, given: &str, instance: Option<&str>) -> Result<ScopeId> {
        if let Some(id) = as_id(given) {
            return Ok(id);
        }
        let instance = self.instance_id_if(instance).await?;
        // Not through the instance's index, which may not list a scope that has just been made.
        let within = instance.map(|id| format!(" and instance_id eq '{id}'")).unwrap_or_default();
        let found =
            self.list(LIST_SCOPES, Unvalidated([("filter", named(given) + &within)]), None).await?;
        the_one("scope", given, found.items.into_iter().map(|scope| scope.id), ", or --instance")
    }

    pub async fn key_id(&self, given: &str) -> Result<KeyId> {
        if let Some(id) = as_id(given) {
            return Ok(id);
        }
        let keys = self.list(LIST_KEYS, (), None).await?.items;
        let named = keys.into_iter().filter(|key| key.name == given);
        let (live, revoked): (Vec<_>, Vec<_>) = named.partition(|key| key.revoked_at.is_none());
        if live.is_empty() && !revoked.is_empty() {
            bail!("the key `{given}` has been revoked");
        }
        the_one("key", given, live.into_iter().map(|key| key.id), "")
    }
}

/// `ci-prod` would parse as an id too, but only the generated length is taken for one.
fn as_id<Id: std::str::FromStr>(given: &str) -> Option<Id> {
    let (_, digits) = given.split_once('-')?;
    (digits.len() == 32 && digits.bytes().all(|byte| byte.is_ascii_hexdigit()))
        .then(|| given.parse().ok())?
}

pub fn named(name: &str) -> String {
    format!("name eq {}", scanplane_core::filter::quoted(name))
}

fn the_one<Id: ToString>(
    noun: &str,
    name: &str,
    found: impl Iterator<Item = Id>,
    or_else: &str,
) -> Result<Id> {
    match <[Id; 1]>::try_from(found.collect::<Vec<_>>()) {
        Ok([id]) => Ok(id),
        Err(none) if none.is_empty() => {
            bail!("there is no {noun} named `{name}`; see `scanplane {noun} list`")
        }
        Err(ids) => {
            let ids: Vec<_> = ids.iter().map(Id::to_string).collect();
            bail!("more than one {noun} is named `{name}`; give an id{or_else}: {}", ids.join(", "))
        }
    }
}
