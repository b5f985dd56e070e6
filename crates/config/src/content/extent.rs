//! How much there is of some content. A few bytes of JSON can stand for much more in memory.

use scanplane_core::json::JsonSize;
use scanplane_core::wording::number;
use serde_json::Value;

use crate::ids::ItemKey;

pub(crate) const MAX_OBJECTS: usize = 100_000;
pub(crate) const MAX_VALUES: usize = 500_000;
/// Diffs and schema errors spell out each value's whole key, so a long name counts for all beneath it.
const MAX_PATH_BYTES: usize = 64 << 20;
/// More than the limits above allow, which only a draft from before them can need.
const MAX_MEMORY_TO_BUILD: usize = 384 << 20;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ContentSize {
    objects: usize,
    values: usize,
    /// Of the names and the text.
    text_bytes: usize,
    path_bytes: usize,
}

pub(crate) fn too_many_values() -> String {
    format!(
        "it is too large: the limit is {} objects and {} values",
        number(MAX_OBJECTS),
        number(MAX_VALUES)
    )
}

impl ContentSize {
    pub fn of(value: &Value) -> Self {
        let mut extent = Self::default();
        extent.add(value, 0);
        extent
    }

    /// Of what [`nest`](super::nest) would build from items that come in the order of their keys.
    pub fn of_items<'a>(items: impl IntoIterator<Item = (&'a ItemKey, &'a Value)>) -> Self {
        let (mut extent, mut previous) = (Self { objects: 1, values: 1, ..Self::default() }, "");
        for (key, value) in items {
            let key = key.as_str();
            let shared = key.bytes().zip(previous.bytes()).take_while(|(a, b)| a == b).count();
            let holders = key.bytes().skip(shared).filter(|byte| *byte == b'/').count();
            extent.objects += holders;
            extent.values += holders;
            extent.text_bytes += key.len() - shared;
            extent.add(value, key.len());
            previous = key;
        }
        extent
    }

    fn add(&mut self, value: &Value, path_bytes: usize) {
        self.values += 1;
        self.path_bytes += path_bytes;
        match value {
            Value::String(text) => self.text_bytes += text.len(),
            Value::Array(items) => items.iter().for_each(|item| self.add(item, path_bytes)),
            Value::Object(members) => {
                self.objects += 1;
                for (name, member) in members {
                    self.text_bytes += name.len();
                    self.add(member, path_bytes + 1 + name.len());
                }
            }
            _ => {}
        }
    }

    /// What was past a limit `before` may stay so, or it could not be brought back under it.
    pub fn check(self, before: Self) -> Result<(), String> {
        if self.objects > MAX_OBJECTS.max(before.objects)
            || self.values > MAX_VALUES.max(before.values)
        {
            return Err(too_many_values());
        }
        if self.path_bytes > MAX_PATH_BYTES.max(before.path_bytes) {
            return Err(format!(
                "it is too large: the whole keys of its values can come to {} MiB",
                MAX_PATH_BYTES >> 20
            ));
        }
        Ok(())
    }

    pub fn can_be_built(self) -> bool {
        self.memory() + self.path_bytes <= MAX_MEMORY_TO_BUILD
    }

    /// At most about this many bytes.
    pub fn memory(self) -> usize {
        JsonSize { bytes: self.text_bytes, objects: self.objects, values: self.values, depth: 0 }
            .as_tree()
    }
}
