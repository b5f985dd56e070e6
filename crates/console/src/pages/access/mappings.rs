//! What providers' groups, and pipelines' tokens, are given.

use std::collections::BTreeMap;

use jiff::Timestamp;
use scanplane_access::mappings::IdentityMapping;

use super::{controls_to_give, given, typed_grants};
use crate::html::grave_action;
use crate::pages::expiry;
use crate::pages::prelude::*;

const PATH: &str = "/keys/mappings";
const LIFETIMES: [(&str, &str); 3] =
    [("", "When deleted"), ("30d", "In 30 days"), ("8h", "In 8 hours")];

pub async fn list(visit: SignedInPage) -> PageResult {
    screen(&visit).await
}

pub async fn save(visit: SignedInPage) -> FormResult {
    let fields = &visit.fields;
    let save = async {
        let wanted = json!({
            "issuer": fields.text("issuer"), "group": fields.given("group"), "claims": claims(fields)?,
            "roles": fields.all("role"), "grants": typed_grants(fields)?,
            "ticket": fields.given("ticket"), "expires_at": expiry::typed(fields)?,
        });
        let name = fields.text("name").parse::<scanplane_access::mappings::MappingName>();
        let name = name.map_err(|cause| PageError::invalid("name", cause))?;
        visit.api.call(PUT_MAPPING, (&name, None, Unvalidated(wanted))).await
    };
    go_or_show(save.await.map(|_| PATH.to_owned()), screen(&visit)).await
}

pub async fn delete(visit: SignedInPage, Path(name): Path<String>) -> FormResult {
    visit.api.call(DELETE_MAPPING, (Unvalidated(name), None)).await?;
    go(PATH)
}

fn claims(fields: &Fields) -> Result<BTreeMap<&str, &str>> {
    let lines = fields.text("claims").lines().filter(|line| !line.trim().is_empty());
    let each =
        lines.map(|line| line.split_once('=').map(|(name, value)| (name.trim(), value.trim())));
    each.collect::<Option<_>>()
        .ok_or_else(|| PageError::invalid("claims", "each line must be name=value"))
}

async fn screen(visit: &PageContext) -> PageResult {
    let (mappings, form) = (visit.api.call(LIST_MAPPINGS, ()).await?, Form(&visit.fields));
    let row = |IdentityMapping { name, terms, updated_by, updated_at, .. }: &IdentityMapping| {
        let question = format!("Delete {name}? Whoever has access only by it loses that at once.");
        [
            html! { (name) @if let Some(ticket) = &terms.ticket { small { (ticket) } } },
            html! { (terms.issuer) small { (terms.conditions()) } },
            given(&terms.roles, &terms.grants),
            html! {
                (when(*updated_at)) small { "by " (updated_by) }
                @if let Some(end) = terms.expires_at { small { @if end > Timestamp::now() { "ends " } @else { "ended " } (when(end)) } }
            },
            html! { @if visit.holds(Permission::TenantAdmin) { (grave_action(visit, &format!("{PATH}/{name}/delete"), "Delete", &question)) } },
        ]
    };
    let controls = html! {
        h2 { "Add a mapping" }
        p .muted { "It replaces the mapping of its name." }
        div .pair {
            (form.required("name", "Name", "payments-developers")) (form.required("issuer", "Issuer, as the operator has named it", "corp"))
            (form.input("group", "Group", "payments-dev"))
        }
        (form.area("claims", "Claims that the token must have: one line for each", "repository=acme/billing\nref=refs/heads/main"))
        (controls_to_give(form))
        div .pair { (expiry::control(form, "Ends", &LIFETIMES)) (form.input("ticket", "Ticket", "SUP-1234")) }
        div .actions { button .primary { "Save the mapping" } }
    };
    let body = html! {
        (table_or(&mappings.items, ["Mapping", "Who", "May", "Changed", "Action"], row, html! { p { "There are no mappings. Add one to let a group of your identity provider in." } }))
        @if visit.may(Permission::TenantAdmin) { (posting(visit, PATH, "card stack", controls)) }
    };
    Ok(super::screen(visit, "Groups and pipelines", body)
        .lead(text("Someone who signs in through a provider gets all that their mappings give.")))
}
