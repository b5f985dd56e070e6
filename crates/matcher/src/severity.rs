use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema,
)]
#[serde(rename_all = "snake_case")]
pub enum Severity {
    /// No advisory rates it.
    #[default]
    Unknown,
    Low,
    Medium,
    High,
    Critical,
}

serde_plain::derive_display_from_serialize!(Severity);
serde_plain::derive_fromstr_from_deserialize!(Severity);

impl Severity {
    /// From a CVSS vector, or from the word that a database uses.
    pub fn of(rating: &str) -> Self {
        let scored = rating.parse::<cvss::Cvss>().map(|vector| vector.severity().to_string());
        match &*scored.as_deref().unwrap_or(rating).to_lowercase() {
            "none" | "negligible" | "unimportant" | "low" => Self::Low,
            "medium" | "moderate" => Self::Medium,
            "high" | "important" => Self::High,
            "critical" => Self::Critical,
            _ => Self::Unknown,
        }
    }
}
