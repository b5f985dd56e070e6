//! Feeds, and the exports of other services.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use axum::http::{HeaderMap, StatusCode, Uri};
use scanplane_lambda::EmfMetrics;
use scanplane_rescans::coverage;
use scanplane_tests::images::{EXPRESS, LODASH, advisory, digest, lodash_advisory, with};
use scanplane_tests::mock::Mock;
use scanplane_tests::world::World;
use scanplane_tests::{pluck, signatures};
use serde_json::{Value, json};

const FEEDSER: &str = "/scheduler/events/feedser-export";

/// Serves files under an ETag, and remembers which it sent in full.
#[derive(Clone, Default)]
struct Bucket(Arc<Mutex<Contents>>);

#[derive(Default)]
struct Contents {
    files: HashMap<String, String>,
    sent: Vec<String>,
}

impl Bucket {
    async fn world(&self, path: &str) -> World {
        let (bucket, listener) =
            (self.clone(), tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap());
        let settings = format!(
            "[[rescans.feeds]]\nurl = 'http://{}{path}'\nevery_seconds = 600",
            listener.local_addr().unwrap()
        );
        let answer = async move |uri: Uri, headers: HeaderMap| {
            let Contents { files, sent } = &mut *bucket.0.lock().unwrap();
            let file = files.get(uri.path()).ok_or(StatusCode::NOT_FOUND)?;
            let tag = scanplane_core::ids::stable_hash(file).to_string();
            if headers.get("if-none-match").is_some_and(|known| *known == tag) {
                return Err(StatusCode::NOT_MODIFIED);
            }
            sent.push(uri.path().to_owned());
            Ok(([("etag", tag)], file.clone()))
        };
        tokio::spawn(axum::serve(listener, axum::Router::new().fallback(answer)).into_future());
        let world = World::with_settings(Default::default(), &settings).await;
        world.add_image(1, "", &[LODASH]).await;
        world.add_image(2, "", &[EXPRESS]).await;
        world
    }

    fn put(&self, path: &str, file: impl ToString) {
        self.0.lock().unwrap().files.insert(path.to_owned(), file.to_string());
    }

    async fn sends_after(&self, world: &World, seconds: u32) -> Vec<String> {
        world.tick_after(seconds).await;
        let mut sent = std::mem::take(&mut self.0.lock().unwrap().sent);
        sent.sort();
        sent
    }
}

#[tokio::test]
async fn only_a_feeds_changed_records_start_work() {
    let bucket = Bucket::default();
    let world = bucket.world("/all.json").await;
    world.tick_after(0).await;
    assert_eq!(
        world.get("/advisories").await["feeds"][0]["error"],
        "127.0.0.1 answered 404 Not Found"
    );

    bucket.put("/all.json", json!([lodash_advisory("A-1")]));
    for (seconds, fetches) in [(60, 0), (600, 1), (600, 0)] {
        assert_eq!(bucket.sends_after(&world, seconds).await.len(), fetches);
    }
    let redated = with(lodash_advisory("A-1"), json!({"modified": "2027-01-03T00:00:00Z"}));
    bucket.put("/all.json", json!([redated, advisory("A-2", "npm", "express", "5")]));
    world.tick_after(600).await;
    assert_eq!([world.open_ids(1).await, world.open_ids(2).await], [["A-1"], ["A-2"]]);
    assert_eq!(world.last_rescan().await["stats"]["queued"], 1);
    assert_eq!(world.get("/advisories").await["feeds"][0]["error"], Value::Null);
}

#[tokio::test]
async fn a_list_of_changes_is_followed_record_by_record_and_keeps_its_place() {
    let (bucket, list) = (Bucket::default(), "/npm/modified_id.csv");
    let old = "2027-01-01T00:00:00Z,A-1\n2026-01-01T00:00:00Z,A-0\n";
    bucket.put(list, old);
    bucket.put("/npm/all.zip", lodash_advisory("A-1"));
    bucket.put("/npm/A-1.json", lodash_advisory("A-1"));
    let world = bucket.world(list).await;
    assert_eq!(bucket.sends_after(&world, 0).await, ["/npm/all.zip", list]);

    bucket.put(list, format!("2027-01-02T00:00:00Z,A-2\n{old}"));
    bucket.sends_after(&world, 600).await;
    bucket.put("/npm/A-2.json", "<html>Try later</html>");
    bucket.sends_after(&world, 600).await;
    assert!(
        world.get("/advisories").await["feeds"][0]["error"]
            .as_str()
            .unwrap()
            .contains("other than a record")
    );
    bucket.put("/npm/A-2.json", advisory("A-2", "npm", "express", "5"));
    assert_eq!(bucket.sends_after(&world, 600).await, ["/npm/A-1.json", "/npm/A-2.json", list]);
    assert_eq!(world.open_ids(2).await, ["A-2"]);
}

