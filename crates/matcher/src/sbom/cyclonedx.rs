//! CycloneDX, as JSON or XML.

use quick_xml::Reader;
use quick_xml::events::Event;
use serde::Deserialize;

use super::listing::{Entry, PackageList};
use super::ownership::is_in_system_python;
use crate::Unreadable;
use crate::distribution::Distribution;
use crate::file::or_empty;
use crate::purl::with_epoch;

const MAX_XML_DEPTH: usize = 64;

#[derive(Deserialize)]
struct Document {
    #[serde(default, deserialize_with = "or_empty")]
    components: Vec<Component>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Component {
    #[serde(rename = "type")]
    kind: String,
    name: String,
    version: Option<String>,
    purl: Option<String>,
    #[serde(deserialize_with = "or_empty")]
    properties: Vec<Property>,
    #[serde(deserialize_with = "or_empty")]
    components: Vec<Component>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Property {
    #[serde(alias = "@name")]
    name: String,
    #[serde(alias = "$text")]
    value: Option<String>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct XmlComponent {
    #[serde(rename = "@type")]
    kind: String,
    name: String,
    version: Option<String>,
    purl: Option<String>,
    properties: XmlList,
    components: XmlList,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct XmlList {
    property: Vec<Property>,
    component: Vec<XmlComponent>,
}

impl From<XmlComponent> for Component {
    fn from(
        XmlComponent { kind, name, version, purl, properties, components }: XmlComponent,
    ) -> Self {
        let trim = |text: Option<String>| text.map(|text| text.trim().to_owned());
        let components = components.component.into_iter().map(Self::from).collect();
        Self {
            kind,
            name,
            version: trim(version),
            purl: trim(purl),
            properties: properties.property,
            components,
        }
    }
}

pub(super) fn from_json(json: &str) -> Result<PackageList, Unreadable> {
    Ok(listing(serde_json::from_str::<Document>(json)?.components))
}

/// `None` if the text is XML, but not CycloneDX.
pub(super) fn from_xml(xml: &str) -> Result<Option<PackageList>, Unreadable> {
    let damaged = |cause: &dyn std::fmt::Display| {
        Unreadable::because(format_args!("the XML is damaged or cut short: {cause}"))
    };
    // The deserialiser recurses, and has no limit of its own.
    let (mut reader, mut depth) = (Reader::from_str(xml), 0);
    loop {
        match reader.read_event().map_err(|error| damaged(&error))? {
            Event::Start(root) | Event::Empty(root)
                if depth == 0 && root.local_name().as_ref() != "bom" =>
            {
                return Ok(None);
            }
            Event::Start(_) if depth == MAX_XML_DEPTH => {
                return Err(Unreadable::because(format_args!(
                    "the XML nests more than {MAX_XML_DEPTH} deep"
                )));
            }
            Event::Start(_) => depth += 1,
            Event::End(_) => depth -= 1,
            Event::Eof if depth > 0 => return Err(damaged(&"an element is not closed")),
            Event::Eof => break,
            _ => {}
        }
    }
    let document: XmlComponent = quick_xml::de::from_str(xml).map_err(|error| damaged(&error))?;
    Ok(Some(listing(Component::from(document).components)))
}

fn listing(mut pending: Vec<Component>) -> PackageList {
    let mut listing = PackageList::default();
    while let Some(mut component) = pending.pop() {
        pending.append(&mut component.components);
        match &*component.kind {
            "operating-system" => {
                listing.system =
                    Some(Distribution::new(&component.name, &component.version.unwrap_or_default()))
            }
            "file" | "container" if component.purl.is_none() => {}
            _ => listing.entries.push(component.into_entry()),
        }
    }
    listing
}

impl Component {
    fn into_entry(self) -> Entry {
        let property = |tool: &str, name: &str| {
            let own = self.properties.iter().find(|own| own.name.strip_prefix(tool) == Some(name));
            own.and_then(|own| own.value.as_deref()).filter(|value| !value.is_empty())
        };
        let trivy = |name| property("aquasecurity:trivy:", name);
        let syft = |name| property("syft:", name);
        let source_version = trivy("SrcVersion").map(|version| {
            with_epoch(
                trivy("SrcEpoch"),
                &trivy("SrcRelease")
                    .map_or_else(|| version.to_owned(), |release| format!("{version}-{release}")),
            )
        });
        Entry {
            source_name: trivy("SrcName").map(str::to_owned),
            source_version,
            module: syft("metadata:modularityLabel").map(str::to_owned),
            is_main_module: syft("metadata:mainModule") == Some(self.name.as_str()),
            is_in_system_python: syft("location:0:path").is_some_and(is_in_system_python),
            purl: self.purl,
            version: self.version,
            ..Entry::default()
        }
    }
}
