//! JSON Schema, with a keyword for values that must be references to secrets.

use jsonschema::error::ValidationErrorKind as Kind;
use jsonschema::{Draft, Keyword, PatternOptions, ValidationError, Validator};
use scanplane_core::credentials::is_secret_reference;
use scanplane_core::input::excerpt;
use scanplane_expr::with_deep_stack;
use scanplane_platform::prelude::*;

use super::DenialCode;
use super::impact::ChangeImpact;
use super::schema_cost::check_cost;
use crate::content;

const SECRET_KEYWORDS: [&str; 2] = ["x-secret-ref", "x-ecs-secretRef"];
pub(crate) const NOT_A_REFERENCE: &str =
    "must be a reference such as kvref://vault/billing/db#v3, never the secret itself";
const DEPRECATED: &str = "x-ecs-deprecated";
const MAX_BLAST_RADIUS: &str = "x-ecs-maxBlastRadius";
const MAX_DEPTH: usize = 64;
pub(crate) const MAX_FAULTS: usize = 100;

pub(crate) struct Schema {
    source: Value,
    validator: Validator,
    has_remarks: bool,
}

/// What a schema says of a key whose value does not break it.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum SchemaRemark {
    Deprecated { key: String, advice: Option<String> },
    MaxBlastRadius { key: String, most: u32 },
}

impl SchemaRemark {
    pub fn is_exceeded_by(&self, impact: &ChangeImpact) -> bool {
        matches!(self, Self::MaxBlastRadius { key, most } if impact.affected_services > *most && impact.touches(key))
    }

    /// The key, and what to say about it.
    pub fn deprecation(&self) -> Option<(&str, String)> {
        let Self::Deprecated { key, advice } = self else { return None };
        let advice =
            String::from_iter(advice.iter().map(|text| format!(": {}", excerpt(text, 200))));
        Some((key, format!("is deprecated{advice}")))
    }
}

/// Its message never holds the value, which may be a secret.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "ContentFault")]
pub struct SchemaError {
    /// The key whose value breaks the schema.
    pub field: String,
    pub message: String,
    pub code: DenialCode,
    #[serde(skip)]
    pub(crate) is_missing_key: bool,
}

#[derive(Default)]
pub(crate) struct SchemaErrors(pub Vec<SchemaError>);

impl SchemaErrors {
    /// A secret in the open comes before all else.
    pub fn code(&self) -> Option<DenialCode> {
        self.0
            .iter()
            .map(|fault| fault.code)
            .max_by_key(|code| *code == DenialCode::SchemaSecretRef)
    }

    /// For a caller that may not know of the keys, or the environments, that they are about.
    pub fn withhold_details(&mut self) {
        let message = "the draft breaks a schema; validate it for your environment, and if that passes, ask someone who can read all of the set";
        self.0.truncate(1);
        for fault in &mut self.0 {
            (fault.field, fault.message) = ("/".to_owned(), message.to_owned());
        }
    }

    pub fn into_result(self) -> Result<()> {
        let mut violations = Violations::default();
        self.0.iter().for_each(|fault| violations.add(&fault.field, &fault.message));
        self.code().map_or(Ok(()), |code| Err(code.into_error(violations)))
    }
}

struct SecretReference(bool);

impl<'i> Keyword<'i> for SecretReference {
    fn validate(&self, value: &'i Value) -> Result<(), ValidationError<'i>> {
        if self.is_valid(value) { Ok(()) } else { Err(ValidationError::custom(NOT_A_REFERENCE)) }
    }

    fn is_valid(&self, value: &'i Value) -> bool {
        !self.0 || value.as_str().is_some_and(is_secret_reference)
    }
}

impl Schema {
    pub fn compile(schema: &Value) -> Result<Self, String> {
        if content::depth(schema) > MAX_DEPTH {
            return Err(format!("can be at most {MAX_DEPTH} deep"));
        }
        with_deep_stack(|| {
            let validator = Self::validator(schema)?;
            // Much of what would fail for every set shows with an empty one.
            check_cost(schema, &json!({})).map_err(|cause| format!("cannot be used: {cause}"))?;
            let text = schema.to_string();
            let has_remarks = text.contains(DEPRECATED) || text.contains(MAX_BLAST_RADIUS);
            Ok(Self { source: schema.clone(), validator, has_remarks })
        })
    }