#[tokio::test]
async fn a_feeds_refused_record_is_a_gap_and_does_not_hold_up_the_rest() {
    let (bucket, list) = (Bucket::default(), "/npm/modified_id.csv");
    let old = "2027-01-01T00:00:00Z,A-1\n";
    bucket.put(list, old);
    bucket.put("/npm/all.zip", lodash_advisory("A-1"));
    bucket.put("/npm/A-1.json", lodash_advisory("A-1"));
    let world = bucket.world(list).await;
    world.tick_after(0).await;

    bucket.put(list, format!("2027-01-03T00:00:00Z,A-3\n2027-01-02T00:00:00Z,A-2\n{old}"));
    bucket.put("/npm/A-2.json", with(lodash_advisory("A-2"), json!({"modified": "last week"})));
    bucket.put("/npm/A-3.json", advisory("A-3", "npm", "express", "5"));
    world.tick_after(600).await;
    assert_eq!(world.open_ids(2).await, ["A-3"]);
    assert_eq!(world.image(1).await["coverage"]["gaps"][0]["code"], "refused_advisories");

    bucket.put(list, format!("2027-01-04T00:00:00Z,A-2\n2027-01-03T00:00:00Z,A-3\n{old}"));
    bucket.put("/npm/A-2.json", lodash_advisory("A-2"));
    world.tick_after(600).await;
    assert_eq!(world.image(1).await["coverage"]["complete"], true);
}

async fn feed_gaps(world: &World) -> Vec<String> {
    let gaps = coverage::gaps(&world.scans.platform, &world.app.rescans.settings).await;
    gaps.unwrap().into_iter().map(|gap| gap.message).collect()
}

#[tokio::test]
async fn a_feed_is_a_gap_while_it_is_unread_failing_or_overdue() {
    let server = Mock::start().await;
    let settings =
        format!("[[rescans.feeds]]\nurl = '{}/s3cret/npm/all.zip?key=s3cret'", server.url);
    let world = World::with_settings(Default::default(), &settings).await;
    world.add_image(1, "", &[LODASH]).await;
    let feed = "The advisory feed 127.0.0.1/npm";
    assert_eq!(feed_gaps(&world).await, [format!("{feed} has not been read yet.")]);

    server.answer(200, advisory("A-1", "npm", "express", "5"));
    world.tick_after(0).await;
    assert_eq!(feed_gaps(&world).await.len(), 0);
    let coverage = world.image(1).await["coverage"].take();
    assert_eq!(
        (&coverage["complete"], &coverage["as_of"]),
        (&json!(true), &json!("2027-01-04T09:00:00Z"))
    );

    server.answer(503, Value::Null);
    world.tick_after(900).await;
    let failing = format!(
        "{feed} fails: 127.0.0.1 answered 503 Service Unavailable. It was last read 15m ago."
    );
    assert_eq!(world.image(1).await["coverage"]["gaps"][0]["message"], failing);
    assert_eq!(feed_gaps(&world).await, [failing]);
    let held = world.get("/advisories").await;
    assert_eq!(
        (&held["feeds"][0]["state"], &held["coverage"]["complete"]),
        (&json!("failing"), &json!(false))
    );
    assert!(!held.to_string().contains("s3cret"), "{held}");

    server.answer(200, advisory("A-1", "npm", "express", "5"));
    world.tick_after(900).await;
    assert_eq!(feed_gaps(&world).await.len(), 0);
    world.advance(3600);
    assert_eq!(feed_gaps(&world).await, [format!("{feed} is overdue. It was last read 1h ago.")]);
}

