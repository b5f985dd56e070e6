//! What each answer about images says that it could not check.

use scanplane_tests::console::Visitor;
use scanplane_tests::emulator::repository;
use scanplane_tests::images::{
    EXPRESS, LODASH, advisory, digest, lodash_advisory, openvex, sbom, with,
};
use scanplane_tests::world::World;
use scanplane_tests::{formats, pluck};
use serde_json::{Value, json};

const OPENSSL: &str = "pkg:deb/debian/openssl@3.0.11-1?distro=debian-12";

/// `[complete, checked, unchecked, {code: count}]`.
fn covered(answer: &Value) -> Value {
    let coverage = &answer["coverage"];
    let gaps = coverage["gaps"].as_array().unwrap().iter();
    let gaps = gaps.map(|gap| (gap["code"].as_str().unwrap(), gap["count"].clone()));
    json!([
        coverage["complete"],
        coverage["checked"],
        coverage["unchecked"],
        Value::from_iter(gaps)
    ])
}

/// One image that is covered, one that is in part, and one that is unknown.
async fn mixed() -> World {
    let world = World::new().await;
    world
        .advise(json!([lodash_advisory("CVE-1"), advisory("DSA-1", "Debian:11", "openssl", "9")]))
        .await;
    world.add_image(1, "repository=a", &[EXPRESS]).await;
    world.add_image(2, "repository=b", &[EXPRESS, OPENSSL]).await;
    world.add_image(3, "repository=c", &[]).await;
    world.settle().await;
    world
}

#[tokio::test]
async fn who_is_affected_counts_the_images_that_it_could_and_could_not_check() {
    let empty = World::new().await;
    empty.advise(lodash_advisory("CVE-1")).await;
    assert_eq!(
        covered(&empty.get("/affected-images?by=CVE-1").await),
        json!([false, 0, 0, {"empty": 0}])
    );

    let world = mixed().await;
    let by_id = world.get("/affected-images?by=CVE-1").await;
    assert_eq!(by_id["items"], json!([]));
    assert_eq!(covered(&by_id), json!([false, 1, 2, {"no_sbom": 1, "no_advisories": 1}]));
    assert!(by_id["coverage"].to_string().contains("(debian 12)"), "{by_id}");
    // Looking for a package needs no advisory.
    let by_package = world.get("/affected-images?by=pkg:npm/lodash").await;
    assert_eq!(covered(&by_package), json!([false, 2, 1, {"no_sbom": 1}]));

    world.advise(advisory("DSA-2", "Debian:12", "perl", "9")).await;
    world.add_image(3, "", &[EXPRESS]).await;
    assert_eq!(covered(&world.get("/affected-images?by=CVE-1").await), json!([true, 3, 0, {}]));
}

#[tokio::test]
async fn a_release_without_advisories_is_not_covered_in_the_image_its_findings_and_its_event() {
    let world = mixed().await;
    let (image, partly) = (world.image(2).await, json!([false, 1, 1, {"no_advisories": 1}]));
    assert_eq!(
        (covered(&image), &image["uncovered_ecosystems"]),
        (partly.clone(), &json!(["debian 12"]))
    );
    assert_eq!(covered(&world.get(&format!("/images/{}/findings", digest(2))).await), partly);
    let events = world.events("report.ready");
    assert_eq!(
        covered(events.iter().find(|event| event["imageDigest"] == digest(2)).unwrap()),
        partly
    );

    assert_eq!(covered(&world.image(1).await), json!([true, 1, 0, {}]));
    let unknown = world.get(&format!("/images/{}/findings", digest(3))).await;
    assert_eq!(covered(&unknown), json!([false, 0, 0, {"no_sbom": 1}]));
}

