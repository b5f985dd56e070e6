//! What rescans have found, and what one would touch.

use std::collections::BTreeMap;

use jiff::ToSpan;
use jiff::tz::TimeZone;
use maud::{Markup, html};
use scanplane_access::Role;
use scanplane_platform::page::Page;
use scanplane_rescans::impact::Preview;
use scanplane_scans::model::Status;
use scanplane_scans::runs::RunView;
use serde_json::json;

use super::images::{name, tabs};
use crate::backend::with_query;
use crate::gate::Visiting;
use crate::html::{
    Form, action, count, link, more, number, posting, state, table, table_or, text, when, words,
};
use crate::screen::{Screen, Shown, Submitted, go};
use scanplane_rescans::images::ImageView;

const DAYS: i32 = 14;
const SAMPLED: usize = 10;
const LISTED: usize = 25;

pub async fn list(visit: Visiting) -> Shown {
    let page: Page<RunView> =
        visit.api.query("/scheduler/runs", &[("limit", "200"), visit.cursor()]).await?;
    let row = |run: &RunView| {
        let stats = run.stats.unwrap_or_default();
        let started = html! { a href={ "/runs/" (run.id) } { (when(run.started_at)) } };
        [
            started,
            state(run.status),
            text(words(&run.trigger.trigger_type)),
            text(number(stats.completed)),
            text(number(stats.deltas)),
            text(number(stats.new_criticals)),
        ]
    };
    let latest = &page.items[..page.items.len().min(LISTED)];
    let body = html! {
        (tabs(&visit))
        @if let Some(newest) = latest.first() {
            h2 { "Images with something new" }
            (heat_map(newest, &page.items))
            (more(&visit, &page.next_cursor))
            div .section { h2 { "Rescans" } (link(with_query("/runs", &[("instance_id", newest.instance_id.as_str())]), "All of them")) }
        }
        (table_or(latest, ["Started", "Status", "Because of", "Evaluated", "With something new", "New criticals"], row, html! { p { "Nothing has been rescanned. A new image or a changed advisory starts a rescan." } }))
    };
    let actions = html! { @if visit.may(Role::Editor) { (action(&visit, "/images/rescans", "Rescan all images")) } };
    let is_running = latest.iter().any(|run| run.status == Status::Running);
    Ok(Screen::new("Images", body)
        .lead(text("Only the images that a change touches are evaluated again."))
        .actions(actions)
        .live(is_running))
}

/// By cause and day, back from the day of the `newest` run.
fn heat_map(newest: &RunView, runs: &[RunView]) -> Markup {
    let day_of = |run: &RunView| run.started_at.to_zoned_datetime(TimeZone::UTC).date();
    let days = Vec::from_iter((0..DAYS).map(|back| day_of(newest).saturating_sub(back.days())));
    let mut deltas = BTreeMap::<_, BTreeMap<_, usize>>::new();
    for run in runs.iter().filter(|run| days.contains(&day_of(run))) {
        *deltas
            .entry(words(&run.trigger.trigger_type))
            .or_default()
            .entry(day_of(run))
            .or_default() += run.stats.map_or(0, |stats| stats.deltas);
    }
    let most = deltas.values().flat_map(BTreeMap::values).copied().max().unwrap_or(0).max(1);
    html! {
        div .card.scrolls tabindex="0" role="region" aria-label="Images with something new, by cause and day" {
            table .grid {
                thead { tr { th scope="col" { "Because of" } @for day in &days { th scope="col" { (day.strftime("%-d %b").to_string()) } } } }
                tbody {
                    @for (cause, by_day) in &deltas {
                        tr {
                            th scope="row" { (cause) }
                            @for day in &days {
                                td {
                                    @if let Some(&found) = by_day.get(day) {
                                        @let (since, until) = (format!("{day}T00:00:00Z"), format!("{day}T23:59:59.999Z"));
                                        a class={ "square heat-" ((4 * found).div_ceil(most)) } href=(with_query("/audit", &[("action", "delta"), ("since", &since), ("until", &until)])) { (number(found)) }
                                    } @else { span .square.blank { span .unseen { "no rescan" } } }
                                }
                            }
                        }
                    }
                }
            }
        }
        p .legend { "From " (count(runs.len(), "rescan", "rescans")) ". Days are in UTC." }
    }
}

pub async fn start(visit: Visiting) -> Submitted {
    let run: RunView = visit.api.post("/scheduler/run", json!({})).await?;
    go(&format!("/runs/{}", run.id))
}

pub async fn preview(visit: Visiting) -> Shown {
    let (fields, form) = (&visit.fields, Form(&visit.fields));
    let wanted = json!({
        "changed_product_keys": fields.given("packages").map(|_| fields.text("packages").split_whitespace().collect::<Vec<_>>()),
        "selection": {"repositories": fields.words("repositories"), "namespaces": fields.words("namespaces"), "include_tags": fields.words("tags")},
        "usage_only": fields.given("usage_only").is_some(),
    });
    let preview = visit.api.post::<Preview>("/scheduler/preview/impact", wanted).await;
    let mut sample = Vec::<ImageView>::new();
    for digest in preview.iter().flat_map(|preview| &preview.sample).take(SAMPLED) {
        sample.extend(visit.api.get(&format!("/images/{digest}")).await.ok());
    }
    let controls = html! {
        (form.area("packages", "Changed packages, one on each line (none means every image)", "pkg:maven/org.apache.logging.log4j/log4j-core\npkg:deb/debian/openssl"))
        div .pair { (form.input("repositories", "Repositories", "shop/*")) (form.input("namespaces", "Namespaces", "")) (form.input("tags", "Tags", "prod-*")) }
        (form.checkbox("usage_only", "yes", "Only where the entry point uses the package"))
        div .actions { button .primary { "Preview" } }
    };
    let body = html! {
        (tabs(&visit))
        (posting(&visit, "/images/preview", "card stack", controls))
        @if let Ok(Preview { candidates, .. }) = &preview {
            h2 { "This would touch " (count(*candidates, "image", "images")) }
            @if !sample.is_empty() { (table(["Among them"], sample.iter().map(|image| [name(&image.card)]))) }
        }
    };
    let screen = Screen::new("Images", body)
        .lead(text("What a change would have rescanned. Nothing is started."));
    Ok(preview.err().into_iter().fold(screen, Screen::refused))
}
