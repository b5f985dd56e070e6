//! What an environment has live.

use scanplane_core::ids::stable_hash;
use scanplane_platform::prelude::*;

use super::SemVer;
use crate::ids::{DeploymentId, SnapshotId};

/// The readers that get a change first.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Canary {
    pub services: Vec<String>,
    pub instances: Vec<String>,
    /// Of the readers that name their instance.
    pub percent: u32,
}

impl Canary {
    pub(crate) fn check(&self) -> Result<(), Violations> {
        let mut violations = Violations::default();
        violations.check_range("percent", self.percent, 0..=99);
        for (field, names) in [("services", &self.services), ("instances", &self.instances)] {
            if names.len() > 20 || names.iter().any(|name| !(1..=100).contains(&name.len())) {
                violations.add(field, "can be at most 20, each of 1 to 100 bytes");
            }
        }
        if *self == Self::default() {
            violations.add("services", "name some services or instances, or give a percent");
        }
        violations.finish().map_err(|violations| violations.under("canary"))
    }

    pub(crate) fn includes(&self, service: Option<&String>, instance: Option<&String>) -> bool {
        service.is_some_and(|name| self.services.contains(name))
            || instance.is_some_and(|name| {
                self.instances.contains(name) || stable_hash(name) % 100 < self.percent.into()
            })
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "EnvironmentState")]
pub struct EnvironmentState {
    pub current: Option<Pin>,
    pub next: Option<Pin>,
    pub previous: Option<Pin>,
    /// Who gets `next`.
    pub canary: Option<Canary>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Pin {
    pub snapshot_id: SnapshotId,
    pub version: SemVer,
    pub deployment_id: DeploymentId,
    #[schemars(with = "Time")]
    pub since: Timestamp,
}

impl EnvironmentState {
    pub fn pins(&self) -> impl Iterator<Item = (&'static str, &Pin)> {
        let all = [("current", &self.current), ("next", &self.next), ("previous", &self.previous)];
        all.into_iter().filter_map(|(role, pin)| Some((role, pin.as_ref()?)))
    }

    pub(crate) fn unstage(&mut self) -> Option<Pin> {
        self.canary = None;
        self.next.take()
    }
}