#[tokio::test]
async fn an_empty_list_and_a_dry_run_say_what_they_went_through() {
    let world = mixed().await;
    world.add_image(4, "repository=d", &[LODASH]).await;
    let gaps = json!({"pending": 1, "no_sbom": 1, "no_advisories": 1});
    for sort in ["digest", "gravity"] {
        let list = world.get(&format!("/images?has=high&sort={sort}")).await;
        assert_eq!((&list["items"], covered(&list)), (&json!([]), json!([false, 1, 3, gaps])));
    }
    assert_eq!(covered(&world.get("/images?has=high&repository=a").await), json!([true, 1, 0, {}]));
    assert_eq!(
        covered(&world.get("/images?repository=absent").await),
        json!([false, 0, 0, {"empty": 0}])
    );
    let exploited = world.get("/images?has=kev&repository=a").await;
    assert!(
        exploited["coverage"]["gaps"][0]["message"].as_str().unwrap().starts_with("No KEV catalog")
    );

    let dry_run =
        json!({"changed_product_keys": [OPENSSL], "selection": {"repositories": ["a", "c"]}});
    assert_eq!(covered(&world.impact(dry_run).await), json!([false, 1, 1, {"no_sbom": 1}]));
}

#[tokio::test]
async fn the_pages_of_a_list_count_each_image_once() {
    let world = mixed().await;
    let first = world.get("/images?limit=2").await;
    let second =
        world.get(&format!("/images?cursor={}", first["next_cursor"].as_str().unwrap())).await;
    let pages =
        [first, second].map(|page| serde_json::from_value(page["coverage"].clone()).unwrap());
    let together = json!({"coverage": scanplane_rescans::coverage::of_pages(pages.into())});
    assert_eq!(covered(&together), covered(&world.get("/images").await));
}

#[tokio::test]
async fn findings_say_when_an_advisory_has_overtaken_them() {
    let world = mixed().await;
    let path = format!("/images/{}/findings", digest(1));
    world.advise(advisory("CVE-2", "npm", "express", "5")).await;
    let waiting = world.get(&path).await;
    assert_eq!(
        (&waiting["items"], covered(&waiting)),
        (&json!([]), json!([false, 1, 0, {"pending": 1}]))
    );
    world.settle().await;
    assert_eq!(covered(&world.get(&path).await), json!([true, 1, 0, {}]));
}

#[tokio::test]
async fn an_images_advisories_are_as_old_as_its_oldest_ecosystems_newest_record() {
    let world = mixed().await;
    let dated = |record, date: &str| with(record, json!({"modified": date}));
    world.advise(dated(advisory("DSA-2", "Debian:12", "perl", "9"), "2025-06-01T00:00:00Z")).await;
    assert_eq!(world.image(2).await["coverage"]["as_of"], "2025-06-01T00:00:00Z");

    world.advise(dated(advisory("DSA-3", "Debian:12", "perl", "9"), "2099-01-01T00:00:00Z")).await;
    let released = json!({"dateReleased": "2026-12-30T17:00:00.1234Z", "vulnerabilities": []});
    world.send("PUT", "/kev", released).await.expect(200);
    world.advance(86_400);
    let held = world.get("/advisories").await;
    let dates = json!({"npm": "2027-01-01T00:00:00Z", "debian 11": "2027-01-01T00:00:00Z", "debian 12": "2027-01-04T09:00:00Z"});
    assert_eq!(
        (&held["ecosystems_as_of"], &held["kev_as_of"]),
        (&dates, &json!("2026-12-30T17:00:00.1234Z"))
    );

    world.send("PUT", "/kev", json!({"vulnerabilities": []})).await.expect(200);
    assert_eq!(world.get("/advisories").await["kev_as_of"], "2027-01-05T09:00:00Z");
    for (given, taken) in
        [("2021-01-02", json!("2021-01-02T00:00:00Z")), ("01/02/2021", Value::Null)]
    {
        let catalog = json!({"dateReleased": given, "vulnerabilities": []});
        world.send("PUT", "/kev", catalog).await.expect(200);
        assert_eq!(world.get("/advisories").await["kev_as_of"], taken);
    }
}

