//! Each ecosystem's names and versions, with records as its publisher writes them and packages as
//! SBOM tools write them.

#![allow(clippy::unwrap_used)]

mod sboms;
mod versions;

use std::sync::Arc;

use scanplane_matcher::{AdvisoryDatabase, Package, osv, sbom};
use serde_json::{Value, json};

const NONE: [&str; 0] = [];

fn entry(ecosystem: &str, name: &str, events: Value) -> Value {
    json!({"package": {"ecosystem": ecosystem, "name": name}, "ranges": [{"type": "ECOSYSTEM", "events": events}]})
}

fn between(introduced: &str, fixed: &str) -> Value {
    json!([{"introduced": introduced}, {"fixed": fixed}])
}

fn before(fixed: &str) -> Value {
    between("0", fixed)
}

fn unfixed() -> Value {
    json!([{"introduced": "0"}])
}

fn record(id: &str, fields: Value, affected: &[Value]) -> Value {
    let mut record = json!({"id": id, "modified": "2026-03-01T10:00:00Z", "affected": affected});
    record.as_object_mut().unwrap().extend(fields.as_object().unwrap().clone());
    record
}

fn database(records: &[Value]) -> AdvisoryDatabase {
    let records = osv::read(json!(records).to_string().as_bytes()).unwrap();
    assert_eq!(records.refusals, []);
    AdvisoryDatabase::new(records.advisories.into_iter().map(Arc::new), Default::default())
}

fn advised(affected: &[Value]) -> AdvisoryDatabase {
    database(&[record("TEST-1", json!({}), affected)])
}

fn package(purl: &str) -> Package {
    Package::of_purl(purl).unwrap()
}

fn ids(database: &AdvisoryDatabase, purl: &str) -> Vec<String> {
    database.matches(&package(purl)).into_iter().map(|found| found.id).collect()
}

/// Those of `versions` that have a finding, when each takes the place of `{}` in `purl`.
fn affected<'a>(database: &AdvisoryDatabase, purl: &str, versions: &[&'a str]) -> Vec<&'a str> {
    let has_finding = |version: &&str| !ids(database, &purl.replace("{}", version)).is_empty();
    versions.iter().copied().filter(has_finding).collect()
}

fn read(document: impl ToString) -> sbom::Sbom {
    sbom::read(document.to_string().as_bytes()).unwrap()
}

fn purls_with_findings(database: &AdvisoryDatabase, sbom: &sbom::Sbom) -> Vec<String> {
    sbom.packages.iter().flat_map(|own| database.matches(own)).map(|found| found.purl).collect()
}

fn syft(artifacts: Value, relationships: Value) -> Value {
    json!({"artifacts": artifacts, "artifactRelationships": relationships, "descriptor": {"name": "syft"}})
}
