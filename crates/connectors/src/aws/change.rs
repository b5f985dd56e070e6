//! Which cell a CloudTrail event, as EventBridge delivers it, is about.

use scanplane_core::input::{self, Violations};
use scanplane_inventory::{Category, Region, TargetId};
use scanplane_scans::model::ChangedCell;
use serde::Deserialize;
use serde_json::Value;

use super::categories::AwsCategory;
use super::identity::SESSION_NAME;
use super::partition::Arn;
use super::target::USUAL_ROLE;
use super::{AccountId, AwsRegion};

const READING_VERBS: [&str; 4] = ["Describe", "Get", "List", "Lookup"];

#[derive(Deserialize)]
struct Event {
    account: AccountId,
    region: AwsRegion,
    detail: Call,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Call {
    event_source: String,
    error_code: Option<String>,
    #[serde(default)]
    read_only: bool,
    event_name: Option<String>,
    #[serde(default)]
    user_identity: Value,
}

impl Call {
    /// Anyone can choose our session name, so the role or the verb must be ours as well.
    fn is_a_scans(&self) -> bool {
        let caller = self.user_identity["arn"].as_str().and_then(Arn::parse);
        let session = caller.and_then(|arn| arn.resource.strip_prefix("assumed-role/"));
        let Some((role, SESSION_NAME)) = session.and_then(|session| session.split_once('/')) else {
            return false;
        };
        let name = self.event_name.as_deref().unwrap_or_default();
        role == USUAL_ROLE || READING_VERBS.iter().any(|verb| name.starts_with(verb))
    }
}

pub(super) fn changed_cell(event: &Value) -> Result<Option<ChangedCell>, Violations> {
    let Event { account, region, detail } = input::decode_object("event", event)?;
    // Every scan makes read-only calls, and would otherwise bring on the next.
    let is_change = !detail.read_only && !detail.is_a_scans() && detail.error_code.is_none();
    let service = detail.event_source.strip_suffix(".amazonaws.com").filter(|_| is_change);
    Ok(service.and_then(AwsCategory::of_service).and_then(|(name, category)| {
        let region =
            if category.is_global() { Region::global() } else { region.as_str().parse().ok()? };
        Some(ChangedCell {
            account_id: TargetId::named(account.as_str()),
            category: Category::named(name),
            region,
        })
    }))
}
