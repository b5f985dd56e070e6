//! A policy as a person writes it, in a file or a form.

use serde_json::{Map, Value, json};

use crate::content;

/// Any object is a JSON Schema, so a policy that lacks its `kind` must not pass for one.
const SCHEMA_KEYWORDS: [&str; 11] = [
    "$schema",
    "$ref",
    "$defs",
    "type",
    "properties",
    "patternProperties",
    "additionalProperties",
    "required",
    "allOf",
    "anyOf",
    "oneOf",
];

/// The body of the request that saves it. A bare JSON Schema is a policy of the kind `schema`.
pub fn from_document(document: Map<String, Value>) -> Value {
    let is_schema = !document.contains_key("kind")
        && SCHEMA_KEYWORDS.iter().any(|keyword| document.contains_key(*keyword));
    let document = content::normalized(document.into());
    if is_schema { json!({"kind": "schema", "schema": document}) } else { document }
}
