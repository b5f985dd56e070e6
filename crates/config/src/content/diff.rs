//! What changed between two contents, and how much it matters to their readers.

use std::mem::discriminant;

use scanplane_core::input::present;
use scanplane_platform::prelude::*;

use super::overlay::OVERLAYS;
use super::readers::ReaderDiff;
use super::{at, for_each_leaf};

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename = "Diff")]
pub struct ContentDiff {
    /// The difference as a JSON Patch, by RFC 6902.
    #[schemars(with = "Vec<Value>")]
    pub patch: json_patch::Patch,
    /// The counts of `changes`, by class.
    pub summary: DiffSummary,
    pub suggested_bump: Option<Bump>,
    pub changes: Vec<KeyChange>,
    /// What readers get, if the comparison is about an environment. The rest is about the stored keys.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub readers: Option<ReaderDiff>,
    /// If the caller may see only these environments' overlays, and other keys may differ too.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub only_overlays_of: Vec<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "DiffSummary")]
pub struct DiffSummary {
    pub breaking: usize,
    pub additive: usize,
    pub neutral: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Bump {
    Major,
    Minor,
    Patch,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "KeyChange")]
pub struct KeyChange {
    pub key: String,
    pub class: ChangeClass,
    #[serde(default, deserialize_with = "present", skip_serializing_if = "Option::is_none")]
    pub from: Option<Value>,
    #[serde(default, deserialize_with = "present", skip_serializing_if = "Option::is_none")]
    pub to: Option<Value>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[schemars(rename = "ChangeClass")]
pub enum ChangeClass {
    /// A reader loses a key, or finds another type under it.
    Breaking,
    Additive,
    Neutral,
}

serde_plain::derive_display_from_serialize!(ChangeClass);
serde_plain::derive_display_from_serialize!(Bump);

impl ChangeClass {
    pub(super) fn of(from: Option<&Value>, to: Option<&Value>) -> Self {
        match (from, to) {
            (None, _) => Self::Additive,
            (Some(Value::Null), Some(_)) => Self::Neutral,
            (Some(from), Some(to)) if discriminant(from) == discriminant(to) => Self::Neutral,
            (Some(_), _) => Self::Breaking,
        }
    }
}

impl ContentDiff {
    pub fn between(old: &Value, new: &Value) -> Self {
        let changes = changes(old, new);
        let summary = DiffSummary::of(&changes);
        Self {
            patch: json_patch::diff(old, new),
            summary,
            suggested_bump: summary.bump(),
            changes,
            readers: None,
            only_overlays_of: Vec::new(),
        }
    }
}

impl DiffSummary {
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    pub fn of(changes: &[KeyChange]) -> Self {
        let count = |class| changes.iter().filter(|change| change.class == class).count();
        Self {
            breaking: count(ChangeClass::Breaking),
            additive: count(ChangeClass::Additive),
            neutral: count(ChangeClass::Neutral),
        }
    }

    pub fn bump(self) -> Option<Bump> {
        let gravest = [
            (self.breaking, Bump::Major),
            (self.additive, Bump::Minor),
            (self.neutral, Bump::Patch),
        ];
        gravest.into_iter().find(|(count, _)| *count > 0).map(|(_, bump)| bump)
    }
}

impl std::fmt::Display for DiffSummary {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let counts = [
            (self.breaking, ChangeClass::Breaking),
            (self.additive, ChangeClass::Additive),
            (self.neutral, ChangeClass::Neutral),
        ];
        let counts = counts.iter().filter(|(count, _)| *count > 0);
        match Vec::from_iter(counts.map(|(count, class)| format!("{count} {class}"))) {
            none if none.is_empty() => formatter.write_str("no changes"),
            some => formatter.write_str(&some.join(", ")),
        }
    }
}

/// Key by key, in order.
pub fn changes(old: &Value, new: &Value) -> Vec<KeyChange> {
    let mut changes = Vec::new();
    compare(Some(old), Some(new), &mut Vec::new(), &mut |path, from, to| {
        // Where an overlay says nothing, its readers get the set's own value.
        let seen = |own, content| match path {
            [OVERLAYS, _, _, key @ ..] if !key.is_empty() => Option::or(own, at(content, key)),
            _ => own,
        };
        let class = ChangeClass::of(seen(from, old), seen(to, new));
        changes.push(KeyChange {
            key: path.join("/"),
            class,
            from: from.cloned(),
            to: to.cloned(),
        });
    });
    changes
}

fn compare<'a>(
    old: Option<&'a Value>,
    new: Option<&'a Value>,
    path: &mut Vec<&'a str>,
    note: &mut impl FnMut(&[&'a str], Option<&'a Value>, Option<&'a Value>),
) {
    match (old, new) {
        _ if old == new => {}
        (Some(Value::Object(old)), Some(Value::Object(new))) => {
            for name in BTreeSet::from_iter(old.keys().chain(new.keys())) {
                path.push(name);
                compare(old.get(name), new.get(name), path, note);
                path.pop();
            }
        }
        (Some(old), None) => for_each_leaf(old, path, &mut |key, leaf| note(key, Some(leaf), None)),
        (None, Some(new)) => for_each_leaf(new, path, &mut |key, leaf| note(key, None, Some(leaf))),
        _ => note(path, old, new),
    }
}
