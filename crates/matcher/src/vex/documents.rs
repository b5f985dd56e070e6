//! OpenVEX, in both its shapes, and CycloneDX's `vulnerabilities`.

use std::collections::HashMap;

use jiff::Timestamp;
use jiff::tz::Offset;
use serde::Deserialize;
use serde_json::Value;

use super::{VexStatement, VexStatus};
use crate::{Unreadable, file};

const MAX_STATEMENTS: usize = 10_000;

/// One for each product, and for each of its components. An undated one was made `now`.
pub fn read(bytes: &[u8], now: Timestamp) -> Result<Vec<VexStatement>, Unreadable> {
    let document: Value = serde_json::from_str(&file::text(bytes)?)?;
    let document = document.get("predicate").unwrap_or(&document);
    let mut statements = Vec::new();
    if document["statements"].is_array() {
        for statement in list(&document["statements"]) {
            openvex(statement, time([&document["timestamp"]], now)?, &mut statements)?;
        }
    } else if document["bomFormat"] == "CycloneDX" && document["vulnerabilities"].is_array() {
        let components =
            list(&document["components"]).iter().chain([&document["metadata"]["component"]]);
        let components =
            components.filter_map(|one| Some((one["bom-ref"].as_str()?, one))).collect();
        for vulnerability in list(&document["vulnerabilities"])
            .iter()
            .filter(|one| !one["analysis"]["state"].is_null())
        {
            cyclonedx(vulnerability, document, &components, now, &mut statements)?;
        }
    } else {
        return Err(Unreadable::because(
            "it is neither OpenVEX nor CycloneDX JSON with `vulnerabilities`",
        ));
    }
    Ok(statements)
}

fn openvex(
    statement: &Value,
    of_document: Timestamp,
    all: &mut Vec<VexStatement>,
) -> Result<(), Unreadable> {
    let vulnerability = &statement["vulnerability"];
    let name =
        vulnerability.as_str().or(vulnerability["name"].as_str()).or(vulnerability["@id"].as_str());
    let made_at = time([&statement["last_updated"], &statement["timestamp"]], of_document)?;
    let claim = claim(name, list(&vulnerability["aliases"]).iter(), &statement["status"], made_at)?;
    if list(&statement["products"]).is_empty() {
        return Err(Unreadable::because(format_args!(
            "the statement about {} has no products",
            claim.vulnerability
        )));
    }
    for product in list(&statement["products"]) {
        let components = product.get("subcomponents").unwrap_or(&statement["subcomponents"]);
        match list(components) {
            [] => add(all, &claim, identifier(product), None)?,
            components => components.iter().try_for_each(|component| {
                add(all, &claim, identifier(product), Some(identifier(component)))
            })?,
        }
    }
    Ok(())
}

fn identifier(component: &Value) -> &str {
    let names = [component, &component["identifiers"]["purl"], &component["@id"]];
    names.into_iter().find_map(Value::as_str).unwrap_or_default()
}

fn cyclonedx(
    vulnerability: &Value,
    document: &Value,
    components: &HashMap<&str, &Value>,
    now: Timestamp,
    all: &mut Vec<VexStatement>,
) -> Result<(), Unreadable> {
    let (analysis, subject) = (&vulnerability["analysis"], &document["metadata"]["component"]);
    let made_at = time([&analysis["lastUpdated"], &document["metadata"]["timestamp"]], now)?;
    let aliases = list(&vulnerability["references"]).iter().map(|reference| &reference["id"]);
    let claim = claim(vulnerability["id"].as_str(), aliases, &analysis["state"], made_at)?;
    let product = subject.is_object().then(|| name_of(subject));
    for affected in list(&vulnerability["affects"]) {
        let reference = affected["ref"].as_str().unwrap_or_default();
        let reference = reference
            .strip_prefix("urn:cdx:")
            .and_then(|link| link.split_once('#'))
            .map_or(reference, |(_, own)| own);
        let named =
            components.get(reference).map_or_else(|| reference.to_owned(), |one| name_of(one));
        for (named, status) in in_each_version(named, list(&affected["versions"])) {
            let claim = VexStatement { status: status.unwrap_or(claim.status), ..claim.clone() };
            match product.as_deref().filter(|_| subject["bom-ref"] != reference) {
                Some(product) => add(all, &claim, product, Some(&named))?,
                None => add(all, &claim, &named, None)?,
            }
        }
    }
    Ok(())
}

