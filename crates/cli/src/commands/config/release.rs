//! Asking for a version to go out, and deciding on it.

use std::process::ExitCode;

use axum::http::Method;
use jiff::Timestamp;
use scanplane_config::content::Hash;
use scanplane_config::content::diff::ContentDiff;
use scanplane_config::deploy::approvals::Approval;
use scanplane_config::deploy::{Deployment, Strategy};
use scanplane_config::ids::{ApprovalId, DeploymentId, Environment, SetRef, VersionRef};
use scanplane_config::model::{Canary, RuleEffect, SemVer, SetView};
use scanplane_config::policy::{Operation, PolicyDecision};
use scanplane_config::snapshots::Snapshot;
use serde_json::{Value, json};

use super::{path_of, segment};
use crate::client::Client;
use crate::terminal::{
    inert, print_decision, print_deployment, print_diff, print_page, relative, say,
};

#[derive(clap::Args)]
struct Request {
    set: SetRef,
    #[arg(long, visible_alias = "environment")]
    env: Environment,
    /// Why, for approvers and the history
    #[arg(long, short = 'm', value_name = "TEXT")]
    note: Option<String>,
    /// An administrator's reason to pass over approvals and windows
    #[arg(long, value_name = "REASON")]
    break_glass: Option<String>,
}

#[derive(clap::Args)]
pub struct Publish {
    #[command(flatten)]
    request: Request,
    /// One that exists, in place of the draft
    #[arg(long)]
    version: Option<VersionRef>,
    /// The new version's number [default: as the changes suggest]
    #[arg(long, conflicts_with = "version", value_name = "SEMVER")]
    tag: Option<SemVer>,
    /// direct, canary or blue_green
    #[arg(long)]
    strategy: Option<Strategy>,
    /// Services that get it first
    #[arg(long, value_delimiter = ',', value_name = "A,B")]
    canary_services: Vec<String>,
    /// Instances that get it first
    #[arg(long, value_delimiter = ',', value_name = "A,B")]
    canary_instances: Vec<String>,
    /// The share of instances that get it first
    #[arg(long, default_value_t, hide_default_value = true, value_name = "PERCENT")]
    canary_percent: u32,
    /// Such as 2027-03-01T06:00:00Z
    #[arg(long, value_name = "TIME")]
    not_before: Option<Timestamp>,
    /// Print what readers would get and what policy would say, and change nothing. Exits 3 if it would deny
    #[arg(long)]
    dry_run: bool,
}

impl Publish {
    pub async fn run(self, client: &Client) -> anyhow::Result<ExitCode> {
        let Request { set, env, note, break_glass } = self.request;
        let canary = Canary {
            services: self.canary_services,
            instances: self.canary_instances,
            percent: self.canary_percent,
        };
        let canary = Some(canary).filter(|canary| *canary != Canary::default());
        if self.dry_run {
            let wanted = json!({"environment": env, "version": self.version, "time": self.not_before, "break_glass": break_glass.is_some(), "has_canary": canary.is_some()});
            return preview(client, &set, wanted).await;
        }
        let snapshots = path_of(&set, "/snapshots");
        let snapshot: Snapshot = match self.version {
            Some(version) => {
                client.get(&format!("{snapshots}/{}", segment(version.as_str()))).await?
            }
            None => client.post(&snapshots, json!({"note": note, "version": self.tag})).await?,
        };
        let wanted = json!({
            "snapshot_id": snapshot.id, "environment": env, "note": note, "break_glass": break_glass,
            "strategy": self.strategy, "not_before": self.not_before,
            "canary": canary,
        });
        show_requested(client, &client.post("/deployments", wanted).await?)
    }
}

/// `simulation` is the body of a request to decide.
async fn preview(client: &Client, set: &SetRef, simulation: Value) -> anyhow::Result<ExitCode> {
    let sides = json!({"to": simulation["version"], "environment": simulation["environment"]});
    let decision: PolicyDecision = client.post(&path_of(set, "/decide"), simulation).await?;
    let diff: ContentDiff = client.post(&path_of(set, "/diff"), sides).await?;
    let mut document = json!(decision);
    document["diff"] = json!(diff);
    client.show(&document, |_| {
        print_diff(&diff);
        say("");
        print_decision(&decision);
    })?;
    Ok(ExitCode::from(if decision.effect == RuleEffect::Deny { 3 } else { 0 }))
}

