//! What an SBOM says of a package's owner, and of packages that cannot be judged.

use scanplane_matcher::{MatchDoubt, sbom};
use serde_json::{Value, json};

use super::{advised, before, database, entry, purls_with_findings, read, record, syft, unfixed};

const LIBRARY: &str = "pkg:pypi/fetcher@2.25.1";
const OWNERSHIP: &str = "ownership-by-file-overlap: the parent's files hold the child";

fn rpm(release: &str) -> String {
    format!("pkg:rpm/redhat/python3-fetcher@2.25.1-{release}.el9?distro=rhel-9.4")
}

fn library_advisories() -> [Value; 2] {
    let backport = before("0:2.25.1-7.el9");
    let backport = entry("Red Hat:enterprise_linux:9::baseos", "python3-fetcher", backport);
    let upstream = entry("PyPI", "fetcher", before("2.31.0"));
    [
        record("PYSEC-2026-1", json!({"aliases": ["CVE-2026-1"]}), &[upstream]),
        record("RHSA-2026:1", json!({"upstream": ["CVE-2026-1"]}), &[backport]),
    ]
}

/// Each format's way of saying that `rpm` installed the library.
fn owned_by(rpm: &str) -> Vec<sbom::Sbom> {
    let spdx = |id, purl| json!({"SPDXID": id, "externalRefs": [{"referenceLocator": purl}]});
    let spdx3 =
        |id, purl| json!({"type": "software_Package", "spdxId": id, "software_packageUrl": purl});
    let place = json!({"name": "syft:location:0:path", "value": "/usr/lib/python3.9/site-packages/fetcher-2.25.1.dist-info/METADATA"});
    let documents = [
        syft(
            json!([{"id": "r", "purl": rpm}, {"id": "p", "purl": LIBRARY}]),
            json!([{"parent": "r", "child": "p", "type": "ownership-by-file-overlap"}]),
        ),
        json!({"spdxVersion": "SPDX-2.3", "packages": [spdx("r", rpm), spdx("p", LIBRARY)], "relationships": [
            {"spdxElementId": "r", "relatedSpdxElement": "p", "relationshipType": "OTHER", "comment": OWNERSHIP},
        ]}),
        json!({"@context": "https://spdx.org/rdf/3.0.1/spdx-context.jsonld", "@graph": [
            spdx3("r", rpm),
            spdx3("p", LIBRARY),
            {"type": "Relationship", "from": "r", "to": ["p"], "relationshipType": "other", "comment": OWNERSHIP},
        ]}),
        json!({"bomFormat": "CycloneDX", "components": [{"purl": rpm}, {"purl": LIBRARY, "properties": [place]}]}),
    ];
    let tag_value = format!(
        "SPDXVersion: SPDX-2.3\nPackageName: r\nSPDXID: r\nExternalRef: OTHER purl {rpm}\n\
        PackageName: p\nSPDXID: p\nExternalRef: OTHER purl {LIBRARY}\n\
        Relationship: r OTHER p\nRelationshipComment: {OWNERSHIP}\n"
    );
    documents.into_iter().map(read).chain([read(tag_value)]).collect()
}

#[test]
fn a_library_that_an_rpm_installed_has_the_rpms_backported_fix() {
    let database = database(&library_advisories());
    for sbom in owned_by(&rpm("8")) {
        assert_eq!((sbom.packages.len(), purls_with_findings(&database, &sbom).len()), (2, 0));
    }
    for sbom in owned_by(&rpm("6")) {
        assert_eq!(purls_with_findings(&database, &sbom), [rpm("6")]);
    }
}

#[test]
fn a_library_keeps_the_findings_that_its_distribution_has_not_advised_on() {
    let [upstream, mut other] = library_advisories();
    other["upstream"] = json!(["CVE-2026-2"]);
    let database = database(&[upstream, other]);
    for sbom in owned_by(&rpm("8")) {
        assert_eq!(purls_with_findings(&database, &sbom), [LIBRARY]);
    }
}

#[test]
fn a_second_copy_of_a_library_has_no_backport() {
    let place = json!({"name": "syft:location:0:path", "value": "/usr/local/lib/python3.9/site-packages/fetcher"});
    for document in [
        syft(
            json!([{"id": "r", "purl": rpm("8")}, {"id": "p", "purl": LIBRARY}, {"id": "pip", "purl": LIBRARY}]),
            json!([{"parent": "r", "child": "p", "type": "ownership-by-file-overlap"}]),
        ),
        json!({"bomFormat": "CycloneDX", "components": [{"purl": rpm("8")}, {"purl": LIBRARY, "properties": [place]}]}),
    ] {
        assert_eq!(
            purls_with_findings(&database(&library_advisories()), &read(document)),
            [LIBRARY]
        );
    }
}

