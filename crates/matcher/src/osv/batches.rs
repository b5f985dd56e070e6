//! Cutting an import into requests, so that one which stops halfway covers no ecosystem.
//!
//! The first record of each ecosystem is sent twice: in the first request, marked as unfinished,
//! and in the last, as it is. An ecosystem with a marked record does not count as covered. Any
//! later import or feed that has the record replaces the mark.

use std::collections::BTreeSet;

use super::record;
use crate::Unreadable;

/// Takes the place of a record's opening brace.
const MARK: &str = r#"{"scanplane_import_is_unfinished":true,"#;

pub struct Batches {
    max_bytes: usize,
    open: String,
    has_filled_one: bool,
    ecosystems: BTreeSet<String>,
    /// Of the marked records. Another copy of one would replace its mark, and so waits with it.
    marked_ids: BTreeSet<String>,
    marked: String,
    held_back: String,
}

/// The requests that go around those that [`Batches::add`] has given, as JSON Lines.
pub struct FramingRequests {
    /// There is none if the last request is the only one.
    pub first: Option<String>,
    pub last: Option<String>,
    /// How many records are in both.
    pub repeated: usize,
    /// Those that the first request leaves uncovered until the last.
    pub ecosystems: BTreeSet<String>,
}

impl Batches {
    pub fn new(max_bytes: usize) -> Self {
        let (open, has_filled_one, ecosystems, marked_ids, marked, held_back) = Default::default();
        Self { max_bytes, open, has_filled_one, ecosystems, marked_ids, marked, held_back }
    }

    /// Gives a request whenever one is full. A record that a server would refuse is refused here.
    pub fn add(&mut self, json: &str) -> Result<Option<String>, Unreadable> {
        let advisory = record::read(json)?;
        // Outside a string, where alone they can be, line ends are only spaces.
        let line = json.trim().replace(['\r', '\n'], "") + "\n";
        let known = self.ecosystems.len();
        self.ecosystems.extend(advisory.ecosystems());
        if self.ecosystems.len() > known {
            self.marked += &line.replacen('{', MARK, 1);
            self.marked_ids.insert(advisory.id.clone());
        }
        match self.marked_ids.contains(&advisory.id) {
            true => self.held_back += &line,
            false => self.open += &line,
        }
        let is_full = self.open.len() > self.max_bytes;
        self.has_filled_one |= is_full;
        Ok(is_full.then(|| std::mem::take(&mut self.open)))
    }

    pub fn finish(self) -> FramingRequests {
        let first = Some(self.marked).filter(|marked| self.has_filled_one && !marked.is_empty());
        FramingRequests {
            repeated: first.as_ref().map_or(0, |marked| marked.lines().count()),
            first,
            last: Some(self.held_back + &self.open).filter(|last| !last.is_empty()),
            ecosystems: self.ecosystems,
        }
    }
}
