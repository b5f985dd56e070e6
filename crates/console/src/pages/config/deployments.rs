//! The approvals inbox, and one deployment with all that its approver needs.

use scanplane_config::deploy::approvals::Approval;
use scanplane_config::deploy::{ApprovalStatus, Deployment, DeploymentStatus, Strategy, Vote};
use scanplane_config::model::Canary;
use scanplane_config::policy::Operation;

use super::{changes, decision};
use crate::html::{self as parts, more_of};
use crate::pages::PAGE;
use crate::pages::prelude::*;

pub async fn inbox(visit: SignedInPage) -> PageResult {
    let pending = visit
        .api
        .call(LIST_APPROVALS, Unvalidated([("status", "pending"), PAGE, visit.cursor()]))
        .await?;
    let query = Unvalidated([("limit", "20"), ("cursor", visit.fields.text("deployments"))]);
    let recent = visit.api.call(LIST_DEPLOYMENTS, query).await?;
    let row = |Approval { deployment, granted, required, is_review, .. }: &Approval| {
        let votes = html! { (granted) " of " (required) @if *is_review { " " (badge(Tone::Bad, "break-glass review")) } (remarks(deployment)) };
        [
            subject(deployment),
            text(deployment.policy_eval.change),
            text(deployment.policy_eval.risk.score),
            votes,
            asked(deployment),
        ]
    };
    let body = html! {
        h2 { "Waiting" }
        (listing(&visit, &pending, ["Change", "Keys", "Risk", "Approvals", "Asked"], row, html! { p { "Nothing waits. A change to a protected environment comes here when it is published from " (link("/config", "its set")) "." } }))
        @if !recent.items.is_empty() {
            h2 { "Deployments" }
            (table(&recent.items, html! {}))
            (more_of(&visit, "deployments", &recent.next_cursor))
        }
    };
    Ok(Screen::new("Approvals", body).lead(text(
        "An approval is for exactly the content that it shows, and never from an author.",
    )))
}

pub fn table(deployments: &[Deployment], advice: Markup) -> Markup {
    table_or(
        deployments,
        ["Deployment", "Status", "Asked"],
        |one| [subject(one), html! { (state(one.status)) (remarks(one)) }, asked(one)],
        advice,
    )
}

fn remarks(deployment: &Deployment) -> Markup {
    html! {
        @if let Some(obstacle) = deployment.blocked_by { " " (badge(Tone::Quiet, words(&obstacle))) }
        @if deployment.failed_review() { " " (badge(Tone::Bad, "review rejected")) }
    }
}

fn title(Deployment { set_name, version, environment, .. }: &Deployment) -> String {
    format!("{set_name} {version} to {environment}")
}

fn subject(deployment: &Deployment) -> Markup {
    html! { (link(format!("/deployments/{}", deployment.id), title(deployment))) small { (brief(deployment.note.as_deref().unwrap_or_default(), 100)) } }
}

fn asked(deployment: &Deployment) -> Markup {
    html! { (when(deployment.started_at)) small { (deployment.requested_by.subject) } }
}

pub async fn show(visit: SignedInPage, Path(id): Path<String>) -> PageResult {
    screen(&visit, &load(&visit, &id).await?).await
}

pub async fn act(visit: SignedInPage, Path(id): Path<String>) -> FormResult {
    let (deployment, fields) = (load(&visit, &id).await?, &visit.fields);
    let ballot = Unvalidated(
        json!({"hash": fields.given("hash"), "baseline": fields.given("baseline"), "note": fields.given("note")}),
    );
    let (api, own) = (&visit.api, &deployment.id);
    let done = match (fields.text("verb"), &deployment.approval_id) {
        ("approve", Some(approval)) => api.call(APPROVE, (approval, ballot)).await.map(drop),
        ("reject", Some(approval)) => api.call(REJECT, (approval, ballot)).await.map(drop),
        ("cancel", _) => api.call(CANCEL_DEPLOYMENT, own).await.map(drop),
        ("promote", _) => api.call(PROMOTE_DEPLOYMENT, own).await.map(drop),
        ("revert", _) => api.call(REVERT_DEPLOYMENT, own).await.map(drop),
        _ => Err(PageError::no_such_action()),
    };
    go_or_show(done.map(|_| visit.path.clone()), screen(&visit, &deployment)).await
}

async fn load(visit: &PageContext, id: &str) -> Result<Deployment> {
    visit.api.call(GET_DEPLOYMENT, Unvalidated(id)).await
}