/// Each with its own status, if it has one. A range is kept as if it were a version, so that it
/// matches nothing and is reported.
fn in_each_version(name: String, versions: &[Value]) -> Vec<(String, Option<VexStatus>)> {
    let stem = name.split(['@', '?']).next().unwrap_or_default();
    let separator = if name.starts_with("pkg:") { '@' } else { ':' };
    let versioned = |one: &Value| {
        let version = one["version"].as_str().or(one["range"].as_str())?;
        let status = one["status"].as_str().map(|status| match status {
            "unaffected" => VexStatus::NotAffected,
            "affected" => VexStatus::Affected,
            _ => VexStatus::UnderInvestigation,
        });
        Some((format!("{stem}{separator}{}", version.replace('/', "%2F")), status))
    };
    let all: Vec<_> = versions.iter().filter_map(versioned).collect();
    if all.is_empty() { vec![(name, None)] } else { all }
}

fn name_of(component: &Value) -> String {
    let text = |field| component[field].as_str();
    let parts = [text("name"), text("version")].into_iter().flatten();
    text("purl").map_or_else(|| Vec::from_iter(parts).join(":"), str::to_owned)
}

/// A statement that lacks only its product.
fn claim<'a>(
    name: Option<&str>,
    aliases: impl Iterator<Item = &'a Value>,
    status: &Value,
    made_at: Timestamp,
) -> Result<VexStatement, Unreadable> {
    let name = name.ok_or_else(|| Unreadable::because("a statement names no vulnerability"))?;
    Ok(VexStatement {
        vulnerability: name.to_owned(),
        aliases: aliases.filter_map(Value::as_str).take(50).map(str::to_owned).collect(),
        product: String::new(),
        component: None,
        status: VexStatus::deserialize(status)
            .map_err(|error| Unreadable::because(format_args!("the status of {name}: {error}")))?,
        made_at,
    })
}

fn add(
    all: &mut Vec<VexStatement>,
    claim: &VexStatement,
    product: &str,
    component: Option<&str>,
) -> Result<(), Unreadable> {
    if all.len() == MAX_STATEMENTS {
        return Err(Unreadable::because(format_args!(
            "it makes more than {MAX_STATEMENTS} statements, which is the limit"
        )));
    }
    if product.is_empty()
        || claim.names().any(|name| name.len() > 256)
        || product.len() + component.map_or(0, str::len) > 4096
    {
        return Err(Unreadable::because(format_args!(
            "a name is missing or too long in the statement about {}",
            claim.vulnerability
        )));
    }
    all.push(VexStatement {
        product: product.to_owned(),
        component: component.map(str::to_owned),
        ..claim.clone()
    });
    Ok(())
}

fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

/// The first that is given, as UTC if it has no zone. One that cannot be read must not pass for the newest.
fn time<const N: usize>(
    fields: [&Value; N],
    otherwise: Timestamp,
) -> Result<Timestamp, Unreadable> {
    let Some(given) = fields.into_iter().find(|field| !field.is_null() && *field != "") else {
        return Ok(otherwise);
    };
    let text = given.as_str().unwrap_or_default();
    let time = text.parse().or_else(|_| Offset::UTC.to_timestamp(text.parse()?));
    time.map_err(|_| {
        Unreadable::because(format_args!("{given} is not a time such as 2027-01-04T09:00:00Z"))
    })
}
