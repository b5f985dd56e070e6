use std::cmp::Reverse;

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;
use serde_json::{Value, json};

const REDACTED: &str = "[redacted]";
/// Anything shorter would match ordinary text.
const MIN_REDACTED_BYTES: usize = 4;
/// Fields of a JSON secret that say who or where, and so may rightly appear in an inventory.
const PUBLIC_FIELDS: [&str; 12] = [
    "user", "username", "login", "email", "id", "url", "host", "instance", "region", "tenant",
    "domain", "type",
];

/// A secret's value. It has no `Debug` or `Display`, so it cannot be logged by accident.
#[derive(Default)]
pub struct Secret {
    value: Value,
    /// The ways in which a program might print it or its parts, longest first.
    spellings: Vec<String>,
}

impl Secret {
    pub fn new(text: &str) -> Self {
        let value =
            serde_json::from_str(text).ok().filter(Value::is_object).unwrap_or_else(|| json!(text));
        let mut parts = vec![text.trim().to_owned()];
        collect_parts("", &value, &mut parts);
        let spell = |part: String| {
            let escaped = json!(part).to_string();
            let in_url = form_urlencoded::byte_serialize(part.as_bytes()).collect();
            [escaped[1..escaped.len() - 1].to_owned(), in_url, STANDARD_NO_PAD.encode(&part), part]
        };
        let mut spellings: Vec<_> = parts
            .into_iter()
            .filter(|part| part.len() >= MIN_REDACTED_BYTES)
            .flat_map(spell)
            .collect();
        spellings.sort_by_key(|spelling| (Reverse(spelling.len()), spelling.clone()));
        spellings.dedup();
        Self { value, spellings }
    }

    /// A JSON object as itself, and anything else as text. `null` if there is no secret.
    pub fn expose(&self) -> &Value {
        &self.value
    }

    pub fn is_in(&self, text: &str) -> bool {
        self.spellings.iter().any(|spelling| text.contains(spelling))
    }

    pub fn redact(&self, text: &str) -> String {
        self.spellings
            .iter()
            .fold(text.to_owned(), |text, spelling| text.replace(spelling, REDACTED))
    }

    /// Returns whether there was anything to redact.
    pub fn redact_json(&self, document: &mut Value) -> bool {
        match document {
            Value::String(text) if self.is_in(text) => {
                *text = self.redact(text);
                true
            }
            Value::Number(number) if self.is_in(&number.to_string()) => {
                *document = REDACTED.into();
                true
            }
            Value::Array(items) => {
                items.iter_mut().fold(false, |found, item| self.redact_json(item) | found)
            }
            Value::Object(fields) => {
                let is_in_names = fields.keys().any(|name| self.is_in(name));
                if is_in_names {
                    *fields = std::mem::take(fields)
                        .into_iter()
                        .map(|(name, value)| (self.redact(&name), value))
                        .collect();
                }
                fields
                    .values_mut()
                    .fold(is_in_names, |found, value| self.redact_json(value) | found)
            }
            _ => false,
        }
    }
}

fn collect_parts(field: &str, value: &Value, parts: &mut Vec<String>) {
    match value {
        Value::Object(fields) => {
            let text = |names: &[&str]| names.iter().find_map(|name| fields.get(*name)?.as_str());
            let basic = text(&["username", "user"]).zip(text(&["password"]));
            parts.extend(basic.map(|(user, password)| format!("{user}:{password}")));
            fields.iter().for_each(|(name, value)| collect_parts(name, value, parts))
        }
        Value::Array(items) => items.iter().for_each(|item| collect_parts(field, item, parts)),
        Value::String(text) if !is_public(field, text) => {
            parts.extend(text.lines().chain([text.as_str()]).map(|part| part.trim().to_owned()));
        }
        _ => {}
    }
}

/// A URL with a user or a query may hold a password or a signature.
fn is_public(field: &str, text: &str) -> bool {
    let field = field.to_lowercase();
    let last_word = field.rsplit(['_', '-']).next().unwrap_or(&field);
    PUBLIC_FIELDS.contains(&last_word)
        && !["secret", "token", "webhook"].iter().any(|word| field.contains(word))
        && !(text.contains("://") && text.contains(['@', '?']))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_part_is_removed_however_it_is_printed_but_a_user_name_stays() {
        let secret = Secret::new(
            r#"{"username": "admin", "password": "p@ss \"word\"", "key": "first line\nsecond line"}"#,
        );
        for printed in [
            r#"p@ss "word""#,
            r#"p@ss \"word\""#,
            "p%40ss+%22word%22",
            "cEBzcyAid29yZCI",
            "second line",
            "YWRtaW46cEBzcyAid29yZCI",
        ] {
            assert_eq!(secret.redact(&format!("admin: {printed}!")), "admin: [redacted]!");
        }
    }

    #[test]
    fn an_id_or_a_url_stays_unless_it_gives_access() {
        for (field, text, is_secret) in [
            ("client_id", "0123-4567", false),
            ("base_url", "https://example.com/api", false),
            ("secret_id", "0123-4567", true),
            ("webhook_url", "https://example.com/T0/B0", true),
            ("database_url", "postgres://app:hunter2@db/app", true),
        ] {
            let secret = Secret::new(&json!({field: text}).to_string());
            assert_eq!(secret.is_in(text), is_secret, "{field}");
        }
    }
}
