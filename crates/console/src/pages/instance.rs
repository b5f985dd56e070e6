use scanplane_core::coverage::GapCode;
use scanplane_scans::model::InstanceStatus;
use scanplane_scans::overview::{InstanceOverview, ScopeOverview};

use super::{freshness, overview, run};
use crate::html::{grave_action, more};
use crate::pages::prelude::*;
use crate::refusal::PageError;

pub async fn show(visit: SignedInPage, Path(id): Path<String>) -> PageResult {
    let InstanceOverview { row, scopes } = visit.api.call(GET_OVERVIEW, Unvalidated(&id)).await?;
    let (id, verdict) = (&row.id, &row.verdict);
    let query = Unvalidated([("worst_first", "true"), ("limit", "25"), visit.cursor()]);
    let accounts = match visit.may(Permission::InventoryRead) {
        true => visit.api.call(LIST_FRESHNESS, (id, query)).await?,
        false => Page::whole(Vec::new()),
    };
    let next_cursor = accounts.next_cursor.clone();
    let body = html! {
        @if let Some(next) = &verdict.next_action {
            p class={ "notice " (verdict.health.tone().class()) } {
                @if next.scope_id.is_some() { (overview::next_action(&row, next)) } @else { (next.message) }
            }
        }
        @if let Some(holder) = &row.inventory.held_by_run_id { (run::held_deletions(&visit, holder, row.inventory.held_deletions)) }
        (gaps("What could not be seen", &row.coverage))
        @if row.coverage.gaps().iter().any(|gap| gap.code == GapCode::Abandoned) && visit.may(Permission::InventoryWrite) {
            div .notice.quiet.split {
                p { "What no scope scans stays in the inventory until a scope covers it again, or it is removed." }
                (grave_action(&visit, &format!("/instances/{id}/prune"), "Remove what no scope scans", "Remove these entities from the inventory?"))
            }
        }
        (facts([
            ("Freshness", state(verdict.freshness)),
            ("Last full scan", when(verdict.last_success_at)),
            ("Next run", when(verdict.next_run_at)),
            ("Open errors", text(verdict.open_errors)),
            ("Entities", link(format!("/inventory?instance_id={id}"), number(row.inventory.entities))),
        ]))
        h2 { "Scopes" }
        (table_or(&scopes, ["Scope", "Health", "Last run", "Next run"], cells, html! { p { "A scope says what to scan, and when. An editor can create the first." } }))
        @if !accounts.items.is_empty() {
            h2 { "Freshness by account" }
            (freshness::grid(&[(&row, accounts)]))
            (more(&visit, &next_cursor))
        }
    };
    let actions = html! {
        a .button href={ "/runs?instance_id=" (id) } { "Runs" }
        @if visit.may(Permission::ScansWrite) {
            @match row.status {
                InstanceStatus::Paused | InstanceStatus::Onboarding => (action(&visit, &format!("/instances/{id}/resume"), "Resume")),
                _ => (action(&visit, &format!("/instances/{id}/pause"), "Pause")),
            }
            a .button.primary href={ "/scopes/new?instance_id=" (id) } { "New scope" }
        }
    };
    Ok(Screen::new(&row.display_name, body)
        .lead(html! { (state(verdict.health)) " " (row.connector_kind) " instance" })
        .actions(actions))
}

pub async fn act(visit: SignedInPage, Path((id, verb)): Path<(String, String)>) -> FormResult {
    let instance = Unvalidated(&id);
    match verb.as_str() {
        "pause" => drop(visit.api.call(PAUSE_INSTANCE, (instance, None)).await?),
        "resume" => drop(visit.api.call(RESUME_INSTANCE, (instance, None)).await?),
        "prune" => drop(visit.api.call(PRUNE_ENTITIES, (instance, ())).await?),
        _ => return Err(PageError::no_such_action()),
    }
    go(&format!("/instances/{id}"))
}

fn cells(ScopeOverview { id, display_name, verdict, .. }: &ScopeOverview) -> [Markup; 4] {
    [
        link(format!("/scopes/{id}"), display_name),
        state(verdict.health),
        verdict.last_run.as_ref().map_or_else(nothing, super::runs::last),
        when(verdict.next_run_at),
    ]
}
