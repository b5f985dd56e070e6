//! Syft's own JSON.

use std::borrow::Cow;

use serde::Deserialize;
use serde_json::value::RawValue;

use super::listing::{Entry, PackageList};
use super::ownership::SYFTS_RELATIONSHIP;
use crate::Unreadable;
use crate::distribution::Distribution;
use crate::file::or_empty;

#[derive(Deserialize)]
struct Document<'a> {
    #[serde(borrow, deserialize_with = "or_empty")]
    artifacts: Vec<Artifact<'a>>,
    #[serde(borrow, rename = "artifactRelationships")]
    relationships: Option<Vec<Relationship<'a>>>,
    distro: Option<Distro>,
}

#[derive(Deserialize)]
struct Artifact<'a> {
    id: Option<String>,
    name: Option<String>,
    purl: Option<String>,
    version: Option<String>,
    /// Each kind of package has its own shape.
    #[serde(borrow)]
    metadata: Option<&'a RawValue>,
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Metadata {
    main_module: Option<String>,
    modularity_label: Option<String>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Relationship<'a> {
    #[serde(borrow)]
    parent: Cow<'a, str>,
    #[serde(borrow)]
    child: Cow<'a, str>,
    #[serde(borrow, rename = "type")]
    kind: Cow<'a, str>,
}

#[derive(Deserialize)]
struct Distro {
    id: Option<String>,
    #[serde(rename = "versionID", default)]
    version: String,
}

pub(super) fn from_json(json: &str) -> Result<PackageList, Unreadable> {
    let Document { artifacts, relationships, distro } = serde_json::from_str(json)?;
    let mut listing = PackageList {
        entries: artifacts.into_iter().map(Artifact::into_entry).collect(),
        system: distro.and_then(|distro| Some(Distribution::new(&distro.id?, &distro.version))),
    };
    let owning = relationships.iter().flatten().filter(|one| one.kind == SYFTS_RELATIONSHIP);
    listing.link(owning.map(|one| (&*one.parent, [&*one.child])));
    Ok(listing)
}

impl Artifact<'_> {
    fn into_entry(self) -> Entry {
        let metadata: Metadata = self
            .metadata
            .and_then(|json| serde_json::from_str(json.get()).ok())
            .unwrap_or_default();
        Entry {
            id: self.id,
            purl: self.purl,
            version: self.version,
            module: metadata.modularity_label,
            is_main_module: metadata.main_module.is_some() && metadata.main_module == self.name,
            ..Entry::default()
        }
    }
}