#[test]
fn spdx_3_is_read_with_its_purls_wherever_they_stand() {
    let (pad, perl) = ("pkg:npm/pad@1.0.0", "pkg:deb/debian/perl-base@5.36.0-7");
    let identifiers = json!([
        {"type": "ExternalIdentifier", "externalIdentifierType": "cpe23", "identifier": "cpe:2.3:a:perl:perl"},
        {"type": "ExternalIdentifier", "externalIdentifierType": "packageUrl", "identifier": perl},
    ]);
    let elements = json!([
        {"type": "CreationInfo", "@id": "_:made", "specVersion": "3.0.1", "createdBy": ["urn:shop"]},
        {"type": "Tool", "spdxId": "urn:tool", "externalIdentifier": [{"identifier": "pkg:npm/tool@1.0.0"}]},
        {"type": "software_Package", "name": "shop", "software_primaryPurpose": "container"},
        {"type": "software_Package", "name": "debian", "software_packageVersion": "12.5", "software_primaryPurpose": "operatingSystem"},
        {"type": "software_Package", "spdxId": "urn:pad", "software_packageUrl": pad},
        {"type": "software_Package", "externalIdentifier": identifiers, "software_sourceInfo": "built package from: perl 5.36.0-7"},
        {"type": "software_Package", "name": "notes"},
    ]);
    let context = "https://spdx.org/rdf/3.0.1/spdx-context.jsonld";
    let graph = json!({"@context": context, "@graph": elements});
    let database =
        advised(&[entry("npm", "pad", unfixed()), entry("Debian:12", "perl", unfixed())]);
    for document in [
        json!({"_type": "https://in-toto.io/Statement/v1", "predicate": graph}),
        json!({"@context": [context], "type": "SpdxDocument", "rootElement": ["urn:pad"], "element": elements}),
        graph.clone(),
    ] {
        let sbom = read(document);
        assert_eq!(purls_with_findings(&database, &sbom), [perl, pad]);
        assert_eq!((sbom.packages.len(), sbom.skipped), (2, 1));
    }
    let vex = json!({"@context": "https://openvex.dev/ns/v0.2.0", "statements": []});
    assert!(sbom::read(vex.to_string().as_bytes()).is_err());
}

#[test]
fn a_package_that_cannot_be_judged_is_warned_of_and_never_covered() {
    let ecosystems = [
        "Packagist",
        "npm",
        "Go",
        "PyPI",
        "Maven",
        "SwiftURL",
        "Rocky Linux:9",
        "Ubuntu:20.04:LTS",
        "Alpine:v3.21",
    ];
    let database = advised(&ecosystems.map(|ecosystem| entry(ecosystem, "other", unfixed())));
    for (purl, doubt) in [
        ("pkg:composer/shop/cart@dev-issue-12", MatchDoubt::UnknownVersion),
        ("pkg:composer/shop/cart@2.x-dev", MatchDoubt::InvalidVersion),
        ("pkg:npm/pad@1.2.x", MatchDoubt::InvalidVersion),
        ("pkg:npm/pad@file:..%2Fpad2", MatchDoubt::UnknownVersion),
        (
            "pkg:swift/github.com/a/b@9f86d081884c7d659a2feaa0c55ad015a3bf4f1b",
            MatchDoubt::UnknownVersion,
        ),
        (
            "pkg:golang/example.test/a@v0.0.0-00010101000000-000000000000",
            MatchDoubt::UnknownVersion,
        ),
        (
            "pkg:golang/example.test/a/v3@v0.0.0-20260102030405-0123456789ab",
            MatchDoubt::UnknownVersion,
        ),
        ("pkg:pypi/distro-info@0.23ubuntu1", MatchDoubt::InvalidVersion),
        ("pkg:maven/org.shop/cart@%5B1.0,2.0)", MatchDoubt::UnknownVersion),
        ("pkg:apk/alpine/tls@3.3_nightly-r0?distro=3.21.0", MatchDoubt::InvalidVersion),
        ("pkg:rpm/rocky/tls@3.0.7?upstream=tls&distro=rocky-9.4", MatchDoubt::InvalidVersion),
        ("pkg:maven/cart@1.0", MatchDoubt::IncompleteName),
        ("pkg:composer/cart@1.0", MatchDoubt::IncompleteName),
        ("pkg:swift/swift-cart@1.0.0", MatchDoubt::IncompleteName),
        ("pkg:rpm/rocky/tls-libs@3.0.7-1.el9?distro=rocky-9.4", MatchDoubt::UnknownSource),
        ("pkg:deb/ubuntu/tls@1.1.1f-1ubuntu2.fips.7?distro=focal", MatchDoubt::FipsBuild),
    ] {
        let sbom = read(json!({"bomFormat": "CycloneDX", "components": [{"purl": purl}]}));
        assert_eq!(sbom.packages[0].doubt(), Some(doubt), "{purl}");
        assert!(!database.ecosystems().contains(&sbom.packages[0].ecosystem()), "{purl}");
        assert!(matches!(&sbom.warnings[..], [warning] if warning.contains(purl)), "{purl}");
    }
}

#[test]
fn a_package_that_is_skipped_for_having_no_version_is_counted_as_not_checked() {
    let purls = [
        "pkg:golang/a.test/b@(devel)",
        "pkg:npm/pad",
        "pkg:npm/cart@%5E1.2",
        "pkg:oci/shop",
        LIBRARY,
    ];
    let components = purls.map(|purl| json!({"purl": purl}));
    let sbom = read(json!({"bomFormat": "CycloneDX", "components": components}));
    assert_eq!(sbom.skipped, 4);
    assert_eq!(
        json!(sbom.unversioned),
        json!({"golang:unknown-version": 1, "npm:unknown-version": 2})
    );
}
