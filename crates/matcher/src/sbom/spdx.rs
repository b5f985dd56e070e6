//! SPDX 2, as JSON or tag-value.

use serde::Deserialize;

use super::listing::{Entry, PackageList};
use super::ownership::SYFTS_RELATIONSHIP;
use crate::Unreadable;
use crate::distribution::Distribution;
use crate::file::or_empty;

#[derive(Deserialize)]
struct Document {
    #[serde(default, deserialize_with = "or_empty")]
    packages: Vec<Package>,
    #[serde(default, deserialize_with = "or_empty")]
    relationships: Vec<Relationship>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Relationship {
    spdx_element_id: Option<String>,
    related_spdx_element: Option<String>,
    comment: Option<String>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Package {
    #[serde(rename = "SPDXID")]
    id: String,
    name: String,
    version_info: Option<String>,
    source_info: Option<String>,
    primary_package_purpose: Option<String>,
    #[serde(deserialize_with = "or_empty")]
    external_refs: Vec<Reference>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Reference {
    reference_locator: String,
}

pub(super) fn from_json(json: &str) -> Result<PackageList, Unreadable> {
    Ok(listing(serde_json::from_str(json)?))
}

/// Half a purl would be read as another version, or another release.
fn may_end_inside_a_purl(text: &str) -> bool {
    let version = text.lines().rev().find_map(|line| line.trim().strip_prefix("PackageVersion:"));
    !text.ends_with(char::is_whitespace)
        && text.lines().last().is_some_and(|line| line.contains("pkg:"))
        && !version.is_some_and(|version| text.ends_with(&format!("@{}", version.trim())))
}

/// `None` if the text is not SPDX.
pub(super) fn from_tag_value(text: &str) -> Result<Option<PackageList>, Unreadable> {
    if !text.lines().any(|line| line.trim_start().starts_with("SPDXVersion:")) {
        return Ok(None);
    }
    if may_end_inside_a_purl(text) {
        return Err(Unreadable::because(
            "it may be cut short: it ends inside a package URL's line. If it is whole, end it with a line break",
        ));
    }
    let (mut packages, mut lines) = (Vec::<Package>::new(), text.lines().map(str::trim));
    let mut relationships = Vec::<Relationship>::new();
    while let Some(line) = lines.find(|line| !line.is_empty() && !line.starts_with('#')) {
        let (tag, value) = line.split_once(':').ok_or_else(|| {
            Unreadable::because(format_args!("it is damaged or cut short at `{line}`"))
        })?;
        let value = value.trim();
        if value.starts_with("<text>")
            && !value.contains("</text>")
            && !lines.any(|line| line.contains("</text>"))
        {
            return Err(Unreadable::because(format_args!("it is cut short inside {tag}")));
        }
        let value = value.trim_start_matches("<text>").trim_end_matches("</text>").to_owned();
        match (tag, packages.last_mut()) {
            ("PackageName", _) => packages.push(Package { name: value, ..Package::default() }),
            ("SPDXID", Some(package)) if package.id.is_empty() => package.id = value,
            ("PackageVersion", Some(package)) => package.version_info = Some(value),
            ("PackageSourceInfo", Some(package)) => package.source_info = Some(value),
            ("PrimaryPackagePurpose", Some(package)) => {
                package.primary_package_purpose = Some(value)
            }
            ("ExternalRef", Some(package)) => {
                let locator = value.split_whitespace().nth(2).map(str::to_owned);
                package
                    .external_refs
                    .extend(locator.map(|reference_locator| Reference { reference_locator }));
            }
            ("Relationship", _) => {
                let mut words = value.split_whitespace().map(str::to_owned);
                // Most have no comment, and so say nothing of ownership.
                relationships.pop_if(|last| last.comment.is_none());
                relationships.push(Relationship {
                    spdx_element_id: words.next(),
                    related_spdx_element: words.nth(1),
                    comment: None,
                });
            }
            ("RelationshipComment", _) => {
                if let Some(last) = relationships.last_mut() {
                    last.comment = Some(value);
                }
            }
            _ => {}
        }
    }
    Ok(Some(listing(Document { packages, relationships })))
}

/// The name and version of the source package, as Trivy writes them.
pub(super) fn source_of(source_info: Option<&str>) -> (Option<String>, Option<String>) {
    let source = source_info.and_then(|text| text.strip_prefix("built package from: "));
    let mut words = source.into_iter().flat_map(str::split_whitespace).map(str::to_owned);
    (words.next(), words.next())
}

fn listing(Document { packages, relationships }: Document) -> PackageList {
    let mut listing = PackageList::default();
    for package in packages {
        let purpose = package.primary_package_purpose.unwrap_or_default();
        if purpose.starts_with("OPERATING") || package.id.starts_with("SPDXRef-OperatingSystem") {
            listing.system =
                Some(Distribution::new(&package.name, &package.version_info.unwrap_or_default()));
        } else if purpose != "CONTAINER" {
            let (source_name, source_version) = source_of(package.source_info.as_deref());
            listing.entries.push(Entry {
                id: Some(package.id),
                purl: package
                    .external_refs
                    .into_iter()
                    .map(|one| one.reference_locator)
                    .find(|locator| locator.starts_with("pkg:")),
                version: package.version_info,
                source_name,
                source_version,
                ..Entry::default()
            });
        }
    }
    listing.link(relationships.iter().filter_map(|one| {
        one.comment.as_ref().filter(|comment| comment.starts_with(SYFTS_RELATIONSHIP))?;
        Some((one.spdx_element_id.as_deref()?, one.related_spdx_element.as_deref()))
    }));
    listing
}
