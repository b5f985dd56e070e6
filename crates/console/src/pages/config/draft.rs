//! The item editor, and publishing what it has made.

use axum::extract::Path;
use axum::http::{Method, StatusCode};
use maud::{Markup, html};
use scanplane_access::Role;
use scanplane_config::content::diff::Diff;
use scanplane_config::deploy::Deployment;
use scanplane_config::draft::ItemView;
use scanplane_config::files::{read_typed, write_typed};
use scanplane_config::ids::Environment;
use scanplane_config::policy::Validation;
use scanplane_config::snapshots::Snapshot;
use scanplane_platform::page::Page;
use serde_json::{Value, json};

use super::{Opened, changes};
use crate::backend::{Refusal, segment, with_query};
use crate::fields::Fields;
use crate::gate::{Visit, Visiting};
use crate::html::{Form, Tone, badge, code, hidden, listing, posting, value, when};
use crate::pages::PAGE;
use crate::screen::{Shown, Submitted, go_or_show};

const NEVER_WRITTEN: &str = "0";

pub async fn show(visit: Visiting, Path(set): Path<String>) -> Shown {
    let opened = Opened::at(&visit, &set).await?;
    let Some(key) = visit.fields.given("edit") else {
        return screen(&visit, &opened, &Fields::default()).await;
    };
    let ItemView { key, item } =
        visit.api.get(&format!("{}/items/{}", opened.api, segment(key))).await?;
    let typed =
        if item.value.is_object() { format!("{:#}", item.value) } else { write_typed(&item.value) };
    let secret = if item.is_secret { "yes" } else { "" };
    let fields = [
        ("key", key.to_string()),
        ("value", typed),
        ("version", item.version.to_string()),
        ("is_secret", secret.to_owned()),
    ];
    screen(&visit, &opened, &fields.into_iter().collect()).await
}

pub async fn change(visit: Visiting, Path(set): Path<String>) -> Submitted {
    let opened = Opened::at(&visit, &set).await?;
    let done = match visit.fields.text("intent") {
        "publish" => publish(&visit, &opened).await,
        _ => edit(&visit, &opened).await.map(|_| opened.page.clone()),
    };
    go_or_show(done, screen(&visit, &opened, &visit.fields)).await
}

async fn edit(Visit { api, fields, .. }: &Visit, opened: &Opened) -> Result<Value, Refusal> {
    let key = fields.given("key").ok_or_else(|| Refusal::invalid("key", "is required"))?;
    let version = fields.given("version");
    let (api, path) = (
        api.at_version(version.or(Some(NEVER_WRITTEN))),
        format!("{}/items/{}", opened.api, segment(key)),
    );
    if fields.text("intent") == "delete" {
        return api.send(Method::DELETE, &path, Value::Null).await;
    }
    let value =
        read_typed(fields.lines("value")).map_err(|cause| Refusal::invalid("value", cause))?;
    api.send(
        Method::PUT,
        &path,
        json!({"value": value, "is_secret": fields.given("is_secret").is_some()}),
    )
    .await
    .map_err(|refusal| match refusal.status {
        StatusCode::PRECONDITION_FAILED if version.is_none() => {
            Refusal::invalid("key", "is there already; choose it in the list to edit it")
        }
        _ => refusal,
    })
}

/// Only the draft that the page showed.
async fn publish(Visit { api, fields, .. }: &Visit, opened: &Opened) -> Result<String, Refusal> {
    let (note, as_shown) = (fields.given("note"), api.at_version(fields.given("draft_version")));
    let percent = fields.number("canary_percent")?;
    let environment = fields
        .given("new_environment")
        .or(fields.given("environment"))
        .ok_or_else(|| Refusal::invalid("environment", "choose one, or name a new one"))?;
    let environment: Environment =
        environment.parse().map_err(|cause| Refusal::invalid("environment", cause))?;
    let snapshot: Snapshot =
        as_shown.post(&format!("{}/snapshots", opened.api), json!({"note": note})).await?;
    let wanted = json!({
        "snapshot_id": snapshot.id, "environment": environment, "note": note,
        "canary": percent.map(|percent| json!({"percent": percent})), "break_glass": fields.given("break_glass"),
    });
    match api.post::<Deployment>("/deployments", wanted).await {
        Ok(deployment) => Ok(format!("/deployments/{}", deployment.id)),
        Err(mut refusal) => {
            refusal.reasons.push(format!(
                "The draft is saved as {}, which has not gone to {environment}.",
                snapshot.version
            ));
            Err(refusal)
        }
    }
}

