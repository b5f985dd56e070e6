use std::collections::BTreeMap;

use scanplane_config::deploy::{Deployment, DeploymentStatus};
use scanplane_config::ids::{Environment, VersionRef};
use scanplane_config::model::EnvironmentState;
use scanplane_config::policy::Operation;
use scanplane_config::snapshots::Snapshot;
use scanplane_core::filter::quoted;

use super::{PublishPreview, SetContext, changes, deployments};
use crate::html::more_of;
use crate::pages::prelude::*;

const SOME: (&str, &str) = ("limit", "20");

pub async fn list(visit: SignedInPage, Path(set): Path<String>) -> PageResult {
    screen(&visit, &SetContext::at(&visit, &set).await?, None).await
}

pub async fn roll_back(visit: SignedInPage, Path(set): Path<String>) -> FormResult {
    let (opened, fields) = (SetContext::at(&visit, &set).await?, &visit.fields);
    let (environment, break_glass) = (fields.text("environment"), fields.given("break_glass"));
    let done = match (fields.text("intent"), fields.given("to")) {
        ("remove", _) => {
            let removed =
                visit.api.call(REMOVE_ENVIRONMENT, (&opened.id, Unvalidated(environment))).await;
            removed.map(|_| visit.path.clone())
        }
        (_, None) => Err(PageError::invalid("to", "choose a version")),
        ("preview", Some(to)) => {
            let simulation = json!({"environment": environment, "version": to, "operation": Operation::Rollback, "break_glass": break_glass.is_some()});
            match PublishPreview::of(&visit, &opened, simulation).await {
                Ok(preview) => {
                    return Ok(screen(&visit, &opened, Some(&preview)).await?.into_response());
                }
                Err(refusal) => Err(refusal),
            }
        }
        (_, Some(to)) => {
            let wanted = json!({"to": to, "environment": environment, "note": fields.given("note"), "break_glass": break_glass});
            let asked = visit.api.call(ROLL_BACK, (&opened.id, Unvalidated(wanted))).await;
            asked.map(|deployment| format!("/deployments/{}", deployment.id))
        }
    };
    go_or_show(done, screen(&visit, &opened, None)).await
}

/// Of these snapshots, newest first.
async fn deployments_of(
    visit: &PageContext,
    opened: &SetContext,
    snapshots: &[Snapshot],
) -> Result<Vec<Deployment>> {
    if snapshots.is_empty() {
        return Ok(Vec::new());
    }
    let ids = joined(snapshots.iter().map(|one| quoted(one.id.as_str())));
    let filter = format!("snapshot_id in ({ids})");
    let query = [("set", opened.set.id.as_str()), ("filter", filter.as_str()), ("limit", "200")];
    Ok(visit.api.call(LIST_DEPLOYMENTS, Unvalidated(query)).await?.items)
}

/// What came of a snapshot in each environment that it was asked for.
fn fates(
    opened: &SetContext,
    snapshot: &Snapshot,
    newest_first: &[Deployment],
) -> Vec<(Tone, String)> {
    let mut last = BTreeMap::new();
    for one in newest_first.iter().filter(|one| one.snapshot_id == snapshot.id) {
        last.entry(&one.environment).or_insert_with(|| match one.status {
            _ if one.failed_review() => {
                (Tone::Bad, format!("review rejected in {}", one.environment))
            }
            DeploymentStatus::Succeeded => {
                (Tone::Quiet, format!("was live in {}", one.environment))
            }
            status => (status.tone(), format!("{} in {}", words(&status), one.environment)),
        });
    }
    for environment in opened.set.live_in(&snapshot.id) {
        last.insert(environment, (Tone::Good, format!("live in {environment}")));
    }
    last.into_values().collect()
}

fn environment_table(visit: &PageContext, opened: &SetContext) -> Markup {
    let row = |(name, live): (&Environment, &EnvironmentState)| {
        let remove = html! {
            (hidden("intent", "remove")) (hidden("environment", name.as_str()))
            button .danger data-confirm={ "Remove " (name.as_str()) "? Its readers will get nothing." } { "Remove" }
        };
        let version = live.current.as_ref().map_or_else(nothing, |pin| text(&pin.version));
        [
            text(name),
            html! { div .split { span { (version) } @if visit.may(Permission::ConfigWrite) { (posting(visit, &visit.path, "inline", remove)) } } },
        ]
    };
    table(["Environment", "Live"], opened.set.environments.iter().map(row))
}

