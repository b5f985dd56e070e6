//! The packages of an SBOM, whichever tool wrote it.

mod cyclonedx;
mod envelope;
mod listing;
mod ownership;
mod spdx;
mod spdx3;
mod syft;

use std::collections::BTreeMap;

pub(crate) use self::listing::Entry;
use crate::{Package, Unreadable, file};

const NOT_AN_SBOM: &str = "it is not an SBOM: expected CycloneDX (JSON or XML), SPDX 2 (JSON or tag-value), SPDX 3 (JSON) or Syft JSON, \
    alone or in an in-toto or DSSE envelope";

/// What entries with a version and no package URL are counted under, in place of an ecosystem.
pub const WITHOUT_PURL: &str = "unknown:no-purl";

#[derive(Debug, PartialEq)]
pub struct Sbom {
    /// In order of purl, each once.
    pub packages: Vec<Package>,
    /// The entries without a package URL that has a name and a version.
    pub skipped: usize,
    /// How many of those are packages that could have had findings. They are counted under names
    /// such as `npm:unknown-version`, as [`Package::ecosystem`] gives, or under [`WITHOUT_PURL`].
    pub unversioned: BTreeMap<String, usize>,
    pub warnings: Vec<String>,
}

pub fn read(bytes: &[u8]) -> Result<Sbom, Unreadable> {
    read_within(bytes, file::MAX_BYTES)
}

/// [`Unreadable::TooLarge`] also if its envelopes' payloads expand to more than `payload_bytes`.
pub fn read_within(bytes: &[u8], payload_bytes: usize) -> Result<Sbom, Unreadable> {
    let text = file::text(bytes)?;

    let listing = match text.as_bytes() {
        [b'{' | b'[', ..] => envelope::open(&text, 0, &mut file::FileBudget::up_to(payload_bytes))?,
        [b'<', ..] => cyclonedx::from_xml(&text)?,
        _ => spdx::from_tag_value(&text)?,
    };
    listing.ok_or_else(|| Unreadable::because(NOT_AN_SBOM))?.into_sbom()
}
