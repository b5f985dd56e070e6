//! Which names and versions an ecosystem's records match.

use std::sync::Arc;

use scanplane_matcher::{AdvisoryDatabase, MatchDoubt, Package, Purl, VersionOrder};
use serde_json::{Value, json};

use super::{
    NONE, advised, affected, before, between, database, entry, ids, package, purls_with_findings,
    read, record, syft, unfixed,
};

#[test]
fn rockys_advisory_for_a_source_package_is_about_all_its_binaries() {
    let rocky = advised(&[
        entry("Rocky Linux:9", "editor", before("2:9.1.4-7.el9")),
        entry("Rocky Linux:9", "volumes", before("9:2.03.21-3.el9")),
    ]);
    let minimal =
        "pkg:rpm/rocky/editor-minimal@{}?epoch=2&upstream=editor-{}.src.rpm&distro=rocky-9.4";
    assert_eq!(affected(&rocky, minimal, &["9.1.4-6.el9", "9.1.4-7.el9"]), ["9.1.4-6.el9"]);
    // This binary has a version of its own, and not its source's epoch.
    let mapper = "pkg:rpm/rocky/mapper@1.02.195-3.el9?upstream=volumes-{}.src.rpm&distro=rocky-9.4";
    assert_eq!(affected(&rocky, mapper, &["2.03.20-1.el9", "2.03.21-3.el9"]), ["2.03.20-1.el9"]);
}

#[test]
fn a_record_that_lists_binaries_is_matched_by_them() {
    let purl =
        "pkg:rpm/{}/editor-minimal@9.0-1.el9?upstream=editor-9.0-1.el9.src.rpm&distro={}-9.4";
    let naming = |name| {
        let ecosystems = ["Rocky Linux:9", "AlmaLinux:9", "Red Hat:enterprise_linux:9::baseos"];
        advised(&ecosystems.map(|ecosystem| entry(ecosystem, name, before("0:9.1-1.el9"))))
    };
    let all = ["rocky", "almalinux", "rhel"];
    assert_eq!(affected(&naming("editor-minimal"), purl, &all), all);
    assert_eq!(affected(&naming("editor"), purl, &all), ["rocky"]);
}

#[test]
fn wolfi_names_an_origin_or_a_subpackage_and_fixes_a_false_alarm_in_version_zero() {
    let purl = "pkg:apk/wolfi/proxy-compat@1.2.0-r0?upstream=proxy&distro=wolfi-20230201";
    for (name, fixed, findings) in
        [("proxy", "1.2.0-r1", 1), ("proxy-compat", "1.2.0-r1", 1), ("proxy", "0", 0)]
    {
        assert_eq!(ids(&advised(&[entry("Wolfi", name, before(fixed))]), purl).len(), findings);
    }
}

#[test]
fn an_image_without_ubuntu_pro_is_vulnerable_when_only_pro_has_the_fix() {
    let purl = "pkg:deb/ubuntu/libzoom1@{}?upstream=zoom&distro=ubuntu-20.04";
    let versions = ["3.1-2ubuntu0.1", "3.1-2ubuntu0.1+esm2"];
    let pro = entry("Ubuntu:Pro:20.04:LTS", "zoom", before(versions[1]));
    let later = entry("Ubuntu:24.04:LTS", "zoom", before("3.4-1ubuntu0.1"));
    assert_eq!(affected(&advised(&[pro.clone(), later]), purl, &versions), [versions[0]]);

    let free = |events| advised(&[pro.clone(), entry("Ubuntu:20.04:LTS", "zoom", events)]);
    assert_eq!(affected(&free(unfixed()), purl, &versions), [versions[0]]);
    assert_eq!(affected(&free(before(versions[0])), purl, &versions), NONE);
}

