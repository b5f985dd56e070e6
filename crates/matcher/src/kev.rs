//! CISA's catalog of Known Exploited Vulnerabilities.

use std::collections::BTreeSet;

use serde::Deserialize;

use crate::{Unreadable, file};

#[derive(Deserialize)]
struct Catalog {
    vulnerabilities: Vec<Entry>,
}

#[derive(Deserialize)]
struct Entry {
    #[serde(rename = "cveID")]
    cve: String,
}

/// The CVEs that it lists.
pub fn read(bytes: &[u8]) -> Result<BTreeSet<String>, Unreadable> {
    let catalog: Catalog = serde_json::from_str(&file::text(bytes)?)?;
    Ok(catalog.vulnerabilities.into_iter().map(|entry| entry.cve).collect())
}
