//! What a service gets.

use axum::body::Body;
use axum::http::Request;
use futures::future::join_all;
use futures::{FutureExt, StreamExt};
use scanplane_tests::world::World;
use serde_json::{Value, json};
use tower::ServiceExt;

#[tokio::test]
async fn each_layer_overrides_the_one_beneath_and_the_answer_says_which() {
    let world = World::new().await;
    world.send("PATCH", "/tenants/default", json!({"edition": "pro"})).await.expect(200);
    let layer = |number: usize| json!({"k": Value::from_iter((number..6).map(|key| (key.to_string(), number)))});
    world
        .send(
            "PUT",
            "/config-defaults/billing",
            json!({"global": layer(0), "editions": {"pro": layer(1), "starter": layer(0)}}),
        )
        .await
        .expect(200);
    let set = world.config_set("billing", layer(2)).await;
    set.release("dev", json!({"_overlays/environment/dev": layer(3), "_overlays/service/api": layer(4), "_overlays/instance/i-1": layer(5)})).await;

    let explained = set.resolve("env=dev&service=api&instance=i-1&explain=true").await;
    assert_eq!(explained["value"], json!({"k": {"0": 0, "1": 1, "2": 2, "3": 3, "4": 4, "5": 5}}));
    assert_eq!(
        explained["sources"],
        json!({"k/0": "global", "k/1": "edition", "k/2": "tenant", "k/3": "environment:dev", "k/4": "service:api", "k/5": "instance:i-1"})
    );
    assert_eq!(set.resolve("env=dev&service=other&path=k/5").await, 3);
    assert_eq!(
        set.by(&world.with("accept", "application/yaml")).resolve("env=dev&path=k/5").await,
        3
    );
    for query in ["env=dev&path=k/6", "env=dev&path=_overlays", "env=staging"] {
        set.ask(query).await.refused(404, "not_found");
    }

    let requests = json!([{"set": "billing", "env": "dev", "path": "k/1"}, {"set": "absent"}]);
    let batch =
        world.send("POST", "/resolve:batch", json!({"requests": requests})).await.expect(200);
    assert_eq!([&batch["items"][0]["value"], &batch["items"][1]["error"]["status"]], [1, 404]);
}

#[tokio::test]
async fn the_etag_changes_with_any_layer_and_only_with_the_value() {
    let world = World::new().await;
    let set = world.config_set("billing", json!({})).await;
    set.release("dev", json!({"db/size": 1, "other": 1})).await;
    let first = set.ask("env=dev&path=db").await;
    assert_eq!(first.body, json!({"size": 1}));
    let holding =
        |reply: &scanplane_tests::http::Reply| set.by(&world.with("if-none-match", reply.etag()));

    set.release("dev", json!({"other": 2})).await;
    assert_eq!(holding(&first).ask("env=dev&path=db").await.expect(304), "");
    set.release("dev", json!({"_overlays/environment/dev/db/size": 2})).await;
    let second = holding(&first).ask("env=dev&path=db").await;
    assert_eq!((second.status, &second.body), (200, &json!({"size": 2})));
    assert_ne!(second.etag(), first.etag());
    world
        .send("PUT", "/config-defaults/billing", json!({"global": {"db": {"port": 1}}}))
        .await
        .expect(200);
    assert_eq!(holding(&second).resolve("env=dev&path=db").await, json!({"port": 1, "size": 2}));
}

#[tokio::test]
async fn a_long_poll_ends_with_a_change_made_here_or_elsewhere_or_with_304() {
    let world = World::new().await;
    let set = world.config_set("billing", json!({})).await;
    set.release("dev", json!({"a": 0})).await;

    for (value, publisher) in [(1, set.clone()), (2, set.by(&world.elsewhere()))] {
        let waiter = set.by(&world.with("if-none-match", set.ask("env=dev").await.etag()));
        waiter.ask("env=dev&wait_for_change=true&timeout=20ms").await.expect(304);
        let mut waiting = Box::pin(waiter.resolve("env=dev&wait_for_change=true"));
        assert!(waiting.as_mut().now_or_never().is_none());
        publisher.release("dev", json!({"a": value})).await;
        world.advance(1);
        assert_eq!(waiting.await, json!({"a": value}));
    }
    set.ask("env=dev&wait_for_change=true&timeout=soon").await.expect(422);
}

