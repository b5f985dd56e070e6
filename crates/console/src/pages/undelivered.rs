//! The events that a webhook or the bus has not got.

use scanplane_platform::journal::{Resending, SetAside, Undelivered};

use super::PAGE;
use crate::html::grave_action;
use crate::pages::prelude::*;

pub async fn list(visit: SignedInPage) -> PageResult {
    let Undelivered { page, gaps, hosts } =
        visit.api.call(LIST_UNDELIVERED, Unvalidated([PAGE, visit.cursor()])).await?;
    let cells = |one: &SetAside| {
        [
            html! { (one.event_type.rsplit('.').next().unwrap_or_default()) small { "record " (one.sequence) } },
            html! { (code(&one.consumer)) @if let Some(host) = hosts.get(&one.consumer) { small { (host) } } },
            text(&one.cause),
            when(one.refused_at),
        ]
    };
    let has_any = !page.items.is_empty();
    let body = html! {
        @if has_any && visit.fields.given("resent").is_some() {
            p .notice.busy role="status" { "The events are being sent again. Those that are accepted leave this list." }
        }
        @for gap in &gaps { p .notice.warn { (gap.message) } }
        (listing(&visit, &page, ["Event", "Consumer", "Answer", "Refused"], cells, html! { p { "No event has been set aside." } }))
    };
    let actions = html! {
        @if has_any && visit.may(Permission::EventsResend) { (action(&visit, "/audit/undelivered/resend", "Send them again")) }
        @if has_any && visit.may(Permission::TenantAdmin) {
            (grave_action(&visit, "/audit/undelivered/discard", "Discard them", "Give up these events, up to 90 at a time? They will not be delivered."))
        }
    };
    Ok(Screen::new("Undelivered events", body)
        .lead(link("/audit", "Back to the timeline"))
        .actions(actions))
}

pub async fn resend(visit: SignedInPage) -> FormResult {
    let Resending { consumers } = visit.api.call(RESEND_EVENTS, ()).await?;
    go(if consumers.is_empty() { "/audit/undelivered" } else { "/audit/undelivered?resent=1" })
}

pub async fn discard(visit: SignedInPage) -> FormResult {
    visit.api.call(DISCARD_EVENTS, ()).await?;
    go("/audit/undelivered")
}
