//! Declaring a tenant's environments: which there are, their order, and which are protected.

use scanplane_platform::journal::{self, EditEventData};
use scanplane_platform::prelude::*;

use crate::governance::GovernanceRecord;
use crate::ids::Environment;
use crate::model::DeclaredEnvironment;
use crate::{Config, events};

pub(crate) const MAX_ENVIRONMENTS: usize = 30;

#[derive(Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct NewEnvironments {
    /// In order. While there are none, a set can go to an environment of any name.
    pub environments: Vec<DeclaredEnvironment>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct DeclaredEnvironments {
    pub environments: Vec<DeclaredEnvironment>,
    pub version: Version,
}

impl NewEnvironments {
    fn check(&self) -> Result<(), Violations> {
        let mut violations = Violations::default();
        if self.environments.len() > MAX_ENVIRONMENTS {
            bail_invalid!("environments", "can be at most {MAX_ENVIRONMENTS}");
        }
        for (index, DeclaredEnvironment { name, after, .. }) in self.environments.iter().enumerate()
        {
            let is_earlier =
                |name: &Environment| self.environments[..index].iter().any(|one| one.name == *name);
            if is_earlier(name) {
                violations.add(format_args!("environments[{index}].name"), "is listed twice");
            }
            if let Some(after) = after.as_ref().filter(|after| !is_earlier(after)) {
                let cause = format!("`{after}` must come before `{name}` in the list");
                violations.add(format_args!("environments[{index}].after"), cause);
            }
        }
        violations.finish()
    }
}

impl Config {
    pub async fn declared_environments(
        &self,
        tenant: &TenantId,
        visible: &Allowed,
    ) -> StoreResult<DeclaredEnvironments> {
        let mut declared = self.declared_in(&self.governance_record(tenant).await?);
        declared.environments.retain(|one| visible.includes(one.name.as_str()));
        Ok(declared)
    }

    /// What is live in an environment that is left out stays live, but takes no more deployments.
    pub async fn declare_environments(
        &self,
        actor: &Actor,
        if_match: &IfMatch,
        new: NewEnvironments,
    ) -> Result<DeclaredEnvironments> {
        new.check()?;
        self.change_governance(&actor.tenant, |record| {
            if_match.check(record.environments_version)?;
            let changes =
                journal::changes(&json!({"environments": record.environments}), &json!(new));
            let event = (!changes.is_empty()).then(|| {
                record.environments.clone_from(&new.environments);
                record.environments_version = record.environments_version.next();
                let data = EditEventData { changes: &changes };
                self.report(actor, events::ENVIRONMENTS_DECLARED, &actor.tenant, data)
            });
            Ok((self.declared_in(record), event))
        })
        .await
    }

    fn declared_in(&self, record: &GovernanceRecord) -> DeclaredEnvironments {
        let mut environments = record.environments.clone();
        for one in &mut environments {
            one.protected |= self.settings.protected_environments.contains(&one.name);
        }
        DeclaredEnvironments { environments, version: record.environments_version }
    }
}