#[tokio::test]
async fn a_poll_under_way_is_no_failure_but_one_that_never_ends_is() {
    let bucket = Bucket::default();
    bucket.put("/all.json", lodash_advisory("A-1"));
    let world = bucket.world("/all.json").await;
    world.tick_after(0).await;
    let id = scanplane_core::ids::stable_hash(world.app.rescans.settings.feeds[0].url.as_str());
    let claim = |poll: String| Some(poll.replace(r#""is_claimed":false"#, r#""is_claimed":true"#));
    world.seam.tamper(("scanplane-shared#feeds", &id.to_string()), claim).await;
    assert_eq!(feed_gaps(&world).await.len(), 0);
    world.advance(600);
    assert!(feed_gaps(&world).await[0].contains("the last poll did not end"));
}

#[tokio::test]
async fn feeds_on_one_host_are_told_apart_read_at_once_and_counted_in_a_metric() {
    let server = Mock::start().await;
    server.answer(500, Value::Null);
    let paths = [
        "npm/modified_id.csv",
        "Rocky Linux:9/all.zip",
        "a/all.zip",
        "b/all.zip",
        "c'\nname = 'ours",
    ];
    let settings = paths.map(|path| format!("[[rescans.feeds]]\nurl = '{}/{path}'\n", server.url));
    let world = World::with_settings(Default::default(), &settings.concat()).await;
    let held = world.get("/advisories").await;
    assert_eq!(
        pluck(held["feeds"].as_array().unwrap(), "name"),
        ["127.0.0.1/npm", "127.0.0.1/Rocky Linux:9", "127.0.0.1 #3", "127.0.0.1 #4", "ours"]
    );
    world.seam.take_requests();
    assert_eq!((feed_gaps(&world).await.len(), world.seam.take_requests().len()), (5, 2));

    let lines = Arc::<Mutex<Vec<Value>>>::default();
    let sink = Arc::clone(&lines);
    let meter = Arc::new(EmfMetrics::new("test", move |line| sink.lock().unwrap().push(line)));
    world.app_with(|backends| backends.meter = meter).rescans.poll_feeds().await.unwrap();
    assert_eq!(lines.lock().unwrap().last().unwrap()["FeedsFailing"], 5);

    let without = World::new().await;
    without.seam.take_requests();
    assert_eq!((feed_gaps(&without).await.len(), without.seam.take_requests().len()), (0, 1));
}

#[tokio::test]
async fn a_storm_of_exports_is_a_few_runs_that_lose_no_key() {
    let world = World::new().await;
    for image in 0..30 {
        world.add_image(image, "", &[&format!("pkg:rpm/redhat/p{image}@1")]).await;
    }
    world.settle().await;
    let before = world.list("/scheduler/runs").await.len();
    for result in ["accepted", "duplicate"] {
        for number in 0..30 {
            let export = json!({"exportId": format!("e{number}"), "changedProductKeys": [format!("pkg:rpm/p{number}")], "window": {}});
            assert_eq!(world.send("POST", FEEDSER, export).await.expect(202)["result"], result);
            world.run_finalizer().await;
        }
    }
    world.settle().await;
    let runs = world.list("/scheduler/runs").await;
    assert_eq!(
        Vec::from_iter(runs[..runs.len() - before].iter().map(|run| &run["stats"]["completed"])),
        [27, 1, 1, 1]
    );

    let claims = [digest(1), "pkg:rpm/p2".to_owned()].map(
        |key| json!({"productKey": key, "vulnId": "CVE-1", "status": "not_affected→affected"}),
    );
    world
        .send(
            "POST",
            "/scheduler/events/vexer-export",
            json!({"exportId": "e1", "changedClaims": claims}),
        )
        .await
        .expect(202);
    world.settle().await;
    let run = world.last_rescan().await;
    assert_eq!(
        (&run["stats"]["completed"], &run["reasons"], &run["trigger"]["type"]),
        (&json!(2), &json!(["e1"]), &json!("vexer"))
    );
}

#[tokio::test]
async fn more_than_a_hundred_thousand_keys_are_refused() {
    let world = World::new().await;
    for (keys, status) in [(100_000, 202), (100_001, 422)] {
        world
            .send(
                "POST",
                FEEDSER,
                json!({"exportId": "e", "changedProductKeys": vec!["pkg:npm/a"; keys]}),
            )
            .await
            .expect(status);
    }
}

#[tokio::test]
async fn with_a_secret_an_export_needs_a_fresh_signature() {
    // A variable that cargo sets, and that is long enough.
    let world = World::with_settings(
        Default::default(),
        "[rescans]\nexport_secret_env = 'CARGO_PKG_DESCRIPTION'",
    )
    .await;
    let (body, now) = (
        json!({"exportId": "e", "changedProductKeys": []}),
        world.scans.platform.now().as_second(),
    );
    let send = async |sent_at: i64, signed: String| {
        let signature = signatures::of_export(env!("CARGO_PKG_DESCRIPTION"), &signed);
        let client = world
            .with("x-scheduler-timestamp", &sent_at.to_string())
            .with("x-scheduler-signature", &format!("sha256={signature}"));
        client.send("POST", FEEDSER, body.clone()).await.status
    };
    assert_eq!(world.send("POST", FEEDSER, body.clone()).await.status, 401);
    assert_eq!(send(now, format!("{now}.{{}}")).await, 401);
    assert_eq!(send(now - 301, format!("{}.{body}", now - 301)).await, 401);
    assert_eq!(send(now, format!("{now}.{body}")).await, 202);
}