#[tokio::test]
async fn images_are_still_listed_when_the_advisories_are_lost_and_none_is_covered() {
    let world = mixed().await;
    let lose = |head: String| Some(head.replace("/advisories/", "/lost/"));
    world.seam.tamper(("scanplane-shared#advisories", "head"), lose).await;
    assert_eq!(
        covered(&world.get("/images").await),
        json!([false, 0, 3, {"no_sbom": 1, "no_advisories": 2}])
    );
}

#[tokio::test]
async fn the_index_keeps_ecosystems_and_names_through_a_fold_and_a_restart() {
    let mut world = mixed().await;
    for image in 10..22 {
        world.add_image(image, "", &["pkg:maven/org.example/widget@1"]).await;
    }
    world.settle().await;
    world.add_image(10, "", &[EXPRESS]).await;
    world.restart();
    assert_eq!(
        covered(&world.get("/affected-images?by=CVE-1").await),
        json!([false, 2, 13, {"no_sbom": 1, "no_advisories": 12}])
    );
    assert_eq!(world.list("/affected-images?by=widget").await.len(), 11);
}

#[tokio::test]
async fn images_that_the_first_release_stored_are_counted_and_found_by_name() {
    let (world, _) = formats::open(&repository().join("tests/fixtures/formats/1")).await;
    assert_eq!(covered(&world.get("/affected-images?by=CVE-1").await), json!([true, 9, 0, {}]));
    assert_eq!(covered(&world.image(3).await), json!([true, 2, 0, {}]));
    let named = world.list("/affected-images?by=lodash").await;
    assert_eq!(pluck(&named, "digest"), Vec::from_iter((1..9).map(digest)));
    world.send("GET", "/affected-images?by=lodahs", Value::Null).await.expect(404);
}

#[tokio::test]
async fn a_package_without_a_version_is_a_gap_in_its_image_and_in_searches_of_its_type() {
    let world = World::new().await;
    world.advise(lodash_advisory("CVE-1")).await;
    world.add_image(1, "", &[EXPRESS]).await;
    let with_doubt = |image: String| {
        let mut image: Value = serde_json::from_str(&image).unwrap();
        image["sbom"]["ecosystems"] = json!(["npm", "npm:unknown-version"]);
        image["sbom"]["package_counts"]["npm:unknown-version"] = json!(2);
        Some(image.to_string())
    };
    world.seam.tamper(("default#images", &digest(1)), with_doubt).await;
    world.settle().await;
    assert_eq!(covered(&world.image(1).await), json!([false, 1, 2, {"unmatchable": 2}]));
    for by in ["CVE-1", "pkg:npm/lodash", "express"] {
        let answer = world.get(&format!("/affected-images?by={by}")).await;
        assert_eq!(covered(&answer), json!([false, 0, 1, {"unmatchable": 1}]), "{by}");
    }
    assert_eq!(
        covered(&world.get("/affected-images?by=pkg:gem/rack").await),
        json!([true, 1, 0, {}])
    );
}