async fn screen(visit: &PageContext, deployment: &Deployment) -> PageResult {
    let Deployment { config_set_id: set, status, strategy, votes, .. } = deployment;
    let diff =
        visit.api.call(DIFF_VERSIONS, (&set.clone().into(), &deployment.comparison())).await?;
    let is_pending = deployment.approval_status == Some(ApprovalStatus::Pending)
        && deployment.blocked_by.is_none();
    let vote = |Vote { subject, approves, note, at }: &Vote| {
        [
            text(subject),
            if *approves { badge(Tone::Good, "approved") } else { badge(Tone::Bad, "rejected") },
            note.as_ref().map_or_else(nothing, text),
            when(*at),
        ]
    };
    let body = html! {
        @if let Some(reason) = &deployment.requested_by.break_glass { p .notice.bad { strong { "The glass was broken: " } (reason) } }
        @if let Some(obstacle) = deployment.blocked_by { p .notice.warn { "It cannot go out, as " (obstacle.cause()) ". An editor can withdraw it." } }
        @else if let Some(time) = deployment.scheduled_for { p .notice.busy { "It goes out " (when(time)) ", on " (parts::exactly(time)) "." } }
        (facts([
            ("Set", link(format!("/config/{set}/versions"), &deployment.set_name)),
            ("Asked", when(deployment.started_at)),
            ("Authors", text(joined(&deployment.authors))),
            ("Strategy", html! { (words(strategy)) @if let Some(canary) = &deployment.canary { ": first to " (reach(canary)) } }),
            ("Content hash", html! { code { (brief(deployment.hash.as_str(), 14)) } }),
        ]))
        div .columns[is_pending] {
            div {
                h2 { "What it changes" }
                (changes(&diff, "Nothing: the environment has this content."))
                h2 { "What policy said" }
                (decision(&deployment.policy_eval))
                @if !votes.is_empty() { h2 { "Votes" } (parts::table(["Who", "Vote", "Note", "When"], votes.iter().map(vote))) }
            }
            @if is_pending { div .beside { (ballot(visit, deployment)) } }
        }
    };
    let verbs = [
        (
            *status == DeploymentStatus::Staged && deployment.blocked_by.is_none(),
            "promote",
            "Promote",
            "Let it go to everyone?",
        ),
        (status.is_open(), "cancel", "Withdraw", "Withdraw this deployment?"),
        (
            *status == DeploymentStatus::Succeeded && *strategy != Strategy::Direct,
            "revert",
            "Revert",
            "Flip back to what it replaced?",
        ),
    ];
    let buttons = html! { @for (is_possible, verb, title, question) in verbs { @if is_possible { button name="verb" value=(verb) data-confirm=(question) { (title) } } } };
    let actions =
        html! { @if visit.may(Role::Editor) { (posting(visit, &visit.path, "actions", buttons)) } };
    let lead = html! { (state(*status)) " " @if deployment.operation == Operation::Rollback { (badge(Tone::Quiet, "rollback")) " " } (deployment.note.as_deref().unwrap_or_default()) };
    Ok(Screen::new(title(deployment), body).lead(lead).actions(actions))
}

fn reach(Canary { services, instances, percent }: &Canary) -> String {
    let share = (*percent > 0).then(|| format!("{percent}% of instances"));
    joined(services.iter().chain(instances).chain(&share))
}

fn ballot(visit: &PageContext, deployment: &Deployment) -> Markup {
    let subject = visit.me.as_ref().map_or("", |me| &me.subject);
    let obstacle = match () {
        _ if deployment.authors.contains(subject) => {
            "You are an author of this change, so someone else must approve it. Send them this page."
        }
        _ if deployment.votes.iter().any(|vote| vote.subject == subject) => {
            "You have approved it. It needs another approver too."
        }
        _ if !visit.may(Role::Approver) => "It waits for someone with the role approver.",
        _ => {
            return posting(
                visit,
                &visit.path,
                "card stack",
                html! {
                    h2 { "Your decision" }
                    (hidden("hash", deployment.hash.as_str())) (hidden("baseline", deployment.baseline().as_str()))
                    (Form(&visit.fields).area("note", "Note", ""))
                    div .actions { button .primary name="verb" value="approve" { "Approve" } button .danger name="verb" value="reject" { "Reject" } }
                },
            );
        }
    };
    html! { p .notice.warn { (obstacle) } }
}
