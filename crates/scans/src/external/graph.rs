//! What an external connector reports. These are its formats, so a field that we do not know is
//! passed over rather than refused.

use std::collections::HashMap;

use scanplane_core::json::{self, JsonSize};
use scanplane_inventory::{Attributes, Entity, Listing, Relationship};
use scanplane_platform::prelude::*;
use serde::Deserializer;

use crate::connector::ListingPage;
use crate::model::{ErrorClass, Fault};

const MAX_TEXT_BYTES: usize = 2048;

#[derive(Debug, Deserialize, JsonSchema)]
pub struct Graph {
    /// Required, so that an empty list is always meant.
    pub nodes: Vec<Node>,
    #[serde(default)]
    pub edges: Vec<Edge>,
}

#[derive(Debug, Deserialize, JsonSchema)]
pub struct Node {
    id: String,
    #[serde(rename = "type")]
    pub(super) node_type: String,
    /// Without one, the id.
    name: Option<String>,
    /// At most 8 MiB.
    #[serde(default, deserialize_with = "attributes")]
    #[schemars(with = "Option<Map<String, Value>>", !default)]
    attributes: Attributes,
    /// In an ingested graph that covers more than one.
    #[serde(rename = "sourceSystem", alias = "source_system")]
    pub(super) source_system: Option<String>,
}

/// Each node's become text at once, so a graph is never a tree in memory.
fn attributes<'de, D: Deserializer<'de>>(source: D) -> Result<Attributes, D::Error> {
    let fields: Option<Map<String, Value>> = json::bounded(source)?;
    Ok(Value::Object(fields.unwrap_or_default()).into())
}

/// A document that is mostly nodes and edges.
pub trait HoldsGraphs {
    /// Its nodes and its edges.
    fn count(&self) -> (usize, usize);

    /// The most memory that parsing a text of this size takes.
    fn parsing_footprint(size: JsonSize) -> usize {
        2 * size.bytes + 160 * size.objects
    }

    /// The most that it takes from then until it is stored.
    fn footprint(&self, size: JsonSize) -> usize {
        let (nodes, edges) = self.count();
        Entity::footprint_of(nodes, edges, size.bytes)
    }
}

impl HoldsGraphs for Graph {
    fn count(&self) -> (usize, usize) {
        (self.nodes.len(), self.edges.len())
    }
}

/// Kept with the node that it is `from`. The other end may be in another graph.
#[derive(Debug, Deserialize, JsonSchema)]
pub struct Edge {
    from: String,
    to: String,
    #[serde(rename = "type")]
    edge_type: String,
}

/// A graph's entities, in the order of its nodes.
pub(super) struct Entities {
    pub entities: Vec<Entity>,
    /// About edges that are from no node of the graph.
    pub warning: Option<String>,
}

impl Graph {
    pub(super) fn into_entities(self) -> Result<Entities, Violations> {
        let (mut violations, mut places) = (Violations::default(), HashMap::new());
        let mut check = |field: std::fmt::Arguments<'_>, text: &str| {
            if !(1..=MAX_TEXT_BYTES).contains(&text.len()) {
                violations.add(field, format!("must be 1 to {MAX_TEXT_BYTES} bytes"));
            }
        };
        let (mut repeated, mut overlong) = (BTreeSet::new(), None);
        for (index, node) in self.nodes.iter().enumerate() {
            check(format_args!("nodes[{index}].id"), &node.id);
            check(format_args!("nodes[{index}].type"), &node.node_type);
            repeated.extend(places.insert(node.id.as_str(), index).map(|_| index));
            if node.name.as_ref().is_some_and(|name| name.len() > json::MAX_FIELD_BYTES) {
                overlong = Some(index);
            }
        }
        for (index, edge) in self.edges.iter().enumerate() {
            check(format_args!("edges[{index}].from"), &edge.from);
            check(format_args!("edges[{index}].to"), &edge.to);
            check(format_args!("edges[{index}].type"), &edge.edge_type);
        }
        for index in repeated {
            violations.add(
                format_args!("nodes[{index}].id"),
                format!("`{}` is listed twice", self.nodes[index].id),
            );
        }
        if let Some(index) = overlong {
            violations.add(format_args!("nodes[{index}].name"), "must be at most 8 MiB");
        }
        violations.finish()?;
        let owners = Vec::from_iter(self.edges.iter().map(|edge| places.get(&*edge.from).copied()));
        drop(places);