#[tokio::test]
async fn a_refused_advisory_is_a_gap_in_its_ecosystem_until_a_readable_copy_comes() {
    let world = World::new().await;
    let dated =
        |date: &str| with(advisory("CVE-2", "npm", "express", "5"), json!({"modified": date}));
    let broken = with(dated("2026-06-01T00:00:00Z"), json!({"aliases": 7}));
    let readable = [lodash_advisory("CVE-1"), advisory("DSA-1", "Debian:12", "perl", "9")];
    assert_eq!(world.advise(json!([readable[0], readable[1], broken])).await["refused"], 1);
    world.add_image(1, "", &[EXPRESS]).await;
    world.add_image(2, "", &[OPENSSL]).await;
    world.settle().await;

    let gap = json!({"refused_advisories": 1});
    assert_eq!(covered(&world.image(1).await), json!([false, 1, 0, gap]));
    assert_eq!(covered(&world.image(2).await), json!([true, 1, 0, {}]));
    let held = world.get("/advisories").await;
    assert_eq!(covered(&held)[3], gap);
    assert!(held["refused"]["CVE-2"].as_str().unwrap().starts_with("aliases: "), "{held}");
    let asked = world.send("GET", "/affected-images?by=CVE-2", Value::Null).await;
    assert!(asked.refused(404, "not_found").contains("only a refused one"));
    assert_eq!(covered(&world.get("/images?has=critical").await)[3], gap);
    let tenant = world.get("/coverage").await;
    assert_eq!(covered(&tenant)[3]["refused_advisories"], 1);
    assert_ne!(tenant["health"], "degraded");

    // An older copy does not say what the refused one did.
    world.advise(dated("2026-05-01T00:00:00Z")).await;
    assert_eq!(covered(&world.image(1).await)[3]["refused_advisories"], 1);
    assert_eq!(world.advise(dated("2026-06-01T00:00:00Z")).await["corrected"], 1);
    world.settle().await;
    assert_eq!(covered(&world.image(1).await), json!([true, 1, 0, {}]));
    world.advise(json!([readable[0], broken])).await;
    assert_eq!(world.get("/advisories").await["refused"], json!({}));

    let alone = with(broken, json!({"id": "CVE-3"}));
    world.send("POST", "/advisories", alone).await.refused(422, "unreadable_file");
    assert_eq!(covered(&world.image(1).await)[3], gap);
}

fn with_ranges(id: &str, ranges: Value) -> Value {
    let affected = json!({"package": {"ecosystem": "npm", "name": "lodash"}, "ranges": ranges});
    with(lodash_advisory(id), json!({"affected": [affected]}))
}

#[tokio::test]
async fn an_advisory_without_versions_is_a_gap_for_the_images_that_have_its_package() {
    let commit = "1".repeat(40);
    let until =
        |kind, fixed| json!([{"type": kind, "events": [{"introduced": "0"}, {"fixed": fixed}]}]);
    for ranges in [until("GIT", commit.as_str()), until("SEMVER", "see vendor"), json!([])] {
        let world = World::new().await;
        world.advise(advisory("CVE-2", "npm", "other", "1.0.0")).await;
        world.add_image(1, "", &[LODASH, EXPRESS]).await;
        world.add_image(2, "", &[EXPRESS]).await;
        world.settle().await;
        world.advise(with_ranges("CVE-1", ranges.clone())).await;
        world.settle().await;

        let one_of_two = json!([false, 1, 1, {"unmatchable": 1}]);
        let findings = world.get(&format!("/images/{}/findings", digest(1))).await;
        assert_eq!((&findings["items"], covered(&findings)), (&json!([]), one_of_two.clone()));
        assert!(findings["coverage"].to_string().contains("CVE-1"), "{ranges}");
        assert_eq!(covered(&world.get("/affected-images?by=CVE-1").await), one_of_two);
        assert_eq!(covered(&world.image(2).await), json!([true, 1, 0, {}]));
        assert_eq!(covered(&world.get("/affected-images?by=CVE-2").await), json!([true, 2, 0, {}]));

        let decisive = advisory("GHSA-1", "npm", "lodash", "4.0.0");
        world.advise(with(decisive, json!({"aliases": ["CVE-1"]}))).await;
        world.settle().await;
        assert_eq!(covered(&world.image(1).await), json!([true, 2, 0, {}]));
        assert_eq!(covered(&world.get("/affected-images?by=CVE-1").await), json!([true, 2, 0, {}]));
    }
}

