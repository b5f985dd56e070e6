//! The item editor, and publishing what it has made.

use axum::extract::Path;
use axum::http::Method;
use maud::{Markup, html};
use scanplane_access::Role;
use scanplane_config::content::diff::Diff;
use scanplane_config::deploy::Deployment;
use scanplane_config::draft::ItemView;
use scanplane_config::files::{read_typed, write_typed};
use scanplane_config::policy::Validation;
use scanplane_config::snapshots::Snapshot;
use scanplane_platform::page::Page;
use serde_json::{Value, json};

use super::{Opened, changes};
use crate::backend::{Refusal, segment, with_query};
use crate::fields::Fields;
use crate::gate::{Visit, Visiting};
use crate::html::{Form, Tone, badge, code, hidden, more, posting, table_or, value, when};
use crate::pages::PAGE;
use crate::screen::{Shown, Submitted, go_or_show};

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
    let (api, path) =
        (api.at_version(fields.given("version")), format!("{}/items/{}", opened.api, segment(key)));
    if fields.text("intent") == "delete" {
        return api.send(Method::DELETE, &path, Value::Null).await;
    }
    let value =
        read_typed(fields.text("value")).map_err(|cause| Refusal::invalid("value", cause))?;
    // The box is shown for an item as it is. For a key that was typed, it can only add the mark.
    let is_secret = Some(fields.given("is_secret").is_some())
        .filter(|is_checked| *is_checked || fields.given("version").is_some());
    api.send(Method::PUT, &path, json!({"value": value, "is_secret": is_secret})).await
}

/// Only the draft that the page showed.
async fn publish(Visit { api, fields, .. }: &Visit, opened: &Opened) -> Result<String, Refusal> {
    let (note, as_shown) = (fields.given("note"), api.at_version(fields.given("draft_version")));
    let percent = fields.number("canary_percent")?;
    let snapshot: Snapshot =
        as_shown.post(&format!("{}/snapshots", opened.api), json!({"note": note})).await?;
    let wanted = json!({
        "snapshot_id": snapshot.id, "environment": fields.text("environment"), "note": note,
        "canary": percent.map(|percent| json!({"percent": percent})), "break_glass": fields.given("break_glass"),
    });
    Ok(format!("/deployments/{}", api.post::<Deployment>("/deployments", wanted).await?.id))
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
                (table_or(&items.items, ["Key", "Value", "Changed"], row, html! { p { "No item is here. An editor adds one, or imports a file with " code { "scanplane config import" } "." } }))
                (more(visit, &items.next_cursor))
                h2 { "Changes since the latest version" }
                (changes(&diff, "The draft has none."))
            }
            @if may_edit {
                div .stack.beside {
                    (posting(visit, &opened.page, "card stack", editor(opened, fields)))
                    (posting(visit, &opened.page, "card stack", publisher(visit, fields, &draft_version)))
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

fn publisher(visit: &Visit, fields: &Fields, draft_version: &str) -> Markup {
    let form = Form(fields);
    html! {
        h2 { "Publish" }
        (hidden("intent", "publish")) (hidden("draft_version", draft_version))
        (form.required("environment", "Environment", "prod")) (form.input("note", "Note", "Why, for approvers and the history"))
        details open[fields.given("canary_percent").or(fields.given("break_glass")).is_some()] {
            summary { "More options" }
            div .stack {
                (form.input("canary_percent", "First to this percentage of instances", "10"))
                @if visit.may(Role::Admin) { (form.input("break_glass", "Break the glass, for this reason", "")) }
            }
        }
        div .actions { button .primary { "Publish the draft" } }
    }
}
