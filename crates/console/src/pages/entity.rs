//! One entity, with its relationships and history. A removed one still has the history.

use scanplane_api::messages::EntityPage;
use scanplane_core::ids::InstanceId;
use scanplane_inventory::{
    Category, ChangeCause, EntityChange, EntityView, Relationship, TargetId,
};
use scanplane_scans::runs::PastChange;

use super::PAGE;
use super::inventory::{CELLS_AT_A_TIME, last_scanned};
use crate::pages::prelude::*;

pub fn path(instance: &InstanceId, account: &TargetId, category: &Category, id: &str) -> String {
    with_query(
        "/inventory/entity",
        &[
            ("instance_id", instance.as_str()),
            ("account_id", account.as_str()),
            ("category", category.as_str()),
            ("id", id),
        ],
    )
}

pub fn link_to(entity: &EntityView) -> Markup {
    let name = if entity.name.trim().is_empty() { &entity.id } else { &entity.name };
    link(path(&entity.source_connector_id, &entity.account_id, &entity.category, &entity.id), name)
}

pub fn differences(change: &EntityChange) -> Markup {
    match change.fields.is_empty() {
        true => nothing(),
        false => {
            text(joined(change.fields.iter().map(|field| field.trim_start_matches("attributes."))))
        }
    }
}

pub async fn show(visit: SignedInPage) -> PageResult {
    let address @ [instance, account, _, (_, id)] =
        ["instance_id", "account_id", "category", "id"].map(|name| (name, visit.fields.text(name)));
    let history = visit
        .api
        .call(
            LIST_ENTITY_CHANGES,
            Unvalidated([&address[..], &[("limit", "20"), visit.cursor()]].concat()),
        )
        .await?;
    let entity =
        visit.api.call(SEARCH_ENTITIES, Unvalidated(address)).await?.page.items.into_iter().next();
    let query = Unvalidated([instance, account, ("related_to", id), PAGE, CELLS_AT_A_TIME]);
    let EntityPage { page: referrers, .. } = visit.api.call(SEARCH_ENTITIES, query).await?;

    let outgoing =
        entity.iter().flat_map(|entity| &entity.relationships).map(|Relationship { kind, to }| {
            [text("This one"), code(kind), link(with_query("/inventory", &[("id", to)]), to)]
        });
    let incoming = referrers.items.iter().flat_map(|other| {
        other
            .relationships
            .iter()
            .filter(|one| one.to == id)
            .map(|one| [link_to(other), code(&one.kind), text("This one")])
    });
    let relationships = Vec::from_iter(outgoing.chain(incoming));
    let past = |one: &PastChange| {
        [
            match one.cause {
                ChangeCause::Scan => {
                    visit.link_to_scan(format!("/runs/{}", one.run_id), when(one.at))
                }
                ChangeCause::Ingest => html! { (when(one.at)) small { "in an ingested graph" } },
                ChangeCause::DeletionReleased => {
                    html! { (when(one.at)) small { "a held deletion was released" } }
                }
                ChangeCause::Pruned => {
                    html! { (when(one.at)) small { "pruned, as no scope scanned it" } }
                }
                ChangeCause::TargetRemoved => {
                    html! { (when(one.at)) small { "its target was removed" } }
                }
            },
            state(one.change.change),
            differences(&one.change),
        ]
    };
    let body = html! {
        @if let Some(entity) = &entity { (details(&visit, entity)) } @else { p .notice.quiet { "This entity is not in the inventory now." } }
        h2 { "Relationships" }
        (table_or(&relationships, ["From", "Relationship", "To"], Clone::clone, html! { p { "None was found in its account." } }))
        p { (link(with_query("/inventory", &[("related_to", id)]), "Look everywhere for what refers to it")) }
        h2 { "History" }
        (listing(&visit, &history, ["Seen", "Change", "What differs"], past, html! { p { "None of these runs found it changed." } }))
    };
    let name = entity
        .as_ref()
        .map(|entity| &entity.name)
        .or(history.items.first().map(|last| &last.change.name));
    Ok(Screen::new(
        name.map(String::as_str).filter(|name| !name.trim().is_empty()).unwrap_or(id),
        body,
    )
    .lead(code(id)))
}

fn details(visit: &PageContext, entity: &EntityView) -> Markup {
    html! {
        (facts([
            ("Type", text(&entity.entity_type)),
            ("Account", visit.link_to_scan(format!("/instances/{}", entity.source_connector_id), text(&entity.account_id))),
            ("Region", text(&entity.region)),
            ("Last scanned", last_scanned(entity)),
        ]))
        @if entity.is_partly_unknown() {
            p .notice.warn { "The last scan could not read: " (joined(entity.unknown.iter().chain(&entity.unknown_relationships))) "." }
        }
        @for (title, members) in [("Attributes", &entity.attributes.to_map()), ("Activity", &entity.activity)] {
            @if !members.is_empty() {
                h2 { (title) }
                (table(["Name", "Value"], members.iter().map(|(name, member)| [text(name), value(member)])))
            }
        }
    }
}
