//! A change's risk score.

use scanplane_platform::prelude::*;

use super::impact::ChangeImpact;
use crate::model::{RiskFactor, RiskWeights};

/// From here a protected environment needs two approvals and a canary.
pub(crate) const HIGH: u32 = 50;
const MANY_SERVICES: u32 = 20;

#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
pub struct Risk {
    pub score: u32,
    pub findings: Vec<RiskFinding>,
    /// What has been taken off.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub discounts: Vec<RiskFinding>,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct RiskFinding {
    pub name: String,
    pub points: u32,
}

/// What counts besides the change itself.
pub(crate) struct Circumstances {
    pub is_in_window: bool,
    /// It reaches more services than a schema allows for a key that it changes.
    pub is_too_wide: bool,
    pub tests_passed: bool,
    pub is_by_admin: bool,
}

impl Risk {
    pub(crate) fn of(impact: &ChangeImpact, given: &Circumstances, weights: &RiskWeights) -> Self {
        let is_wide = given.is_too_wide || impact.affected_services > MANY_SERVICES;
        let times = [
            (RiskFactor::BreakingChange, (impact.summary.breaking > 0).into()),
            (RiskFactor::SecretsChanged, impact.secrets.min(6)),
            (RiskFactor::ServicesAffected, impact.affected_services.min(MANY_SERVICES)),
            (RiskFactor::HighBlastRadius, is_wide.into()),
            (RiskFactor::OutsideWindow, (!given.is_in_window).into()),
            (RiskFactor::TestsPassed, given.tests_passed.into()),
            (RiskFactor::Admin, given.is_by_admin.into()),
        ];
        let mut risk = Self::default();
        for (factor, times) in times {
            let weight = weights.get(&factor).copied().unwrap_or(factor.usual_weight());
            let list = if weight < 0 { &mut risk.discounts } else { &mut risk.findings };
            let points = weight.unsigned_abs() * times;
            list.extend((points > 0).then(|| RiskFinding { name: factor.to_string(), points }));
        }
        let sum = |list: &[RiskFinding]| list.iter().map(|one| one.points).sum::<u32>();
        Self { score: sum(&risk.findings).saturating_sub(sum(&risk.discounts)), ..risk }
    }
}
