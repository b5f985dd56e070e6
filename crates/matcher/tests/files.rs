//! Files as people bring them.

#![allow(clippy::unwrap_used)]

use std::io::Write;
use std::sync::Arc;

use base64::Engine;
use proptest::prelude::*;
use scanplane_matcher::{
    AdvisoryDatabase, Package, Purl, Severity, Unreadable, file, kev, osv, sbom, vex,
};
use serde_json::{Value, json};

const PURL: &str = "pkg:deb/debian/perl-base@5.40.0-1?arch=amd64&upstream=perl";

fn cyclonedx() -> Value {
    let system = json!({"type": "operating-system", "name": "debian", "version": "13.1"});
    json!({"bomFormat": "CycloneDX", "version": 1, "components": [{"name": "żółw", "components": [{"purl": PURL}, {"purl": PURL}]}, system]})
}

fn formats() -> Vec<String> {
    let system =
        json!({"name": "debian", "versionInfo": "13", "primaryPackagePurpose": "OPERATING-SYSTEM"});
    let spdx = json!({"spdxVersion": "SPDX-2.3", "packages": [system, {"externalRefs": [{"referenceLocator": PURL}]}]});
    let statement =
        |predicate| json!({"_type": "https://in-toto.io/Statement/v1", "predicate": predicate});
    let payload =
        base64::engine::general_purpose::STANDARD.encode(statement(cyclonedx()).to_string());
    let envelope = json!({"payloadType": "application/vnd.in-toto+json", "payload": payload});
    let tag_value = format!(
        "# made by hand\nSPDXVersion: SPDX-2.3\nPackageName: debian\nSPDXID: SPDXRef-OperatingSystem-1\nPackageVersion: 13\n\n\
        PackageName: perl-base\nPackageComment: <text>two\nlines</text>\nExternalRef: PACKAGE_MANAGER purl {PURL}\n"
    );
    let xml = format!(
        "<?xml version='1.0' encoding='UTF-8'?>\n<bom xmlns='http://cyclonedx.org/schema/bom/1.6'><components>\n\
        <component type='operating-system'><name>debian</name><version>13</version></component><!-- between -->\n\
        <component type='library'><components><component><purl>\n{}\n</purl></component></components></component></components></bom>",
        PURL.replace('&', "&amp;")
    );
    let syft = json!({"artifacts": [{"purl": PURL}], "distro": {"id": "debian", "versionID": "13"}, "descriptor": {}});
    let provenance = statement(json!({"builder": {}}));
    let json = [
        cyclonedx(),
        statement(spdx.clone()),
        spdx,
        syft,
        statement(json!({"Data": tag_value})),
        json!({"dsseEnvelope": envelope}),
    ];
    json.iter()
        .map(|document| format!("{document:#}"))
        .chain([format!("{provenance}\n{envelope}\n"), tag_value, xml])
        .collect()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn as_people_save(text: &str) -> Vec<Vec<u8>> {
    let marked = format!("\u{feff}{}\r\n", text.replace('\n', "\r\n"));
    let utf16 =
        |text: &str, order: fn(u16) -> [u8; 2]| Vec::from_iter(text.encode_utf16().flat_map(order));
    let code_page = text.chars().map(|letter| letter as u8).collect();
    let plain = [
        text.into(),
        marked.clone().into(),
        text.replace('\n', "\r").into(),
        utf16(&marked, u16::to_le_bytes),
        utf16(text, u16::to_be_bytes),
        code_page,
    ];
    plain
        .into_iter()
        .flat_map(|bytes| [gzip(&bytes), zstd::encode_all(&*bytes, 1).unwrap(), bytes])
        .collect()
}

fn advisory(ecosystem: &str, name: &str, events: Value) -> Value {
    let affected = json!({"package": {"ecosystem": ecosystem, "name": name}, "ranges": [{"type": "ECOSYSTEM", "events": events}], "versions": null});
    json!({"id": "A-1", "modified": "0001-01-01T00:00:00Z", "affected": [affected]})
}

fn database(records: Value) -> AdvisoryDatabase {
    AdvisoryDatabase::new(
        osv::read(records.to_string().as_bytes()).unwrap().advisories.into_iter().map(Arc::new),
        Default::default(),
    )
}

#[test]
fn every_format_gives_the_same_packages_however_it_was_saved() {
    let expected = sbom::read(cyclonedx().to_string().as_bytes()).unwrap().packages;
    let perl = database(advisory("Debian:13", "perl", json!([{"introduced": "0"}])));
    assert_eq!(Vec::from_iter(expected.iter().map(|package| perl.matches(package).len())), [1]);
    for text in formats() {
        for bytes in as_people_save(&text) {
            assert_eq!(
                sbom::read(&bytes).map(|sbom| sbom.packages).as_ref(),
                Ok(&expected),
                "{text}"
            );
        }
    }
}

#[test]
fn what_is_no_whole_sbom_is_refused_with_the_cause() {
    let (json, xml) = (cyclonedx().to_string(), formats().pop().unwrap());
    let zipped = gzip(json.as_bytes());
    for (bytes, cause) in [
        (&b""[..], "empty"),
        (b"FROM debian", "not an SBOM"),
        (br#"{"name": "package.json"}"#, "not an SBOM"),
        (b"<html><body>404</body></html>", "not an SBOM"),
        (&json.as_bytes()[..json.len() - 1], "cut short"),
        (xml.trim_end_matches("</bom>").as_bytes(), "cut short"),
        (&zipped[..zipped.len() - 9], "cut short"),
        (b"SPDXVersion: SPDX-2.3\nPackageComment: <text>and", "cut short"),
        (
            b"SPDXVersion: SPDX-2.3\nPackageName: a\nExternalRef: OTHER purl pkg:npm/a@4.1",
            "cut short",
        ),
        (format!("[{}]", "{},".repeat(2_000_001)).as_bytes(), "more than 2000000"),
        (
            format!("<bom>{}", "<components><component>".repeat(50_000)).as_bytes(),
            "nests more than 64",
        ),
        (format!("{}{}", "[".repeat(50_000), "]".repeat(50_000)).as_bytes(), "nest more than 8"),
    ] {
        let refusal = sbom::read(bytes).unwrap_err().to_string();
        assert!(refusal.contains(cause), "{refusal}");
    }
    let bomb = zstd::encode_all(&*vec![b' '; file::MAX_BYTES + 1], 1).unwrap();
    assert_eq!(sbom::read(&bomb), Err(Unreadable::TooLarge(file::MAX_BYTES)));
}

#[test]
fn the_payloads_of_one_file_share_its_limits() {
    let twice = |text: String| {
        let payload = base64::engine::general_purpose::STANDARD.encode(gzip(text.as_bytes()));
        let envelope = json!({"payloadType": "any", "payload": payload});
        sbom::read(json!([envelope, envelope]).to_string().as_bytes()).unwrap_err().to_string()
    };
    let padded = |padding: String| format!(r#"{{"bomFormat": "CycloneDX", "x": "{padding}"}}"#);
    assert!(twice(padded(" ".repeat(file::MAX_BYTES / 2))).contains("64 MiB"));
    assert!(twice(padded("{".repeat(1_000_000))).contains("2000000 objects"));
    assert!(twice(padded(",".repeat(4_000_000))).contains("8000000 values"));
}

#[test]
fn tag_value_needs_no_last_line_break_if_its_last_purl_is_whole() {
    let text = "SPDXVersion: SPDX-2.3\nPackageName: a\nPackageVersion: 4.17\nExternalRef: OTHER purl pkg:npm/a@4.17";
    assert_eq!(sbom::read(text.as_bytes()).unwrap().packages.len(), 1);
    assert!(sbom::read(text.trim_end_matches('7').as_bytes()).is_err());
}

#[test]
fn what_cannot_be_matched_is_counted_or_warned_of() {
    let purls = [
        "pkg:npm/@babel/core@7.0.0",
        "pkg:golang/a/b@(devel)",
        "pkg:npm/bare",
        "pkg:apk/@1",
        "nonsense",
        "pkg:deb/debian/bash@5",
    ];
    let components = purls.map(|purl| json!({"purl": purl}));
    let sbom = sbom::read(
        json!({"bomFormat": "CycloneDX", "components": components}).to_string().as_bytes(),
    )
    .unwrap();
    assert_eq!((sbom.packages.len(), sbom.skipped), (2, 4));
    assert!(matches!(&sbom.warnings[..], [warning] if warning.contains("`debian`")));
}

#[test]
fn a_package_is_matched_by_its_own_ecosystems_rules() {
    let before = |fixed| json!([{"introduced": "0"}, {"fixed": fixed}]);
    let two_spans = json!([{"fixed": "2.1"}, {"introduced": "2.0"}, {"last_affected": "1.5"}, {"introduced": "1.0"}]);
    let (perl, dbus) = (
        "pkg:deb/debian/perl-base@5.40.0-1?upstream=perl&distro=debian-13",
        "pkg:rpm/almalinux/dbus@1.12.8-18.el8?epoch=1&distro=almalinux-8.6",
    );
    for (purl, ecosystem, name, events, is_affected) in [
        (perl, "Debian:13", "perl", before("5.40.1-1"), true),
        (perl, "Debian:12", "perl", before("5.40.1-1"), false),
        (
            "pkg:deb/debian/bsdutils@1:2.36-1?upstream=util-linux%402.36-1&distro=bullseye",
            "Debian:11",
            "util-linux",
            before("2.37"),
            true,
        ),
        (dbus, "AlmaLinux:8", "dbus", before("1:1.12.8-10.el8_2"), false),
        (dbus, "AlmaLinux:8", "dbus", before("1:1.12.8-19.el8"), true),
        (
            "pkg:apk/alpine/busybox@1.36.1-r18?distro=3.19.1",
            "Alpine:v3.19",
            "busybox",
            before("1.36.1-r2"),
            false,
        ),
        (
            "pkg:alpine/busybox@1.36.1-r1?distro=alpine-3.19.1",
            "Alpine:v3.19",
            "busybox",
            before("1.36.1-r2"),
            true,
        ),
        (
            "pkg:golang/github.com/a/jwt@v4.5.0#v4",
            "Go",
            "github.com/a/jwt/v4",
            before("4.5.1"),
            true,
        ),
        ("pkg:golang/stdlib@go1.22.1", "Go", "stdlib", before("1.22.0"), false),
        ("pkg:npm/a@1.0.0", "npm", "a", json!([{"fixed": "2.0.0"}]), true),
        (
            "pkg:deb/debian/git@1?os_distro=bookworm&os_name=debian&os_version=12",
            "Debian:12",
            "git",
            before("2"),
            true,
        ),
        ("pkg:npm/%40babel/core@7.0.0", "npm", "@babel/core", before("7.0.1"), true),
        ("pkg:nuget/newtonsoft.json@12.0", "NuGet", "Newtonsoft.Json", before("13.0.1"), true),
        ("pkg:pypi/Zope_Interface@1.5", "PyPI", "zope.interface", two_spans.clone(), true),
        ("pkg:pypi/zope-interface@1.6", "PyPI", "zope.interface", two_spans.clone(), false),
        ("pkg:pypi/zope-interface@2.0", "PyPI", "zope.interface", two_spans, true),
    ] {
        let matches =
            database(advisory(ecosystem, name, events)).matches(&Package::of_purl(purl).unwrap());
        assert_eq!(matches.len(), usize::from(is_affected), "{purl} in {ecosystem}");
    }
}

#[test]
fn an_update_that_mends_two_vulnerabilities_does_not_make_them_one() {
    let record = |id: &str, upstream: &[&str]| {
        let mut record = advisory("Debian:13", "perl", json!([{"introduced": "0"}]));
        (record["id"], record["upstream"]) = (json!(id), json!(upstream));
        record
    };
    let database =
        database(json!([record("DEBIAN-CVE-1", &["CVE-1"]), record("DSA-1", &["CVE-1", "CVE-2"])]));
    let matches = database.matches(&Package::of_purl(&format!("{PURL}&distro=trixie")).unwrap());
    assert_eq!(
        Vec::from_iter(matches.iter().map(|found| (&*found.id, found.advisory_ids.len()))),
        [("CVE-1", 2), ("CVE-2", 1)]
    );
}

#[test]
fn a_record_that_is_a_cve_is_not_renamed_after_related_ones() {
    let mut record = advisory("Debian:13", "perl", json!([{"introduced": "0"}]));
    (record["id"], record["related"]) = (json!("CVE-3"), json!(["CVE-1", "CVE-2"]));
    let matches =
        database(record).matches(&Package::of_purl(&format!("{PURL}&distro=trixie")).unwrap());
    assert_eq!(Vec::from_iter(matches.iter().map(|found| &*found.id)), ["CVE-3"]);
}

#[test]
fn a_record_that_can_match_nothing_covers_no_ecosystem() {
    let mut record = advisory("Hex", "plug", json!([{"introduced": "0"}]));
    record["affected"][0]["ranges"][0]["type"] = json!("GIT");
    assert!(database(record).ecosystems().is_empty());
}

#[test]
fn gos_standard_library_is_itself_with_or_without_its_prefix() {
    let spellings = ["pkg:golang/stdlib@go1.21.0", "pkg:golang/stdlib@1.21.0"];
    for (installed, asked) in
        spellings.into_iter().flat_map(|one| spellings.map(|other| (one, other)))
    {
        assert!(Package::of_purl(installed).unwrap().is(&asked.parse().unwrap()));
    }
}

#[test]
fn a_statement_suppresses_no_more_than_it_names() {
    let packages = [format!("{PURL}&distro=debian-13"), "pkg:npm/shop@1".to_owned()]
        .map(|purl| Package::of_purl(&purl).unwrap());
    let found = database(advisory("Debian:13", "perl", json!([{"introduced": "0"}])))
        .matches(&packages[0])
        .remove(0);
    let image = vex::Subject {
        digest: "sha256:1",
        repository: "ghcr.io/acme/api",
        tags: &Default::default(),
        packages: &packages,
    };
    let perl = json!({"ref": "pkg:deb/debian/perl"});
    let in_version = |version: Value| json!({"ref": "pkg:deb/debian/perl", "versions": [version]});
    for (subject, affects, suppresses) in [
        (Value::Null, perl.clone(), true),
        (Value::Null, json!({"ref": "pkg:deb/ubuntu/perl"}), false),
        (Value::Null, json!({"ref": "pkg:deb/debian/perl?distro=debian-12"}), false),
        (Value::Null, in_version(json!({"version": "5.40.0-1"})), true),
        (Value::Null, in_version(json!({"version": "5.40.0-1", "status": "affected"})), false),
        (Value::Null, in_version(json!({"range": "vers:deb/<5"})), false),
        (json!({"type": "container", "name": "acme/api"}), perl.clone(), true),
        (json!({"type": "application", "purl": "pkg:npm/shop"}), perl.clone(), true),
        (json!({"type": "application", "name": "another"}), perl, false),
    ] {
        let claim =
            json!({"id": "A-1", "analysis": {"state": "not_affected"}, "affects": [affects]});
        let document = json!({"bomFormat": "CycloneDX", "metadata": {"component": subject}, "vulnerabilities": [claim]});
        let book = vex::VexIndex::new(
            vex::read(document.to_string().as_bytes(), Default::default()).unwrap(),
        );
        assert_eq!(book.suppresses(image, &found), suppresses, "{document}");
    }
}

#[test]
fn an_image_is_named_as_docker_would_read_it() {
    for (product, repository, is_named) in [
        ("nginx", "docker.io/library/nginx", true),
        ("nginx", "ghcr.io/other/nginx", false),
        ("pkg:oci/nginx?repository_url=index.docker.io/library/nginx", "nginx", true),
        ("pkg:oci/nginx", "ghcr.io/other/nginx", true),
        ("docker.io/acme/api", "acme/api", true),
    ] {
        let image =
            vex::Subject { digest: "", repository, tags: &Default::default(), packages: &[] };
        assert_eq!(vex::Product::named(product).is_image(image), is_named, "{product}");
    }
}

#[test]
fn a_statement_is_read_with_its_own_time_and_products_or_refused() {
    let read = |timestamp: &str, products: &[&str]| {
        let statement = json!({"vulnerability": "A-1", "status": "fixed", "timestamp": timestamp, "products": products});
        let statements = vex::read(
            json!({"statements": [statement]}).to_string().as_bytes(),
            Default::default(),
        );
        statements.map_or_else(|cause| cause.to_string(), |read| read[0].made_at.to_string())
    };
    assert_eq!(read("2023-01-01T06:00:00", &["api"]), "2023-01-01T06:00:00Z");
    assert!(read("01/02/2023", &["api"]).contains("is not a time"));
    assert!(read("2023-01-01", &[]).contains("has no products"));
}

#[test]
fn severity_comes_from_a_vector_or_a_word() {
    for (rating, severity) in [
        ("CVSS:3.1/AV:N/AC:L/PR:N/UI:N/S:C/C:H/I:H/A:H", Severity::Critical),
        ("CVSS:3.0/AV:N/AC:L/PR:N/UI:N/S:U/C:N/I:N/A:L", Severity::Medium),
        ("CVSS:4.0/AV:N/AC:L/AT:N/PR:N/UI:N/VC:N/VI:N/VA:H/SC:N/SI:N/SA:N", Severity::High),
        ("Important", Severity::High),
        ("CVSS:9", Severity::Unknown),
    ] {
        assert_eq!(Severity::of(rating), severity, "{rating}");
    }
}

#[test]
fn one_bad_record_spoils_no_other() {
    let good = advisory("npm", "a", json!([]));
    let mut zip = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (name, text) in [("a.json", &*format!("{good:#}")), ("b.json", "{"), ("README", "hello")] {
        zip.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        zip.write_all(text.as_bytes()).unwrap();
    }
    let texts = [
        format!("{good}\n\n{{\"id\n"),
        format!("{{\"id\n{good}\n"),
        format!("{:#}", json!([{"id": 1}, good])),
    ];
    for bytes in texts
        .iter()
        .flat_map(|text| as_people_save(text))
        .chain([zip.finish().unwrap().into_inner()])
    {
        let records = osv::read(&bytes).unwrap();
        assert_eq!((records.advisories.len(), records.refused), (1, 1));
    }
}

proptest! {
    #[test]
    fn a_damaged_file_is_read_or_refused(format in 0..9_usize, at: prop::sample::Index, cut in 0..20_usize, insert in "[ -~é]{0,4}") {
        let mut bytes = formats().remove(format).into_bytes();
        let at = at.index(bytes.len());
        bytes.splice(at..bytes.len().min(at + cut), insert.bytes());
        prop_assert!(sbom::read(&bytes).is_ok_and(|sbom| sbom.packages.len() <= 2) || sbom::read(&bytes).is_err_and(|cause| !cause.to_string().is_empty()));
        prop_assert!(vex::read(&bytes, Default::default()).is_err() && kev::read(&bytes).is_err() && osv::read(&bytes).is_err());
    }

    #[test]
    fn a_purl_gives_back_its_parts(name in "[!-.0-~é]{1,8}", version in "[!-~]{1,8}") {
        let escaped = |text: &str| text.bytes().map(|byte| format!("%{byte:02X}")).collect::<String>();
        let purl: Purl = format!("pkg:gem/{}@{}?a=b", escaped(&name), escaped(&version)).parse().unwrap();
        prop_assert_eq!((purl.name, purl.version), (name, Some(version)));
    }
}
