//! Break-glass windows.

use scanplane_config::deploy::break_glass::BreakGlassWindow;
use scanplane_config::model::SetView;

use super::deployments::section;
use crate::pages::expiry;
use crate::pages::prelude::*;

const PATH: &str = "/approvals/break-glass";
const LIFETIMES: [(&str, &str); 3] =
    [("1h", "In an hour"), ("15m", "In 15 minutes"), ("4h", "In 4 hours")];

pub async fn list(visit: SignedInPage) -> PageResult {
    screen(&visit).await
}

pub async fn open(visit: SignedInPage) -> FormResult {
    let fields = &visit.fields;
    let wanted = json!({
        "set": fields.text("set"), "environment": fields.text("environment"), "subject": fields.given("subject"),
        "ticket": fields.text("ticket"), "expires_at": expiry::typed(fields)?,
    });
    let opened = visit.api.call(OPEN_BREAK_GLASS, Unvalidated(wanted)).await;
    go_or_show(opened.map(|_| PATH.to_owned()), screen(&visit)).await
}

pub async fn close(visit: SignedInPage, Path(id): Path<String>) -> FormResult {
    visit.api.call(CLOSE_BREAK_GLASS, Unvalidated(id)).await?;
    go(PATH)
}

/// The control for a deployment's reason, if the visitor may break the glass for this set.
pub async fn control(visit: &PageContext, set: &SetView, form: Form<'_>) -> Result<Markup> {
    let is_own =
        |own: &BreakGlassWindow| own.config_set_id == set.id && own.is_for(visit.subject());
    let may = visit.may(Permission::ConfigBreakGlass)
        || (visit.may(Permission::ConfigWrite)
            && visit.api.call(LIST_BREAK_GLASS, ()).await?.items.iter().any(is_own));
    Ok(html! { @if may { (form.input("break_glass", "Break the glass, for this reason", "")) } })
}

async fn screen(visit: &PageContext) -> PageResult {
    let (open, form) = (visit.api.call(LIST_BREAK_GLASS, ()).await?, Form(&visit.fields));
    let row = |window: &BreakGlassWindow| {
        [
            html! { (window.subject) small { "opened by " (window.opened_by) } },
            html! { (link(format!("/config/{}", window.config_set_id), &window.set_name)) " in " (window.environment) },
            text(&window.ticket),
            when(window.expires_at),
            html! { @if visit.holds(Permission::ConfigBreakGlass) { (action(visit, &format!("{PATH}/{}/close", window.id), "Close")) } },
        ]
    };
    let controls = html! {
        h2 { "Open a window" }
        div .pair { (form.required("set", "Set", "billing")) (form.required("environment", "Environment", "prod")) (form.input("subject", "For", "Yourself")) }
        div .pair { (form.required("ticket", "Ticket", "INC-1234")) (expiry::control(form, "Closes", &LIFETIMES)) }
        div .actions { button .danger { "Open the window" } }
    };
    let body = html! {
        (table_or(&open.items, ["Who", "Where", "Ticket", "Closes", "Action"], row, html! { p { "No window is open." } }))
        @if visit.may(Permission::ConfigBreakGlass) { (posting(visit, PATH, "card stack", controls)) }
    };
    Ok(section(visit, "Break-glass", body).lead(text(
        "While a window is open, one person may pass over approvals and freezes. A review follows.",
    )))
}
