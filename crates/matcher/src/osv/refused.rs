//! What can still be told of an advisory that could not be read.

use std::collections::BTreeSet;

use jiff::Timestamp;
use scanplane_platform::input::excerpt;
use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};

use super::record;
use crate::{Advisory, Unreadable};

const MAX_ECOSYSTEMS: usize = 100;
const CAUSE_CHARS: usize = 200;
const NOTE_START: &str = r#"{"scanplane_refused":"#;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Refused {
    pub id: String,
    pub modified: Option<Timestamp>,
    /// As [`Package::ecosystem`](crate::Package::ecosystem) names them. Empty if it may be for any.
    pub ecosystems: BTreeSet<String>,
    pub cause: String,
}

/// How a client that has read the record itself tells a server of it.
#[derive(Serialize, Deserialize)]
struct Note<T> {
    scanplane_refused: T,
}

impl Refused {
    /// `None` for a text that is no advisory, or that no package could have been matched with.
    pub fn of(text: &str, cause: &Unreadable) -> Option<Self> {
        #[derive(Deserialize)]
        struct Named {
            id: String,
        }
        let is_whole = serde_json::from_str::<IgnoredAny>(text).is_ok();
        let id = match serde_json::from_str::<Named>(text) {
            Ok(Named { id }) => id,
            Err(_) if is_whole => return None,
            Err(_) => values_of("id", text).next()?.to_owned(),
        };
        let modified = values_of("modified", text).next();
        let mut named = values_of("ecosystem", text).peekable();
        let is_cut_before_any = !is_whole && modified.is_some() && named.peek().is_none();
        let ecosystems = BTreeSet::from_iter(named.filter_map(record::ecosystem_called));
        if ecosystems.is_empty() && !is_cut_before_any {
            return None;
        }
        let modified = modified.and_then(|time| record::time(time).ok());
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
        serde_json::to_string(&Note { scanplane_refused: self }).map(|json| json + "\n")
    }

    pub(super) fn from_note(json: &str) -> Option<Self> {
        let note =
            json.starts_with(NOTE_START).then(|| serde_json::from_str::<Note<Self>>(json))?;
        note.ok()?.scanplane_refused.within_limits()
    }

    /// Whether this record with its id is known to say all that it did.
    pub fn is_outdated_by(&self, readable: &Advisory) -> bool {
        self.modified.is_some_and(|own| own <= readable.modified)
    }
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
