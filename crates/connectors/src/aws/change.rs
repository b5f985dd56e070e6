//! Which cell a CloudTrail event, as EventBridge delivers it, is about.

use scanplane_inventory::{Category, Region, TargetId};
use scanplane_platform::input::{self, Violations};
use scanplane_scans::connector::ChangedCell;
use serde::Deserialize;
use serde_json::Value;

use super::categories::AwsCategory;
use super::{AccountId, AwsRegion};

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
}

pub(super) fn changed_cell(event: &Value) -> Result<Option<ChangedCell>, Violations> {
    let Event { account, region, detail } = input::decode_object("event", event)?;
    // Every scan makes read-only calls, and would otherwise bring on the next.
    let is_change = !detail.read_only && detail.error_code.is_none();
    let service = detail.event_source.strip_suffix(".amazonaws.com").filter(|_| is_change);
    let found =
        AwsCategory::ALL.into_iter().find(|(_, category)| Some(category.service()) == service);
    Ok(found.and_then(|(name, category)| {
        let region =
            if category.is_global() { Region::global() } else { region.as_str().parse().ok()? };
        Some(ChangedCell {
            account_id: TargetId::named(account.as_str()),
            category: Category::named(name),
            region,
        })
    }))
}
