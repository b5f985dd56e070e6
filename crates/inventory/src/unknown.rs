//! What could not be read of an entity, and what it was when it last could.

use scanplane_platform::prelude::*;
use serde_json::value::RawValue;

/// The value of an attribute that could not be read, as it is stored and shown.
pub(crate) const SHOWN: &str = "unknown";

/// What a connector gives for a value that it could not read, at any depth of an attribute. It is
/// not [`SHOWN`], because a description or a tag may really say that.
pub const UNKNOWN: &str = "\0unknown";
/// [`UNKNOWN`] in JSON.
pub(crate) const ESCAPED: &str = r#""\u0000unknown""#;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Unknown {
    /// Each with its last value that was read, if any was.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub attributes: BTreeMap<String, Last<Box<RawValue>>>,
    /// By type, each with where it last led.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub relationships: BTreeMap<String, Last<Vec<String>>>,
}

/// Not an `Option`, which would take a value of `null` for none.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Last<T> {
    Never,
    Read(T),
}

impl<T> Last<T> {
    pub fn read(&self) -> Option<&T> {
        if let Self::Read(value) = self { Some(value) } else { None }
    }
}

impl<T> From<Option<T>> for Last<T> {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Never, Self::Read)
    }
}

/// Replaces each [`UNKNOWN`] with what is shown for it, and says whether there was any.
pub(crate) fn reveal(value: &mut Value) -> bool {
    match value {
        Value::String(text) if text == UNKNOWN => {
            SHOWN.clone_into(text);
            true
        }
        Value::Array(items) => items.iter_mut().map(reveal).filter(|found| *found).count() > 0,
        Value::Object(fields) => fields.values_mut().map(reveal).filter(|found| *found).count() > 0,
        _ => false,
    }
}
