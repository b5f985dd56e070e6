//! SPDX 3, as JSON-LD.

use serde::Deserialize;
use serde_json::value::RawValue;

use super::listing::{Entry, PackageList};
use super::ownership::SYFTS_RELATIONSHIP;
use super::spdx::source_of;
use crate::Unreadable;
use crate::distribution::Distribution;

const MAX_DEPTH: usize = 16;

/// An element of any class. Where it refers to others, they may be written in place.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Element<'a> {
    #[serde(rename = "type", alias = "@type")]
    class: String,
    spdx_id: Option<String>,
    #[serde(rename = "@id")]
    node_id: Option<String>,
    name: Option<String>,
    comment: Option<String>,
    #[serde(rename = "software_packageVersion", alias = "packageVersion")]
    version: Option<String>,
    #[serde(rename = "software_packageUrl", alias = "packageUrl")]
    purl: Option<String>,
    #[serde(rename = "software_primaryPurpose", alias = "primaryPurpose")]
    purpose: Option<String>,
    #[serde(rename = "software_sourceInfo", alias = "sourceInfo")]
    source_info: Option<String>,
    #[serde(borrow, alias = "externalIdentifiers")]
    external_identifier: Option<&'a RawValue>,
    #[serde(borrow, rename = "@graph")]
    graph: Option<&'a RawValue>,
    #[serde(borrow)]
    element: Option<&'a RawValue>,
    #[serde(borrow)]
    root_element: Option<&'a RawValue>,
    #[serde(borrow)]
    from: Option<&'a RawValue>,
    #[serde(borrow)]
    to: Option<&'a RawValue>,
}

#[derive(Deserialize)]
struct Identifier {
    identifier: String,
}

/// Other documents, such as OpenVEX, are JSON-LD too.
pub(super) fn is_context(context: &RawValue) -> bool {
    context.get().contains("spdx.")
}

pub(super) fn from_json(json: &str) -> Result<PackageList, Unreadable> {
    let mut graph = Graph::default();
    graph.add(json, 0)?;
    graph.listing.link(
        graph.owned.iter().map(|(owner, owned)| (&**owner, owned.iter().map(String::as_str))),
    );
    Ok(graph.listing)
}

#[derive(Default)]
struct Graph {
    listing: PackageList,
    /// The ids of an owner, and of what it owns.
    owned: Vec<(String, Vec<String>)>,
}

impl Graph {
    fn add(&mut self, json: &str, depth: usize) -> Result<(), Unreadable> {
        if depth > MAX_DEPTH {
            return Err(Unreadable::because(format_args!(
                "its elements nest more than {MAX_DEPTH} deep"
            )));
        }
        let element: Element = serde_json::from_str(json)?;
        for list in [element.graph, element.element, element.root_element, element.from, element.to]
        {
            for inner in items(list)?.into_iter().filter(|item| item.starts_with('{')) {
                self.add(inner, depth + 1)?;
            }
        }
        if element.class.ends_with("Package") {
            self.add_package(element)?;
        } else if element.comment.is_some_and(|comment| comment.starts_with(SYFTS_RELATIONSHIP)) {
            let id = |json: &str| serde_json::from_str::<String>(json).ok();
            let owner = element.from.and_then(|from| id(from.get()));
            let owned = items(element.to)?.into_iter().filter_map(id).collect();
            self.owned.extend(owner.map(|owner| (owner, owned)));
        }
        Ok(())
    }

    fn add_package(&mut self, package: Element<'_>) -> Result<(), Unreadable> {
        match package.purpose.as_deref() {
            Some("operatingSystem") => {
                self.listing.system = Some(Distribution::new(
                    &package.name.unwrap_or_default(),
                    &package.version.unwrap_or_default(),
                ));
            }
            Some("container") => {}
            _ => {
                let identifiers = items(package.external_identifier)?
                    .into_iter()
                    .filter_map(|json| serde_json::from_str::<Identifier>(json).ok());
                let mut purls =
                    package.purl.into_iter().chain(identifiers.map(|one| one.identifier));
                let (source_name, source_version) = source_of(package.source_info.as_deref());
                self.listing.entries.push(Entry {
                    id: package.spdx_id.or(package.node_id),
                    purl: purls.find(|text| text.starts_with("pkg:")),
                    version: package.version,
                    source_name,
                    source_version,
                    ..Entry::default()
                });
            }
        }
        Ok(())
    }
}

/// JSON-LD may write a list of one as that one.
fn items(list: Option<&RawValue>) -> Result<Vec<&str>, Unreadable> {
    Ok(match list.map(RawValue::get) {
        Some(json) if json.starts_with('[') => {
            serde_json::from_str::<Vec<&RawValue>>(json)?.into_iter().map(RawValue::get).collect()
        }
        one => Vec::from_iter(one),
    })
}
