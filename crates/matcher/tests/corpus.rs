//! Public SBOMs, advisories and vectors, from the folder that `SCANPLANE_CORPUS` names.

#![allow(clippy::unwrap_used)]

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use scanplane_matcher::{AdvisoryDatabase, Purl, VersionOrder, kev, osv, sbom, vex};
use serde_json::Value;

fn corpus() -> PathBuf {
    std::env::var_os("SCANPLANE_CORPUS").expect("SCANPLANE_CORPUS names the corpus").into()
}

fn files(folder: &str) -> Vec<(String, Vec<u8>)> {
    let read = |path: &Path| {
        (path.file_name().unwrap().to_str().unwrap().to_owned(), std::fs::read(path).unwrap())
    };
    let files: Vec<_> = corpus()
        .join(folder)
        .read_dir()
        .unwrap()
        .map(|entry| read(&entry.unwrap().path()))
        .collect();
    assert!(!files.is_empty(), "{folder} is empty");
    files
}

#[test]
fn every_version_vector_holds() {
    let mut wrong = Vec::new();
    for (name, bytes) in files("versions") {
        let order: VersionOrder =
            serde_plain::from_str(&name.trim_end_matches(".txt").replace("redhat", "rpm")).unwrap();
        for line in String::from_utf8(bytes)
            .unwrap()
            .lines()
            .filter(|line| !line.is_empty() && !line.starts_with(['#', '/']))
        {
            let [a, sign, b] = Vec::from_iter(line.split(' '))[..] else { panic!("{line}") };
            if ["<", "=", ">"][(order.compare(a, b) as i8 + 1) as usize] != sign {
                wrong.push(format!("{name}: {line}"));
            }
        }
    }
    assert_eq!(wrong, [""; 0]);
}

#[test]
fn every_valid_purl_is_read() {
    let (mut wrong, mut count) = (Vec::new(), 0);
    for (_, bytes) in files("purl/types").into_iter().chain(files("purl/spec")) {
        let file: Value = serde_json::from_slice(&bytes).unwrap();
        let tests = file["tests"].as_array().unwrap().iter();
        for test in
            tests.filter(|test| test["test_type"] == "parse" && test["expected_failure"] == false)
        {
            // A Go subpath is taken as part of the name.
            let input = test["input"].as_str().unwrap().split('#').next().unwrap();
            let (purl, expected) = (input.parse::<Purl>(), &test["expected_output"]);
            let path = |namespace: Option<&str>, name: &str| {
                format!("{}/{name}", namespace.unwrap_or_default()).to_lowercase().replace('_', "-")
            };
            let is_right = purl.is_ok_and(|purl| {
                expected["type"] == purl.kind
                    && path(expected["namespace"].as_str(), expected["name"].as_str().unwrap())
                        == path(purl.namespace.as_deref(), &purl.name)
                    && expected["version"].as_str().map(str::to_lowercase)
                        == purl.version.map(|version| version.to_lowercase())
            });
            wrong.extend((!is_right).then(|| test["input"].to_string()));
            count += 1;
        }
    }
    assert!(wrong.is_empty() && count > 0, "{wrong:#?}");
}

#[test]
fn every_sbom_loads_or_warns_that_it_is_unknown() {
    for (name, bytes) in files("sbom") {
        let sbom = sbom::read(&bytes).unwrap_or_else(|error| panic!("{name}: {error}"));
        assert!(!sbom.packages.is_empty() || !sbom.warnings.is_empty(), "{name}");
    }
}

#[test]
fn every_vex_document_and_the_kev_catalog_load() {
    for (name, bytes) in files("vex") {
        assert!(!vex::read(&bytes, jiff::Timestamp::UNIX_EPOCH).expect(&name).is_empty(), "{name}");
    }
    assert!(kev::read(&files("kev")[0].1).unwrap().exploited.contains("CVE-2021-44228"));
}

#[test]
fn the_findings_are_the_expected_ones() {
    let advisories = files("osv")
        .into_iter()
        .flat_map(|(name, bytes)| osv::read(&bytes).expect(&name).advisories);
    let (database, mut wrong) =
        (AdvisoryDatabase::new(advisories.map(Arc::new), BTreeSet::new()), Vec::new());
    for (name, bytes) in files("expected") {
        let expected: Value = serde_json::from_slice(&bytes).unwrap();
        let pair =
            |row: &Value| ["purl", "id"].map(|field| row[field].as_str().unwrap().to_owned());
        let rows = |list: &str| {
            BTreeSet::from_iter(expected[list].as_array().into_iter().flatten().map(pair))
        };
        let sbom =
            sbom::read(&std::fs::read(corpus().join(expected["sbom"].as_str().unwrap())).unwrap())
                .unwrap();
        let matches = sbom.packages.iter().flat_map(|package| database.matches(package));
        let found: BTreeSet<_> = matches
            .flat_map(|one| one.advisory_ids.into_iter().map(move |id| [one.purl.clone(), id]))
            .collect();
        wrong.extend(
            rows("findings").difference(&found).map(|row| format!("{name} misses {row:?}")),
        );
        if name.starts_with("computed-") {
            let allowed = &rows("findings") | &rows("undecided");
            wrong.extend(found.difference(&allowed).map(|row| format!("{name} adds {row:?}")));
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}
