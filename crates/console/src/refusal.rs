//! Why something could not be shown or done, in words for a person at a form.

use axum::http::StatusCode;
use scanplane_api::ProblemDocument;
use scanplane_core::input::{Violation, Violations};

#[derive(Clone, Debug)]
pub struct PageError {
    pub status: StatusCode,
    pub reasons: Vec<String>,
    /// Those of the `reasons` that are about one field, each as the API names that field.
    violations: Vec<(String, Violation)>,
}

impl PageError {
    pub fn new(status: StatusCode, reason: impl ToString) -> Self {
        Self { status, reasons: vec![reason.to_string()], violations: Vec::new() }
    }

    /// For a field that the console reads itself.
    pub fn invalid(field: &str, cause: impl std::fmt::Display) -> Self {
        Self::of_fields(StatusCode::UNPROCESSABLE_ENTITY, &Violations::of(field, cause))
    }

    fn of_fields(status: StatusCode, violations: &Violations) -> Self {
        let violations = Vec::from_iter(violations.iter().map(|Violation { field, message }| {
            let message = plain(field, message);
            (format!("{field}: {message}"), Violation { field: field.clone(), message })
        }));
        let reasons = violations.iter().map(|(reason, _)| reason.clone()).collect();
        Self { status, reasons, violations }
    }

    pub fn no_such_action() -> Self {
        Self::new(StatusCode::NOT_FOUND, "there is no such action")
    }

    pub fn is_absence(&self) -> bool {
        self.status == StatusCode::NOT_FOUND
    }

    pub fn is_forbidden(&self) -> bool {
        self.status == StatusCode::FORBIDDEN
    }

    /// The field that one of its reasons is about, if any.
    pub fn violation(&self, reason: &str) -> Option<&Violation> {
        self.violations.iter().find(|(own, _)| own == reason).map(|(_, violation)| violation)
    }
}

/// For a part of a page that a limited visitor goes without.
pub fn if_allowed<T>(reply: Result<T, PageError>) -> Result<Option<T>, PageError> {
    match reply {
        Err(refusal) if refusal.is_forbidden() => Ok(None),
        reply => reply.map(Some),
    }
}

impl From<ProblemDocument> for PageError {
    fn from(problem: ProblemDocument) -> Self {
        let ProblemDocument { status, code, detail, trace_id, violations, .. } = problem;
        let status = StatusCode::from_u16(status).unwrap_or(StatusCode::BAD_GATEWAY);
        if let Some(violations) = violations {
            return Self::of_fields(status, &violations);
        }
        let traced = format!("{detail} (trace {trace_id})");
        let reason = match code.as_str() {
            "name_taken" => return Self::of_fields(status, &Violations::of("name", detail)),
            "precondition_failed" => {
                "Someone else has changed this since you opened it. Nothing was saved: open it again."
            }
            "idempotency_key_reused" => "This form has been sent before, so nothing more was done.",
            "request_in_progress" => {
                "This form has been sent before, and is still being carried out. Look again in a moment."
            }
            _ if status.is_server_error() => traced.as_str(),
            _ => detail.as_str(),
        };
        Self::new(status, reason)
    }
}

/// The API words a decoding error for whoever wrote its JSON, which a visitor never sees.
fn plain(field: &str, message: &str) -> String {
    let message = without_position(message);
    let (problem, expected) = message.rsplit_once(", expected ").unwrap_or((message, ""));
    let choices = expected.trim_start_matches("one of ");
    let starts_with = |starts: &[&str]| starts.iter().any(|start| message.starts_with(start));
    let is_time = ["time", "_at", "not_before"].iter().any(|end| field.ends_with(end));

    if starts_with(&["missing field `"]) {
        "is required".to_owned()
    } else if starts_with(&["unknown field `"]) && !choices.is_empty() {
        format!("is not known here, unlike {choices}")
    } else if let Some(given) = problem.strip_prefix("unknown variant ")
        && !choices.is_empty()
    {
        format!("{given} is not one of {choices}")
    } else if starts_with(&["invalid type: ", "invalid value: ", "invalid length "]) {
        format!("must be {}", kind_of_value(expected))
    } else if is_time && starts_with(&["failed to ", "parsed value ", "expected "]) {
        "must be a time such as 2027-03-01T06:00:00Z".to_owned()
    } else if let Some((place, cause)) = message.split_once("Syntax error: ") {
        format!("{place}{}", unexpected(cause))
    } else if field.ends_with("_seconds") && starts_with(&["must be from "]) {
        format!("{} seconds", message.trim_end_matches(" seconds"))
    } else {
        message.to_owned()
    }
}

/// CEL's parser lists every token of its grammar that could have come instead.
fn unexpected(cause: &str) -> String {
    let found = cause.split(" expecting ").next().unwrap_or(cause);
    match found.split_once(" input ") {
        Some((_, "'<EOF>'")) => "it ends too soon".to_owned(),
        Some((_, token)) => format!("{token} does not belong here"),
        None => found.replace("'<EOF>'", "the end"),
    }
}

/// Less a closing " at line 1 column 48".
pub fn without_position(message: &str) -> &str {
    let is_position = |place: &str| {
        place.split_once(" column ").is_some_and(|(line, column)| {
            line.parse::<usize>().is_ok() && column.parse::<usize>().is_ok()
        })
    };
    let parts = message.rsplit_once(" at line ").filter(|(_, place)| is_position(place));
    parts.map_or(message, |(cause, _)| cause)
}

fn kind_of_value(expected: &str) -> &str {
    match expected {
        "u8" | "u16" | "u32" | "u64" | "usize" | "i32" | "i64" => "a whole number within its range",
        "f32" | "f64" => "a number",
        "a boolean" => "true or false",
        "a string" => "text",
        "a sequence" => "a list",
        "a map" => "an object",
        _ if expected.starts_with("struct ") => "an object",
        _ if expected.is_empty() || expected.contains("enum") => "written another way",
        _ => expected,
    }
}
