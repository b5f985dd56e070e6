//! Syft's own JSON.

use serde::Deserialize;

use super::listing::{Entry, Listing};
use crate::Unreadable;
use crate::distribution::Distribution;
use crate::file::or_empty;

#[derive(Deserialize)]
struct Document {
    #[serde(deserialize_with = "or_empty")]
    artifacts: Vec<Artifact>,
    distro: Option<Distro>,
}

#[derive(Deserialize)]
struct Artifact {
    purl: Option<String>,
    version: Option<String>,
}

#[derive(Deserialize)]
struct Distro {
    id: Option<String>,
    #[serde(rename = "versionID", default)]
    version: String,
}

pub(super) fn from_json(json: &str) -> Result<Listing, Unreadable> {
    let Document { artifacts, distro } = serde_json::from_str(json)?;
    let entry = |Artifact { purl, version }| Entry { purl, version, ..Entry::default() };
    Ok(Listing {
        entries: artifacts.into_iter().map(entry).collect(),
        system: distro.and_then(|distro| Some(Distribution::new(&distro.id?, &distro.version))),
    })
}
