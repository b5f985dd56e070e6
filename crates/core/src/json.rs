//! Measuring JSON before it is parsed.
//!
//! Eight bytes of text can stand for an object that takes hundreds in memory, so a limit on bytes
//! alone does not bound what a reader builds.

use serde::de::{DeserializeOwned, Error};
use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;

use crate::wording::number;

/// The most memory that a byte of text can take as a tree. The densest text is `{"":{"":…}}`.
pub const MAX_GROWTH: usize = 160;

/// A `serde_json::Value` with its key, in a list or a map that has just doubled.
const BYTES_PER_VALUE: usize = 96;
/// The first node of a map, which has room for eleven entries.
const BYTES_PER_OBJECT: usize = 640;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct JsonSize {
    pub bytes: usize,
    pub objects: usize,
    /// Of every type, at any depth. An empty list or object counts one too many.
    pub values: usize,
    pub depth: usize,
}

#[derive(Debug, PartialEq, thiserror::Error)]
#[error(
    "it has more than {} objects or {} values, which is the limit",
    number(.0.objects),
    number(.0.values)
)]
pub struct TooManyValues(pub JsonLimit);

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct JsonLimit {
    pub objects: usize,
    pub values: usize,
}

impl JsonLimit {
    /// For any body or file.
    pub const DOCUMENT: Self = Self { objects: 2_000_000, values: 8_000_000 };
    /// For a field that may hold anything, inside a document that is read a piece at a time.
    pub const FIELD: Self = Self { objects: 20_000, values: 200_000 };
}

pub const MAX_FIELD_BYTES: usize = 8 << 20;
/// Leaves room for a page around it, within the 127 levels that `serde_json` reads.
const MAX_FIELD_DEPTH: usize = 124;

/// For `deserialize_with`: a field that is measured before anything is built from it.
pub fn bounded<'de, T: DeserializeOwned, D: Deserializer<'de>>(source: D) -> Result<T, D::Error> {
    let text = Box::<RawValue>::deserialize(source)?;
    if text.get().len() > MAX_FIELD_BYTES {
        let limit = MAX_FIELD_BYTES >> 20;
        return Err(Error::custom(format_args!("is larger than {limit} MiB, which is the limit")));
    }
    let size =
        JsonSize::of(text.get().as_bytes()).within(JsonLimit::FIELD).map_err(Error::custom)?;
    if size.depth > MAX_FIELD_DEPTH {
        return Err(Error::custom(format_args!("is nested more than {MAX_FIELD_DEPTH} deep")));
    }
    // By way of a value, so that an error names no position inside the field.
    let value: serde_json::Value = serde_json::from_str(text.get()).map_err(Error::custom)?;
    serde_json::from_value(value).map_err(Error::custom)
}

impl JsonSize {
    /// Of UTF-8 text, which need not be valid JSON. Punctuation inside a string is not counted.
    pub fn of(text: &[u8]) -> Self {
        let mut size = Self { bytes: text.len(), objects: 0, values: 1, depth: 0 };
        let (mut bytes, mut depth) = (text.iter(), 0_usize);
        while let Some(byte) = bytes.next() {
            match byte {
                b'"' => {
                    while let Some(b'\\') = bytes.find(|byte| matches!(byte, b'"' | b'\\')) {
                        bytes.next();
                    }
                }
                b'{' | b'[' => {
                    size.objects += usize::from(*byte == b'{');
                    size.values += 1;
                    depth += 1;
                    size.depth = size.depth.max(depth);
                }
                b'}' | b']' => depth = depth.saturating_sub(1),
                b',' => size.values += 1,
                _ => {}
            }
        }
        size
    }

    pub fn within(self, limit: JsonLimit) -> Result<Self, TooManyValues> {
        match self.objects <= limit.objects && self.values <= limit.values {
            true => Ok(self),
            false => Err(TooManyValues(limit)),
        }
    }

    /// At most about this many bytes, when parsed into `serde_json::Value`s.
    pub fn as_tree(self) -> usize {
        // Only empty objects can reach the cap, and they have no node.
        self.if_no_object_is_empty().min(self.bytes.saturating_mul(MAX_GROWTH))
    }

    fn if_no_object_is_empty(self) -> usize {
        self.bytes + self.objects * BYTES_PER_OBJECT + self.values * BYTES_PER_VALUE
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_are_counted_at_every_depth_and_not_inside_strings() {
        let size = JsonSize::of(br#"{"a": [1, {"b": "{[,\",{"}], "c\\": null}"#);
        assert_eq!((size.objects, size.values, size.depth), (2, 6, 3));
        assert!(size.within(JsonLimit { objects: 2, values: 6 }).is_ok());
        assert!(size.within(JsonLimit { objects: 1, values: 6 }).is_err());
        assert!(size.within(JsonLimit { objects: 2, values: 5 }).is_err());
    }

    #[test]
    fn no_text_is_reckoned_at_more_than_what_is_reserved_for_its_length() {
        let list_of = |value: &str| format!("[{}]", [value; 1000].join(","));
        let nested = format!("{}0{}", r#"{"":"#.repeat(100), "}".repeat(100));
        for text in ["0", "[]", "[[[0]]]", r#"{"":0}"#, &nested].map(list_of) {
            let size = JsonSize::of(text.as_bytes());
            assert_eq!(size.as_tree(), size.if_no_object_is_empty(), "{text:.20}");
        }
        let empties = list_of("{}");
        assert_eq!(JsonSize::of(empties.as_bytes()).as_tree(), empties.len() * MAX_GROWTH);
    }
}