#[test]
fn ubuntus_products_with_builds_of_their_own_say_nothing_of_the_release() {
    let products = [
        "Ubuntu:Pro:FIPS-updates:22.04:LTS",
        "Ubuntu:Pro:22.04:LTS:Realtime:Kernel",
        "Ubuntu:22.04:LTS:for:NVIDIA:BlueField",
    ];
    let database = advised(&products.map(|product| entry(product, "zoom", unfixed())));
    assert_eq!(ids(&database, "pkg:deb/ubuntu/zoom@1-1?distro=ubuntu-22.04"), NONE);
    assert!(database.ecosystems().is_empty());
}

#[test]
fn an_ubuntu_notice_is_found_under_its_cve() {
    let zoom = entry("Ubuntu:22.04:LTS", "zoom", before("2-1"));
    let notice = record("USN-1-1", json!({"upstream": ["UBUNTU-CVE-2026-7"]}), &[zoom]);
    assert_eq!(ids(&database(&[notice]), "pkg:deb/ubuntu/zoom@1-1?distro=jammy"), ["CVE-2026-7"]);
}

#[test]
fn a_modules_fix_is_only_for_its_own_stream() {
    let update = |id, title: &str, fixed: &str| {
        let fixed = before(&format!("{fixed}.module_el8.9.0+40+ab12"));
        let entries =
            ["store", "store-tools"].map(|name| entry("AlmaLinux:8", name, fixed.clone()));
        record(id, json!({"summary": title}), &entries)
    };
    let updates =
        |old, new| database(&[update("OLD", old, "13.8-1"), update("NEW", new, "15.4-1")]);
    let titled = updates("Important: store:13 security update", "Low: store:15 security update");
    let untitled = updates("", "");
    let purl = |version: &str, module: &str| {
        format!(
            "pkg:rpm/almalinux/store@{version}.module_el8.8.0%2B9%2Bcd?distro=almalinux-8.8{module}"
        )
    };
    for (database, module) in [
        (&titled, "&rpmmod=store:13"),
        (&titled, "&modularitylabel=store%3A13%3A8080020230101%3Acd"),
        (&titled, ""),
        (&untitled, "&rpmmod=store:13"),
    ] {
        assert_eq!(ids(database, &purl("13.9-1", module)), NONE, "{module}");
        assert_eq!(ids(database, &purl("13.7-1", module)), ["OLD"], "{module}");
    }
    // With no stream on either side, a finding too many is the safe guess.
    assert_eq!(ids(&untitled, &purl("13.9-1", "")), ["NEW"]);
    assert_eq!(ids(&titled, "pkg:rpm/almalinux/store@10.2-1.el8?distro=almalinux-8.8"), NONE);

    // The version of a module's lesser package says nothing of its stream.
    let tools = purl("2.0-1", "").replace("store@", "store-tools@");
    let label = "store:15:8080020230101:cd";
    let property = json!({"name": "syft:metadata:modularityLabel", "value": label});
    for document in [
        syft(json!([{"purl": tools, "metadata": {"modularityLabel": label}}]), json!([])),
        json!({"bomFormat": "CycloneDX", "components": [{"purl": tools, "properties": [property]}]}),
    ] {
        let found = titled.matches(&read(document).packages[0]);
        assert_eq!(Vec::from_iter(found.iter().map(|found| &*found.id)), ["NEW"]);
    }
}

#[test]
fn a_record_may_name_each_entrys_stream_in_its_purl() {
    let in_stream = |stream: &str| {
        let fixed = format!("0:3.{stream}-1.module+el8.9.0+7+ab");
        let mut entry = entry("Rocky Linux:8", "watcher", before(&fixed));
        entry["package"]["purl"] = json!(format!("pkg:rpm/rocky/watcher?rpmmod=runtime:{stream}"));
        entry
    };
    let purl =
        "pkg:rpm/rocky/watcher@3.17-1.module%2Bel8.9.0%2B7%2Bab?distro=rocky-8.9&rpmmod=runtime:{}";
    assert_eq!(affected(&advised(&["16", "18"].map(in_stream)), purl, &["16", "18"]), ["18"]);
}

