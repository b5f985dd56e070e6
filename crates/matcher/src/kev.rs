//! CISA's catalog of Known Exploited Vulnerabilities.

use std::collections::BTreeSet;

use jiff::Timestamp;
use serde::Deserialize;
use serde_json::Value;

use crate::{Unreadable, file, osv};

pub struct KevCatalog {
    /// The CVEs that it lists.
    pub exploited: BTreeSet<String>,
    pub released: KevRelease,
}

pub enum KevRelease {
    At(Timestamp),
    Unstated,
    /// Such as `01/02/2021`, which must not pass for today.
    Unreadable,
}

#[derive(Deserialize)]
struct Document {
    vulnerabilities: Vec<Entry>,
    #[serde(rename = "dateReleased")]
    released: Option<Value>,
}

#[derive(Deserialize)]
struct Entry {
    #[serde(rename = "cveID")]
    cve: String,
}

pub fn read(bytes: &[u8]) -> Result<KevCatalog, Unreadable> {
    let Document { vulnerabilities, released } = serde_json::from_str(&file::text(bytes)?)?;
    let date = |date: Value| osv::time(date.as_str()?.trim()).ok();
    Ok(KevCatalog {
        exploited: vulnerabilities.into_iter().map(|entry| entry.cve).collect(),
        released: released.map_or(KevRelease::Unstated, |given| {
            date(given).map_or(KevRelease::Unreadable, KevRelease::At)
        }),
    })
}
