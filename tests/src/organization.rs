//! An AWS organization in the sample estate, managed from the account [`A`].

use scanplane_connectors::sample::{MockRule, SampleAws};
use serde_json::{Value, json};

use crate::http::{every, target};
use crate::id;
use crate::world::{A, World};

pub const ROOT: &str = "r-ab12";
pub const UNIT: &str = "ou-ab12-outerunit";
pub const INNER_UNIT: &str = "ou-ab12-innerunit";

/// Gives the organization a root, [`UNIT`] under it, and [`INNER_UNIT`] under that.
pub fn found(aws: &SampleAws, regions: &[&str]) {
    aws.add(MockRule::reply("organizations:ListRoots", json!({"Roots": [{"Id": ROOT}]})));
    for (parent, child) in [(ROOT, UNIT), (UNIT, INNER_UNIT)] {
        let units = json!({"OrganizationalUnits": [{"Id": child}]});
        aws.add(
            MockRule::reply("organizations:ListOrganizationalUnitsForParent", units).about(parent),
        );
    }
    aws.add(enabled(regions));
    place(aws, ROOT, &[A]);
}

/// Makes the accounts directly under `parent` exactly these.
pub fn place(aws: &SampleAws, parent: &str, accounts: &[&str]) {
    let accounts = accounts
        .iter()
        .map(|id| json!({"Id": id, "Name": format!("Team {id}"), "State": "ACTIVE"}));
    let page = json!({"Accounts": Vec::from_iter(accounts)});
    aws.add(MockRule::reply("organizations:ListAccountsForParent", page).about(parent));
}

pub fn enabled(regions: &[&str]) -> MockRule {
    let regions = regions.iter().map(|name| json!({"RegionName": name}));
    MockRule::reply("account:ListRegions", json!({"Regions": Vec::from_iter(regions)}))
}

pub fn entry() -> Value {
    let mut entry = target(A);
    entry["kind"] = "aws_organization".into();
    entry
}

impl World {
    pub async fn organization(&self) -> Value {
        let instance = json!({"connector_kind": "aws", "display_name": "org", "source_system_targets": [entry()]});
        self.create("/connector-instances", instance).await
    }

    pub async fn hourly(&self, instance: &Value, keys: Value, categories: &[&str]) -> Value {
        let scope = json!({
            "instance_id": id(instance), "display_name": categories.join(" "), "scope_keys": keys,
            "service_categories": categories, "schedule": every(3600),
        });
        self.create("/scan-scopes", scope).await
    }
}
