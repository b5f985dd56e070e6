//! Verdicts from an external scanner.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use axum::Json;
use axum::http::StatusCode;
use scanplane_tests::images::{LODASH, digest, with};
use scanplane_tests::pluck;
use scanplane_tests::world::World;
use serde_json::{Value, json};

type Calls = Arc<Mutex<Vec<Value>>>;

/// `answer` is given each request's body, and how many came before it.
async fn world_with(
    settings: &str,
    answer: impl Fn(&Value, usize) -> (u16, Value) + Clone + Send + Sync + 'static,
) -> (World, Calls) {
    let (calls, listener) =
        (Calls::default(), tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap());
    let (settings, seen) = (
        format!("[rescans.scanner]\nurl = 'http://{}'\n{settings}", listener.local_addr().unwrap()),
        Arc::clone(&calls),
    );
    let handler = axum::routing::post(async move |Json(body): Json<Value>| {
        let mut seen = seen.lock().unwrap();
        let (status, reply) = answer(&body, seen.len());
        seen.push(body);
        (StatusCode::from_u16(status).unwrap(), Json(reply))
    });
    tokio::spawn(
        axum::serve(
            listener,
            axum::Router::new().route("/reports", handler.clone()).route("/scans", handler),
        )
        .into_future(),
    );
    (World::with_settings(Default::default(), &settings).await, calls)
}

fn report(id: &str) -> (u16, Value) {
    let finding = json!({"purl": LODASH, "vulnId": id, "severity": "Critical", "kev": id == "CVE-1", "link": "https://ui.example/f"});
    (
        200,
        json!({"findings": [finding, finding], "reportUrl": "https://ui.example/r", "attestation": {"uuid": "u", "verified": true}}),
    )
}

#[tokio::test]
async fn a_busy_scanner_is_asked_again_and_its_links_are_passed_on() {
    let (world, calls) =
        world_with("", |_, earlier| if earlier < 2 { (429, Value::Null) } else { report("CVE-1") })
            .await;
    world.add_image(1, "", &[LODASH]).await;
    world.settle().await;
    world.rescan(json!({"only_if": {"policy_revision": "r2"}})).await;
    world.settle().await;

    assert_eq!(
        calls.lock().unwrap()[2..],
        [
            json!({"imageDigest": digest(1)}),
            json!({"imageDigest": digest(1), "policyRevision": "r2"})
        ]
    );
    let [delta] = &world.events("rescan.delta")[..] else { panic!("one delta") };
    let expected = json!({"newCriticals": 1, "kevHits": ["CVE-1"], "reportUrl": "https://ui.example/r", "attestation": {"uuid": "u", "verified": true}});
    assert_eq!(
        (delta, &delta["topFindings"][0]["link"]),
        (&with(delta.clone(), expected), &json!("https://ui.example/f"))
    );
    assert_eq!(
        (world.events("report.ready").len(), world.list("/affected-images?by=CVE-1").await.len()),
        (1, 1)
    );
}

#[tokio::test]
async fn an_image_that_the_scanner_fails_for_keeps_its_findings_and_is_tried_again() {
    for failure in [(500, Value::Null), (200, json!({"error": "no findings field"}))] {
        let (world, calls) = world_with("", move |body, earlier| match earlier {
            0..2 => report("CVE-1"),
            2..4 if body["imageDigest"] == digest(1) => failure.clone(),
            _ => report("CVE-2"),
        })
        .await;
        for image in [1, 2] {
            world.add_image(image, "", &[LODASH]).await;
        }
        world.settle().await;
        world
            .send(
                "POST",
                "/scheduler/events/feedser-export",
                json!({"exportId": "e", "changedProductKeys": [LODASH]}),
            )
            .await
            .expect(202);
        world.settle().await;

        let run = world.last_rescan().await;
        assert_eq!(
            (&run["status"], &run["stats"]["failed"], &run["stats"]["completed"]),
            (&json!("partial"), &json!(1), &json!(1))
        );
        assert!(
            run["category_results"]["images"]["errors"][0]["message"]
                .as_str()
                .unwrap()
                .starts_with(&digest(1))
        );
        assert_eq!([world.open_ids(1).await, world.open_ids(2).await], [["CVE-1"], ["CVE-2"]]);

        world.tick_after(60).await;
        assert_eq!(world.last_rescan().await["trigger"]["triggered_by_run_id"], run["id"]);
        assert_eq!(
            (world.open_ids(1).await, calls.lock().unwrap().len()),
            (vec!["CVE-2".to_owned()], 5)
        );
    }
}

#[tokio::test]
async fn a_reply_with_too_many_values_is_refused_before_it_is_parsed() {
    let reply = json!({"findings": [], "attestation": vec![json!({}); 200_000]});
    let (world, _) = world_with("", move |_, _| (200, reply.clone())).await;
    world.add_image(1, "", &[LODASH]).await;
    world.settle().await;
    let error = world.last_rescan().await["category_results"]["images"]["errors"][0].take();
    assert!(error["message"].as_str().unwrap().contains("more than 200,000 objects"), "{error}");
}

