//! Freshness by account, an entity's past and referrers, and images by gravity.

use scanplane_connectors::sample::{MockRule, SampleAws};
use scanplane_tests::http::every;
use scanplane_tests::images::{EXPRESS, LODASH, advisory, digest, lodash_advisory, sbom, with};
use scanplane_tests::world::{A, B, EU, US, World};
use scanplane_tests::{id, pluck};
use serde_json::{Value, json};

#[tokio::test]
async fn each_accounts_freshness_follows_its_own_listings_and_its_scopes_schedule() {
    let world = World::new().await;
    let scope =
        world.scope_with(&[A, B], &[US, EU], &["sns"], json!({"schedule": every(3600)})).await;
    let grid = async || {
        let accounts = world
            .list(&format!("/overview/{}/accounts?limit=1", scope["instance_id"].as_str().unwrap()))
            .await;
        Value::from_iter(
            accounts
                .iter()
                .map(|account| &account["categories"]["sns"])
                .map(|sns| json!([sns["freshness"], sns["missed"]])),
        )
    };
    assert_eq!(grid().await, json!([["incomplete", false], ["incomplete", false]]));

    world.aws.add(MockRule::deny("sns:*").account(B).region(EU).times(1));
    world.tick_after(0).await;
    assert_eq!(grid().await, json!([["fresh", false], ["incomplete", true]]));
    world.tick_after(3600).await;
    assert_eq!(grid().await, json!([["fresh", false], ["fresh", false]]));

    world.aws.add(MockRule::deny("sns:*").account(A).region(US));
    world.tick_after(7200).await;
    assert_eq!(grid().await, json!([["stale", true], ["fresh", false]]));
}

#[tokio::test]
async fn an_entitys_history_has_only_the_runs_that_changed_it_and_outlasts_it() {
    let world = World::new().await;
    let (scope, mut runs) = (world.manual(&[A, B], &[US], &["sns"]).await, Vec::new());
    for topics in [&["a"][..], &["a"], &["a", "b"], &["b"]] {
        world.topics(B, US, topics);
        runs.push(world.scan(&scope).await);
    }
    let instance = scope["instance_id"].as_str().unwrap();
    let history = world.list(&format!("/entity-changes?instance_id={instance}&account_id={B}&category=sns&id=arn:aws:sns:{US}:{B}:a&limit=1")).await;
    assert_eq!(
        (pluck(&history, "change"), pluck(&history, "run_id")),
        (vec!["removed", "added"], vec![id(&runs[3]), id(&runs[0])])
    );
}

#[tokio::test]
async fn a_search_finds_referrers_and_misses_nothing_in_short_pages() {
    let world = World::over(SampleAws::bundled()).await;
    world.scan(&world.manual(&[A], &[US, EU], &["iam", "lambda", "s3"]).await).await;
    let all = world.entities("").await;
    assert_eq!(world.entities("max_cells=1").await, all);
    assert!(world.get("/entities?max_cells=1&q=absent").await["next_cursor"].is_string());

    let function = &world.entities("category=lambda").await[0];
    let referrers = world
        .entities(&format!("related_to={}", function["relationships"][0]["to"].as_str().unwrap()))
        .await;
    assert!(referrers.contains(function) && referrers.len() < all.len());
}

#[tokio::test]
async fn images_are_listed_by_their_gravest_finding() {
    let world = World::new().await;
    world.advise(lodash_advisory("CVE-1")).await;
    world.add_image(1, "", &[LODASH]).await;
    world.add_image(2, "", &[EXPRESS]).await;
    world.settle().await;
    for (has, found) in [("any", true), ("high", true), ("critical", false), ("kev", false)] {
        assert_eq!(
            pluck(&world.list(&format!("/images?has={has}")).await, "digest"),
            Vec::from_iter(found.then(|| digest(1))),
            "{has}"
        );
    }
}

#[tokio::test]
async fn the_worst_images_come_first_across_pages() {
    let world = World::new().await;
    let rated = |id, name, severity: Value| {
        with(advisory(id, "npm", name, "9"), json!({"database_specific": {"severity": severity}}))
    };
    let records = [
        rated("A-1", "low", json!("LOW")),
        rated("A-2", "critical", json!("CRITICAL")),
        rated("MAL-1", "malware", Value::Null),
    ];
    world.advise(json!(records)).await;
    for (image, name) in
        ["npm/clean", "gem/uncovered", "npm/low", "npm/critical", "npm/malware"].iter().enumerate()
    {
        world.add_image(image, "", &[&format!("pkg:{name}@1.0.0")]).await;
    }
    let last_of_all = format!("sha256:{}", "f".repeat(64));
    let clean = sbom(&[EXPRESS]);
    world.send("PUT", &format!("/images/{last_of_all}/sbom"), clean).await.expect(200);
    world.settle().await;
    let listed = world.list("/images?sort=gravity&limit=2").await;
    let expected = Vec::from_iter([4, 3, 2, 1, 0].map(digest).into_iter().chain([last_of_all]));
    assert_eq!(pluck(&listed, "digest"), expected);
    assert_eq!(pluck(&world.list("/images?has=malicious").await, "digest"), [digest(4)]);

    let cursor = world.get("/images?limit=1").await["next_cursor"].take();
    let mixed = format!("/images?sort=gravity&cursor={}", cursor.as_str().unwrap());
    world.send("GET", &mixed, Value::Null).await.expect(422);
}
