//! Advisories in YAML and in archives, and imports that are cut short.

#![allow(clippy::unwrap_used)]

use std::collections::BTreeMap;
use std::io::{Cursor, Write};
use std::sync::Arc;

use scanplane_matcher::{Advisory, AdvisoryDatabase, Package, Unreadable, osv};
use serde_json::{Value, json};

const YAML: &str = "\
# As a script writes it, with only some versions quoted.
id: PYSEC-2026-1
details: A long text, which goes
  on over two lines.
modified: 2026-02-03 04:05:06
aliases:
- CVE-2026-1
affected:
- package: {name: fetcher, ecosystem: PyPI}
  ranges:
  - type: GIT
    repo: https://example.test/fetcher
    events:
    - introduced: 0
    - fixed: 1234567890123456789012345678901234567890
  - type: ECOSYSTEM
    events:
    - introduced: 0
    - fixed: 1.10
  versions:
  - '1.9'
  - 2.20
";

fn record(id: &str, ecosystem: &str) -> Value {
    let range = json!({"type": "ECOSYSTEM", "events": [{"introduced": "0"}]});
    let affected = json!({"package": {"ecosystem": ecosystem, "name": "a"}, "ranges": [range]});
    json!({"id": id, "modified": "2026-01-01T00:00:00Z", "affected": [affected]})
}

