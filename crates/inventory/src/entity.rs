//! What a connector reports.

use jiff::Timestamp;
use scanplane_platform::clock::Time;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use serde_json::{Map, Value};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Entity {
    pub id: String,
    #[serde(rename = "type")]
    pub entity_type: String,
    pub name: String,
    /// Where it lives, when that is not the region it was listed in.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub region: Option<String>,
    pub attributes: Attributes,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub relationships: Vec<Relationship>,
    /// Facts that move with mere use, such as last-used times. They never count as a change.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub activity: Option<Attributes>,
    /// Set while its deletion is held: the last scan that saw it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) unseen_after: Option<Timestamp>,
}

impl Entity {
    pub fn new(entity_type: &str, id: &str, name: &str, attributes: Value) -> Self {
        Self {
            id: id.to_owned(),
            entity_type: entity_type.to_owned(),
            name: name.to_owned(),
            region: None,
            attributes: attributes.into(),
            relationships: Vec::new(),
            activity: None,
            unseen_after: None,
        }
    }

    pub fn related(mut self, kind: &str, to: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let relationships =
            to.into_iter().map(|to| Relationship { kind: kind.into(), to: to.into() });
        self.relationships.extend(relationships);
        // A list starts with room for four, and most entities have one.
        self.relationships.shrink_to_fit();
        self
    }

    pub fn with_activity(self, activity: Value) -> Self {
        Self { activity: Some(activity.into()), ..self }
    }

    pub fn in_region(self, region: &str) -> Self {
        Self { region: Some(region.to_owned()), ..self }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
pub struct Relationship {
    #[serde(rename = "type")]
    pub kind: String,
    pub to: String,
}

/// A JSON object, kept as text: a large cell would take several times the memory as a tree.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Attributes(Box<RawValue>);

impl Attributes {
    pub fn to_map(&self) -> Map<String, Value> {
        serde_json::from_str(self.0.get()).unwrap_or_default()
    }

    pub(crate) fn as_json(&self) -> &str {
        self.0.get()
    }
}

impl From<Value> for Attributes {
    fn from(mut value: Value) -> Self {
        value.sort_all_objects();
        Self(serde_json::value::to_raw_value(&value).unwrap_or_default())
    }
}

/// Evidence from an audit log that something was used.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct RecentUse {
    pub entity_id: String,
    #[schemars(with = "Time")]
    pub last_used_at: Timestamp,
    pub last_action: String,
}

/// What is in one cell, or in one page of it.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Listing {
    pub entities: Vec<Entity>,
    pub recent_use: Vec<RecentUse>,
}

impl Listing {
    pub fn extend(&mut self, page: Self) {
        self.entities.extend(page.entities);
        self.recent_use.extend(page.recent_use);
    }

    /// Sorts and removes repeats, so that the order in which a source answers is never a change.
    pub(crate) fn normalize(&mut self) {
        self.entities.sort_by(|a, b| a.id.cmp(&b.id));
        self.entities.dedup_by(|a, b| a.id == b.id);
        for entity in &mut self.entities {
            entity.relationships.sort();
            entity.relationships.dedup();
            entity.unseen_after = None;
        }
        self.recent_use.sort_by(|a, b| {
            a.entity_id.cmp(&b.entity_id).then(b.last_used_at.cmp(&a.last_used_at))
        });
        self.recent_use.dedup_by(|a, b| a.entity_id == b.entity_id);
    }
}
