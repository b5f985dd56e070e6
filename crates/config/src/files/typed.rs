use serde_json::Value;

use super::json;
use crate::content::{FEATURES, is_whole_float, overlay};

/// One value, as a person types it: JSON if it is written just as JSON would write it, and text
/// otherwise. So `1.10`, `01234` and `NO` stay what they are.
pub fn read_typed(text: &str) -> Result<Value, String> {
    if text.trim_start().starts_with(['{', '[', '"']) {
        return json::read(text).map_err(|cause| format!("starts like JSON, but is not: {cause}"));
    }
    Ok(json::read(text)
        .ok()
        .filter(|value| !is_whole_float(value) && write_typed(value) == text)
        .unwrap_or_else(|| text.into()))
}

/// What [`read_typed`] reads as `value`, with no quotes where they are not needed.
pub fn write_typed(value: &Value) -> String {
    let is_plain = |text: &str| {
        !text.is_empty()
            && text.trim() == text
            && !text.contains(char::is_control)
            && read_typed(text).is_ok_and(|read| read == *value)
    };
    match value {
        Value::String(text) if is_plain(text) => text.clone(),
        _ => value.to_string(),
    }
}

/// Like [`read_typed`], but `1.0` is a number where `key` is in a flag that is not named as a version.
pub fn read_typed_for(key: &str, text: &str) -> Result<Value, String> {
    let is_in_flag = overlay::as_read(key).split('/').next() == Some(FEATURES)
        && !key.to_lowercase().ends_with("version");
    match json::read(text) {
        Ok(value) if is_in_flag && is_whole_float(&value) && write_typed(&value) == text => {
            Ok(value)
        }
        _ => read_typed(text),
    }
}

/// What [`read_typed_for`] reads as `value`.
pub fn write_typed_for(key: &str, value: &Value) -> String {
    match write_typed(value) {
        text if read_typed_for(key, &text).is_ok_and(|read| read == *value) => text,
        _ => value.to_string(),
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_typed_value_keeps_its_meaning() {
        for (typed, value) in [
            ("20", json!(20)),
            ("-0.5", json!(-0.5)),
            ("true", json!(true)),
            ("1.10", json!("1.10")),
            ("1.0", json!("1.0")),
            ("01234", json!("01234")),
            ("NO", json!("NO")),
            ("9007199254740993", json!("9007199254740993")),
            (r#""20""#, json!("20")),
            (r#""a\nb""#, json!("a\nb")),
            (r#"{"a":[1]}"#, json!({"a": [1]})),
        ] {
            assert_eq!((read_typed(typed), write_typed(&value)), (Ok(value), typed.to_owned()));
        }
        assert!(read_typed("{a: 1}").unwrap_err().starts_with("starts like JSON"));
    }
}
