//! OSV records as YAML, which the PyPA's and other databases keep in their repositories.

use scanplane_core::yaml::{self, YamlNode, YamlValue};
use serde_json::Value;

use crate::Unreadable;

/// The documents of a stream, less those that hold only comments.
pub(super) fn documents(text: &str) -> Vec<&str> {
    let is_start = |line: &str| {
        let rest = line.strip_prefix("---");
        rest.is_some_and(|rest| rest.is_empty() || rest.starts_with(char::is_whitespace))
    };
    let (mut documents, mut start, mut end) = (Vec::new(), 0, 0);
    for line in text.split_inclusive('\n') {
        if is_start(line) {
            documents.push(&text[start..end]);
            start = end;
        }
        end += line.len();
    }
    documents.push(&text[start..]);
    documents.retain(|document| first_line(document).is_some());
    documents
}

fn first_line(document: &str) -> Option<&str> {
    let mut lines = document.lines().map(|line| line.trim_start_matches("---").trim());
    lines.find(|line| !line.is_empty() && *line != "..." && !line.starts_with(['#', '%']))
}

pub(super) fn is_list(document: &str) -> bool {
    first_line(document).is_some_and(|line| line.starts_with(['-', '[']))
}

/// The JSON of the document's record, or of each in its list.
pub(super) fn records(document: &str) -> Result<Vec<String>, Unreadable> {
    let root = yaml::parse(document)
        .map_err(|cause| Unreadable::because(format_args!("the YAML cannot be read: {cause}")))?;
    let json = |node: &YamlNode| value(node, document).to_string();
    match &root.value {
        YamlValue::List(records) => Ok(records.iter().map(json).collect()),
        YamlValue::Map(_) => Ok(vec![json(&root)]),
        YamlValue::Scalar(_) => Err(Unreadable::because("it is neither JSON nor a record in YAML")),
    }
}

/// OSV has no numbers: a bare `1.10` is that version, and not 1.1.
fn value(node: &YamlNode, text: &str) -> Value {
    match &node.value {
        YamlValue::Scalar(number @ Value::Number(_)) => {
            yaml::spelling(node, text).map_or_else(|| number.clone(), Value::from)
        }
        YamlValue::Scalar(other) => other.clone(),
        YamlValue::List(items) => items.iter().map(|item| value(item, text)).collect(),
        YamlValue::Map(fields) => Value::Object(
            fields.iter().map(|(name, field)| (name.value.clone(), value(field, text))).collect(),
        ),
    }
}
