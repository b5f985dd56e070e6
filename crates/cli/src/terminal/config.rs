//! Changes to configuration, and what is decided about them.

use console::style;
use scanplane_config::content::diff::{Change, Class, Diff};
use scanplane_config::deploy::{Deployment, Status};
use scanplane_config::import::{Action, Plan, Step};
use scanplane_config::policy::Decision;
use scanplane_platform::input::excerpt;
use serde_json::Value;

use super::{inert, note, print_fields, relative, say};

const VALUE_CHARS: usize = 200;

/// As JSON, so that `20` and `"20"` differ.
fn shown(value: Option<&Value>) -> String {
    value.map_or_else(
        || "nothing".to_owned(),
        |value| inert(&excerpt(&value.to_string(), VALUE_CHARS)),
    )
}

fn line(key: &str, from: Option<&Value>, to: Option<&Value>) -> String {
    let (key, old, new) = (inert(key), shown(from), shown(to));
    match (from, to) {
        (None, _) => style(format!("+ {key}: {new}")).green().to_string(),
        (_, None) => style(format!("- {key}: {old}")).red().to_string(),
        _ => style(format!("~ {key}: {old} → {new}")).yellow().to_string(),
    }
}

pub fn print_diff(diff: &Diff) {
    for Change { key, class, from, to } in &diff.changes {
        let warning = if *class == Class::Breaking { "  (breaking)" } else { "" };
        say(format_args!("{}{}", line(key, from.as_ref(), to.as_ref()), style(warning).bold()));
    }
    match diff.suggested_bump {
        Some(bump) => say(format_args!("{}: a {bump} version.", diff.summary)),
        None => say("No changes."),
    }
}

pub fn print_plan(plan: &Plan) {
    plan.warnings.iter().for_each(|warning| note(format_args!("warning: {}", inert(warning))));
    for Step { key, action, draft, file } in &plan.steps {
        let sides = || {
            format!(
                "{}: the draft has {}, the file {}",
                inert(key.as_str()),
                shown(draft.as_ref()),
                shown(file.as_ref())
            )
        };
        match action {
            Action::Keep => say(format_args!("= {}; the draft's stays", sides())),
            Action::Conflict => say(style(format!("! {}", sides())).red().bold()),
            _ => say(line(key.as_str(), draft.as_ref(), file.as_ref())),
        }
    }
    let changes = plan
        .steps
        .iter()
        .filter(|step| !matches!(step.action, Action::Keep | Action::Conflict))
        .count();
    match plan.applied {
        true => say(format_args!("{changes} changed in the draft, {} unchanged.", plan.unchanged)),
        false => say(format_args!(
            "{changes} to change, {} unchanged. Nothing was applied.",
            plan.unchanged
        )),
    }
}

pub fn print_decision(decision: &Decision) {
    let Decision { effect, change, risk, .. } = decision;
    say(format_args!("{}: {change}; risk {}.", style(effect).bold(), risk.score));
    print_reasons(decision);
}

fn print_reasons(decision: &Decision) {
    for reason in &decision.explanation {
        say(inert(&format!("  {}: {}", reason.source, reason.message)));
    }
}

pub fn print_deployment(deployment: &Deployment) {
    let Deployment { id, set_name, version, environment, status, policy_eval, .. } = deployment;
    say(format_args!("{} {version} to {environment}: {}", inert(set_name), style(status).bold()));
    print_reasons(policy_eval);
    let approvers =
        deployment.votes.iter().filter(|vote| vote.approves).map(|vote| inert(&vote.subject));
    let next = match (status, &deployment.approval_id) {
        (Status::AwaitingApproval, Some(approval)) => {
            format!("someone else runs `scanplane config approve {approval}`")
        }
        (Status::Scheduled, _) => {
            format!("the planner releases it {}", relative(deployment.scheduled_for))
        }
        (Status::Staged, _) => format!("scanplane config promote {id}"),
        _ => String::new(),
    };
    print_fields([
        ("Deployment", id.to_string()),
        ("Changes", format!("{}; risk {}", policy_eval.change, policy_eval.risk.score)),
        ("Hash", deployment.hash.to_string()),
        ("Approved by", Vec::from_iter(approvers).join(", ")),
        ("Next", next),
    ]);
}
