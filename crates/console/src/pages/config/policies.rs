//! A set's policies, and the bench on which they are tried.

use axum::extract::Path;
use axum::http::Method;
use maud::html;
use scanplane_access::Role;
use scanplane_config::files::Format;
use scanplane_config::policy::{Decision, Policy, Terms};
use scanplane_platform::page::Page;
use serde_json::{Value, json};

use super::{Opened, decision};
use crate::backend::{Refusal, segment};
use crate::gate::{Visit, Visiting};
use crate::html::{Form, Tone, badge, code, empty, hidden, posting, table_or, value, when};
use crate::screen::{Screen, Shown, Submitted, go_or_show};

const EXAMPLE: &str = "name: quiet-prod\nkind: rule\neffect: deny\nexpression: env == 'prod' && has(config.log_level) && config.log_level == 'debug'\nmessage: prod must not log at debug";

pub async fn list(visit: Visiting, Path(set): Path<String>) -> Shown {
    screen(&visit, &Opened::at(&visit, &set).await?).await
}

pub async fn change(visit: Visiting, Path(set): Path<String>) -> Submitted {
    let opened = Opened::at(&visit, &set).await?;
    let path = format!("{}/policies", opened.api);
    let done: Result<Value, _> = match visit.fields.given("remove") {
        Some(id) => {
            visit.api.send(Method::DELETE, &format!("{path}/{}", segment(id)), Value::Null).await
        }
        // Not worth parsing: the API refuses it, and audits that.
        None if !visit.may(Role::Admin) => visit.api.post(&path, Value::Null).await,
        None => match Format::Yaml.read_aside(visit.fields.text("policy").to_owned()).await {
            Ok(parsed) => visit.api.post(&path, parsed.content.into()).await,
            Err(cause) => Err(Refusal::invalid("policy", cause)),
        },
    };
    go_or_show(done.map(|_| visit.path.clone()), screen(&visit, &opened)).await
}

async fn screen(visit: &Visit, opened: &Opened) -> Shown {
    let policies: Page<Policy> = visit.api.get(&format!("{}/policies", opened.api)).await?;
    let row = |policy: &Policy| {
        let remove = html! { (hidden("remove", policy.id.as_str())) button .danger data-confirm={ "Remove the policy " (policy.name) "?" } { "Remove" } };
        [
            html! { span .nowrap { (policy.name) } @if !policy.enabled { " " (badge(Tone::Quiet, "disabled")) } },
            if let Terms::Schema { schema } = &policy.terms {
                value(schema)
            } else {
                code(&policy.terms)
            },
            html! { div .split { span { (when(policy.updated_at)) small .nowrap { (policy.updated_by) } } @if visit.may(Role::Admin) { (posting(visit, &visit.path, "inline", remove)) } } },
        ]
    };
    let controls = html! {
        h2 { "Add a policy" }
        (Form(&visit.fields).area("policy", "A schema, rule, window, freeze or canary, as YAML or JSON", EXAMPLE))
        div .actions { button .primary { "Add the policy" } }
    };
    let body = html! {
        (table_or(&policies.items, ["Policy", "Says", "Changed"], row, html! { p { "It has none of its own, so only protected environments need approval. An administrator can add some." } }))
        @if visit.may(Role::Admin) { (posting(visit, &visit.path, "card stack", controls)) }
    };
    Ok(opened.screen(visit, body))
}

pub async fn bench(visit: Visiting, Path(set): Path<String>) -> Shown {
    let (opened, fields, form) =
        (Opened::at(&visit, &set).await?, &visit.fields, Form(&visit.fields));
    let simulation = json!({
        "environment": fields.text("environment"), "version": fields.given("version"), "time": fields.given("time"),
        "break_glass": fields.given("break_glass").is_some(),
        "rule": fields.given("rule").map(|expression| json!({"expression": expression, "effect": "deny"})),
    });
    let decided = match fields.given("environment") {
        Some(_) => {
            Some(visit.api.post::<Decision>(&format!("{}/decide", opened.api), simulation).await)
        }
        None => None,
    };
    let body = html! {
        form .card.stack {
            div .pair { (form.required("environment", "Environment", "prod")) (form.input("version", "Version", "draft")) (form.input("time", "At the time", "2027-03-01T06:00:00Z")) }
            (form.area("rule", "A rule to try beside the set's own: deny if", "config.db.pool_size > 20"))
            (form.checkbox("break_glass", "yes", "With the glass broken"))
            div .actions { button .primary { "Decide" } }
        }
        h2 { "Decision" }
        @if let Some(Ok(decided)) = &decided { (decision(decided)) }
        @else { (empty(html! { p { "Name an environment to see what policy would say. Nothing is deployed." } })) }
    };
    Ok(decided.and_then(Result::err).into_iter().fold(opened.screen(&visit, body), Screen::refused))
}