#[test]
fn composer_puts_a_patch_after_its_release_and_counts_patches_as_numbers() {
    let versions =
        ["1.8.2-RC1", "v1.8.2", "1.8.2-p3", "1.8.2-p9", "1.8.2-p10", "1.8.2-p12", "2.0.0"];
    let found = |introduced, fixed| {
        let database = advised(&[entry("Packagist", "shop/cart", between(introduced, fixed))]);
        affected(&database, "pkg:composer/shop/cart@{}", &versions)
    };
    assert_eq!(found("1.8.2-p1", "1.8.2-p10"), ["1.8.2-p3", "1.8.2-p9"]);
    assert_eq!(found("1.8.2", "1.8.2-p5"), ["v1.8.2", "1.8.2-p3"]);
}

#[test]
fn composer_and_pub_have_orders_of_their_own() {
    for (order, ascending) in [
        (
            VersionOrder::Composer,
            "1.0-dev 1.0-a2 1.0-alpha10 1.0-beta1-dev 1.0-BETA1 1.0-rc2 1.0 1.0-pl1 1.0.0.1 1.9 1.x-dev 2",
        ),
        (VersionOrder::Pub, "1.0.0-dev.1 1.0.0 1.0.0+2 1.0.0+10 1.0.0+hotfix.1 1.0.1"),
    ] {
        let versions: Vec<_> = ascending.split(' ').collect();
        assert!(versions.is_sorted_by(|a, b| order.compare(a, b).is_lt()), "{order:?}");
    }
    assert!(VersionOrder::Composer.compare("v1.2-patch.3", "1.2.0.0-p3").is_eq());
    let database = advised(&[entry("Pub", "picker", before("0.8.4+3"))]);
    assert_eq!(affected(&database, "pkg:pub/picker@{}", &["0.8.4+2", "0.8.4+3"]), ["0.8.4+2"]);
}

#[test]
fn a_swift_package_is_its_repository_however_that_is_written() {
    let paths = [
        "github.com/shop/swift-cart",
        "github.com/shop/swift-cart.git",
        "github.com/Shop/swift-cart/swift-cart",
        "github.com/shop/swift-cart.git/swift-cart",
        "github.com/shop/swift-cart.git/Cart",
        "git%40github.com:shop/swift-cart.git/swift-cart",
    ];
    for name in ["github.com/shop/swift-cart", "https://github.com/shop/swift-cart.git"] {
        let database = advised(&[entry("SwiftURL", name, between("1.0.0", "1.4.0"))]);
        assert_eq!(affected(&database, "pkg:swift/{}@1.2.0", &paths), paths);
        assert_eq!(ids(&database, "pkg:swift/github.com/shop/other/swift-cart@1.2.0"), NONE);
    }
    let namesakes = ["github.com/cart/cart", "gitlab.com/shop/ios/cart"];
    let database = advised(&namesakes.map(|name| entry("SwiftURL", name, unfixed())));
    assert_eq!(affected(&database, "pkg:swift/{}/cart@1.0.0", &namesakes), namesakes);
}

#[test]
fn a_go_toolchains_build_suffix_is_no_pre_release_but_its_candidate_is() {
    let events = json!([{"introduced": "0"}, {"fixed": "1.23.4"}, {"introduced": "1.24.0-0"}, {"fixed": "1.24.0-rc.2"}]);
    let mut stdlib = entry("Go", "stdlib", events);
    stdlib["ranges"][0]["type"] = json!("SEMVER");
    let database = advised(&[stdlib]);
    let fixed = [
        "1.23.4%20X:boringcrypto",
        "v1.23.4-X:nodwarf5",
        "go1.23.4%20%28Red%20Hat%201.23.4-1.el9%29",
        "go1.24rc2",
        "v1.24.0-rc.10",
        "go1.24",
    ];
    let vulnerable = ["1.23.3%20X:boringcrypto", "go1.24rc1", "1.24beta3", "v1.24.0-rc.1"];
    for purl in ["pkg:golang/stdlib@{}", "pkg:golang/std@{}"] {
        assert_eq!(affected(&database, purl, &fixed), NONE);
        assert_eq!(affected(&database, purl, &vulnerable), vulnerable);
    }
    assert_eq!(package(&format!("pkg:golang/stdlib@{}", fixed[2])).doubt(), None);
}

