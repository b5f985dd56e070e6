//! A whole list on standard output, a page at a time.

use std::io::{self, ErrorKind, Write};

use scanplane_api::Endpoint;
use scanplane_api::extract::List;

use crate::commands::prelude::*;
use crate::terminal::inert_json;

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Format {
    /// One JSON document a line, exactly as stored
    #[value(alias = "json-lines", alias = "ndjson")]
    Jsonl,
    /// For a spreadsheet. Text that it would take for a formula gets a leading apostrophe
    Csv,
}

pub async fn export<F, P, Out>(
    client: &Client,
    list: Endpoint<List<F, P>, Out>,
    query: Value,
    format: Format,
    columns: &[&str],
) -> Result<ExitCode> {
    // The header goes out with the first page, so that a refusal leaves the output empty.
    let mut header = Some(columns);
    let write_page = |reply: &mut Page<Value>| {
        let items = std::mem::take(&mut reply.items);
        let mut page = Vec::new();
        match format {
            Format::Jsonl => items
                .iter()
                .try_for_each(|item| writeln!(page, "{}", inert_json(&item.to_string())))?,
            Format::Csv => {
                let mut csv = csv::Writer::from_writer(&mut page);
                header.take().map(|header| csv.write_record(header)).transpose()?;
                for item in &items {
                    csv.write_record(columns.iter().map(|column| cell(&item[column])))?;
                }
                csv.flush()?;
            }
        }
        Ok(io::stdout().write_all(&page)?)
    };
    match client
        .list_with(list.read_as::<Page<Value>>(), Unvalidated(query), None, write_page)
        .await
    {
        // The reader has had enough, as `head` does. A full disk is still an error.
        Err(error)
            if error
                .downcast_ref()
                .is_some_and(|error: &io::Error| error.kind() == ErrorKind::BrokenPipe) =>
        {
            Ok(ExitCode::SUCCESS)
        }
        written => written.map(|_| ExitCode::SUCCESS),
    }
}

fn cell(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) if text.trim_start().starts_with(['=', '+', '-', '@']) => {
            format!("'{}", inert(text))
        }
        Value::String(text) => inert(text),
        other => inert_json(&other.to_string()),
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn no_cell_is_a_formula_or_an_escape_sequence() {
        for (value, expected) in [
            (json!("=HYPERLINK(\"x\")"), "'=HYPERLINK(\"x\")"),
            (json!("\t+1"), "'\\t+1"),
            (json!("@sum"), "'@sum"),
            (json!("a\u{1b}[2J"), "a\\u{1b}[2J"),
            (json!(-1), "-1"),
            (json!({"a": "=1"}), r#"{"a":"=1"}"#),
        ] {
            assert_eq!(cell(&value), expected);
        }
    }
}
