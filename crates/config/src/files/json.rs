//! JSON as settings files have it: perhaps with comments and trailing commas.

use scanplane_core::json::{JsonLimit, JsonSize};
use serde::de::Error;
use serde::{Deserialize, Deserializer};
use serde_json::Value;
use serde_json::value::RawValue;

use super::at_line;
use crate::content::{AsWritten, MAX_OBJECTS, MAX_VALUES, StrictJson, too_many_values};

pub(super) fn read(text: &str) -> Result<Value, String> {
    let (plain, limit) =
        (plain(text.as_bytes())?, JsonLimit { objects: MAX_OBJECTS, values: MAX_VALUES });
    JsonSize::of(&plain).within(limit).map_err(|_| too_many_values())?;
    serde_json::from_slice(&plain).map(|AsWritten(value)| value).map_err(|error| {
        let cause = error.to_string();
        at_line(error.line(), cause.rsplit_once(" at line ").map_or(&cause, |(cause, _)| cause))
    })
}

/// A value within a request. Only its text shows that an integer is too long even for 64 bits.
/// Its whole floats stay so until it is put under its key.
pub(crate) fn as_written<'de, D: Deserializer<'de>>(source: D) -> Result<StrictJson, D::Error> {
    read(Box::<RawValue>::deserialize(source)?.get()).map(StrictJson).map_err(D::Error::custom)
}

/// Blanks out what strict JSON lacks, so that every line keeps its number.
fn plain(source: &[u8]) -> Result<Vec<u8>, String> {
    let (mut plain, mut position, mut last_comma) = (source.to_vec(), 0, None);
    let line_of =
        |position: usize| source[..position].iter().filter(|byte| **byte == b'\n').count() + 1;
    while let rest @ [first, ..] = &source[position..] {
        let until = |is_end: fn(&u8) -> bool| rest.iter().position(is_end).unwrap_or(rest.len());
        let length = match rest {
            [b'"', ..] => string_length(rest),
            [b'/', b'/', ..] => until(|byte| *byte == b'\n'),
            [b'/', b'*', inside @ ..] => {
                let end = inside.windows(2).position(|pair| pair == b"*/");
                4 + end.ok_or_else(|| at_line(line_of(position), "a comment is never closed"))?
            }
            [b'0'..=b'9', ..] => until(|byte| !b"0123456789.eE+-".contains(byte)),
            _ => 1,
        };
        match first {
            b'/' if length > 1 => plain[position..position + length]
                .iter_mut()
                .filter(|byte| **byte != b'\n')
                .for_each(|byte| *byte = b' '),
            b' ' | b'\t' | b'\n' | b'\r' => {}
            b',' => last_comma = Some(position),
            b'}' | b']' => last_comma.take().into_iter().for_each(|comma| plain[comma] = b' '),
            // The parser would take it for a fraction, and round it.
            b'0'..=b'9' if is_rounded(&rest[..length]) => {
                return Err(at_line(
                    line_of(position),
                    "an integer beyond 2^53 would be rounded; put it in quotes",
                ));
            }
            _ => last_comma = None,
        }
        position += length;
    }
    Ok(plain)
}

fn is_rounded(number: &[u8]) -> bool {
    let as_double = || str::from_utf8(number).ok()?.parse::<f64>().ok();
    number.len() > 15
        && number.iter().all(u8::is_ascii_digit)
        && as_double().is_none_or(|double| double.to_string().as_bytes() != number)
}

fn string_length(string: &[u8]) -> usize {
    let mut length = 1;
    while let Some(byte) = string.get(length) {
        length += if *byte == b'\\' { 2 } else { 1 };
        if *byte == b'"' {
            break;
        }
    }
    length.min(string.len())
}
