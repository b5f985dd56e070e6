//! Files as tools and shells save them: perhaps compressed, in any ordinary encoding.

use std::fmt::Display;

use scanplane_core::input::{NotExpanded, decode_text, excerpt, expand};
use scanplane_core::json::JsonLimit;
use serde::{Deserialize, Deserializer};

/// What a file may be, or expand to.
pub const MAX_BYTES: usize = 64 << 20;

pub(crate) const EMPTY: &str = "the file is empty";

const MAX_ELEMENTS: usize = JsonLimit::DOCUMENT.objects;
const MAX_VALUES: usize = JsonLimit::DOCUMENT.values;

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum Unreadable {
    #[error("it is larger than {} MiB when expanded, which is the limit", .0 >> 20)]
    TooLarge(usize),
    #[error("{0}")]
    Malformed(String),
}

impl Unreadable {
    pub(crate) fn because(cause: impl Display) -> Self {
        Self::Malformed(excerpt(&cause.to_string(), 300))
    }
}

impl From<serde_json::Error> for Unreadable {
    fn from(error: serde_json::Error) -> Self {
        match error.is_eof() {
            true => Self::because(format_args!("the JSON is cut short: {error}")),
            false => Self::because(format_args!("the JSON cannot be read: {error}")),
        }
    }
}

impl From<NotExpanded> for Unreadable {
    fn from(cause: NotExpanded) -> Self {
        match cause {
            NotExpanded::TooLarge => Self::TooLarge(MAX_BYTES),
            NotExpanded::Damaged(_) => Self::because(cause),
        }
    }
}

pub(crate) fn text(bytes: &[u8]) -> Result<String, Unreadable> {
    FileBudget::default().text(bytes)
}

/// Files that count towards the limits together, as the payloads of one SBOM do.
#[derive(Default)]
pub(crate) struct FileBudget {
    bytes: usize,
    elements: usize,
    values: usize,
}

impl FileBudget {
    pub fn up_to(bytes: usize) -> Self {
        Self { bytes: MAX_BYTES.saturating_sub(bytes), ..Self::default() }
    }

    pub fn text(&mut self, bytes: &[u8]) -> Result<String, Unreadable> {
        let text = self.text_or_nothing(bytes)?;
        if text.is_empty() { Err(Unreadable::because(EMPTY)) } else { Ok(text) }
    }

    /// How many it has read, after expanding them.
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    pub fn text_or_nothing(&mut self, bytes: &[u8]) -> Result<String, Unreadable> {
        let bytes = expand(bytes, MAX_BYTES - self.bytes)?;
        self.bytes += bytes.len();
        let text = match decode_text(&bytes) {
            Ok(text) => text,
            // An 8-bit code page. Identifiers are ASCII in all of them, and prose is not kept.
            Err(_) if !bytes.contains(&0) => String::from_utf8_lossy(&bytes),
            Err(cause) => return Err(Unreadable::because(cause)),
        };
        self.count(&text)?;
        match text.trim_start() {
            text if text.trim_end().contains('\n') => Ok(text.to_owned()),
            text => Ok(text.replace('\r', "\n")),
        }
    }

    /// A few bytes of text can stand for an element that takes hundreds in memory, so they are counted first.
    pub fn count(&mut self, text: &str) -> Result<(), Unreadable> {
        self.elements += text.bytes().filter(|byte| b"{<".contains(byte)).count();
        self.values += text.bytes().filter(|byte| b",[".contains(byte)).count();
        match self.elements <= MAX_ELEMENTS && self.values <= MAX_VALUES {
            true => Ok(()),
            false => Err(Unreadable::because(format_args!(
                "it has more than {MAX_ELEMENTS} objects or tags, or {MAX_VALUES} values, which is the limit"
            ))),
        }
    }
}

/// For a list that tools write as `null` when it is empty.
pub(crate) fn or_empty<'de, T: Default + Deserialize<'de>, D: Deserializer<'de>>(
    source: D,
) -> Result<T, D::Error> {
    Option::deserialize(source).map(Option::unwrap_or_default)
}
