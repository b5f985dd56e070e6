use axum::extract::Path;
use maud::html;
use scanplane_access::Role;
use scanplane_config::content::diff::Diff;
use scanplane_config::deploy::Deployment;
use scanplane_config::ids::VersionRef;
use scanplane_config::snapshots::Snapshot;
use scanplane_platform::page::Page;
use serde_json::json;

use super::{Opened, changes, deployments};
use crate::backend::with_query;
use crate::gate::{Visit, Visiting};
use crate::html::{
    Form, Tone, badge, joined, link, listing, more_of, nothing, posting, text, when,
};
use crate::screen::{Screen, Shown, Submitted, go_or_show};

const SOME: (&str, &str) = ("limit", "20");

pub async fn list(visit: Visiting, Path(set): Path<String>) -> Shown {
    screen(&visit, &Opened::at(&visit, &set).await?).await
}

pub async fn roll_back(visit: Visiting, Path(set): Path<String>) -> Submitted {
    let (opened, fields) = (Opened::at(&visit, &set).await?, &visit.fields);
    let wanted = json!({"to": fields.text("to"), "environment": fields.text("environment"), "note": fields.given("note"), "break_glass": fields.given("break_glass")});
    let asked = visit.api.post::<Deployment>(&format!("{}/rollback", opened.api), wanted).await;
    go_or_show(
        asked.map(|deployment| format!("/deployments/{}", deployment.id)),
        screen(&visit, &opened),
    )
    .await
}

async fn screen(visit: &Visit, opened: &Opened) -> Shown {
    let snapshots: Page<Snapshot> =
        visit.api.query(&format!("{}/snapshots", opened.api), &[SOME, visit.cursor()]).await?;
    let deployments: Page<Deployment> = visit
        .api
        .query(
            "/deployments",
            &[("set", opened.set.id.as_str()), SOME, ("cursor", visit.fields.text("deployments"))],
        )
        .await?;
    let row = |one: &Snapshot| {
        let (from, to) = (
            one.parents.first().cloned().map_or_else(VersionRef::empty, Into::into),
            one.version.to_string(),
        );
        [
            html! { strong { (to) } @for environment in opened.set.live_in(&one.id) { " " (badge(Tone::Good, environment.as_str())) } },
            link(
                with_query(
                    &format!("{}/diff", opened.page),
                    &[("from", from.as_str()), ("to", &to)],
                ),
                one.summary,
            ),
            one.note.as_ref().map_or_else(nothing, text),
            html! { (when(one.created_at)) small { (joined(&one.authors)) } },
        ]
    };

    let versions = Vec::from_iter(snapshots.items.iter().map(|one| one.version.to_string()));
    let versions = Vec::from_iter(
        [("", "Choose a version")]
            .into_iter()
            .chain(versions.iter().map(|version| (&**version, &**version))),
    );
    let environments =
        Vec::from_iter(opened.set.environments.keys().map(|name| (name.as_str(), name.as_str())));
    let form = Form(&visit.fields);
    let controls = html! {
        h2 { "Roll back" }
        p .muted { "The old content goes out as a new version, under today's policies. The draft stays as it is." }
        (form.select("environment", "Environment", &environments)) (form.select("to", "To the content of", &versions)) (form.input("note", "Note", ""))
        @if visit.may(Role::Admin) { (form.input("break_glass", "Break the glass, for this reason", "")) }
        div .actions { button .primary { "Roll back" } }
    };
    let may_roll_back = visit.may(Role::Editor) && !environments.is_empty();
    let body = html! {
        div .columns[may_roll_back] {
            div {
                h2 { "Versions" }
                (listing(visit, &snapshots, ["Version", "Changes", "Note", "Made"], row, html! { p { "There is none yet. Publishing " (link(&opened.page, "the draft")) " makes the first." } }))
                h2 { "Deployments" }
                (deployments::table(&deployments.items, html! { p { "Nothing has been published." } }))
                (more_of(visit, "deployments", &deployments.next_cursor))
            }
            @if may_roll_back { div .beside { (posting(visit, &format!("{}/versions", opened.page), "card stack", controls)) } }
        }
    };
    Ok(opened.screen(visit, body))
}

pub async fn diff(visit: Visiting, Path(set): Path<String>) -> Shown {
    let (opened, form) = (Opened::at(&visit, &set).await?, Form(&visit.fields));
    let sides = json!({"from": visit.fields.given("from"), "to": visit.fields.given("to")});
    let diff = visit.api.post::<Diff>(&format!("{}/diff", opened.api), sides).await;
    let body = html! {
        form .filters { (form.input("from", "From a version or alias", "latest")) (form.input("to", "To", "draft")) button { "Compare" } }
        @if let Ok(diff) = &diff {
            @if let Some(bump) = diff.suggested_bump { p { (diff.summary) ": a " (bump) " version." } }
            (changes(diff, "They are the same."))
        }
    };
    Ok(diff.err().into_iter().fold(opened.screen(&visit, body), Screen::refused))
}