#[tokio::test]
async fn a_content_refresh_follows_a_tag_and_pulls_only_from_listed_registries() {
    let answer = |body: &Value, _| {
        if body["imageRef"].is_string() {
            (200, json!({"imageDigest": digest(9)}))
        } else {
            report("CVE-1")
        }
    };
    let (world, calls) = world_with("registries = {'ghcr.io' = 10}", answer).await;
    world
        .add_image(1, "repository=ghcr.io/shop/api&tag=prod&tag=v1&label=team=pay", &[LODASH])
        .await;
    world.add_image(2, "repository=internal.example/api&tag=prod", &[LODASH]).await;
    world.settle().await;
    let run = world.rescan(json!({"mode": "content-refresh", "selection": {"include_tags": ["prod"], "resolves_tags": true}})).await;
    world.settle().await;

    let pulls: Vec<_> =
        calls.lock().unwrap().iter().filter(|call| call["imageRef"].is_string()).cloned().collect();
    assert_eq!(pluck(&pulls, "imageRef"), ["ghcr.io/shop/api:prod"]);
    assert_eq!(
        world.run(&run).await["category_results"]["images"]["errors"][0]["code"],
        "RegistryNotListed"
    );
    let new = world.image(9).await;
    assert_eq!(
        (&new["tags"], &new["labels"], &world.image(1).await["tags"]),
        (&json!(["prod"]), &json!({"team": "pay"}), &json!(["v1"]))
    );
    assert_eq!(world.open_ids(9).await, ["CVE-1"]);
}

#[tokio::test]
async fn a_call_is_made_only_within_its_seconds_allowance() {
    let (world, calls) = world_with("requests_per_second = 2", |_, _| report("CVE-1")).await;
    for image in 0..6 {
        world.add_image(image, "", &[LODASH]).await;
    }
    world.settle().await;
    let mut turns = BTreeMap::<String, usize>::new();
    for (_, body) in
        world.seam.take_requests().into_iter().filter(|(_, body)| body.contains("#pace#tenant"))
    {
        *turns
            .entry(serde_json::from_str::<Value>(&body).unwrap()["Key"]["sk"].to_string())
            .or_default() += 1;
    }
    assert_eq!(
        (calls.lock().unwrap().len(), turns.values().map(|asked| asked.min(&2)).sum()),
        (6, 6)
    );
}

#[tokio::test]
async fn the_kev_catalog_reaches_the_images_that_the_scanner_reported() {
    let (world, calls) = world_with("", |body, _| {
        report(if body["imageDigest"] == digest(2) { "CVE-2" } else { "CVE-3" })
    })
    .await;
    for image in [2, 3] {
        world.add_image(image, "", &[LODASH]).await;
    }
    world.settle().await;
    world.send("PUT", "/kev", json!({"vulnerabilities": [{"cveID": "CVE-2"}]})).await.expect(200);
    world.settle().await;
    assert_eq!(
        (&world.events("rescan.delta")[2]["kevHits"], calls.lock().unwrap().len()),
        (&json!(["CVE-2"]), 3)
    );
}

#[tokio::test]
async fn an_image_that_the_scanner_has_not_reported_on_counts_as_unchecked() {
    let (world, _) = world_with("", |body, _| {
        if body["imageDigest"] == digest(1) { report("CVE-1") } else { (500, Value::Null) }
    })
    .await;
    for image in [1, 2] {
        world.add_image(image, "", &[LODASH]).await;
    }
    world.settle().await;
    let coverage = world.get("/affected-images?by=CVE-2").await["coverage"].take();
    assert_eq!(
        json!([coverage["checked"], coverage["unchecked"], coverage["gaps"][0]["code"]]),
        json!([1, 1, "pending"])
    );
    assert_eq!(world.image(1).await["coverage"]["complete"], true);
    assert_eq!(world.list("/affected-images?by=lodash").await.len(), 2);
}

#[tokio::test]
async fn a_content_refresh_pulls_from_the_repository_that_is_listed_and_leaves_a_platform_its_tag()
{
    let answer = |body: &Value, _| {
        if body["imageRef"].is_string() {
            (200, json!({"imageDigest": digest(9)}))
        } else {
            report("CVE-1")
        }
    };
    let (world, calls) = world_with("registries = {'ghcr.io' = 10}", answer).await;
    for repository in ["ghcr.io/shop/api", "internal.example/api"] {
        world
            .add_image(
                1,
                &format!("repository={repository}&tag=prod&platform=linux/arm64"),
                &[LODASH],
            )
            .await;
    }
    world.settle().await;
    world.rescan(json!({"mode": "content-refresh", "selection": {"resolves_tags": true}})).await;
    world.settle().await;
    let pulls: Vec<_> =
        calls.lock().unwrap().iter().filter(|call| call["imageRef"].is_string()).cloned().collect();
    assert_eq!(pluck(&pulls, "imageRef"), [format!("ghcr.io/shop/api@{}", digest(1))]);
    assert_eq!(world.image(1).await["also_in"][0]["tags"], json!(["prod"]));
}