#[tokio::test]
async fn a_vex_statement_settles_an_advisory_without_versions() {
    let world = World::new().await;
    world.advise(json!([lodash_advisory("CVE-2"), with_ranges("CVE-1", json!([]))])).await;
    world.add_image(1, "", &[LODASH]).await;
    world.settle().await;
    assert_eq!(covered(&world.image(1).await), json!([false, 0, 1, {"unmatchable": 1}]));

    let imported = world.send("POST", "/vex", openvex("CVE-1", LODASH, "not_affected")).await;
    assert_eq!(imported.expect(200)["unmatched"], json!([]));
    world.settle().await;
    assert_eq!(covered(&world.image(1).await), json!([true, 1, 0, {}]));
    assert_eq!(covered(&world.get("/affected-images?by=CVE-1").await), json!([true, 1, 0, {}]));
    assert_eq!(pluck(&world.findings(1, "suppressed").await, "id"), ["CVE-1"]);
}

#[tokio::test]
async fn a_vex_statement_of_affected_makes_a_finding_of_an_advisory_without_versions() {
    for (status, open, coverage) in [
        ("affected", &["CVE-1", "CVE-2"][..], json!([true, 1, 0, {}])),
        ("under_investigation", &["CVE-2"], json!([false, 0, 1, {"unmatchable": 1}])),
    ] {
        let world = World::new().await;
        world.advise(json!([lodash_advisory("CVE-2"), with_ranges("CVE-1", json!([]))])).await;
        world.add_image(1, "", &[LODASH]).await;
        world.settle().await;
        world.send("POST", "/vex", openvex("CVE-1", LODASH, status)).await.expect(200);
        world.settle().await;
        assert_eq!(world.open_ids(1).await, open);
        assert_eq!(covered(&world.image(1).await), coverage);
    }
}

async fn add_image_with_unused_lodash(world: &World) {
    world.add_image(1, "", &[LODASH, EXPRESS]).await;
    let usage = format!("/images/{}/usage", digest(1));
    world.send("PUT", &usage, json!({"purls": [EXPRESS]})).await.expect(200);
    world.settle().await;
}

#[tokio::test]
async fn an_images_counts_say_when_its_unused_packages_are_behind_the_advisories() {
    let world = World::new().await;
    world.advise(advisory("CVE-2", "npm", "other", "1.0.0")).await;
    add_image_with_unused_lodash(&world).await;
    world.add_image(2, "", &[EXPRESS]).await;
    world.settle().await;
    let after = async |record: Value| {
        world.advance(1);
        world.advise(record).await;
        world.settle().await;
        let images = world.list("/images").await;
        Value::from_iter(images.iter().map(|image| image["unused_packages_behind"].clone()))
    };
    assert_eq!(after(advisory("CVE-3", "PyPI", "other", "1.0.0")).await, json!([false, false]));
    assert_eq!(after(lodash_advisory("CVE-1")).await, json!([true, false]));
    let page = Visitor::sign_in(&world, &world.issue("viewer").await).await.page("/images").await;
    assert!(page.contains("its unused packages may have newer findings"), "{page}");
    assert_eq!(page.matches(">none<").count(), 1, "{page}");

    // This one is for a package in use, so the image is evaluated again.
    assert_eq!(after(advisory("CVE-4", "npm", "express", "5")).await, json!([false, false]));
    assert_eq!(world.open_ids(1).await.len(), 2);
}

#[tokio::test]
async fn a_finding_that_is_put_off_because_its_package_is_unused_is_a_gap() {
    let world = World::new().await;
    world.advise(advisory("CVE-2", "npm", "other", "1.0.0")).await;
    add_image_with_unused_lodash(&world).await;
    world.advise(lodash_advisory("CVE-1")).await;
    world.settle().await;

    let findings = world.get(&format!("/images/{}/findings", digest(1))).await;
    assert_eq!(findings["items"], json!([]));
    assert_eq!(covered(&findings), json!([false, 2, 0, {"pending": 1}]));
}

#[tokio::test]
async fn an_advisory_without_versions_is_a_gap_in_the_findings_before_its_rescan_has_run() {
    let world = World::new().await;
    world.advise(advisory("CVE-2", "npm", "other", "1.0.0")).await;
    world.add_image(1, "", &[LODASH, EXPRESS]).await;
    world.settle().await;
    world.advise(with_ranges("CVE-1", json!([]))).await;

    let findings = world.get(&format!("/images/{}/findings", digest(1))).await;
    assert_eq!(covered(&findings), json!([false, 1, 1, {"unmatchable": 1}]));
}

