//! Finding the records in a file or an archive.

use std::io::Cursor;

use scanplane_core::input::read_up_to;
use serde_json::value::RawValue;

use super::yaml;
use crate::{Unreadable, file};

const EXTENSIONS: [&str; 8] =
    [".json", ".jsonl", ".ndjson", ".yaml", ".yml", ".zip", ".gz", ".zst"];
const MAX_ARCHIVE_DEPTH: usize = 2;

/// Whether a file of this name, in a folder or an archive, is taken to hold records.
pub fn is_file_name(name: &str) -> bool {
    let name = name.to_lowercase();
    EXTENSIONS.iter().any(|extension| name.ends_with(extension))
}

/// Whether a file or a folder of this name belongs to Git, an editor or macOS.
pub fn is_hidden(name: &str) -> bool {
    (name.starts_with('.') && name != "." && name != "..") || name == "__MACOSX"
}

/// What stands in the place of one record.
pub struct RawRecord<'a> {
    pub text: &'a str,
    /// The file of a zip that it is in.
    pub file: Option<&'a str>,
    damage: Option<Unreadable>,
}

impl<'a> RawRecord<'a> {
    fn of(json: &'a str) -> Self {
        Self { text: json, file: None, damage: None }
    }

    fn damaged(text: &'a str, cause: Unreadable) -> Self {
        Self { text, file: None, damage: Some(cause) }
    }

    pub fn json(self) -> Result<&'a str, Unreadable> {
        self.damage.map_or(Ok(self.text), Err)
    }
}

/// Hands each record to `take`, with its place.
///
/// After an error an unknown number of records are missing. Those already taken must then be
/// dropped, or they would pass for all that is known of their ecosystem.
pub fn split(
    bytes: &[u8],
    max_expanded_bytes: usize,
    take: &mut dyn FnMut(String, RawRecord<'_>),
) -> Result<(), Unreadable> {
    Splitter { take, expanded: 0, max_expanded_bytes }.any("", bytes, 0)
}

struct Splitter<'a> {
    take: &'a mut dyn FnMut(String, RawRecord<'_>),
    expanded: usize,
    max_expanded_bytes: usize,
}

impl Splitter<'_> {
    fn any(&mut self, place: &str, bytes: &[u8], depth: usize) -> Result<(), Unreadable> {
        if bytes.starts_with(b"PK") {
            return self.archive(place, bytes, depth);
        }
        let mut reading = file::FileBudget::default();
        let text = reading.text_or_nothing(bytes)?;
        self.count(reading.bytes())?;
        let mut number = 0;
        split_text(&text, &mut |piece| {
            number += 1;
            if piece.damage.is_some() || !piece.text.trim().is_empty() {
                let file = place.strip_suffix(", ").and_then(|files| files.rsplit(", ").next());
                (self.take)(format!("{place}record {number}"), RawRecord { file, ..piece });
            }
        })
    }

    fn count(&mut self, bytes: usize) -> Result<(), Unreadable> {
        self.expanded = self.expanded.saturating_add(bytes);
        match self.expanded > self.max_expanded_bytes {
            true => Err(Unreadable::TooLarge(self.max_expanded_bytes)),
            false => Ok(()),
        }
    }

    fn archive(&mut self, place: &str, bytes: &[u8], depth: usize) -> Result<(), Unreadable> {
        if depth == MAX_ARCHIVE_DEPTH {
            return Err(Unreadable::because(format_args!(
                "its zips nest more than {MAX_ARCHIVE_DEPTH} deep"
            )));
        }
        let damaged =
            |error| Unreadable::because(format_args!("the zip is damaged or cut short: {error}"));
        let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
        let mut has_files = false;
        for index in 0..archive.len() {
            let entry = archive.by_index(index).map_err(damaged)?;
            let name = String::from_utf8_lossy(entry.name_raw()).into_owned();
            if name.split(['/', '\\']).any(is_hidden) || !is_file_name(&name) {
                continue;
            }
            has_files = true;
            let named = |cause| match cause {
                Unreadable::Malformed(cause) => {
                    Unreadable::because(format_args!("{name}: {cause}"))
                }
                too_large @ Unreadable::TooLarge(_) => too_large,
            };
            let bytes = read_up_to(entry, file::MAX_BYTES).map_err(|cause| named(cause.into()))?;
            // Any other file is counted when it has been expanded.
            self.count(if bytes.starts_with(b"PK") { bytes.len() } else { 0 })?;
            self.any(&format!("{place}{name}, "), &bytes, depth + 1).map_err(named)?;
        }
        match has_files {
            true => Ok(()),
            false => Err(Unreadable::because("the zip holds no JSON or YAML file")),
        }
    }
}

type Take<'a> = &'a mut dyn FnMut(RawRecord<'_>);

fn split_text(text: &str, take: Take<'_>) -> Result<(), Unreadable> {
    let is_record =
        |line: &str| line.starts_with('{') && serde_json::from_str::<&RawValue>(line).is_ok();
    if text.starts_with('[') {
        serde_json::from_str::<Vec<&RawValue>>(text)?
            .iter()
            .for_each(|json| take(RawRecord::of(json.get())));
    } else if text.lines().take(2).any(is_record) {
        let unended = text.rsplit('\n').next().filter(|line| !line.trim().is_empty());
        if let Some(Err(error)) = unended.map(serde_json::from_str::<&RawValue>)
            && error.is_eof()
        {
            return Err(Unreadable::because("it is cut short inside its last line"));
        }
        // A stream of YAML documents may have JSON for each.
        let is_marker = |line: &str| matches!(line.trim_end(), "---" | "...");
        text.lines().filter(|line| !is_marker(line)).for_each(|line| take(RawRecord::of(line)));
    } else if text.starts_with('{') {
        let values = serde_json::Deserializer::from_str(text).into_iter::<&RawValue>();
        match values.collect::<Result<Vec<_>, _>>() {
            Ok(values) => values.iter().for_each(|json| take(RawRecord::of(json.get()))),
            // Another record begins in it.
            Err(error) if text.contains("\n{") => return Err(error.into()),
            Err(error) => take(RawRecord::damaged(text, error.into())),
        }
    } else if text.contains('\0') {
        return Err(Unreadable::because("it is not text; of archives, only a zip is read"));
    } else {
        split_yaml(text, take)?;
    }
    Ok(())
}

fn split_yaml(text: &str, take: Take<'_>) -> Result<(), Unreadable> {
    let documents = yaml::documents(text);
    if documents.is_empty() {
        take(RawRecord::damaged(text, Unreadable::because(file::EMPTY)));
    }
    let is_stream = documents.len() > 1;
    for document in documents {
        let records = yaml::records(document).map_err(|cause| match is_stream {
            true => Unreadable::because(format_args!("counting from its own `---`, {cause}")),
            false => cause,
        });
        match records {
            Ok(records) => records.iter().for_each(|json| take(RawRecord::of(json))),
            Err(cause) if yaml::is_list(document) || document.contains("\n{") => return Err(cause),
            Err(cause) => take(RawRecord::damaged(document, cause)),
        }
    }
    Ok(())
}