fn show_requested(client: &Client, deployment: &Deployment) -> anyhow::Result<ExitCode> {
    let Deployment { id, config_set_id, environment, status, policy_eval, .. } = deployment;
    if policy_eval.is_new_environment {
        let undo = match status.is_open() {
            true => format!("cancel {id}"),
            false => format!("remove-env {config_set_id} {environment}"),
        };
        crate::terminal::note(format_args!(
            "{environment} is a new environment. If that is a slip, run `scanplane config {undo}`."
        ));
    }
    client.show(deployment, print_deployment)
}

pub async fn remove_environment(
    client: &Client,
    set: &SetRef,
    environment: &Environment,
) -> anyhow::Result<ExitCode> {
    let path = path_of(set, &format!("/environments/{environment}"));
    let set: SetView = client.call(Method::DELETE, &path, Value::Null).await?;
    client.show(&set, |set| say(inert(&format!("{} is no longer in {environment}.", set.name))))
}

#[derive(clap::Args)]
pub struct Rollback {
    #[command(flatten)]
    request: Request,
    /// A version or alias [default: what the environment had before]
    #[arg(long, value_name = "VERSION")]
    to: Option<String>,
    /// Print what readers would get and what policy would say, and change nothing. Exits 3 if it would deny
    #[arg(long)]
    dry_run: bool,
}

impl Rollback {
    pub async fn run(self, client: &Client) -> anyhow::Result<ExitCode> {
        let Request { set, env, note, break_glass } = self.request;
        let to = self.to.unwrap_or_else(|| format!("{env}-previous"));
        if self.dry_run {
            let wanted = json!({"environment": env, "version": to, "operation": Operation::Rollback, "break_glass": break_glass.is_some()});
            return preview(client, &set, wanted).await;
        }
        let wanted =
            json!({"to": to, "environment": env, "note": note, "break_glass": break_glass});
        let deployment = client.post(&path_of(&set, "/rollback"), wanted).await?;
        crate::terminal::note("The draft stays as it is: mend it before the next publish.");
        show_requested(client, &deployment)
    }
}

#[derive(clap::Args)]
pub struct Inbox {
    approval: Option<ApprovalId>,
}

impl Inbox {
    pub async fn run(self, client: &Client) -> anyhow::Result<ExitCode> {
        let Some(id) = self.approval else {
            let pending = client.list("/approvals", json!({"status": "pending"}), None).await?;
            let header = ["SET", "ENV", "VERSION", "CHANGES", "APPROVALS", "ASKED", "BY", "ID"];
            return client.show(&pending, |pending| print_page(pending, header, row));
        };
        let approval: Approval = client.get(&format!("/approvals/{id}")).await?;
        let deployment = &approval.deployment;
        let sides = json!({"from": deployment.baseline(), "to": deployment.snapshot_id, "environment": deployment.environment});
        let diff: ContentDiff =
            client.post(&path_of(&deployment.config_set_id.clone().into(), "/diff"), sides).await?;
        client.show(&json!({"approval": approval, "diff": diff}), |_| {
            print_diff(&diff);
            say("");
            print_deployment(deployment);
        })
    }
}

fn row(Approval { id, granted, required, deployment, .. }: &Approval) -> [String; 8] {
    [
        inert(&deployment.set_name),
        deployment.environment.to_string(),
        deployment.version.to_string(),
        deployment.policy_eval.change.to_string(),
        match deployment.blocked_by {
            Some(obstacle) => obstacle.to_string(),
            None => format!("{granted} of {required}"),
        },
        relative(Some(deployment.started_at)),
        inert(&deployment.requested_by.subject),
        id.to_string(),
    ]
}

#[derive(clap::Args)]
pub struct Vote {
    /// From `scanplane config approvals`
    approval: ApprovalId,
    /// Refuse unless it is for the content with this hash
    #[arg(long, allow_hyphen_values = true)]
    hash: Option<Hash>,
    /// Refuse unless the environment still has this snapshot, or `empty`
    #[arg(long, value_name = "ID")]
    baseline: Option<VersionRef>,
    #[arg(long, short = 'm', value_name = "TEXT")]
    note: Option<String>,
}

impl Vote {
    pub async fn cast(self, client: &Client, verb: &str) -> anyhow::Result<ExitCode> {
        let ballot = json!({"hash": self.hash, "baseline": self.baseline, "note": self.note});
        let approval: Approval =
            client.post(&format!("/approvals/{}/{verb}", self.approval), ballot).await?;
        client.show(&approval, |approval| print_deployment(&approval.deployment))
    }
}

pub async fn act(client: &Client, id: &DeploymentId, verb: &str) -> anyhow::Result<ExitCode> {
    client.show(
        &client.post(&format!("/deployments/{id}/{verb}"), Value::Null).await?,
        print_deployment,
    )
}
