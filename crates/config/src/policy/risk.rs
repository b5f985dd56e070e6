use scanplane_platform::prelude::*;

use super::impact::ChangeImpact;

/// From here a protected environment needs two approvals and a canary.
pub(crate) const HIGH: u32 = 50;
const MANY_SERVICES: u32 = 20;

#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
pub struct Risk {
    pub score: u32,
    pub findings: Vec<RiskFinding>,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct RiskFinding {
    pub name: String,
    pub points: u32,
}

impl Risk {
    pub(crate) fn of(impact: &ChangeImpact, is_in_window: bool) -> Self {
        let weights = [
            ("breaking_change", if impact.summary.breaking > 0 { 30 } else { 0 }),
            ("secrets_changed", 5 * impact.secrets.min(6)),
            ("services_affected", impact.affected_services.min(MANY_SERVICES)),
            ("high_blast_radius", if impact.affected_services > MANY_SERVICES { 30 } else { 0 }),
            ("outside_window", if is_in_window { 0 } else { 10 }),
        ];
        let findings = weights
            .into_iter()
            .filter(|(_, points)| *points > 0)
            .map(|(name, points)| RiskFinding { name: name.to_owned(), points });
        Self { score: weights.iter().map(|(_, points)| points).sum(), findings: findings.collect() }
    }
}