    fn validator(schema: &Value) -> Result<Validator, String> {
        let mut options = (jsonschema::options()
            .with_draft(Draft::Draft202012)
            .offline()
            .should_validate_formats(true))
        .with_pattern_options(PatternOptions::fancy_regex().backtrack_limit(100_000));
        for keyword in SECRET_KEYWORDS {
            options =
                options.with_keyword(keyword, |_, setting: &Value, _| match setting.as_bool() {
                    Some(is_required) => Ok(Box::new(SecretReference(is_required))),
                    None => Err(ValidationError::custom("the secret keyword takes true or false")),
                });
        }
        options.build(schema).map_err(|error| match error.kind() {
            Kind::Referencing(_) => {
                format!("cannot be used: {error} (only a $ref within the schema, or to a pack's, is followed)")
            }
            _ => format!("cannot be used: at `{}`, {error}", key_of(&error)),
        })
    }

    pub fn has_remarks(&self) -> bool {
        self.has_remarks
    }

    /// None for a value that breaks the schema, or is too costly to check: that is a fault.
    pub fn remarks(&self, value: &Value) -> Vec<SchemaRemark> {
        with_deep_stack(|| {
            let mut remarks = Vec::new();
            if check_cost(&self.source, value).is_err() {
                return remarks;
            }
            for entry in self.validator.evaluate(value).iter_annotations() {
                let (said, key) =
                    (entry.annotations.value(), || key_at(entry.instance_location.as_str()));
                if let Some(given) = said.get(DEPRECATED).filter(|given| **given != false) {
                    let advice = given.as_str().map(str::to_owned);
                    remarks.push(SchemaRemark::Deprecated { key: key(), advice });
                }
                if let Some(most) =
                    said[MAX_BLAST_RADIUS].as_u64().and_then(|it| it.try_into().ok())
                {
                    remarks.push(SchemaRemark::MaxBlastRadius { key: key(), most });
                }
            }
            remarks
        })
    }

    /// A value that would take too much to check has that as its fault.
    pub fn faults(&self, value: &Value) -> Vec<SchemaError> {
        with_deep_stack(|| {
            if let Err(cause) = check_cost(&self.source, value) {
                let message = format!("cannot be checked against a schema: {cause}");
                return vec![SchemaError {
                    field: "/".to_owned(),
                    message,
                    code: DenialCode::SchemaViolation,
                    is_missing_key: false,
                }];
            }
            let faults_of = |error| match secrets_in(&error) {
                none if none.is_empty() => vec![fault(&error, DenialCode::SchemaViolation)],
                secrets => secrets,
            };
            self.validator.iter_errors(value).flat_map(faults_of).collect()
        })
    }
}

/// Also within alternatives, as in a secret that may be `null`.
fn secrets_in(error: &ValidationError<'_>) -> Vec<SchemaError> {
    match error.kind() {
        Kind::AnyOf { context } | Kind::OneOfNotValid { context } => {
            context.iter().flatten().flat_map(secrets_in).collect()
        }
        kind if SECRET_KEYWORDS.contains(&kind.keyword()) => {
            vec![fault(error, DenialCode::SchemaSecretRef)]
        }
        _ => Vec::new(),
    }
}

fn fault(error: &ValidationError<'_>, code: DenialCode) -> SchemaError {
    SchemaError {
        field: key_of(error),
        message: excerpt(&error.masked().to_string(), 300),
        code,
        is_missing_key: error.kind().keyword() == "required",
    }
}

fn key_of(error: &ValidationError<'_>) -> String {
    key_at(error.instance_path().as_str())
}

fn key_at(pointer: &str) -> String {
    match pointer.trim_start_matches('/') {
        "" => "/".to_owned(),
        pointer => pointer.replace("~1", "/").replace("~0", "~"),
    }
}
