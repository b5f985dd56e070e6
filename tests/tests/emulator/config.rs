use jiff::{SignedDuration, Timestamp};
use scanplane_core::input::segment;
use scanplane_tests::emulator::tool;
use scanplane_tests::eventually;
use scanplane_tests::http::Client;
use scanplane_tests::process::{Finished, NOWHERE, Server, sealed};
use serde_json::{Value, json};

/// With enough keys for the draft and the snapshot to be blobs, so that each permission is used.
pub async fn a_change_is_scheduled_released_and_resolved(api: &Client) {
    let set = api
        .config_set(
            "billing",
            Value::from_iter((0..300).map(|number| (format!("k/{number}"), number))),
        )
        .await;
    set.send("PUT", "/items/db/size", json!({"value": 1})).await.expect(200);
    set.release("prod", json!({})).await;
    let first = eventually("it resolves", async || {
        Some(set.ask("env=prod&path=db").await).filter(|reply| reply.status == 200)
    })
    .await;
    assert_eq!(first.body, json!({"size": 1}));
    let holder = set.by(&api.with("if-none-match", first.etag()));
    holder.ask("env=prod&path=db&wait_for_change=true&timeout=1").await.expect(304);
    // By default one function may wait.
    let wait = || holder.ask("env=prod&path=db&wait_for_change=true&timeout=15");
    let (one, other) = tokio::join!(wait(), wait());
    assert_eq!([one.status.min(other.status), one.status.max(other.status)], [304, 429]);
    let stream = api.get("/sse/refresh?set=billing&env=prod&path=db").await;
    assert!(stream.as_str().unwrap().contains(r#""value":{"size":1}"#), "{stream}");

    set.put(json!({"k/0": "later"})).await;
    let later = json!({"environment": "dev", "not_before": Timestamp::now() + SignedDuration::from_secs(10)});
    assert_eq!(set.deploy(later).await.expect(202)["status"], "scheduled");
    eventually("the planner releases it", async || {
        (set.ask("env=dev&path=k/0").await.body == "later").then_some(())
    })
    .await;
}

/// The emulator decodes a path as API Gateway does.
pub async fn a_name_with_escapes_means_its_own_set(api: &Client) {
    let shop = api.config_set("shop", json!({"k": 1})).await;
    for name in ["shop#2", "shop/2", "shop 5%"] {
        api.create("/config-sets", json!({"name": name})).await;
        let set = api.on_set(&segment(name));
        set.put(json!({"k": 1, "a#b": 1})).await;
        set.send("DELETE", "/items/a%23b", Value::Null).await.expect(200);
        assert_eq!(set.draft().await, json!({"k": 1}));
    }
    assert_eq!(shop.get("").await["status"], "active");
}

#[tokio::test]
async fn openfeatures_own_client_evaluates_flags_as_documented() {
    let home = tempfile::TempDir::new().unwrap();
    let server = Server::start(home.path(), NOWHERE).await;
    let flags = json!({"new-checkout": {"rules": [{"when": "context.plan == 'pro'", "rollout": 100}]}, "retries": 3});
    server
        .api
        .config_set("shop", json!({}))
        .await
        .release("prod", json!({"features": flags}))
        .await;

    let mut python = sealed(tool("flags", "python"), home.path(), NOWHERE);
    python.arg(scanplane_tests::emulator::repository().join("examples/read_flags.py"));
    python
        .env("SCANPLANE_URL", &server.url)
        .env("SCANPLANE_TOKEN", server.api.issue("viewer").await);
    let printed = Finished::running(&mut python).await.expect(0).stdout;
    assert_eq!(printed, "pro: True (SPLIT)\nfree: False (STATIC)\nretries: 3\n");
}
