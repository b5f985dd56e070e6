//! The schemas that packs offer to the policies beneath them.

use std::borrow::Cow;

use scanplane_platform::prelude::*;

use super::schema::Schema;

const URN: &str = "urn:scanplane:schema:";

#[derive(Clone, Default)]
pub(crate) struct SharedSchemas(BTreeMap<String, Value>);

impl SharedSchemas {
    /// Add the highest level's first: a lower one cannot take a name over.
    pub fn add(&mut self, schemas: &BTreeMap<String, Value>) {
        for (name, schema) in schemas {
            self.0.entry(name.clone()).or_insert_with(|| schema.clone());
        }
    }

    pub fn add_all(&mut self, others: &Self) {
        self.add(&others.0);
    }

    pub fn check<'a>(&self, names: impl Iterator<Item = &'a String>) -> Violations {
        let mut violations = Violations::default();
        for name in names {
            let reference = json!({"$ref": format!("{URN}{name}")});
            if let Err(cause) = self.compile(&reference) {
                violations.add(format_args!("schemas.{name}"), cause);
            }
        }
        violations
    }

    pub fn compile(&self, schema: &Value) -> Result<Schema, String> {
        Schema::compile(&self.embedded_in(schema)).map_err(|cause| {
            let named = cause.split_once(URN).and_then(|(_, rest)| rest.split(['\'', '#']).next());
            match named.filter(|name| !self.0.contains_key(*name)) {
                Some(name) => format!("uses the shared schema `{name}`, which no pack offers here"),
                None => cause,
            }
        })
    }

    /// A schema that refers to any of them gets them all as definitions, so nothing is fetched.
    fn embedded_in<'a>(&self, schema: &'a Value) -> Cow<'a, Value> {
        let has_room = schema.is_object() && schema.get("$defs").is_none_or(Value::is_object);
        if self.0.is_empty() || !has_room || !schema.to_string().contains(URN) {
            return Cow::Borrowed(schema);
        }
        let mut whole = schema.clone();
        for (name, shared) in &self.0 {
            let mut shared = match shared {
                Value::Object(_) => shared.clone(),
                other => json!({"allOf": [other]}),
            };
            shared["$id"] = json!(format!("{URN}{name}"));
            whole["$defs"][format!("{URN}{name}")] = shared;
        }
        Cow::Owned(whole)
    }
}
