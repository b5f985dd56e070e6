//! The demo's configuration: one change that went out, and one that waits for the user.

use scanplane_access::{Permission, Principal, Reach, Role};
use scanplane_config::comparison::Comparison;
use scanplane_config::deploy::{Deployment, DeploymentAction};
use scanplane_config::draft::SnapshotOutcome;
use scanplane_config::ids::SetRef;
use scanplane_config::{Config, SetAccess};
use scanplane_platform::IfMatch;
use serde_json::from_value;

use super::heading;
use crate::commands::prelude::*;

const SET: &str = "billing";

pub(super) async fn review(config: &Config) -> Result<()> {
    heading("A change to production's configuration waits for someone else's approval");
    let [editor, approver] = ["sample-editor", "sample-approver"]
        .map(|subject| Actor::operator(TenantId::default(), subject));
    let set: SetRef = SET.parse()?;
    config
        .create_set(
            &editor,
            &Reach::whole(Permission::ConfigWrite),
            from_value(json!({"name": SET, "description": "The sample billing service"}))?,
        )
        .await?;
    let database = json!({"pool_size": {"type": "integer", "maximum": 100}, "password": {"x-secret-ref": true}});
    for policy in [
        json!({"name": "shape", "kind": "schema", "schema": {"properties": {"db": {"properties": database}}}}),
        json!({"name": "quiet-prod", "kind": "rule", "effect": "deny", "expression": "env == 'prod' && config.log_level == 'debug'", "message": "prod must not log at debug"}),
    ] {
        config
            .put_policy(
                &SetAccess::unlimited(&approver, set.clone()),
                None,
                &IfMatch::Any,
                from_value(policy)?,
            )
            .await?;
    }

    let first = [
        ("db/host", json!("billing.db.internal")),
        ("db/password", json!("kvref://vault/billing/db#v3")),
        ("db/pool_size", json!(10)),
        ("log_level", json!("info")),
    ];
    let editor = SetAccess::unlimited(&editor, set);
    let approval = publish(config, &editor, &first, "First version").await?.approval_id;
    config
        .vote(
            &Principal::with_roles(approver, &[Role::Approver]),
            &approval.context("the sample needed no approval")?,
            DeploymentAction::Approve(Default::default()),
        )
        .await?;

    let second = [("db/pool_size", json!(25)), ("features/new-invoices", json!({"rollout": 10}))];
    let waiting =
        publish(config, &editor, &second, "A larger pool, and new invoices for a tenth").await?;
    let sides =
        Comparison { environment: Some(waiting.environment.clone()), ..Comparison::default() };
    terminal::print_diff(&config.diff(&editor, sides).await?);
    say(format_args!("{SET} {} to {}: {}", waiting.version, waiting.environment, waiting.status));
    Ok(())
}

async fn publish(
    config: &Config,
    editor: &SetAccess,
    items: &[(&str, Value)],
    note: &str,
) -> Result<Deployment> {
    let upserts = items.iter().map(|(key, value)| json!({"key": key, "value": value}));
    config
        .apply_batch(
            editor,
            &IfMatch::Any,
            from_value(json!({"upserts": Value::from_iter(upserts)}))?,
        )
        .await?;
    let (SnapshotOutcome::New(snapshot) | SnapshotOutcome::Unchanged(snapshot)) =
        config.take_snapshot(editor, &IfMatch::Any, from_value(json!({"note": note}))?).await?;
    let wanted = from_value(json!({"snapshot_id": snapshot.id, "environment": "prod"}))?;
    Ok(config.deploy(editor.caller.clone(), wanted).await?)
}
