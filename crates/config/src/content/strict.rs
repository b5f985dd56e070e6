use std::borrow::Cow;
use std::fmt;

use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::de::{Error, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::{Map, Value};

use super::overlay::OVERLAYS;
use crate::content::FEATURES;

/// Past it, a double skips integers.
const MAX_EXACT: u64 = 1 << 53;

/// JSON that means after RFC 8785 what it meant before: no name twice, and no integer that would
/// be rounded. Its numbers have one spelling, so equal values hash alike, except that a flag
/// keeps `1.0` apart from `1`.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct StrictJson(pub Value);

/// Checked as [`StrictJson`] is, for a part of a set whose place is not known yet. See [`normalize`].
pub(crate) struct AsWritten(pub Value);

impl<'de> Deserialize<'de> for StrictJson {
    fn deserialize<D: Deserializer<'de>>(source: D) -> Result<Self, D::Error> {
        let AsWritten(mut value) = AsWritten::deserialize(source)?;
        normalize([], &mut value);
        Ok(Self(value))
    }
}

impl<'de> Deserialize<'de> for AsWritten {
    fn deserialize<D: Deserializer<'de>>(source: D) -> Result<Self, D::Error> {
        source.deserialize_any(StrictVisitor).map(Self)
    }
}

impl JsonSchema for StrictJson {
    fn inline_schema() -> bool {
        true
    }

    fn schema_name() -> Cow<'static, str> {
        Value::schema_name()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        Value::json_schema(generator)
    }
}

pub(crate) fn is_whole_float(value: &Value) -> bool {
    let is_whole = |number: f64| number.fract() == 0.0 && number.abs() <= MAX_EXACT as f64;
    value.is_f64() && value.as_f64().is_some_and(is_whole)
}

/// Turns `1.0` into `1` in the value that is to stand at `key`. Flags are left as they are, since
/// OpenFeature's SDKs refuse an integer where they expect a float.
pub(crate) fn normalize<'a>(key: impl IntoIterator<Item = &'a str>, value: &mut Value) {
    key.into_iter().fold(ItemPosition::Layer, ItemPosition::enter).normalize(value);
}

#[derive(Clone, Copy, PartialEq)]
enum ItemPosition {
    /// The top of the set, or of an overlay.
    Layer,
    OverlayKinds,
    OverlayNames,
    Flags,
    Elsewhere,
}

impl ItemPosition {
    fn enter(self, name: &str) -> Self {
        match (self, name) {
            (Self::Layer, FEATURES) | (Self::Flags, _) => Self::Flags,
            (Self::Layer, OVERLAYS) => Self::OverlayKinds,
            (Self::OverlayKinds, _) => Self::OverlayNames,
            (Self::OverlayNames, _) => Self::Layer,
            _ => Self::Elsewhere,
        }
    }

    fn normalize(self, value: &mut Value) {
        match value {
            _ if self == Self::Flags => {}
            Value::Array(items) => {
                items.iter_mut().for_each(|item| Self::Elsewhere.normalize(item))
            }
            Value::Object(members) => {
                members.iter_mut().for_each(|(name, member)| self.enter(name).normalize(member))
            }
            _ if is_whole_float(value) => *value = (value.as_f64().unwrap_or(0.0) as i64).into(),
            _ => {}
        }
    }
}

struct StrictVisitor;

fn exactly<E: Error>(integer: Value, magnitude: u64) -> Result<Value, E> {
    // The shortest digits that give the same double are what RFC 8785 writes.
    if magnitude <= MAX_EXACT || (magnitude as f64).to_string() == magnitude.to_string() {
        Ok(integer)
    } else {
        Err(E::custom("an integer beyond 2^53 would be rounded; put it in quotes"))
    }
}

impl<'de> Visitor<'de> for StrictVisitor {
    type Value = Value;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("any JSON value")
    }

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_bool<E>(self, flag: bool) -> Result<Value, E> {
        Ok(flag.into())
    }

    fn visit_str<E>(self, text: &str) -> Result<Value, E> {
        Ok(text.into())
    }

    fn visit_u64<E: Error>(self, number: u64) -> Result<Value, E> {
        exactly(number.into(), number)
    }

    fn visit_i64<E: Error>(self, number: i64) -> Result<Value, E> {
        exactly(number.into(), number.unsigned_abs())
    }

    fn visit_f64<E>(self, number: f64) -> Result<Value, E> {
        Ok(number.into())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Value, A::Error> {
        std::iter::from_fn(|| items.next_element().transpose())
            .map(|item| item.map(|AsWritten(item)| item))
            .collect()
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Value, A::Error> {
        let mut members = Map::new();
        while let Some(name) = entries.next_key::<String>()? {
            if members.contains_key(&name) {
                return Err(A::Error::custom(format_args!("the key `{name}` is there twice")));
            }
            members.insert(name, entries.next_value::<AsWritten>()?.0);
        }
        Ok(members.into())
    }
}