        let entity = |Node { id, node_type, name, attributes, .. }| {
            let name = Option::unwrap_or_else(name, || String::clone(&id));
            Entity::of(node_type, id, name, attributes)
        };
        let (mut entities, mut strays): (Vec<Entity>, _) =
            (self.nodes.into_iter().map(entity).collect(), Vec::new());
        for (Edge { from, to, edge_type: kind }, owner) in self.edges.into_iter().zip(owners) {
            match owner {
                Some(index) => {
                    let own = &mut entities[index].relationships;
                    // A list starts with room for four, and most entities have one.
                    own.reserve_exact(usize::from(own.is_empty()));
                    own.push(Relationship { kind, to });
                }
                None => strays.push(from),
            }
        }
        let warning = strays.first().map(|first| {
            format!("{} edges were left out because they are from no node of the graph, such as `{first}`.", strays.len())
        });
        Ok(Entities { entities, warning })
    }

    pub(super) fn into_page(self) -> Result<ListingPage, Violations> {
        let Entities { entities, warning } = self.into_entities()?;
        let remedy = "Report each edge with the category of the node that it is from.";
        let warning =
            warning.map(|text| Fault::new(ErrorClass::DataError, "StrayEdges", &text, remedy));
        Ok(ListingPage {
            listing: Listing::of(entities),
            next: None,
            warnings: Vec::from_iter(warning),
        })
    }
}

/// How one category went, in the connector's own words.
#[derive(Debug, Deserialize, JsonSchema)]
pub struct CategoryReport {
    pub status: ReportedStatus,
    pub items_scanned: Option<usize>,
    /// With `succeeded`, these are warnings.
    #[serde(default)]
    pub errors: Vec<ReportedError>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum ReportedStatus {
    /// The graph is everything, so what is not in it is gone.
    Succeeded,
    Partial,
    Failed,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(
    untagged,
    expecting = "an error: text, or an object with a `message` and a known `category`"
)]
pub enum ReportedError {
    Text(String),
    Classed {
        message: String,
        category: Option<ErrorClass>,
        code: Option<String>,
        remedy: Option<String>,
    },
}

impl ReportedError {
    fn to_fault(&self) -> Fault {
        let (message, class, code, remedy) = match self {
            Self::Text(message) => (message, None, None, None),
            Self::Classed { message, category, code, remedy } => {
                (message, *category, code.as_deref(), remedy.as_deref())
            }
        };
        let class = class.unwrap_or(ErrorClass::ApiError);
        let usual = match class {
            ErrorClass::Auth => {
                "Check the secret behind the instance's credentials_ref, and what it is allowed to read."
            }
            _ => "Look at the connector's own log and at its source system.",
        };
        Fault::new(class, code.unwrap_or("ConnectorReported"), message, remedy.unwrap_or(usual))
    }
}

impl CategoryReport {
    /// What the connector says went wrong, unless it says that it listed everything.
    pub fn fault(&self) -> Option<Fault> {
        let unexplained = || {
            ReportedError::Text("The connector did not succeed, and did not say why.".to_owned())
                .to_fault()
        };
        (self.status != ReportedStatus::Succeeded)
            .then(|| self.errors.first().map_or_else(unexplained, ReportedError::to_fault))
    }

    /// The listing of a category that succeeded.
    pub fn page(&self, graph: Graph) -> Result<ListingPage, Violations> {
        if let Some(claimed @ 1..) = self.items_scanned.filter(|_| graph.nodes.is_empty()) {
            bail_invalid!("nodes", "is empty, although items_scanned is {claimed}");
        }
        let mut page = graph.into_page()?;
        // First, so that the cell's remedy is theirs and not that of a remark on the graph.
        page.warnings.splice(..0, self.errors.iter().map(ReportedError::to_fault));
        page.listing.lacks_details = !self.errors.is_empty();
        Ok(page)
    }
}
