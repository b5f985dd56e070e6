use std::collections::{BTreeMap, BTreeSet};

use scanplane_connectors::aws::policy_allowing;
use scanplane_inventory::TargetId;
use scanplane_scans::discovery::{AccessCheck, CheckRequested};
use scanplane_scans::model::{Fault, Status};
use serde::Serialize;

use super::discover::{discover, wait_for};
use crate::commands::flags::joined;
use crate::commands::prelude::*;
use crate::terminal::{exit_code, mark};

#[derive(Serialize)]
struct Report {
    accounts: Vec<AccessCheck>,
    missing_policies: Vec<MissingPolicy>,
}

/// Accounts that lack the same actions share one.
#[derive(Serialize)]
struct MissingPolicy {
    account_ids: Vec<TargetId>,
    policy: Value,
}

pub(super) async fn run(
    client: &Client,
    instance: &InstanceId,
    accounts: Vec<String>,
) -> Result<ExitCode> {
    discover(client, instance).await?;
    let wanted = Unvalidated(json!({"account_ids": accounts}));
    let CheckRequested { account_ids } = client.call(CHECK_ACCESS, (instance, wanted)).await?;
    let accounts = wait_for(async || {
        let mut checks = client.list(LIST_CHECKS, (instance, ()), None).await?.items;
        checks.retain(|check| account_ids.contains(&check.account_id));
        Ok(checks.iter().all(|check| check.checked_at.is_some()).then_some(checks))
    });
    let accounts = accounts.await?;
    let is_clean = accounts.iter().all(|check| status(check) == Status::Succeeded);
    client.show(&Report { missing_policies: missing_policies(&accounts), accounts }, print)?;
    Ok(exit_code(if is_clean { Status::Succeeded } else { Status::Partial }))
}

fn status(check: &AccessCheck) -> Status {
    match check.error {
        Some(_) => Status::Failed,
        None if check.categories.iter().any(|probed| probed.error.is_some()) => Status::Partial,
        None => Status::Succeeded,
    }
}

fn missing_policies(checks: &[AccessCheck]) -> Vec<MissingPolicy> {
    let mut by_actions = BTreeMap::<_, Vec<_>>::new();
    for check in checks {
        let missing = check.categories.iter().flat_map(|probed| &probed.missing_actions);
        let actions = BTreeSet::from_iter(missing.map(String::as_str));
        if !actions.is_empty() {
            by_actions.entry(actions).or_default().push(check.account_id.clone());
        }
    }
    let policy =
        |(actions, account_ids)| MissingPolicy { account_ids, policy: policy_allowing(actions) };
    by_actions.into_iter().map(policy).collect()
}

fn print(report: &Report) {
    let explain = |fault: &Fault| inert(&format!("{} {}", fault.message, fault.remedy));
    for check in &report.accounts {
        let (status, account) = (status(check), &check.account_id);
        let summary = match &check.error {
            Some(fault) => explain(fault),
            None if status == Status::Succeeded => "everything that was tried was read".to_owned(),
            None => "not everything was read".to_owned(),
        };
        say(format_args!("{} {account}  {summary}", mark(status)));
        for probed in &check.categories {
            match &probed.error {
                Some(fault) if probed.missing_actions.is_empty() => {
                    say(format_args!("    {:20} {}", probed.category, explain(fault)))
                }
                Some(_) => say(format_args!(
                    "    {:20} needs {}",
                    probed.category,
                    inert(&joined(&probed.missing_actions))
                )),
                None => {}
            }
        }
    }
    note(
        "It tried the default categories and those of the scopes, each where a scope scans it or else in one region.",
    );
    for MissingPolicy { account_ids, policy } in &report.missing_policies {
        say(format_args!("\nAdd this policy to the role in {}:\n{policy:#}", joined(account_ids)));
    }
    if !report.missing_policies.is_empty() {
        say(
            "\nIf the role allows these already, a service control policy or a resource's own denies them.",
        );
    }
}
