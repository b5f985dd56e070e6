//! The settings' keys. A snapshot is a document with all of them, and the list of those that it
//! could do without.

use scanplane_app::Settings;
use scanplane_tests::releases::{self, assert_judged, assert_kept, edited, fields, items};
use serde_json::{Value, json};

fn refusal(document: &Value) -> Option<String> {
    let text = toml::to_string(document).unwrap();
    Settings::parse(text.as_bytes()).err().map(|violations| violations.to_string())
}

/// A JSON pointer to every key at any depth.
fn keys(at: &str, value: &Value) -> Vec<String> {
    let mut all = Vec::new();
    for (name, inner) in fields(value) {
        all.push(format!("{at}/{name}"));
        all.extend(keys(&format!("{at}/{name}"), inner));
    }
    for (index, inner) in items(value).iter().enumerate() {
        all.extend(keys(&format!("{at}/{index}"), inner));
    }
    all
}

fn snapshot() -> Value {
    let document: Value = toml::from_str(include_str!("every-setting.toml")).unwrap();
    assert_eq!(refusal(&document), None);
    let mut optional = keys("", &document);
    optional.retain(|key| refusal(&edited(&document, key, &Value::Null)).is_none());
    json!({"document": document, "optional": optional})
}

/// The keys that today's code reads and `document` lacks. Refusing an unknown key, it names the known.
fn keys_left_out(document: &Value) -> Vec<String> {
    let all = keys("", document);
    let tables =
        all.iter().flat_map(|key| [key.clone(), format!("{key}/0")]).chain([String::new()]);
    let mut left_out = Vec::new();
    for table in tables.filter(|key| document.pointer(key).is_some_and(Value::is_object)) {
        let refusal = refusal(&edited(document, &format!("{table}/unheard-of"), &json!(1)));
        let refusal = refusal.unwrap_or_default();
        let known = refusal.split_once("`unheard-of`, expected").unwrap_or_default().1;
        // Connectors differ in their keys, so one that any of them has will do.
        let section = table.split('/').nth(1).unwrap_or_default();
        for name in known.split('`').skip(1).step_by(2) {
            let is_there = |key: &String| match section {
                "connectors" => key.starts_with("/connectors/") && key.ends_with(name),
                _ => *key == format!("{table}/{name}"),
            };
            if !all.iter().any(is_there) {
                left_out.push(format!("{table}/{name}"));
            }
        }
    }
    left_out
}

/// Asks today's code, and needs no snapshot of it.
fn breaks(pinned: &Value) -> Vec<String> {
    let document = &pinned["document"];
    if let Some(cause) = refusal(document) {
        return vec![format!("the document is refused: {cause}")];
    }
    let mut found = Vec::new();
    for key in items(&pinned["optional"]).iter().filter_map(Value::as_str) {
        let cause = refusal(&edited(document, key, &Value::Null));
        found.extend(cause.map(|cause| format!("{key} is required: {cause}")));
    }
    // No key takes this, so one that does is not read at all.
    let nonsense = json!([[[0.5]]]);
    for key in keys("", document) {
        if refusal(&edited(document, &key, &nonsense)).is_none() {
            found.push(format!("{key} is ignored"));
        }
    }
    found
}

#[test]
fn every_released_setting_stays() {
    let today = snapshot();
    if releases::is_pinning() {
        assert_eq!(keys_left_out(&today["document"]), [""; 0], "add them to every-setting.toml");
    }
    assert_kept("settings", &today, |pinned, _| breaks(pinned));
}

#[test]
fn a_key_that_is_unknown_retyped_or_required_today_is_a_break() {
    assert_judged(
        &snapshot(),
        |_, pinned| breaks(pinned),
        &[
            ("/document/limits/max_runs", json!(1), "unknown field `max_runs`"),
            ("/document/limits/run_retention_days", json!("30d"), "invalid type"),
            ("/document/connectors/laptops/driver", json!("grpc"), "unknown variant"),
            ("/optional/-", json!("/oidc/audience"), "/oidc/audience is required"),
        ],
    );
}

#[test]
fn a_key_that_the_document_lacks_is_found_before_a_release_is_pinned() {
    for key in ["/secrets", "/limits/run_retention_days", "/webhooks/0/types"] {
        let left_out = keys_left_out(&edited(&snapshot()["document"], key, &Value::Null));
        assert!(left_out.contains(&key.to_owned()), "{key}: {left_out:?}");
    }
}