async fn screen(
    visit: &PageContext,
    opened: &SetContext,
    preview: Option<&PublishPreview>,
) -> PageResult {
    let snapshots =
        visit.api.call(LIST_SNAPSHOTS, (&opened.id, Unvalidated([SOME, visit.cursor()]))).await?;
    let query = Unvalidated([
        ("set", opened.set.id.as_str()),
        SOME,
        ("cursor", visit.fields.text("deployments")),
    ]);
    let deployments = visit.api.call(LIST_DEPLOYMENTS, query).await?;
    let theirs = deployments_of(visit, opened, &snapshots.items).await?;
    let fates = |one: &Snapshot| fates(opened, one, &theirs);
    let row = |one: &Snapshot| {
        let (from, to) = (
            one.parents.first().cloned().map_or_else(VersionRef::empty, Into::into),
            one.version.to_string(),
        );
        [
            html! { strong { (to) } @for (tone, fate) in fates(one) { " " (badge(tone, fate)) } },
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

    let versions = Vec::from_iter(snapshots.items.iter().map(|one| {
        let title = match fates(one) {
            none if none.is_empty() => format!("{}: never deployed", one.version),
            some => format!("{}: {}", one.version, joined(some.into_iter().map(|(_, fate)| fate))),
        };
        (one.version.to_string(), title)
    }));
    let versions = Vec::from_iter(
        [("", "Choose a version")]
            .into_iter()
            .chain(versions.iter().map(|(version, title)| (&**version, &**title))),
    );
    let environments =
        Vec::from_iter(opened.set.environments.keys().map(|name| (name.as_str(), name.as_str())));
    let form = Form(&visit.fields);
    let controls = html! {
        h2 { "Roll back" }
        p .muted { "The old content goes out as a new version, under today's policies. The draft stays as it is." }
        (form.select("environment", "Environment", &environments)) (form.select("to", "To the content of", &versions)) (form.input("note", "Note", ""))
        (super::break_glass::control(visit, &opened.set, form).await?)
        div .actions { button name="intent" value="preview" { "Preview" } button .primary { "Roll back" } }
    };
    let may_roll_back = visit.may(Permission::ConfigWrite) && !environments.is_empty();
    let body = html! {
        div .columns[may_roll_back] {
            div {
                @if let Some(preview) = preview { (preview.markup(visit.fields.text("environment"))) }
                h2 { "Versions" }
                (listing(visit, &snapshots, ["Version", "Changes", "Note", "Made"], row, html! { p { "There is none yet. Publishing " (link(&opened.page, "the draft")) " makes the first." } }))
                @if !environments.is_empty() { h2 { "Environments" } (environment_table(visit, opened)) }
                h2 { "Deployments" }
                (deployments::table(&deployments.items, html! { p { "Nothing has been published." } }))
                (more_of(visit, "deployments", &deployments.next_cursor))
            }
            @if may_roll_back { div .beside { (posting(visit, &format!("{}/versions", opened.page), "card stack", controls)) } }
        }
    };
    Ok(opened.screen(visit, body))
}

pub async fn diff(visit: SignedInPage, Path(set): Path<String>) -> PageResult {
    let (opened, form) = (SetContext::at(&visit, &set).await?, Form(&visit.fields));
    let sides = json!({"from": visit.fields.given("from"), "to": visit.fields.given("to"), "environment": visit.fields.given("environment")});
    let diff = visit.api.call(DIFF_VERSIONS, (&opened.id, Unvalidated(sides))).await;
    let body = html! {
        form .filters { (form.input("from", "From a version, alias or environment", "latest")) (form.input("to", "To", "draft")) (form.input("environment", "For readers of", "prod")) button { "Compare" } }
        @if let Ok(diff) = &diff {
            @if let Some(readers) = &diff.readers { p { "For readers of " (readers.environments()) ": " (readers.summary) "." } }
            @else if let Some(bump) = diff.suggested_bump { p { (diff.summary) ": a " (bump) " version." } }
            (changes(diff, "They are the same."))
        }
    };
    Ok(diff.err().into_iter().fold(opened.screen(&visit, body), Screen::refused))
}
