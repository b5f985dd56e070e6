//! What can still be told of an advisory that could not be read.

use std::collections::BTreeSet;

use jiff::Timestamp;
use scanplane_core::ids::stable_hash;
use scanplane_core::input::excerpt;
use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};

use super::record;
use crate::{Advisory, Unreadable};

const MAX_ECOSYSTEMS: usize = 100;
const CAUSE_CHARS: usize = 200;
/// What publishers, and tools that sort keys, begin a record with.
const FIRST_KEYS: [&str; 4] = ["schema_version", "id", "modified", "affected"];
const NOTE_START: &str = r#"{"scanplane_refused":"#;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct RefusedRecord {
    pub id: String,
    pub modified: Option<Timestamp>,
    /// As [`Package::ecosystem`](crate::Package::ecosystem) names them. Empty if it may be for any.
    pub ecosystems: BTreeSet<String>,
    pub cause: String,
}

/// How a client that has read the record itself tells a server of it.
#[derive(Serialize, Deserialize)]
struct RefusalNote<T> {
    scanplane_refused: T,
}

impl RefusedRecord {
    /// `None` for a text that is no advisory, or that no package could have been matched with.
    /// `file` is the name or path of the file that it is in, if that is known.
    pub fn of(text: &str, file: Option<&str>, cause: &Unreadable) -> Option<Self> {
        #[derive(Deserialize)]
        struct Outline {
            id: Option<String>,
            affected: Option<IgnoredAny>,
        }
        let named_after = file.and_then(id_in_name);
        let (id, is_cut) = match serde_json::from_str::<Outline>(text) {
            Ok(Outline { id: None, affected: None }) => return None,
            Ok(Outline { id, .. }) => (id, false),
            Err(error) => {
                let is_cut = error.is_eof() && (named_after.is_some() || starts_as_a_record(text));
                (values_of("id", text).next().map(str::to_owned), is_cut)
            }
        };
        // What was cut off may have named any ecosystem.
        let named = values_of("ecosystem", text).filter(|_| !is_cut);
        let ecosystems = BTreeSet::from_iter(named.filter_map(record::ecosystem_called));
        if ecosystems.is_empty() && !is_cut {
            return None;
        }
        let id = id.filter(|id| record::is_name(id)).or(named_after.map(str::to_owned));
        let id = id.unwrap_or_else(|| format!("unnamed-{:016x}", stable_hash(text)));
        let modified = values_of("modified", text).next().and_then(|time| record::time(time).ok());
        Self { id, modified, ecosystems, cause: cause.to_string() }.within_limits()
    }

    fn within_limits(mut self) -> Option<Self> {
        if self.ecosystems.len() > MAX_ECOSYSTEMS
            || !self.ecosystems.iter().all(|it| record::is_name(it))
        {
            self.ecosystems.clear();
        }
        self.cause = excerpt(&self.cause, CAUSE_CHARS);
        record::is_name(&self.id).then_some(self)
    }

    /// A line of JSON that [`read`](super::read) takes for the refused record.
    pub fn to_note(&self) -> serde_json::Result<String> {
        serde_json::to_string(&RefusalNote { scanplane_refused: self }).map(|json| json + "\n")
    }

    pub(super) fn from_note(json: &str) -> Option<Self> {
        let note = json
            .starts_with(NOTE_START)
            .then(|| serde_json::from_str::<RefusalNote<Self>>(json))?;
        note.ok()?.scanplane_refused.within_limits()
    }

    /// Whether this record with its id is known to say all that it did.
    pub fn is_outdated_by(&self, readable: &Advisory) -> bool {
        self.modified.is_some_and(|own| own <= readable.modified)
    }
}

/// A database keeps each record in a file such as `GHSA-2c7c-3mj9-8fqh.json`.
fn id_in_name(path: &str) -> Option<&str> {
    let (stem, _) = path.rsplit(['/', '\\']).next()?.split_once('.')?;
    let (database, number) = stem.split_once('-')?;
    let is_id = database.contains(|letter: char| letter.is_ascii_uppercase()) && !number.is_empty();
    Some(stem).filter(|stem| is_id && record::is_name(stem))
}

fn starts_as_a_record(json: &str) -> bool {
    let first_key = json.trim_start().strip_prefix('{').and_then(|rest| rest.split('"').nth(1));
    first_key.is_some_and(|key| FIRST_KEYS.contains(&key))
}

/// Each text that follows `key:`, in JSON or YAML that may be too damaged to parse.
fn values_of<'a>(key: &'a str, text: &'a str) -> impl Iterator<Item = &'a str> {
    text.match_indices(key).filter_map(|(start, _)| {
        if text[..start].ends_with(|last: char| last.is_alphanumeric() || last == '_') {
            return None;
        }
        let rest = text[start + key.len()..].trim_start_matches('"').trim_start();
        let rest = rest.strip_prefix(':')?.trim_start().trim_start_matches(['"', '\'']);
        let mut ends = rest.char_indices().take(record::MAX_ID_BYTES + 1);
        let (end, _) = ends.find(|(_, letter)| "\"',}\r\n".contains(*letter))?;
        Some(rest[..end].trim_end())
    })
}
