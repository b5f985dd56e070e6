//! Scopes that suit most AWS estates.

use scanplane_inventory::Region;
use serde_json::{Value, json};

const HOUR: u32 = 3600;
const SECONDS_PER_ACCOUNT: u32 = 30;
/// Where Bedrock Agents has no endpoint, so that every scan would fail.
const WITHOUT_AGENTS: [&str; 14] = [
    "af-south-1",
    "ap-east-1",
    "ap-east-2",
    "ap-southeast-3",
    "ap-southeast-4",
    "ap-southeast-5",
    "ap-southeast-6",
    "ap-southeast-7",
    "ca-west-1",
    "il-central-1",
    "me-central-1",
    "me-south-1",
    "mx-central-1",
    "us-west-1",
];

pub struct Suggestion {
    pub display_name: &'static str,
    pub reason: &'static str,
    pub categories: &'static [&'static str],
    pub scope_keys: Value,
    pub interval_seconds: u32,
    pub max_runtime_seconds: u32,
}

/// `common_regions` are those that every one of the accounts has enabled.
pub fn suggest(accounts: usize, common_regions: &[Region]) -> Vec<Suggestion> {
    let needed = u32::try_from(accounts).unwrap_or(u32::MAX).saturating_mul(SECONDS_PER_ACCOUNT);
    let scope = |display_name, reason, categories, interval_seconds| Suggestion {
        display_name,
        reason,
        categories,
        scope_keys: json!({"account_ids": ["all"], "regions": ["all"]}),
        interval_seconds,
        max_runtime_seconds: needed.clamp(HOUR / 2, interval_seconds),
    };
    let workloads =
        &["lambda", "ecs", "ecr", "dynamodb", "sns", "stepfunctions", "eventbridge"][..];
    let mut scopes = vec![
        scope(
            "Access",
            "Who can get in, and what is exposed.",
            &["iam", "s3", "secrets"][..],
            HOUR,
        ),
        scope("Workloads", "Many calls in every region.", workloads, 6 * HOUR),
        scope("Activity", "CloudTrail allows two lookups a second.", &["cloudtrail"], 24 * HOUR),
    ];
    let regions: Vec<_> =
        common_regions.iter().filter(|region| !WITHOUT_AGENTS.contains(&region.as_str())).collect();
    scopes.extend((!regions.is_empty()).then(|| Suggestion {
        scope_keys: json!({"account_ids": ["all"], "regions": regions}),
        ..scope(
            "Agents",
            "Bedrock is not offered everywhere, so its regions are named.",
            &["bedrock"],
            24 * HOUR,
        )
    }));
    scopes
}
