//! Instances by health, each with what to do next.

use std::cmp::Reverse;

use maud::{Markup, html};
use scanplane_platform::page::Page;
use scanplane_scans::overview::{ActionCode, Health, NextAction, OverviewRow};

use super::freshness;
use crate::backend::Refusal;
use crate::gate::{Visit, Visiting};
use crate::html::{
    Form, Toned, command, count, empty, link, more_of, nothing, number, state, table_or, text, when,
};
use crate::screen::{Screen, Shown};

const WORST_FIRST: [Health; 6] = [
    Health::Failing,
    Health::Degraded,
    Health::Stale,
    Health::Pending,
    Health::Healthy,
    Health::Paused,
];
/// How many instances are read and ranked for one page.
const RANKED: usize = 1000;
const SHOWN: usize = 25;
const INSTANCES_IN_GRID: usize = 6;
const ACCOUNTS_IN_GRID: &str = "5";

pub async fn show(visit: Visiting) -> Shown {
    let Page { items: mut all, next_cursor } = rows(&visit).await?;
    if all.is_empty() && next_cursor.is_none() {
        return Ok(Screen::new("Overview", first_steps()));
    }
    all.sort_by_key(|row| Reverse(row.verdict.health));
    let (health, name) = (visit.fields.text("health"), visit.fields.text("q").to_lowercase());
    let is_wanted = |row: &&OverviewRow| {
        (health.is_empty() || row.verdict.health.to_string() == health)
            && row.display_name.to_lowercase().contains(&name)
    };
    let skipped = visit.fields.number("skip")?.unwrap_or(0) as usize;
    let mut wanted = all.iter().filter(is_wanted).skip(skipped);
    let shown = Vec::from_iter(wanted.by_ref().take(SHOWN));
    let rest = wanted.next().map(|_| (skipped + SHOWN).to_string());

    let mut grids = Vec::new();
    for row in shown.iter().filter(|row| row.scope_count > 0).take(INSTANCES_IN_GRID) {
        grids.push((
            *row,
            visit
                .api
                .query(&format!("/overview/{}/accounts", row.id), &[("limit", ACCOUNTS_IN_GRID)])
                .await?,
        ));
    }
    let in_trouble = all.iter().filter(|row| row.verdict.health.needs_attention()).count();
    let entities = count(all.iter().map(|row| row.inventory.entities).sum(), "entity", "entities");
    let body = html! {
        @if next_cursor.is_some() || visit.fields.given("from").is_some() {
            p .notice.warn { "There are more than " (number(RANKED)) " instances. They are ranked that many at a time, oldest first." }
        }
        (tiles(&visit, &all))
        div .section {
            h2 { "Instances" }
            @if all.len() > SHOWN {
                form .filters role="search" { (Form(&visit.fields).hidden("from")) (Form(&visit.fields).input("q", "Name", "")) button { "Find" } }
            }
        }
        (table_or(&shown, ["Instance", "Health", "Last full scan", "Entities", "Next action"], |row| cells(row), html! { p { "No instance matches. " (link("/", "Show all")) } }))
        @if rest.is_some() { (more_of(&visit, "skip", &rest)) }
        @else if let Some(from) = &next_cursor { p .more { a .button href={ "/?from=" (from) } { "Next page" } } }
        @if !grids.is_empty() {
            h2 { "Freshness by account" }
            (freshness::grid(&grids))
        }
    };
    let verdict = match in_trouble {
        0 => "Nothing is stale or broken.".to_owned(),
        _ => format!("{} attention.", count(in_trouble, "instance needs", "instances need")),
    };
    Ok(Screen::new("Overview", body).lead(
        html! { (verdict) " " (entities) " in " (count(all.len(), "instance", "instances")) "." },
    ))
}

async fn rows(visit: &Visit) -> Result<Page<OverviewRow>, Refusal> {
    let mut all =
        Page { items: Vec::new(), next_cursor: Some(visit.fields.text("from").to_owned()) };
    while let Some(cursor) = all.next_cursor.as_deref().filter(|_| all.items.len() < RANKED) {
        let page: Page<_> =
            visit.api.query("/overview", &[("limit", "200"), ("cursor", cursor)]).await?;
        all.items.extend(page.items);
        all.next_cursor = page.next_cursor;
    }
    Ok(all)
}

fn tiles(visit: &Visit, all: &[OverviewRow]) -> Markup {
    html! {
        nav .tiles aria-label="By health" {
            @for health in WORST_FIRST {
                @let (name, count) = (health.to_string(), all.iter().filter(|row| row.verdict.health == health).count());
                @let is_chosen = visit.fields.text("health") == name;
                @let query = [("health", if is_chosen { "" } else { &*name }), ("from", visit.fields.text("from"))];
                a class={ "tile " @if count > 0 { (health.tone().class()) } } href=(crate::backend::with_query("/", &query)) aria-current=[is_chosen.then_some("true")] {
                    strong { (number(count)) } " " span { (name) }
                }
            }
        }
    }
}

fn cells(row: &OverviewRow) -> [Markup; 5] {
    [
        html! { (link(format!("/instances/{}", row.id), &row.display_name)) small { (row.connector_kind) " · " (count(row.scope_count, "scope", "scopes")) } },
        state(row.verdict.health),
        when(row.verdict.last_success_at),
        text(number(row.inventory.entities)),
        row.verdict.next_action.as_ref().map_or_else(nothing, |action| next_action(row, action)),
    ]
}

/// With a link to where it is done.
pub fn next_action(row: &OverviewRow, action: &NextAction) -> Markup {
    let place = match (action.code, &action.run_id, &action.scope_id) {
        (ActionCode::ReviewDeletions | ActionCode::CreateScope, ..) | (_, None, None) => {
            link(format!("/instances/{}", row.id), "Open the instance")
        }
        (_, Some(run), _) => link(format!("/runs/{run}"), "Open the run"),
        (_, _, Some(scope)) => link(format!("/scopes/{scope}"), "Open the scope"),
    };
    html! { (action.message) " " span .nowrap { (place) } }
}

fn first_steps() -> Markup {
    empty(html! {
        h2 { "Nothing is scanned yet" }
        p { "Connect an AWS account, then give it a scope here." }
        (command(r#"scanplane instance create --kind aws --display-name production --target '{"kind": "aws_account", "account_id": "123456789012"}'"#))
        p { "Or look around with a sample estate first:" }
        (command("scanplane demo"))
    })
}