async fn screen(visit: &Visit, opened: &Opened, fields: &Fields) -> Shown {
    let path = with_query(
        &format!("{}/items", opened.api),
        &[("prefix", visit.fields.text("prefix")), PAGE, visit.cursor()],
    );
    let (items, draft_version): (Page<ItemView>, _) =
        visit.api.exchange(Method::GET, &path, Value::Null).await?;
    let (validate, diff) = (format!("{}/validate", opened.api), format!("{}/diff", opened.api));
    let (validation, diff): (Validation, Diff) = tokio::try_join!(
        visit.api.post(&validate, Value::Null),
        visit.api.post(&diff, Value::Null)
    )?;
    let may_edit = visit.may(Role::Editor);
    let row = |ItemView { key, item }: &ItemView| {
        let name = html! { @if may_edit { a href={ (visit.here_with("edit", key.as_str())) "#editor" } { (code(key)) } } @else { (code(key)) } };
        [
            html! { (name) @if item.is_secret { " " (badge(Tone::Quiet, "secret")) } },
            value(&item.value),
            html! { (when(item.updated_at)) small { (item.updated_by) } },
        ]
    };
    let body = html! {
        @if !validation.valid {
            div .notice.bad {
                p { strong { "The draft cannot be published as it is." } }
                ul { @for fault in &validation.violations { li { (code(&fault.field)) ": " (fault.message) } } }
            }
        }
        div .columns[may_edit] {
            div {
                div .section {
                    h2 { "Items " @if validation.valid { (badge(Tone::Good, "valid")) } }
                    form .filters role="search" action=(opened.page) { (Form(&visit.fields).input("prefix", "Keys starting with", "db/")) button { "Filter" } }
                }
                (listing(visit, &items, ["Key", "Value", "Changed"], row, html! { p { "No item is here. An editor adds one, or imports a file with " code { "scanplane config import" } "." } }))
                h2 { "Changes since the latest version" }
                (changes(&diff, "The draft has none."))
            }
            @if may_edit {
                div .stack.beside {
                    (posting(visit, &opened.page, "card stack", editor(opened, fields)))
                    (posting(visit, &opened.page, "card stack", publisher(visit, opened, fields, &draft_version)))
                }
            }
        }
    };
    Ok(opened.screen(visit, body))
}

fn editor(opened: &Opened, fields: &Fields) -> Markup {
    let (form, exists) = (Form(fields), fields.given("version").is_some());
    html! {
        h2 #editor { @if exists { "Edit " (code(fields.text("key"))) } @else { "Set an item" } }
        @if exists { (form.hidden("key")) (form.hidden("version")) } @else { (form.required("key", "Key", "db/pool_size")) }
        (form.area("value", "Value", "JSON, or plain text"))
        (form.checkbox("is_secret", "yes", "Only ever a kvref:// reference to a secret"))
        div .actions {
            button .primary { "Save" }
            @if exists {
                button .danger name="intent" value="delete" data-confirm="Take this item out of the draft?" { "Delete" }
                a .button href=(opened.page) { "Cancel" }
            }
        }
    }
}

fn publisher(visit: &Visit, opened: &Opened, fields: &Fields, draft_version: &str) -> Markup {
    // Chosen rather than typed, as a mistyped one would be a new environment that needs no approval.
    let known = opened.set.environments.keys().map(|name| (name.as_str(), name.as_str()));
    let (form, known) =
        (Form(fields), Vec::from_iter([("", "Choose one")].into_iter().chain(known)));
    let new = form.input("new_environment", "A new environment", "staging");
    html! {
        h2 { "Publish" }
        (hidden("intent", "publish")) (hidden("draft_version", draft_version))
        @if known.len() > 1 { (form.select("environment", "Environment", &known)) } @else { (new) }
        (form.input("note", "Note", "Why, for approvers and the history"))
        details open[["new_environment", "canary_percent", "break_glass"].iter().any(|name| fields.given(name).is_some())] {
            summary { "More options" }
            div .stack {
                @if known.len() > 1 { (new) }
                (form.input("canary_percent", "First to this percentage of instances", "10"))
                @if visit.may(Role::Admin) { (form.input("break_glass", "Break the glass, for this reason", "")) }
            }
        }
        div .actions { button .primary { "Publish the draft" } }
    }
}
