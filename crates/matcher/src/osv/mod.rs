//! Files of OSV records: one, an array, JSON Lines, or a zip of any of those.

mod record;

use std::io::Cursor;

use scanplane_platform::input::excerpt;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use crate::{Advisory, Unreadable, file};

/// What all the files of a zip may expand to.
const MAX_ARCHIVE_BYTES: usize = 1 << 30;
const MAX_REFUSALS_KEPT: usize = 100;

#[derive(Debug, Default)]
pub struct Records {
    pub advisories: Vec<Advisory>,
    pub refused: usize,
    /// The first hundred.
    pub refusals: Vec<Refusal>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Refusal {
    /// Its place in the file.
    pub record: String,
    pub cause: String,
}

/// One bad record spoils no other. It is an error if there is no good one.
pub fn read(bytes: &[u8]) -> Result<Records, Unreadable> {
    let mut records = Records::default();
    split(bytes, &mut |place, json| match json.and_then(record::read) {
        Ok(advisory) => records.advisories.push(advisory),
        Err(cause) => {
            records.refused += 1;
            if records.refusals.len() < MAX_REFUSALS_KEPT {
                records
                    .refusals
                    .push(Refusal { record: excerpt(&place, 200), cause: cause.to_string() });
            }
        }
    })?;
    match (&records.advisories[..], &records.refusals[..]) {
        ([], [first, ..]) => Err(Unreadable::because(format_args!(
            "it holds no OSV record; {}: {}",
            first.record, first.cause
        ))),
        _ => Ok(records),
    }
}

/// Whether [`read`] would take one record.
pub fn check(json: &str) -> Result<(), Unreadable> {
    record::read(json).map(drop)
}

/// Hands each record's place and JSON to `take`.
pub fn split(
    bytes: &[u8],
    take: &mut dyn FnMut(String, Result<&str, Unreadable>),
) -> Result<(), Unreadable> {
    if !bytes.starts_with(b"PK") {
        return split_file("", bytes, take);
    }
    let damaged =
        |error| Unreadable::because(format_args!("the zip is damaged or cut short: {error}"));
    let (mut archive, mut expanded) =
        (zip::ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?, 0);
    for index in 0..archive.len() {
        let entry = archive.by_index(index).map_err(damaged)?;
        let name = String::from_utf8_lossy(entry.name_raw()).into_owned();
        if name.contains("__MACOSX/")
            || ![".json", ".jsonl"].iter().any(|end| name.to_lowercase().ends_with(end))
        {
            continue;
        }
        let bytes = scanplane_platform::input::read_up_to(entry, file::MAX_BYTES)?;
        expanded += bytes.len();
        if expanded > MAX_ARCHIVE_BYTES {
            return Err(Unreadable::TooLarge(MAX_ARCHIVE_BYTES));
        }
        if let Err(cause) = split_file(&format!("{name}, "), &bytes, take) {
            take(name, Err(cause));
        }
    }
    if expanded == 0 { Err(Unreadable::because("the zip holds no JSON file")) } else { Ok(()) }
}

fn split_file(
    place: &str,
    bytes: &[u8],
    take: &mut dyn FnMut(String, Result<&str, Unreadable>),
) -> Result<(), Unreadable> {
    let text = file::text(bytes)?;
    let is_record =
        |line: &str| line.starts_with('{') && serde_json::from_str::<&RawValue>(line).is_ok();
    let records: Vec<&str> = if text.starts_with('[') {
        serde_json::from_str::<Vec<&RawValue>>(&text)?.into_iter().map(RawValue::get).collect()
    } else if text.lines().take(2).any(is_record) {
        text.lines().collect()
    } else {
        let values = serde_json::Deserializer::from_str(&text).into_iter::<&RawValue>();
        values.map(|value| value.map(RawValue::get)).collect::<Result<_, _>>()?
    };
    for (number, json) in (1..).zip(records).filter(|(_, json)| !json.trim().is_empty()) {
        take(format!("{place}record {number}"), Ok(json));
    }
    Ok(())
}
