use scanplane_scans::catalog::ScopeView;
use scanplane_scans::model::{InstanceStatus, ScopeStatus};
use serde_json::Value;

use super::{PAGE, runs};
use crate::backend::containing;
use crate::pages::prelude::*;
use crate::refusal::PageError;

pub async fn list(visit: SignedInPage) -> PageResult {
    let name = visit.fields.text("q");
    let query = Unvalidated([
        PAGE,
        visit.cursor(),
        ("filter", &filter(&[("name like", &containing(name))])),
    ]);
    let page = visit.api.call(LIST_SCOPES, query).await?;
    let advice = html! { p { @if name.is_empty() { "There are no scopes. A scope says what to scan, and when: an editor creates one with New scope." } @else { "No scope has that in its name." } } };
    let body = html! {
        form .filters role="search" { (Form(&visit.fields).input("q", "Name", "")) button { "Find" } }
        (listing(&visit, &page, ["Scope", "Instance", "Status", "Schedule", "Last run", "Next run"], |scope| cells(&visit, scope), advice))
    };
    let actions = html! { @if visit.may(Permission::ScansWrite) { a .button.primary href="/scopes/new" { "New scope" } } };
    Ok(Screen::new("Scopes", body).lead(text("What is scanned, and when.")).actions(actions))
}

fn cells(visit: &PageContext, scope: &ScopeView) -> [Markup; 6] {
    [
        html! { (link(format!("/scopes/{}", scope.id), &scope.display_name)) small { (brief(&joined(&scope.service_categories), 120)) } },
        html! { (instance(visit, scope)) small { (scope.connector_kind) } },
        status(scope),
        schedule(scope),
        scope.last_run.as_ref().map_or_else(nothing, runs::last),
        when(scope.next_run()),
    ]
}

/// An archived one has no page.
fn instance(visit: &PageContext, scope: &ScopeView) -> Markup {
    let name = scope.instance_name.as_deref().unwrap_or(scope.instance_id.as_str());
    match scope.instance_status {
        Some(InstanceStatus::Archived) => text(name),
        _ => visit.link_to_scan(format!("/instances/{}", scope.instance_id), text(name)),
    }
}

fn status(scope: &ScopeView) -> Markup {
    match scope.held_by_instance() {
        Some(status) => badge(Tone::Quiet, format!("instance {status}")),
        None => state(scope.status),
    }
}

fn schedule(scope: &ScopeView) -> Markup {
    scope
        .schedule
        .schedule
        .timetable(None)
        .map_or_else(text, |timetable| text(timetable.describe().trim_end_matches('.')))
}

pub async fn show(visit: SignedInPage, Path(id): Path<String>) -> PageResult {
    let scope = visit.api.call(GET_SCOPE, Unvalidated(&id)).await?;
    let query = Unvalidated([("scope_id", scope.id.as_str()), ("limit", "25"), visit.cursor()]);
    let history = visit.api.call(LIST_RUNS, query).await?;
    let keys = scope.scope_keys.as_object().into_iter().flatten();
    let body = html! {
        @if let Some(status) = scope.held_by_instance() {
            p .notice.warn { "Its instance is " (status) ", so it runs only when someone starts it. Resume " (instance(&visit, &scope)) " to start its schedule again." }
        }
        @for warning in &scope.key_warnings { p .notice.warn { (warning) "." } }
        @for retry in scope.pending_retries.iter().filter(|_| scope.held_by_instance().is_none()) {
            p .notice.busy { "What failed in " (link(format!("/runs/{}", retry.parent_run_id), "an earlier run")) " is retried " (when(retry.at)) "." }
        }
        (facts([
            ("Schedule", schedule(&scope)),
            ("Next run", when(scope.next_run())),
            ("Due times skipped", text(scope.skipped.total)),
            ("Categories", text(joined(&scope.service_categories))),
            ("Covers", html! { @if scope.scope_keys == json!({}) { "Every target" } @for (name, key) in keys { div { (name.replace('_', " ")) ": " (listed(key)) } } }),
        ]))
        h2 { "History" }
        (runs::history(&visit, &history, html! { p { "It has not run yet. An editor can start it with Scan now." } }))
    };
    let here = format!("/scopes/{}", scope.id);
    let actions = html! {
        @if visit.may(Permission::ScansWrite) && scope.status != ScopeStatus::Archived {
            a .button href={ (here) "/edit" } { "Edit" }
            @if scope.status == ScopeStatus::Paused { (action(&visit, &format!("{here}/resume"), "Resume")) } @else { (action(&visit, &format!("{here}/pause"), "Pause")) }
        }
        @if visit.may(Permission::ScansRun) && scope.status != ScopeStatus::Archived { (action(&visit, &format!("{here}/scan"), "Scan now")) }
    };
    let lead = html! { (status(&scope)) " in " (instance(&visit, &scope)) };
    Ok(Screen::new(&scope.display_name, body)
        .lead(lead)
        .actions(actions)
        .live(!scope.running_run_ids.is_empty()))
}

fn listed(key: &Value) -> Markup {
    let words = key
        .as_array()
        .and_then(|items| items.iter().map(Value::as_str).collect::<Option<Vec<_>>>());
    words.map_or_else(|| value(key), |words| brief(&joined(words), 80))
}

pub async fn scan(visit: SignedInPage, Path(id): Path<String>) -> FormResult {
    let run = visit.api.call(START_RUN, Unvalidated(json!({"scope_id": id}))).await?;
    go(&format!("/runs/{}", run.id))
}

pub async fn act(visit: SignedInPage, Path((id, verb)): Path<(String, String)>) -> FormResult {
    let action = match verb.as_str() {
        "pause" => PAUSE_SCOPE,
        "resume" => RESUME_SCOPE,
        _ => return Err(PageError::no_such_action()),
    };
    let scope = visit.api.call(action, (Unvalidated(id), None)).await?;
    go(&format!("/scopes/{}", scope.id))
}
