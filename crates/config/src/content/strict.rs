use std::borrow::Cow;
use std::fmt;

use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::de::{Error, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::{Map, Value};

/// Past it, a double skips integers.
const MAX_EXACT: u64 = 1 << 53;

/// JSON that means after RFC 8785 what it meant before: no name twice, and no integer that would
/// be rounded. Its numbers have one spelling, so equal values hash alike.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Strict(pub Value);

impl<'de> Deserialize<'de> for Strict {
    fn deserialize<D: Deserializer<'de>>(source: D) -> Result<Self, D::Error> {
        source.deserialize_any(Checked).map(Self)
    }
}

impl JsonSchema for Strict {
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

struct Checked;

fn exactly<E: Error>(integer: Value, magnitude: u64) -> Result<Value, E> {
    // The shortest digits that give the same double are what RFC 8785 writes.
    if magnitude <= MAX_EXACT || (magnitude as f64).to_string() == magnitude.to_string() {
        Ok(integer)
    } else {
        Err(E::custom("an integer beyond 2^53 would be rounded; put it in quotes"))
    }
}

impl<'de> Visitor<'de> for Checked {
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
        let is_whole = number.fract() == 0.0 && number.abs() <= MAX_EXACT as f64;
        Ok(if is_whole { (number as i64).into() } else { number.into() })
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Value, A::Error> {
        std::iter::from_fn(|| items.next_element().transpose())
            .map(|item| item.map(|Strict(item)| item))
            .collect()
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Value, A::Error> {
        let mut members = Map::new();
        while let Some(name) = entries.next_key::<String>()? {
            if members.contains_key(&name) {
                return Err(A::Error::custom(format_args!("the key `{name}` is there twice")));
            }
            members.insert(name, entries.next_value::<Strict>()?.0);
        }
        Ok(members.into())
    }
}
