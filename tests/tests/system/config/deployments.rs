//! From a request to what is live, and back.

use scanplane_tests::world::World;
use scanplane_tests::{id, pluck};
use serde_json::{Value, json};

#[tokio::test]
async fn only_the_approved_content_goes_out_whatever_happens_to_the_draft() {
    let world = World::new().await;
    let set = world.config_set("billing", json!({"a": "approved"})).await;
    let (deployment, approver) = (set.publish("prod").await, world.member("approver").await);
    set.by(&world.member("editor").await).put(json!({"a": "slipped in"})).await;
    let later = set.snapshot().await;

    let path = format!("/approvals/{}/approve", deployment["approval_id"].as_str().unwrap());
    approver
        .send("POST", &path, json!({"hash": later["hash"]}))
        .await
        .refused(409, "hash_mismatch");
    approver.send("POST", &path, json!({"hash": deployment["hash"]})).await.expect(200);
    assert_eq!(set.publish("prod").await["status"], "awaiting_approval");
    assert_eq!(set.resolve("env=prod&path=a").await, "approved");
    set.ask("env=prod&version=latest").await.refused(409, "not_released");
}

#[tokio::test]
async fn a_deployment_that_is_rejected_overtaken_or_newly_denied_never_goes_out() {
    let world = World::new().await;
    let (set, approver) =
        (world.config_set("billing", json!({})).await, world.member("approver").await);
    let ask = async |value: u32| {
        set.put(json!({"a": value})).await;
        set.publish("prod").await
    };
    let (rejected, overtaken, _, denied) =
        (ask(1).await, ask(2).await, set.release("prod", json!({"a": 3})).await, ask(4).await);
    set.policy(json!({"kind": "rule", "effect": "deny", "expression": "config.a == 4"})).await;

    for (deployment, verb, status) in [
        (&rejected, "reject", "rejected"),
        (&overtaken, "approve", "superseded"),
        (&denied, "approve", "denied"),
    ] {
        assert_eq!(
            approver.vote(deployment, verb).await.expect(200)["deployment"]["status"],
            status
        );
    }
    approver.vote(&rejected, "approve").await.refused(409, "wrong_status");
    let again = json!({"snapshot_id": overtaken["snapshot_id"], "environment": "prod"});
    world.send("POST", "/deployments", again).await.refused(409, "superseded");
    assert_eq!(set.resolve("env=prod&path=a").await, 3);
    assert_eq!(world.list("/approvals?status=pending").await.len(), 0);
}

#[tokio::test]
async fn a_rollback_is_a_new_version_of_the_old_content_and_needs_approval() {
    let world = World::new().await;
    let set = world.config_set("billing", json!({})).await;
    let first = set.release("prod", json!({"a": 1})).await;
    set.release("prod", json!({"a": 2})).await;

    let rollback = set.roll_back("prod", "prod-previous").await.expect(202);
    assert_eq!(set.resolve("env=prod&path=a").await, 2);
    world.get_approved(&rollback).await;
    assert_eq!(set.resolve("env=prod&path=a").await, 1);
    let latest = set.get("/snapshots/latest").await;
    assert_eq!(
        [&latest["version"], &latest["hash"], &latest["rollback_of"]],
        [&json!("v1.0.2"), &first["hash"], &first["snapshot_id"]]
    );
    assert_eq!(set.draft().await, json!({"a": 2}));

    world.settle().await;
    assert_eq!(pluck(&world.events("ConfigPublished"), "version"), ["v1.0.0", "v1.0.1", "v1.0.2"]);
    assert_eq!(world.get("/audit/verification").await["valid"], true);
}

#[tokio::test]
async fn blue_green_flips_forward_and_back() {
    let world = World::new().await;
    let set = world.config_set("billing", json!({})).await;
    set.release("dev", json!({"a": "blue"})).await;
    set.put(json!({"a": "green"})).await;
    let deployment =
        set.deploy(json!({"environment": "dev", "strategy": "blue_green"})).await.expect(202);
    assert_eq!(set.resolve("env=dev&path=a").await, "blue");
    assert_eq!(set.resolve("env=dev&version=dev-next&path=a").await, "green");

    for (verb, status, value) in [("promote", "succeeded", "green"), ("revert", "reverted", "blue")]
    {
        for _ in 0..2 {
            assert_eq!(
                world.act("deployments", &deployment, verb).await.expect(200)["status"],
                status
            );
        }
        assert_eq!(set.resolve("env=dev&path=a").await, value);
    }
    world.act("deployments", &deployment, "promote").await.refused(409, "wrong_status");
}

#[tokio::test]
async fn a_canary_reaches_its_share_of_instances_until_it_is_cancelled() {
    let world = World::new().await;
    let set = world.config_set("billing", json!({})).await;
    set.release("dev", json!({"is_new": false})).await;
    set.put(json!({"is_new": true})).await;
    let reached = async || {
        let mut reached = 0;
        for instance in 0..200 {
            reached += usize::from(
                set.resolve(&format!("env=dev&path=is_new&instance=i-{instance}")).await == true,
            );
        }
        reached
    };

    let deployment =
        set.deploy(json!({"environment": "dev", "canary": {"percent": 25}})).await.expect(202);
    assert!((30..70).contains(&reached().await));
    world
        .send("POST", &format!("/deployments/{}/cancel", id(&deployment)), Value::Null)
        .await
        .expect(200);
    assert_eq!(reached().await, 0);
}

#[tokio::test]
async fn a_canary_of_what_is_live_holds_nobody_back_from_a_later_change() {
    let world = World::new().await;
    let set = world.config_set("billing", json!({})).await;
    set.release("prod", json!({"a": "old"})).await;
    set.put(json!({"a": "new"})).await;
    let waiting = set.publish("prod").await;
    set.put(json!({"a": "old"})).await;

    let unchanged = set
        .deploy(json!({"environment": "prod", "canary": {"services": ["web"]}}))
        .await
        .expect(202);
    assert_eq!(
        [&unchanged["status"], &world.get_approved(&waiting).await["status"]],
        ["succeeded", "superseded"]
    );
}
