//! Files of OSV records: one, a list or a stream, in JSON or YAML, or a zip of any of those.

mod batches;
mod record;
mod refused;
mod split;
mod yaml;

use scanplane_core::input::excerpt;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use self::batches::{Batches, FramingRequests};
pub(crate) use self::record::time;
pub use self::refused::RefusedRecord;
pub use self::split::{RawRecord, is_file_name, is_hidden, split};
use crate::{Advisory, Unreadable};

/// What all the files of a zip may expand to.
const MAX_ARCHIVE_BYTES: usize = 1 << 30;
const MAX_REFUSALS_KEPT: usize = 100;

#[derive(Debug, Default)]
pub struct OsvRecords {
    pub advisories: Vec<Advisory>,
    pub refused: usize,
    /// The first hundred.
    pub refusals: Vec<RecordError>,
    /// Those of the refused that are advisories, and so leave a gap.
    pub missing: Vec<RefusedRecord>,
}

impl OsvRecords {
    pub fn extend(&mut self, other: Self) {
        self.advisories.extend(other.advisories);
        self.refused += other.refused;
        let room = MAX_REFUSALS_KEPT.saturating_sub(self.refusals.len());
        self.refusals.extend(other.refusals.into_iter().take(room));
        self.missing.extend(other.missing);
    }

    /// An error if every record is refused.
    pub fn check_has_any(&self) -> Result<(), Unreadable> {
        match (&self.advisories[..], &self.refusals[..]) {
            ([], [RecordError { record, cause }, ..]) => {
                Err(Unreadable::because(format_args!("it holds no OSV record; {record}: {cause}")))
            }
            _ => Ok(()),
        }
    }

    fn add(&mut self, place: &str, piece: RawRecord<'_>) {
        if let Some(noted) = RefusedRecord::from_note(piece.text) {
            return self.missing.push(noted);
        }
        let RawRecord { text, file, .. } = piece;
        match piece.json().and_then(record::read) {
            Ok(advisory) => self.advisories.push(advisory),
            Err(cause) => {
                self.refused += 1;
                self.missing.extend(RefusedRecord::of(text, file, &cause));
                if self.refusals.len() < MAX_REFUSALS_KEPT {
                    let (record, cause) = (excerpt(place, 200), cause.to_string());
                    self.refusals.push(RecordError { record, cause });
                }
            }
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename = "Refusal")]
pub struct RecordError {
    /// Its place in the file.
    pub record: String,
    pub cause: String,
}

/// One bad record spoils no other. It is an error if the file cannot be read to its end.
pub fn read_each(bytes: &[u8]) -> Result<OsvRecords, Unreadable> {
    let mut records = OsvRecords::default();
    split(bytes, MAX_ARCHIVE_BYTES, &mut |place, piece| records.add(&place, piece))?;
    Ok(records)
}

/// Like [`read_each`], and also an error if every record is refused.
pub fn read(bytes: &[u8]) -> Result<OsvRecords, Unreadable> {
    let records = read_each(bytes)?;
    records.check_has_any().map(|()| records)
}
