//! What checking a value against a schema may cost, found before the library is asked.
//!
//! The library has no limit of its own. A few dozen definitions that each use the next twice make it
//! collect errors for ever, and a long chain of references overflows its stack. So every subschema
//! that could apply is first followed through the value, whatever it would say of it.

use referencing::{Draft, Registry, Resolved, Resolver};
use serde_json::Value;

const MAX_DEPTH: usize = 256;
const MAX_STEPS: usize = 2_000_000;
/// Resolving one takes that much longer than any other step.
const STEPS_OF_A_REFERENCE: usize = 10;
/// The library's name for a schema that has no `$id`.
const UNNAMED: &str = "json-schema:///";

pub(crate) fn check_cost(schema: &Value, value: &Value) -> Result<(), String> {
    let draft = Draft::Draft202012;
    let resource = draft.create_resource_ref(schema);
    let name = resource.id().unwrap_or(UNNAMED).to_owned();
    let registry = Registry::new().draft(draft).add(&name, resource);
    let registry = registry.and_then(|all| all.prepare()).map_err(unresolved)?;
    let resolver = registry.resolver(referencing::uri::from_str(&name).map_err(unresolved)?);
    CostEstimate::default().apply(&Subschema { schema, resolver, draft }, value)
}

/// A subschema, and what its references mean.
struct Subschema<'a> {
    schema: &'a Value,
    resolver: Resolver<'a>,
    draft: Draft,
}

#[derive(Default)]
struct CostEstimate {
    depth: usize,
    steps: usize,
}

impl CostEstimate {
    fn apply(&mut self, place: &Subschema<'_>, value: &Value) -> Result<(), String> {
        self.spend(1)?;
        if self.depth == MAX_DEPTH {
            return Err(format!("its subschemas and references go more than {MAX_DEPTH} deep"));
        }
        self.depth += 1;
        for (keyword, operand) in place.schema.as_object().into_iter().flatten() {
            self.follow(place, keyword, operand, value)?;
        }
        self.depth -= 1;
        Ok(())
    }

    /// Older drafts' keywords are here because a part of a schema can name its own draft.
    fn follow<'a>(
        &mut self,
        place: &Subschema<'a>,
        keyword: &str,
        operand: &'a Value,
        value: &Value,
    ) -> Result<(), String> {
        let resolver = &place.resolver;
        match (keyword, operand, value) {
            ("$ref", Value::String(uri), _) => self.jump(resolver.lookup(uri), value),
            ("$dynamicRef", Value::String(uri), _) => {
                self.jump(resolver.lookup_dynamic_ref(uri), value)
            }
            ("$recursiveRef", ..) => self.jump(resolver.lookup_recursive_ref(), value),
            ("not" | "if" | "then" | "else", ..) => self.enter(place, [(operand, value)]),
            ("allOf" | "anyOf" | "oneOf", Value::Array(schemas), _) => {
                self.enter(place, schemas.iter().map(|schema| (schema, value)))
            }
            ("dependentSchemas" | "dependencies", Value::Object(schemas), Value::Object(_)) => {
                self.enter(place, schemas.values().map(|schema| (schema, value)))
            }
            ("properties", Value::Object(schemas), Value::Object(members)) => {
                let fewer = if schemas.len() < members.len() { schemas } else { members };
                self.spend(fewer.len())?;
                self.enter(
                    place,
                    fewer.keys().filter_map(|name| schemas.get(name).zip(members.get(name))),
                )
            }
            ("additionalProperties" | "unevaluatedProperties", _, Value::Object(members)) => {
                let named = &place.schema["properties"];
                let others = members.iter().filter(|(name, _)| named.get(name).is_none());
                self.enter(place, others.map(|(_, member)| (operand, member)))
            }
            ("patternProperties", Value::Object(schemas), Value::Object(members)) => {
                let with_each = |schema| members.values().map(move |member| (schema, member));
                self.enter(place, schemas.values().flat_map(with_each))
            }
            ("propertyNames", _, Value::Object(members)) => {
                self.enter(place, members.keys().map(|_| (operand, &Value::Null)))
            }
            ("prefixItems" | "items", Value::Array(schemas), Value::Array(items)) => {
                self.enter(place, schemas.iter().zip(items))
            }
            (
                "items" | "additionalItems" | "unevaluatedItems" | "contains",
                _,
                Value::Array(items),
            ) => self.enter(place, items.iter().map(|item| (operand, item))),
            // Each name that is missing makes an error.
            ("required", Value::Array(names), Value::Object(_)) => self.spend(names.len()),
            _ => Ok(()),
        }
    }

    fn enter<'a, 'v>(
        &mut self,
        outer: &Subschema<'a>,
        pairs: impl IntoIterator<Item = (&'a Value, &'v Value)>,
    ) -> Result<(), String> {
        pairs.into_iter().try_for_each(|(schema, value)| {
            let draft = outer.draft.detect(schema);
            let resolver = outer.resolver.in_subresource(draft.create_resource_ref(schema));
            self.apply(&Subschema { schema, resolver: resolver.map_err(unresolved)?, draft }, value)
        })
    }

    fn jump(
        &mut self,
        target: Result<Resolved<'_>, referencing::Error>,
        value: &Value,
    ) -> Result<(), String> {
        self.spend(STEPS_OF_A_REFERENCE)?;
        let (schema, resolver, draft) = target.map_err(unresolved)?.into_inner();
        self.apply(&Subschema { schema, resolver, draft }, value)
    }

    fn spend(&mut self, steps: usize) -> Result<(), String> {
        self.steps += steps;
        match self.steps {
            ..=MAX_STEPS => Ok(()),
            _ => Err(format!("it takes more than {MAX_STEPS} steps")),
        }
    }
}

fn unresolved(error: referencing::Error) -> String {
    error.to_string()
}
