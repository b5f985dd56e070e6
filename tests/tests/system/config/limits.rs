//! The reserved set, in which a tenant limits itself.

use scanplane_connectors::sample::SampleAws;
use scanplane_tests::world::World;
use serde_json::{Value, json};

#[tokio::test]
async fn rolling_the_concurrency_cap_forward_and_back_changes_what_the_planner_does() {
    let world = World::new().await;
    for _ in 0..4 {
        world.scheduled(3600, &["sns"]).await;
    }
    let started_at_once = async || {
        world.advance(3600);
        let started = world.tick().await.runs_started;
        world.settle().await;
        started
    };
    let limits = world.on_set("scanplane");
    assert_eq!(started_at_once().await, 4);

    limits.release("prod", json!({"max_concurrent_scans": 3})).await;
    limits.put(json!({"max_concurrent_scans": 1})).await;
    let waiting = limits.publish("prod").await;
    assert_eq!(started_at_once().await, 3);
    world.get_approved(&waiting).await;
    assert_eq!(started_at_once().await, 1);
    world.get_approved(&limits.roll_back("prod", "prod-previous").await.expect(202)).await;
    assert_eq!(started_at_once().await, 3);
}

#[tokio::test]
async fn a_tenant_can_tighten_its_limits_but_not_pass_its_edition() {
    let world = World::with_settings(
        SampleAws::default(),
        "[editions.starter]\nrequests_per_minute = 100\nmax_config_sets = 1",
    )
    .await;
    world.send("PATCH", "/tenants/default", json!({"edition": "starter"})).await.expect(200);
    let (limits, viewer) = (world.on_set("scanplane"), world.member("viewer").await);
    let in_force =
        async || viewer.send("GET", "/me", Value::Null).await.headers["ratelimit-limit"].clone();
    assert_eq!(in_force().await, "100");

    for (key, value) in
        [("requests_per_minute", 101), ("requests_per_minute", 1), ("request_per_minute", 70)]
    {
        limits.put(json!({key: value})).await;
        limits.send("POST", "/snapshots", Value::Null).await.refused(422, "schema_violation");
        limits.send("DELETE", &format!("/items/{key}"), Value::Null).await.expect(200);
    }
    limits.release("prod", json!({"requests_per_minute": 70})).await;
    assert_eq!(in_force().await, "70");
    limits.send("DELETE", "", Value::Null).await.refused(409, "reserved");

    world.config_set("one", json!({})).await;
    world.send("POST", "/config-sets", json!({"name": "two"})).await.refused(403, "quota_exceeded");
}
