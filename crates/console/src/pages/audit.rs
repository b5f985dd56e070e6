//! The audit trail, and whether its chain holds.

use scanplane_core::page::cursor_at;
use scanplane_platform::journal::{AuditEntry, ChainLink, Verification};

use super::PAGE;
use crate::html::exactly;
use crate::pages::prelude::*;

const TESTS: [(&str, &str); 6] = [
    ("actor eq", "actor"),
    ("action eq", "action"),
    ("resource eq", "resource"),
    ("result eq", "result"),
    ("time ge", "since"),
    ("time le", "until"),
];

pub async fn timeline(visit: SignedInPage) -> PageResult {
    let (form, action) = (Form(&visit.fields), visit.fields.text("action").replace(' ', "_"));
    let wanted = filter(&TESTS.map(|(test, name)| {
        (test, if name == "action" { &action } else { visit.fields.text(name) })
    }));
    let query = Unvalidated([("order", "desc"), ("filter", &wanted), PAGE, visit.cursor()]);
    let page = visit.api.call(LIST_AUDIT, query).await?;
    let is_newest = wanted.is_empty() && visit.fields.given("cursor").is_none();
    let chain = match page.items.last().filter(|_| is_newest) {
        Some(oldest) => Some(verify_from(&visit, oldest).await?),
        None => None,
    };
    let advice = html! { p { "No record matches. " (link("/audit", "Show all")) } };
    let body = html! {
        @if let Some(chain) = chain { (chain) }
        form .filters role="search" {
            (form.input("actor", "Who", "")) (form.input("action", "Action", "run ended")) (form.input("resource", "Resource", ""))
            (form.select("result", "Result", &[("", "Any"), ("success", "Success"), ("denied", "Denied"), ("error", "Error")])) (form.hidden("since")) (form.hidden("until"))
            button { "Filter" }
            @if !wanted.is_empty() { a .button href="/audit" { "Clear" } }
        }
        (listing(&visit, &page, ["When", "Who", "What", "Resource", "Result"], cells, advice))
    };
    let lead = html! { "Every change and refusal, newest first" @for (word, name) in [("from", "since"), ("until", "until")] { @if let Some(time) = visit.fields.given(name) { ", " (word) " " (time) } } "." };
    Ok(Screen::new("Audit", body)
        .lead(lead)
        .actions(html! { @if visit.may_everywhere(Permission::AuditRead) { a .button href="/audit/undelivered" { "Undelivered events" } a .button href="/audit/verification" { "Verify the whole chain" } } }))
}

/// The whole chain takes longer than a page should, so this checks what the page shows.
async fn verify_from(visit: &PageContext, oldest: &AuditEntry) -> Result<Markup> {
    if !visit.may_everywhere(Permission::AuditRead) {
        return Ok(
            html! { p .notice.quiet { "Checking the chain takes access to all of its records." } },
        );
    }
    let before = ChainLink {
        sequence: oldest.sequence.saturating_sub(1),
        hash: oldest.previous_hash.clone(),
    };
    let cursor = cursor_at(&before).map_err(|cause| PageError::invalid("cursor", cause))?;
    Ok(verdict(
        &visit.api.call(VERIFY_AUDIT, Unvalidated([("cursor", &cursor)])).await?,
        &format!("record {}", number(oldest.sequence as usize)),
    ))
}

fn verdict(verification: &Verification, first: &str) -> Markup {
    html! {
        @if let Some((broken, cause)) = verification.first_broken.zip(verification.cause) {
            p .notice.bad role="alert" { strong { "The chain is broken." } " Record " (broken) " is " (cause) ". Keep the store as it is, and compare it with a backup." }
        } @else {
            p .notice.good { strong { "The chain holds" } " from " (first) " to record " (number(verification.checked as usize)) "." }
        }
    }
}

fn cells(entry: &AuditEntry) -> [Markup; 5] {
    [
        html! { (when(entry.time)) small .nowrap { "record " (entry.sequence) } },
        link(with_query("/audit", &[("actor", &entry.actor)]), &entry.actor),
        html! {
            details {
                summary { (entry.action.replace('_', " ")) }
                p .muted { (exactly(entry.time)) " · by " (entry.credential) @if let Some(act) = &entry.act { " · acting: " code { (act) } } }
                pre { code { (format!("{:#}", entry.data)) } }
            }
        },
        html! { a href=(place_of(&entry.resource)) { code { (brief(&entry.resource, 40)) } } },
        state(entry.result),
    ]
}

/// Its own page if it has one, and otherwise its other records.
fn place_of(resource: &str) -> String {
    let pages = [
        ("sr-", "runs"),
        ("ss-", "scopes"),
        ("cs-", "config"),
        ("dp-", "deployments"),
        ("sha256:", "images"),
    ];
    match pages.iter().find(|(prefix, _)| resource.starts_with(prefix)) {
        Some((_, page)) => format!("/{page}/{}", crate::backend::segment(resource)),
        None => with_query("/audit", &[("resource", resource)]),
    }
}

pub async fn verification(visit: SignedInPage) -> PageResult {
    let verification = visit.api.call(VERIFY_AUDIT, Unvalidated([visit.cursor()])).await?;
    let body = html! {
        (verdict(&verification, if visit.fields.given("cursor").is_some() { "where the last check stopped" } else { "its start" }))
        @if let Some(cursor) = &verification.next_cursor {
            p .notice.busy { "Later records are not checked yet. " (link(visit.here_with("cursor", cursor), "Check on")) }
        }
        (facts([("Sound", text(count(verification.checked as usize, "record", "records"))), ("Hash of the last", code(&verification.head.hash))]))
        p .muted { "Keep that hash somewhere else: it shows whether the chain is later written anew." }
    };
    Ok(Screen::new("The audit chain", body).lead(link("/audit", "Back to the timeline")))
}
