//! YAML or JSON as a tree that remembers its lines, and how each scalar was spelt.

use std::fmt;

use serde::de::{MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::Value;
use serde_saphyr::{NonFiniteFloatPolicy, Spanned, UserMessageFormatter};

const MAX_DEPTH: usize = 32;
const MAX_NODES: usize = 250_000;
/// Of all keys and scalars. An alias counts each time that it is used.
const MAX_TEXT_BYTES: usize = 16 << 20;

pub type YamlNode = Spanned<YamlValue>;

pub enum YamlValue {
    /// What YAML takes it for, which for a name or an id may be wrong.
    Scalar(Value),
    List(Vec<YamlNode>),
    Map(Vec<(Spanned<String>, YamlNode)>),
}

pub fn parse(text: &str) -> Result<YamlNode, String> {
    let options = serde_saphyr::options! {
        budget: serde_saphyr::budget! {
            max_depth: MAX_DEPTH, max_nodes: MAX_NODES, enforce_alias_anchor_ratio: false,
            max_total_scalar_bytes: MAX_TEXT_BYTES, max_recorded_anchor_bytes: MAX_TEXT_BYTES,
        },
        non_finite_float_policy: NonFiniteFloatPolicy::AsString,
        strict_booleans: true,
        leading_zero_numbers_as_strings: true,
        reject_unsupported_tags: true,
        with_snippet: false,
    };
    let mut root: YamlNode = serde_saphyr::from_str_with_options(text, options).map_err(|error| {
        let cause = error.render_with_formatter(&UserMessageFormatter);
        // Past an alias, the library has only the text of its first error.
        if cause.contains("limits breached") {
            return format!(
                "it is too large: with its aliases written out, the limit is {} MiB, {MAX_DEPTH} levels and {MAX_NODES} keys and values",
                MAX_TEXT_BYTES >> 20
            );
        }
        match (error.location(), cause.rsplit_once(" at line ")) {
            (Some(at), Some((cause, _))) => format!("line {}: {cause}", at.line()),
            _ => cause,
        }
    })?;
    respell_overflows(&mut root, text);
    Ok(root)
}

/// Whether YAML takes it for a number that no double holds, as it does the commit hash `61e9540`.
/// [`parse`] gives such a scalar as text.
pub fn is_not_finite(spelling: &str) -> bool {
    let unsigned = spelling.trim_start_matches(['+', '-']);
    [".inf", ".nan"].iter().any(|name| unsigned.eq_ignore_ascii_case(name))
        || (unsigned.starts_with(|first: char| first.is_ascii_digit() || first == '.')
            && unsigned.replace('_', "").parse().is_ok_and(f64::is_infinite))
}

/// The library gives each of them in one of three spellings of its own.
fn respell_overflows(node: &mut YamlNode, text: &str) {
    let spelt = spelling(node, text);
    match &mut node.value {
        YamlValue::Scalar(Value::String(own))
            if [".inf", "-.inf", ".nan"].contains(&own.as_str()) =>
        {
            if let Some(spelt) = spelt.filter(|spelt| is_not_finite(spelt)) {
                spelt.clone_into(own);
            }
        }
        YamlValue::Scalar(_) => {}
        YamlValue::List(items) => items.iter_mut().for_each(|item| respell_overflows(item, text)),
        YamlValue::Map(fields) => {
            fields.iter_mut().for_each(|(_, node)| respell_overflows(node, text))
        }
    }
}

/// The scalar as it stands in the file.
pub fn spelling<'a>(node: &YamlNode, text: &'a str) -> Option<&'a str> {
    let span = node.defined.span();
    let start = usize::try_from(span.byte_offset()?).ok()?;
    text.get(start..start + usize::try_from(span.byte_len()?).ok()?)
}

impl<'de> Deserialize<'de> for YamlValue {
    fn deserialize<D: Deserializer<'de>>(source: D) -> Result<Self, D::Error> {
        source.deserialize_any(AnyShape)
    }
}

struct AnyShape;

macro_rules! visit_scalars {
    ($($visit:ident: $scalar:ty),*) => {$(
        fn $visit<E>(self, scalar: $scalar) -> Result<YamlValue, E> {
            Ok(YamlValue::Scalar(scalar.into()))
        }
    )*};
}

impl<'de> Visitor<'de> for AnyShape {
    type Value = YamlValue;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("text, a number, a list or a map")
    }

    visit_scalars!(visit_bool: bool, visit_i64: i64, visit_u64: u64, visit_f64: f64, visit_str: &str);

    fn visit_unit<E>(self) -> Result<YamlValue, E> {
        Ok(YamlValue::Scalar(Value::Null))
    }

    fn visit_none<E>(self) -> Result<YamlValue, E> {
        Ok(YamlValue::Scalar(Value::Null))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<YamlValue, A::Error> {
        std::iter::from_fn(|| items.next_element().transpose())
            .collect::<Result<_, _>>()
            .map(YamlValue::List)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut fields: A) -> Result<YamlValue, A::Error> {
        std::iter::from_fn(|| fields.next_entry().transpose())
            .collect::<Result<_, _>>()
            .map(YamlValue::Map)
    }
}