#[test]
fn the_version_that_syft_makes_up_for_a_go_binary_is_not_judged() {
    let (name, database) = (
        "example.test/shop/api",
        advised(&[entry("Go", "example.test/shop/api", before("1.3.0"))]),
    );
    let purl = format!("pkg:golang/{name}@v0.0.0-20260102030405-0123456789ab");
    let documents = |main: &str| {
        let property = json!({"name": "syft:metadata:mainModule", "value": main});
        [
            syft(json!([{"name": name, "purl": purl, "metadata": {"mainModule": main}}]), json!([])),
            json!({"bomFormat": "CycloneDX", "components": [{"name": name, "purl": purl, "properties": [property]}]}),
        ]
        .map(read)
    };
    for own in documents(name) {
        assert_eq!(purls_with_findings(&database, &own), NONE);
        assert_eq!(own.packages[0].doubt(), Some(MatchDoubt::UnknownVersion));
        assert!(matches!(&own.warnings[..], [warning] if warning.contains(&purl)));
    }
    for dependency in documents("example.test/shop/other") {
        assert_eq!(purls_with_findings(&database, &dependency), [purl.as_str()]);
        assert_eq!(dependency.warnings, NONE);
    }
}

#[test]
fn a_gem_built_for_a_platform_is_its_version() {
    let database = advised(&[entry("RubyGems", "markup", before("2.5.1"))]);
    let platforms =
        ["x86_64-linux-musl", "aarch64-linux", "arm64-darwin", "x64-mingw-ucrt", "java"];
    assert_eq!(affected(&database, "pkg:gem/markup@2.5.1-{}", &platforms), NONE);
    assert_eq!(affected(&database, "pkg:gem/markup@2.5.0-{}", &platforms), platforms);
    let early = ["2.5.1-rc1", "2.5.1.rc1-java"];
    assert_eq!(affected(&database, "pkg:gem/markup@{}", &early), early);
}

#[test]
fn a_local_build_from_pypi_is_its_release() {
    let events = json!([{"introduced": "0"}, {"last_affected": "2.1.0"}]);
    let mut listed = entry("PyPI", "tensors", events);
    listed["versions"] = json!(["2.3.0"]);
    let versions = ["2.1.0+cu121", "2.1.0.post1", "2.3.0+cpu"];
    assert_eq!(
        affected(&advised(&[listed]), "pkg:pypi/tensors@{}", &versions),
        ["2.1.0+cu121", "2.3.0+cpu"]
    );
}

