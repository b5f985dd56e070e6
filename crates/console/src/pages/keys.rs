use jiff::Timestamp;
use scanplane_access::keys::{ApiKey, IssuedKey};
use scanplane_core::clock::seconds;

use super::PAGE;
use crate::html::{command, grave_action};
use crate::pages::prelude::*;

const ROLES: [(Role, &str); 4] = [
    (Role::Viewer, "reads everything but keys"),
    (Role::Editor, "also changes scans, images and configuration"),
    (Role::Approver, "reads, and approves others' changes"),
    (Role::Admin, "does all that, and keeps keys and policies"),
];

pub async fn list(visit: SignedInPage) -> PageResult {
    screen(&visit, &visit.fields, html! {}).await
}

pub async fn create(visit: SignedInPage) -> PageResult {
    let fields = &visit.fields;
    // Counted from when the form was shown, so that sending it again asks for the very same key.
    let now = Timestamp::now();
    let opened_at = fields.text("opened_at").parse::<Timestamp>().map_or(now, |at| at.min(now));
    let expires_at = fields
        .number("days")?
        .filter(|days| *days > 0)
        .map(|days| opened_at + seconds(days.saturating_mul(86_400)));
    let (name, subject) = (fields.text("name"), fields.given("subject").or(fields.given("name")));
    let wanted = json!({"name": name, "subject": subject, "roles": fields.all("role"), "expires_at": expires_at});
    match visit.api.call(CREATE_KEY, Unvalidated(wanted)).await {
        Ok(IssuedKey { key, token }) => {
            let news = match token {
                Some(token) => {
                    html! { div .notice.good role="status" { p { "Copy the token of " strong { (key.name) } " now. It is not shown again." } (command(&token)) } }
                }
                None => {
                    html! { p .notice.warn role="status" { "This form has already issued " strong { (key.name) } ", and its token is not shown again. If you did not copy it, revoke the key and issue another." } }
                }
            };
            screen(&visit, &Fields::default(), news).await
        }
        Err(refusal) => Ok(screen(&visit, fields, html! {}).await?.refused(refusal)),
    }
}

pub async fn revoke(visit: SignedInPage, Path(id): Path<String>) -> FormResult {
    visit.api.call(REVOKE_KEY, Unvalidated(id)).await?;
    go("/keys")
}

async fn screen(visit: &PageContext, fields: &Fields, news: Markup) -> PageResult {
    let (page, form): (Page<ApiKey>, _) =
        (visit.api.call(LIST_KEYS, Unvalidated([PAGE, visit.cursor()])).await?, Form(fields));
    let controls = html! {
        h2 { "Issue a key" }
        (hidden("opened_at", &Timestamp::now().to_string()))
        div .pair {
            (form.required("name", "Name", "deploy-pipeline")) (form.input("subject", "Who the audit trail says is acting", "The name"))
            (form.select("days", "Expires", &[("90", "In 90 days"), ("30", "In 30 days"), ("365", "In a year"), ("0", "When revoked")]))
        }
        fieldset { legend { "Roles" } @for (role, meaning) in ROLES { (form.checkbox("role", &role.to_string(), &format!("{role}: {meaning}"))) } }
        div .actions { button .primary { "Issue the key" } }
    };
    let body = html! {
        (news)
        (listing(visit, &page, ["Key", "Roles", "Issued", "State", "Action"], |key| cells(visit, key), html! { p { "There are no keys. Issue one for each person and pipeline." } }))
        (posting(visit, "/keys", "card stack", controls))
    };
    Ok(Screen::new("Keys and roles", body).lead(text("A key signs in here, and calls the API.")))
}

fn cells(visit: &PageContext, key: &ApiKey) -> [Markup; 5] {
    let is_live =
        key.revoked_at.is_none() && key.expires_at.is_none_or(|expiry| expiry > Timestamp::now());
    let state = match (key.revoked_at, key.expires_at) {
        (Some(at), _) => html! { (badge(Tone::Quiet, "revoked")) " " (when(at)) },
        (_, Some(at)) if !is_live => html! { (badge(Tone::Quiet, "expired")) " " (when(at)) },
        (_, expiry) => {
            html! { (badge(Tone::Good, "active")) @if expiry.is_some() { " expires " (when(expiry)) } }
        }
    };
    [
        html! { (key.name) small { (key.subject) } },
        text(joined(&key.roles)),
        html! { (when(key.created_at)) small { "by " (key.created_by_user_id) } },
        state,
        html! { @if is_live { (grave_action(visit, &format!("/keys/{}/revoke", key.id), "Revoke", &format!("Revoke {}? It cannot be used again.", key.name))) } },
    ]
}