fn zip(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let plain =
        zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    for (name, bytes) in files {
        zip.start_file(*name, plain).unwrap();
        zip.write_all(bytes).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

fn database(advisories: impl IntoIterator<Item = Advisory>) -> AdvisoryDatabase {
    AdvisoryDatabase::new(advisories.into_iter().map(Arc::new), Default::default())
}

fn ids(bytes: &[u8]) -> (Vec<String>, usize) {
    let records = osv::read(bytes).unwrap();
    (records.advisories.into_iter().map(|one| one.id).collect(), records.refused)
}

#[test]
fn a_record_in_yaml_keeps_its_versions_as_they_were_written() {
    for text in [YAML.to_owned(), format!("\u{feff}---\n{YAML}...\n").replace('\n', "\r\n")] {
        let advisories = osv::read(text.as_bytes()).unwrap().advisories;
        assert_eq!(advisories[0].modified.to_string(), "2026-02-03T04:05:06Z");
        let database = database(advisories);
        let is_affected = |version: &str| {
            let package = Package::of_purl(&format!("pkg:pypi/fetcher@{version}")).unwrap();
            !database.matches(&package).is_empty()
        };
        assert_eq!(["1.5", "1.10", "2.2", "2.20"].map(is_affected), [true, false, false, true]);
    }
}

#[test]
fn yaml_may_hold_several_records_and_one_bad_one_spoils_no_other() {
    let second = YAML.replace("PYSEC-2026-1", "PYSEC-2026-2");
    let both = vec!["PYSEC-2026-1".to_owned(), "PYSEC-2026-2".to_owned()];
    let deep = format!("a: {}{}", "[".repeat(10_000), "]".repeat(10_000));
    let stream = format!("{YAML}---\nid: [\n---\n{deep}\n--- # the last\n{second}---\n");
    assert_eq!(ids(stream.as_bytes()), (both.clone(), 2));
    let item = |text: &str| format!("-\n  {}\n", text.replace('\n', "\n  "));
    assert_eq!(ids(format!("{}- 7\n{}", item(YAML), item(&second)).as_bytes()), (both, 1));
}

#[test]
fn no_file_of_records_in_a_zip_is_passed_over() {
    let json = |id| record(id, "npm").to_string().into_bytes();
    let archive = zip(&[
        ("db/vulns/fetcher/one.YML", YAML.as_bytes()),
        ("db/two.json.zst", &zstd::encode_all(&*json("A-2"), 1).unwrap()),
        ("db/inner.zip", &zip(&[("three.ndjson", &json("A-3"))])),
        ("db/.github/workflows/check.yaml", b"on: push"),
        ("__MACOSX/db/two.json", b"\0"),
    ]);
    assert_eq!(ids(&archive), (["PYSEC-2026-1", "A-2", "A-3"].map(str::to_owned).into(), 0));
}

#[test]
fn a_file_that_loses_an_unknown_number_of_records_is_refused_whole() {
    let (one, two) = (record("A-1", "npm"), record("A-2", "npm"));
    let cut = |text: String| text.as_bytes()[..text.len() - 9].to_vec();
    let packed = zstd::encode_all(two.to_string().as_bytes(), 1).unwrap();
    let good = one.to_string();
    for (name, bytes) in [
        ("list.json", cut(json!([one, two]).to_string())),
        ("lines.jsonl", cut(format!("{one}\n{two}"))),
        ("stream.json", cut(format!("{one:#}\n{two:#}"))),
        ("list.yaml", b"- id: A-2\n- id: [".to_vec()),
        ("packed.json.zst", packed[..packed.len() - 9].to_vec()),
        ("inner.zip", zip(&[("a.json", good.as_bytes())])[..40].to_vec()),
        ("records.tar.gz", b"a.json\0\0\0".to_vec()),
    ] {
        assert!(osv::read(&bytes).is_err(), "{name}");
        let refusal = osv::read(&zip(&[("a.json", good.as_bytes()), (name, &bytes)])).unwrap_err();
        assert!(refusal.to_string().starts_with(name), "{refusal}");
    }
}

#[test]
fn compressed_files_in_a_zip_count_towards_its_limit_as_they_expand() {
    let text = format!("{}{}", record("A-1", "npm"), " ".repeat(10_000));
    let packed = zstd::encode_all(text.as_bytes(), 1).unwrap();
    let archive = zip(&[("a.json.zst", &packed), ("b.json.zst", &packed)]);
    let split = |limit| osv::split(&archive, limit, &mut |_, _| {});
    assert_eq!(split(15_000), Err(Unreadable::TooLarge(15_000)));
    assert_eq!(split(25_000), Ok(()));
}

#[test]
fn an_import_in_several_requests_covers_nothing_until_the_last() {
    let mut batches = osv::Batches::new(1);
    let records = [
        ("A-1", "npm"),
        ("A-2", "npm"),
        ("A-1", "npm"),
        ("B-1", "Debian:12"),
        ("B-2", "Debian:12"),
    ];
    let add = |(id, ecosystem)| batches.add(&format!("{:#}", record(id, ecosystem))).unwrap();
    let full: Vec<_> = records.into_iter().filter_map(add).collect();
    let osv::FramingRequests { first, last, repeated, .. } = batches.finish();
    assert_eq!((full.len(), repeated), (2, 2));

    let earlier = json!([record("C-1", "PyPI"), record("C-2", "Debian")]).to_string();
    let (mut stored, mut covered) = (BTreeMap::new(), Vec::new());
    for request in [earlier].into_iter().chain(first).chain(full).chain(last) {
        let advisories = osv::read(request.as_bytes()).unwrap().advisories;
        stored.extend(advisories.into_iter().map(|one| (one.id.clone(), one)));
        covered.push(
            Vec::from_iter(database(stored.values().cloned()).ecosystems().clone()).join(","),
        );
    }
    assert_eq!(covered, ["debian,pypi", "pypi", "pypi", "pypi", "debian,debian 12,npm,pypi"]);
    assert_eq!(stored.len(), 6);
}

#[test]
fn an_import_that_fits_one_request_sends_each_record_once() {
    let mut batches = osv::Batches::new(1 << 20);
    for id in ["A-1", "A-2"] {
        assert_eq!(batches.add(&record(id, "npm").to_string()), Ok(None));
    }
    let osv::FramingRequests { first, last, repeated, .. } = batches.finish();
    assert_eq!((first, repeated), (None, 0));
    assert_eq!(ids(last.unwrap().as_bytes()).0, ["A-1", "A-2"]);
}

#[test]
fn a_refused_record_says_which_advisory_is_missing_and_from_which_ecosystem() {
    let missing = |text: &str| {
        let records = osv::read_each(text.as_bytes()).unwrap();
        assert_eq!(records.refused, 1, "{text}");
        let names = |one: osv::RefusedRecord| [one.id].into_iter().chain(one.ecosystems);
        Vec::from_iter(records.missing.into_iter().flat_map(names))
    };
    let misdated = |ecosystem| record("A-1", ecosystem).to_string().replace("2026-01-01", "soon");
    assert_eq!(missing(&misdated("PyPI")), ["A-1", "pypi"]);
    assert_eq!(missing(&misdated("Debian:12")), ["A-1", "debian 12"]);
    assert_eq!(missing(&YAML.replace("aliases:", "aliases: [")), ["PYSEC-2026-1", "pypi"]);
    let cut_short = "{\n  \"id\": \"A-1\",\n  \"modified\": \"2026-01-01T00:00:00Z\",\n  \"aff";
    assert_eq!(missing(cut_short), ["A-1"]);
    assert_eq!(missing(&cut_short[..35]), ["A-1"]);
    assert_eq!(
        missing(r#"{"id": "A-1", "affected": [{"package": {"ecosystem": "npm"}}, {"#),
        ["A-1"]
    );
    let [name, ecosystem] = &missing(&record("", "npm").to_string())[..] else { panic!("two") };
    assert!(name.starts_with("unnamed-") && ecosystem == "npm");
    let files =
        zip(&[("npm/GHSA-1.json", b""), ("GHSA-2.json", b"{\"id\": \"GH"), ("notes.json", b"")]);
    let in_files = osv::read_each(&files).unwrap().missing;
    assert_eq!(Vec::from_iter(in_files.iter().map(|one| &one.id)), ["GHSA-1", "GHSA-2"]);

    // No package could have been matched with these.
    assert_eq!(missing(&misdated("Bitnami")), [""; 0]);
    assert_eq!(missing(r#"{"artifacts": [{"id": "a", "na"#), [""; 0]);
    assert_eq!(
        missing(r#"{"bomFormat": "CycloneDX", "tools": [{"id": "a", "ecosystem": "npm"}]}"#),
        [""; 0]
    );
}

#[test]
fn a_refusal_names_the_field_and_markers_between_lines_of_json_are_no_records() {
    let yaml = YAML.replace("aliases:\n- CVE-2026-1", "aliases: 3");
    let cause = osv::read_each(yaml.as_bytes()).unwrap().refusals.remove(0).cause;
    assert!(cause.starts_with("aliases: ") && !cause.contains("line"), "{cause}");

    let stream = format!("---\n{}\n---\n{}\n", record("A-1", "npm"), record("A-2", "npm"));
    assert_eq!(ids(stream.as_bytes()), (vec!["A-1".to_owned(), "A-2".to_owned()], 0));
}

#[test]
fn a_record_that_could_match_nothing_for_a_slip_is_refused_and_leaves_a_gap() {
    let with = |old, new| record("A-1", "npm").to_string().replace(old, new);
    for (text, field) in [
        (with(r#","name":"a""#, ""), "affected[0].package.name: "),
        (with(r#""a""#, r#"" ""#), "affected[0].package.name: "),
        (with(r#""a""#, r#""a\u0000""#), "affected[0].package.name: "),
        (with("ECOSYSTEM", "semver"), "affected[0].ranges: the type `semver`"),
    ] {
        let records = osv::read_each(text.as_bytes()).unwrap();
        assert!(records.refusals[0].cause.starts_with(field), "{:?}", records.refusals);
        assert!(records.missing[0].ecosystems.contains("npm"), "{text}");

        let withdrawn = text.replacen('{', r#"{"withdrawn": "2026-01-02T00:00:00Z","#, 1);
        for harmless in [withdrawn, text.replace("npm", "Bitnami")] {
            assert_eq!(ids(harmless.as_bytes()), (vec!["A-1".to_owned()], 0));
        }
    }
    let padded = osv::read(with(r#""a""#, r#"" a\t""#).as_bytes()).unwrap().advisories;
    assert_eq!(database(padded).matches(&Package::of_purl("pkg:npm/a@1.0.0").unwrap()).len(), 1);
}