#[test]
fn each_other_ecosystem_is_matched_as_its_publisher_names_it() {
    for (ecosystem, name, purl, vulnerable, fixed) in [
        ("crates.io", "tiny_zip", "pkg:cargo/tiny_zip@{}", "0.9.0-rc.2", "0.9.0+zlib.1.3"),
        ("Hex", "plug_cart", "pkg:hex/plug_cart@{}", "1.9.0", "1.10.0"),
        ("NuGet", "Shop.Cart", "pkg:nuget/shop.cart@{}", "4.3.0", "4.3.0.1"),
        ("Maven", "org.shop:cart", "pkg:maven/org.shop/cart@{}?type=jar", "5.2.CR1", "5.2.Final"),
        (
            "Packagist:https://packages.drupal.org/8",
            "drupal/cart",
            "pkg:composer/drupal/cart@{}",
            "2.0.0-beta9",
            "2.0.0-beta10",
        ),
        (
            "Go",
            "example.test/Shop/v2",
            "pkg:golang/example.test/shop/v2@v{}",
            "2.0.1-0.20260101000000-0123456789ab",
            "2.0.1",
        ),
        (
            "Alpine:v3.21",
            "tls",
            "pkg:apk/alpine/libtls3@{}?upstream=tls&distro=alpine-3.21.2",
            "3.3.2-r9",
            "3.3.2-r10",
        ),
        ("Chainguard", "tls", "pkg:apk/chainguard/tls@{}", "3.4.0_rc1-r0", "3.4.0-r0"),
        (
            "Debian:12",
            "tls",
            "pkg:deb/debian/libtls3@{}?upstream=tls&distro=debian-12",
            "3.0.15-1~deb12u1",
            "3.0.15-1",
        ),
        (
            "Red Hat:enterprise_linux:10.1",
            "tls",
            "pkg:rpm/redhat/tls@{}?distro=rhel-10.1",
            "1:3.5.1-3.el10",
            "1:3.5.1-4.el10_1",
        ),
    ] {
        let database = advised(&[entry(ecosystem, name, before(fixed))]);
        assert_eq!(affected(&database, purl, &[vulnerable, fixed]), [vulnerable], "{ecosystem}");
        assert_eq!(package(&purl.replace("{}", fixed)).doubt(), None, "{ecosystem}");
    }
}

#[test]
fn a_range_that_is_fixed_where_it_is_introduced_is_empty() {
    let versions = ["1.0.0", "2.0.0", "3.0.0", "3.5.0", "4.0.0"];
    let found = |pairs: &[(&str, &str)]| {
        let events = pairs
            .iter()
            .flat_map(|(first, fixed)| [json!({"introduced": first}), json!({"fixed": fixed})]);
        affected(&advised(&[entry("npm", "pad", events.collect())]), "pkg:npm/pad@{}", &versions)
    };
    assert_eq!(found(&[("3.0.0", "3.0.0")]), NONE);
    assert_eq!(found(&[("0", "2.0.0"), ("3.0.0", "3.0.0")]), ["1.0.0"]);
    assert_eq!(found(&[("2.0.0", "3.0.0"), ("3.0.0", "3.0.0")]), ["2.0.0"]);
    assert_eq!(found(&[("3.0.0", "3.0.0"), ("3.0.0", "4.0.0")]), ["3.0.0", "3.5.0"]);
    assert_eq!(found(&[("2.0.0", "3.0.0"), ("3.0.0", "4.0.0")]), ["2.0.0", "3.0.0", "3.5.0"]);
    assert!(found(&[("0", "2.0.0"), ("1.0.0", "3.0.0"), ("3.0.0", "4.0.0")]).contains(&"3.5.0"));
    let one = entry("npm", "pad", json!([{"introduced": "3.0.0"}, {"last_affected": "3.0.0"}]));
    assert_eq!(affected(&advised(&[one]), "pkg:npm/pad@{}", &versions), ["3.0.0"]);
}

#[test]
fn rubygems_reads_every_hyphen_as_a_pre_release() {
    assert!(VersionOrder::Rubygems.compare("2.1.beta-1", "2.1.beta.pre.1").is_eq());
}

#[test]
fn a_branch_is_matched_only_by_name_or_by_an_advisory_for_every_version() {
    let findings = |events, versions: Value| {
        let mut cart = entry("Packagist", "shop/cart", events);
        cart["versions"] = versions;
        ids(&advised(&[cart]), "pkg:composer/shop/cart@dev-issue-12").len()
    };
    assert_eq!(findings(before("2.0.0"), json!([])), 0);
    assert_eq!(findings(before("2.0.0"), json!(["dev-issue-12"])), 1);
    assert_eq!(findings(unfixed(), json!([])), 1);
}