#[tokio::test]
async fn a_stream_resumes_after_its_last_event_and_ends_with_its_key() {
    let world = World::new().await;
    let set = world.config_set("billing", json!({})).await;
    set.release("dev", json!({"a": 1})).await;
    let key =
        world.create("/api-keys", json!({"name": "n", "subject": "s", "roles": ["viewer"]})).await;
    let open = async |last_id: &str| {
        let request = Request::get("/api/v1/sse/refresh?set=billing&env=dev")
            .header("last-event-id", last_id);
        let request =
            request.header("authorization", format!("Bearer {}", key["token"].as_str().unwrap()));
        let body = world
            .router
            .clone()
            .oneshot(request.body(Body::empty()).unwrap())
            .await
            .unwrap()
            .into_body();
        let events = body.into_data_stream().filter_map(async |chunk| {
            let text = String::from_utf8(chunk.unwrap().into()).unwrap();
            let field = |name| text.lines().find_map(|line| line.strip_prefix(name));
            Some((
                field("id: ")?.to_owned(),
                serde_json::from_str::<Value>(field("data: ")?).unwrap()["value"]["a"].take(),
            ))
        });
        Box::pin(events)
    };

    let (first, value) = open("").await.next().await.unwrap();
    assert_eq!(value, 1);
    let mut resumed = open(&first).await;
    assert!(resumed.next().now_or_never().is_none());
    set.release("dev", json!({"a": 2})).await;
    assert_eq!(resumed.next().await.unwrap().1, 2);
    assert_eq!(open(&first).await.next().await.unwrap().1, 2);
    world.send("POST", "/refresh", json!({"set": "billing"})).await.expect(202);
    assert_eq!(resumed.next().await.unwrap().1, 2);

    world
        .send("DELETE", &format!("/api-keys/{}", scanplane_tests::id(&key)), Value::Null)
        .await
        .expect(200);
    set.release("dev", json!({"a": 3})).await;
    assert_eq!(resumed.next().await, None);
}

#[tokio::test]
async fn concurrent_misses_share_one_read_and_a_hit_needs_none() {
    let world = World::new().await;
    let set = world.config_set("billing", json!({})).await;
    set.release("dev", json!({"a": 1})).await;
    let token = world.issue("viewer").await;
    let reads_for = async |reader: &scanplane_tests::config::Set, callers: usize| {
        world.seam.take_requests();
        join_all((0..callers).map(|_| reader.resolve("env=dev"))).await;
        world.seam.take_requests().len()
    };

    let [alone, crowded] = [(); 2].map(|()| set.by(&world.elsewhere().token(&token)));
    assert_eq!(reads_for(&crowded, 100).await, reads_for(&alone, 1).await);
    assert_eq!(reads_for(&crowded, 100).await, 0);
}

#[tokio::test]
async fn while_the_store_is_down_the_last_good_value_is_served_and_marked() {
    let world = World::new().await;
    let set = world.config_set("billing", json!({})).await;
    set.release("dev", json!({"a": 1})).await;
    let reader = set.by(&world.member("viewer").await);
    reader.resolve("env=dev").await;
    set.by(&world.elsewhere()).release("dev", json!({"a": 2})).await;

    for (is_down, value) in [(true, 1), (false, 2)] {
        world.seam.set_down(is_down);
        world.advance(3600);
        let reply = reader.ask("env=dev&path=a").await;
        assert_eq!(
            (reply.headers.contains_key("x-config-stale"), reply.expect(200)),
            (is_down, json!(value))
        );
    }
    world.seam.set_down(true);
    reader.ask("env=never-read").await.refused(503, "unavailable");
}
