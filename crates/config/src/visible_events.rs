//! Which of the events about configuration a limited caller may see.

use scanplane_access::Reach;
use scanplane_platform::journal::AuditEntry;
use scanplane_platform::prelude::*;

use crate::ids::{SetId, SnapshotId};
use crate::set_access::includes_key;
use crate::{Config, events};

const PREFIXES: [&str; 2] = ["scanplane.config.", "scanplane.policy."];

impl Config {
    /// An event that names no set, or concerns more of it than the caller may see, is left out.
    pub async fn visible_events(
        &self,
        tenant: &TenantId,
        reach: &Reach,
    ) -> StoreResult<impl Fn(&AuditEntry) -> bool + Send + Sync + use<>> {
        // Many events have only a set's id, and a grant usually has its name.
        let sets = self.sets_if_limited(tenant, reach).await?;
        let by_set = BTreeMap::from_iter(
            sets.iter().map(|set| (set.id.clone(), set.environments_in(reach))),
        );
        let in_any_set = reach.environments_of_all_sets();
        Ok(move |entry: &AuditEntry| {
            let environments = set_of(entry).map(|id| by_set.get(&id).unwrap_or(&in_any_set));
            environments.is_some_and(|own| own.is_all() || is_within(entry, own))
        })
    }
}

fn set_of(entry: &AuditEntry) -> Option<SetId> {
    PREFIXES.iter().find(|prefix| entry.event_type.starts_with(**prefix))?;
    let named = entry.data["config_set_id"].as_str().unwrap_or(&entry.resource);
    named.parse().ok().or_else(|| Some(named.parse::<SnapshotId>().ok()?.set()))
}

fn is_within(AuditEntry { event_type, data, .. }: &AuditEntry, environments: &Allowed) -> bool {
    if event_type == events::DRAFT_SAVED.name {
        let keys = data["keys"].as_array().map_or(&[][..], Vec::as_slice);
        let is_own = |key: &Value| key.as_str().is_some_and(|key| includes_key(environments, key));
        return !keys.is_empty() && data["changed"] == keys.len() && keys.iter().all(is_own);
    }
    let environment = data["environment"].as_str().or(data["policy"]["environment"].as_str());
    environments.includes_each(environment)
}