#[test]
fn what_the_first_release_stored_is_matched_by_todays_rules() {
    let stored = |purl: &str, key: &str, version: &str| json!({"purl": purl, "key": key, "version": version});
    let swift_key = "swift/github.com/shop/cart.git/cart";
    let mut rocky = stored(
        "pkg:rpm/rocky/mapper@9-1.el9?upstream=volumes-2-1.el9.src.rpm&distro=rocky-9.4",
        "rpm/mapper",
        "9-1.el9",
    );
    rocky["source"] = json!(["rpm/volumes", "9-1.el9"]);
    rocky["distribution"] = json!({"name": "rocky", "release": "9"});
    let packages: Vec<Package> = serde_json::from_value(json!([
        stored(&format!("pkg:{swift_key}@1.0.0"), swift_key, "1.0.0"),
        rocky,
        stored("pkg:composer/shop/cart@1.0.0-p9", "composer/shop/cart", "1.0.0-p9"),
        stored("pkg:gem/markup@2.0.0-java", "gem/markup", "2.0.0-java"),
        stored("pkg:golang/stdlib@v1.23.4-X:nodwarf5", "golang/stdlib", "v1.23.4-X:nodwarf5"),
    ]))
    .unwrap();
    let entry = |key: &str, order: &str, fixed: &str, distribution: Value| {
        let span = json!({"order": order, "introduced": null, "end": {"fixed": fixed}});
        json!({"key": key, "distribution": distribution, "severity": "high", "spans": [span], "versions": []})
    };
    let advisory = json!({
        "id": "OLD-1", "modified": "2026-01-01T00:00:00Z", "is_withdrawn": false, "aliases": [], "upstream": [], "summary": "",
        "affected": [
            entry("swift/github.com/shop/cart", "semver", "2.0.0", Value::Null),
            entry("rpm/volumes", "rpm", "0:3-1.el9", json!({"name": "rocky", "release": "9"})),
            entry("composer/shop/cart", "semver", "1.0.0-p10", Value::Null),
            entry("gem/markup", "rubygems", "2.0.0", Value::Null),
            entry("golang/stdlib", "semver", "1.23.4", Value::Null),
        ],
    });
    let database = AdvisoryDatabase::new(
        [Arc::new(serde_json::from_value(advisory).unwrap())],
        Default::default(),
    );
    assert_eq!(
        Vec::from_iter(packages.iter().map(|own| database.matches(own).len())),
        [1, 1, 1, 0, 0]
    );

    let today = "pkg:swift/github.com/shop/cart".parse::<Purl>().unwrap();
    assert!(packages[0].is(&today));
    assert!(today.key().former_spellings().any(|former| former.as_str() == swift_key));
}

#[test]
fn an_unknown_type_is_named_with_the_nearest_known() {
    let check = |kind: &str| format!("pkg:{kind}/a/b").parse::<Purl>().unwrap().check_type();
    for (typed, meant) in [("mvn", "maven"), ("go", "golang"), ("debian", "deb"), ("pip", "pypi")] {
        let refusal = check(typed).unwrap_err();
        assert!(refusal.contains(typed) && refusal.ends_with(&format!("`{meant}`?")), "{refusal}");
    }
    assert!(!check("wordpress-plugin").unwrap_err().contains("did you mean"));
    assert_eq!(["Maven", "alpine", "conan", "luarocks"].map(check), [const { Ok(()) }; 4]);
}

#[test]
fn a_short_commit_is_no_version_and_a_date_is_one() {
    let installed = package("pkg:npm/splitter@99999999999.0.0");
    for (text, is_commit) in [
        ("1bcdef0", true),
        ("3f2a9c1d4e5b", true),
        ("20240101", false),
        ("20240101a", false),
        ("1b2", false),
    ] {
        let database = advised(&[entry("npm", "splitter", before(text))]);
        assert_eq!(!database.possible_matches(&installed).is_empty(), is_commit, "{text}");
        let doubt = package(&format!("pkg:npm/splitter@{text}")).doubt();
        assert_eq!(doubt == Some(MatchDoubt::UnknownVersion), is_commit, "{text}");
    }
}
