use scanplane_expr::with_deep_stack;
use scanplane_platform::prelude::*;
use toml::de::{DeTable, DeValue, Deserializer};
use toml_parser::lexer::TokenKind;

use super::at_line;
use crate::content::{self, MAX_DEPTH, MAX_OBJECTS, MAX_VALUES, too_many_values};

/// The parser keeps every one, spaces and line ends too.
const MAX_TOKENS: usize = 4 * MAX_VALUES;

/// The parser limits dotted keys and inline tables apart, and together they go thousands deep.
pub(super) fn read(text: &str) -> Result<Value, String> {
    let explain = |error: toml::de::Error| {
        let before = error.span().and_then(|span| text.get(..span.start)).unwrap_or_default();
        at_line(before.matches('\n').count() + 1, error.message())
    };
    check_size(text)?;
    with_deep_stack(|| {
        let table = DeTable::parse(text).map_err(explain)?;
        if !table.get_ref().values().all(|value| fits(value.get_ref(), MAX_DEPTH - 1)) {
            return Err(format!("it is nested deeper than {MAX_DEPTH}, which is the limit"));
        }
        convert("", toml::Value::deserialize(Deserializer::from(table)).map_err(explain)?)
    })
}

/// Counts what the parser would build, from its tokens, which take no memory one at a time.
fn check_size(text: &str) -> Result<(), String> {
    let (mut tables, mut values) = (0, 0);
    let (mut last_header, mut last_key, mut word_start) = ("", "", 0);
    let (mut starts_line, mut is_header) = (true, false);
    for (position, token) in toml_parser::Source::new(text).lex().enumerate() {
        if position > MAX_TOKENS {
            return Err(format!(
                "it is too large: the limit is {MAX_TOKENS} words, signs and spaces"
            ));
        }
        let kind = token.kind();
        match kind {
            TokenKind::Whitespace => continue,
            TokenKind::Atom
            | TokenKind::Dot
            | TokenKind::BasicString
            | TokenKind::LiteralString => {
                starts_line = false;
                continue;
            }
            _ => {}
        }
        let word = text.get(word_start..token.span().start()).unwrap_or_default().trim();
        if kind == TokenKind::Equals {
            tables += new_tables(word, std::mem::replace(&mut last_key, word));
        } else if is_header && !word.is_empty() {
            tables += 1 + new_tables(word, std::mem::replace(&mut last_header, word));
            (is_header, last_key) = (false, "");
        }
        match kind {
            TokenKind::LeftSquareBracket => {
                (values, is_header) = (values + 1, is_header || starts_line)
            }
            TokenKind::LeftCurlyBracket => (tables, last_key) = (tables + 1, ""),
            TokenKind::Equals | TokenKind::Comma => values += 1,
            _ => {}
        }
        if tables > MAX_OBJECTS || values > MAX_VALUES {
            return Err(too_many_values());
        }
        (word_start, starts_line) = (token.span().end(), kind == TokenKind::Newline);
    }
    Ok(())
}

/// Each dot of a key makes a table, unless the key before it has made that one.
fn new_tables(key: &str, previous: &str) -> usize {
    let shared = key.bytes().zip(previous.bytes()).take_while(|(a, b)| a == b).count();
    key.bytes().skip(shared).filter(|byte| *byte == b'.').count()
}

fn fits(value: &DeValue<'_>, levels: usize) -> bool {
    let inside = |inner: &toml::Spanned<DeValue<'_>>| fits(inner.get_ref(), levels - 1);
    match value {
        DeValue::Array(items) => levels > 0 && items.iter().all(inside),
        DeValue::Table(members) => levels > 0 && members.values().all(inside),
        _ => true,
    }
}

fn convert(key: &str, value: toml::Value) -> Result<Value, String> {
    Ok(match value {
        toml::Value::String(text) => text.into(),
        toml::Value::Integer(number) => number.into(),
        toml::Value::Float(number) if number.is_finite() => number.into(),
        toml::Value::Float(number) => {
            return Err(format!("{key}: JSON has no {number}; put it in quotes"));
        }
        toml::Value::Boolean(flag) => flag.into(),
        toml::Value::Datetime(time) => time.to_string().into(),
        toml::Value::Array(items) => {
            items.into_iter().map(|item| convert(key, item)).collect::<Result<_, _>>()?
        }
        toml::Value::Table(table) => {
            let member =
                |(name, value): (String, _)| convert(&name, value).map(|value| (name, value));
            Value::Object(table.into_iter().map(member).collect::<Result<_, _>>()?)
        }
    })
}

pub(super) fn write(value: &Value) -> Result<String, String> {
    fn has_null(value: &Value) -> bool {
        match value {
            Value::Array(items) => items.iter().any(has_null),
            Value::Object(members) => members.values().any(has_null),
            other => other.is_null(),
        }
    }
    let mut first_null = None;
    content::for_each_leaf(value, &mut Vec::new(), &mut |key, leaf| {
        first_null = first_null.take().or_else(|| has_null(leaf).then(|| key.join("/")));
    });
    match first_null {
        Some(key) => Err(format!("`{key}` holds null, which TOML cannot")),
        None => toml::to_string(value).map_err(|error| error.to_string()),
    }
}