#[tokio::test]
async fn an_advisory_without_versions_is_a_gap_only_for_the_release_that_it_names() {
    let world = World::new().await;
    let mut record = advisory("CVE-1", "Debian:11", "openssl", "1.0");
    let undecided = json!({"package": {"ecosystem": "Debian:12", "name": "openssl"}});
    record["affected"].as_array_mut().unwrap().push(undecided);
    world.advise(json!([record, advisory("CVE-2", "Debian:12", "perl", "9")])).await;
    world.add_image(1, "", &[&OPENSSL.replace("debian-12", "debian-11")]).await;
    world.settle().await;
    assert_eq!(covered(&world.get("/affected-images?by=CVE-1").await), json!([true, 1, 0, {}]));

    world.add_image(2, "", &[OPENSSL]).await;
    let affected = world.get("/affected-images?by=CVE-1").await;
    assert_eq!(covered(&affected), json!([false, 1, 1, {"unmatchable": 1}]));
}

#[tokio::test]
async fn what_has_two_gaps_is_counted_once() {
    let world = World::new().await;
    world.advise(json!([lodash_advisory("CVE-2"), with_ranges("CVE-1", json!([]))])).await;
    world.add_image(1, "", &[LODASH, OPENSSL]).await;
    world.add_image(2, "", &[EXPRESS]).await;
    let affected = world.get("/affected-images?by=CVE-1").await;
    assert_eq!(covered(&affected), json!([false, 1, 1, {"no_advisories": 1, "unmatchable": 1}]));

    world.add_image(3, "", &["pkg:npm/lodash@main", EXPRESS]).await;
    world.settle().await;
    assert_eq!(covered(&world.image(3).await), json!([false, 1, 1, {"unmatchable": 1}]));
}

#[tokio::test]
async fn a_library_without_a_purl_is_a_gap_and_a_lock_file_is_not() {
    let world = World::new().await;
    world.advise(lodash_advisory("CVE-1")).await;
    let upload = async |entry: Value| {
        let mut file = sbom(&[EXPRESS]);
        file["components"].as_array_mut().unwrap().push(entry);
        world.put_sbom(1, "", file.to_string()).await.expect(200);
        world.settle().await;
        covered(&world.image(1).await)
    };
    let lock_file = json!({"type": "application", "name": "app/package-lock.json"});
    assert_eq!(upload(lock_file).await, json!([true, 1, 0, {}]));
    let library = json!({"type": "library", "name": "lodash", "version": "4.17.20"});
    assert_eq!(upload(library).await, json!([false, 1, 1, {"unmatchable": 1}]));
    for by in ["CVE-1", "pkg:npm/lodash"] {
        let affected = world.get(&format!("/affected-images?by={by}")).await;
        assert_eq!(covered(&affected), json!([false, 0, 1, {"unmatchable": 1}]), "{by}");
    }
}

#[tokio::test]
async fn neither_usage_nor_a_wrong_date_nor_a_broken_purl_makes_an_image_clean() {
    let world = World::new().await;
    add_image_with_unused_lodash(&world).await;
    world.advise(lodash_advisory("MAL-2027-1")).await;
    world.settle().await;
    assert_eq!(world.open_ids(1).await, ["MAL-2027-1"]);

    let misdated = json!({"modified": "2099-01-01T00:00:00Z"});
    world.advise(with(advisory("A-1", "npm", "other", "5"), misdated)).await;
    assert_eq!(world.advise(advisory("A-1", "npm", "express", "5")).await["updated"], 1);

    world.add_image(2, "", &[EXPRESS, "npm/lodash@4.17.0"]).await;
    world.settle().await;
    assert_eq!(covered(&world.image(2).await)[3], json!({"unmatchable": 1}));
}
