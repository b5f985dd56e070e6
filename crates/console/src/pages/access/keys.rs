use jiff::Timestamp;
use scanplane_access::keys::{ApiKey, IssuedKey};

use super::{controls_to_give, given, typed_grants};
use crate::html::{command, grave_action};
use crate::pages::prelude::*;
use crate::pages::{PAGE, expiry};

const LIFETIMES: [(&str, &str); 5] = [
    ("90d", "In 90 days"),
    ("30d", "In 30 days"),
    ("365d", "In a year"),
    ("8h", "In 8 hours"),
    ("", "When revoked"),
];

pub async fn list(visit: SignedInPage) -> PageResult {
    screen(&visit, &visit.fields, html! {}).await
}

pub async fn create(visit: SignedInPage) -> PageResult {
    let fields = &visit.fields;
    let issue = async {
        let wanted = json!({
            "name": fields.text("name"), "subject": fields.given("subject").or(fields.given("name")),
            "roles": fields.all("role"), "grants": typed_grants(fields)?, "groups": fields.list("groups"),
            "ticket": fields.given("ticket"), "expires_at": expiry::typed(fields)?,
            "bound_to": {"certificate": fields.given("certificate"), "dpop_key": fields.given("dpop_key")},
        });
        visit.api.call(CREATE_KEY, Unvalidated(wanted)).await
    };
    match issue.await {
        Ok(issued) => screen(&visit, &Fields::default(), news(issued)).await,
        Err(refusal) => Ok(screen(&visit, fields, html! {}).await?.refused(refusal)),
    }
}

pub async fn rotate(visit: SignedInPage, Path(id): Path<String>) -> PageResult {
    let issued = visit.api.call(ROTATE_KEY, (Unvalidated(id), ())).await?;
    screen(&visit, &Fields::default(), news(issued)).await
}

pub async fn revoke(visit: SignedInPage, Path(id): Path<String>) -> FormResult {
    visit.api.call(REVOKE_KEY, Unvalidated(id)).await?;
    go("/keys")
}

fn news(IssuedKey { key, token }: IssuedKey) -> Markup {
    html! {
        @if let Some(token) = token {
            div .notice.good role="status" { p { "Copy the token of " strong { (key.name) } " now. It is not shown again." } (command(&token)) }
        } @else {
            p .notice.warn role="status" { "This form has already issued " strong { (key.name) } ", and its token is not shown again. If you did not copy it, revoke the key and issue another." }
        }
    }
}

async fn screen(visit: &PageContext, fields: &Fields, news: Markup) -> PageResult {
    let (page, form): (Page<ApiKey>, _) =
        (visit.api.call(LIST_KEYS, Unvalidated([PAGE, visit.cursor()])).await?, Form(fields));
    let controls = html! {
        h2 { "Issue a key" }
        div .pair {
            (form.required("name", "Name", "deploy-pipeline")) (form.input("subject", "Who the audit trail says is acting", "The name"))
            (expiry::control(form, "Expires", &LIFETIMES))
        }
        (controls_to_give(form))
        details open[["groups", "ticket", "certificate", "dpop_key"].iter().any(|name| fields.given(name).is_some())] {
            summary { "More options" }
            div .pair {
                (form.input("groups", "Groups, for approvals", "sre, security")) (form.input("ticket", "Ticket", "SUP-1234"))
                (form.input("certificate", "Only with the client certificate of this thumbprint", ""))
                (form.input("dpop_key", "Only with the DPoP key of this thumbprint", ""))
            }
        }
        div .actions { button .primary { "Issue the key" } }
    };
    let body = html! {
        (news)
        (listing(visit, &page, ["Key", "May", "Issued", "State", "Action"], |key| cells(visit, key), html! { p { "There are no keys. Issue one for each person and pipeline." } }))
        @if visit.may(Permission::TenantAdmin) { (posting(visit, "/keys", "card stack", controls)) }
    };
    Ok(super::screen(visit, "Keys and roles", body)
        .lead(text("A key signs in here, and calls the API.")))
}

fn cells(visit: &PageContext, key: &ApiKey) -> [Markup; 5] {
    let (now, name) = (Timestamp::now(), &key.name);
    let is_live = key.lapse(now).is_none();
    let state = match (key.revoked_at, key.expires_at) {
        (Some(at), _) => html! { (badge(Tone::Quiet, "revoked")) " " (when(at)) },
        (_, Some(at)) if !is_live => html! { (badge(Tone::Quiet, "expired")) " " (when(at)) },
        (_, expiry) => html! {
            (badge(Tone::Good, "active")) @if expiry.is_some() { " expires " (when(expiry)) }
            @if let Some(end) = key.previous_token_expires_at.filter(|end| *end > now) { small { "its earlier token ends " (when(end)) } }
        },
    };
    let act = |verb: &str, title: &str, question: &str| {
        grave_action(visit, &format!("/keys/{}/{verb}", key.id), title, question)
    };
    [
        html! { (name) @if key.subject != *name { small { (key.subject) } } @if let Some(ticket) = &key.ticket { small { (ticket) } } },
        html! {
            (given(&key.roles, &key.grants))
            @if !key.groups.is_empty() { small { "in the groups " (joined(&key.groups)) } }
            @if !key.bound_to.is_none() { small { "only with its certificate or DPoP key" } }
        },
        html! { (when(key.created_at)) small { "by " (key.created_by_user_id) } },
        state,
        html! {
            @if is_live && visit.holds(Permission::TenantAdmin) {
                div .actions {
                    @if visit.may(Permission::TenantAdmin) { (act("rotate", "New token", &format!("Give {name} a new token? The present one then works for one more day."))) }
                    (act("revoke", "Revoke", &format!("Revoke {name}? It cannot be used again.")))
                }
            }
        },
    ]
}
