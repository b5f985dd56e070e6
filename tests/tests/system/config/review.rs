//! What an approver is shown, who may be one, and the ways around review that stay closed.

use scanplane_tests::id;
use scanplane_tests::world::World;
use serde_json::{Value, json};

#[tokio::test]
async fn an_approver_is_shown_the_changes_against_what_is_live_now() {
    let world = World::new().await;
    let set = world.config_set("billing", json!({})).await;
    let first = set.release("prod", json!({"host": "old", "size": 1})).await;
    set.put(json!({"host": "new"})).await;
    let earlier = set.publish("prod").await;
    set.put(json!({"host": "old", "size": 2})).await;
    let later = set.publish("prod").await;
    assert_eq!(later["policy_eval"]["change"]["neutral"], 1);

    world.get_approved(&earlier).await;
    let inbox = world.list("/approvals?status=pending").await;
    for shown in [&world.deployment(&later).await, &inbox[0]["deployment"]] {
        assert_eq!(shown["replaces"], earlier["snapshot_id"]);
        assert_eq!(shown["policy_eval"]["change"]["neutral"], 2);
    }

    let approver = world.member("approver").await;
    let approve = async |seen: &Value| {
        let path = format!("/approvals/{}/approve", id(&inbox[0]));
        approver.send("POST", &path, json!({"baseline": seen["snapshot_id"]})).await
    };
    approve(&first).await.refused(409, "baseline_moved");
    assert_eq!(approve(&earlier).await.expect(200)["deployment"]["status"], "succeeded");
}

#[tokio::test]
async fn a_revert_is_judged_by_who_reverts() {
    let world = World::new().await;
    let set = world.config_set("billing", json!({})).await;
    set.release("dev", json!({"a": "blue"})).await;
    set.put(json!({"a": "green"})).await;
    let admin = world.member("admin").await;
    let green = set
        .by(&admin)
        .deploy(json!({"environment": "dev", "strategy": "blue_green"}))
        .await
        .expect(202);
    world.act("deployments", &green, "promote").await.expect(200);
    set.policy(
        json!({"kind": "rule", "effect": "deny", "expression": "!('admin' in actor.roles)"}),
    )
    .await;

    let path = format!("/deployments/{}/revert", id(&green));
    world
        .member("editor")
        .await
        .send("POST", &path, Value::Null)
        .await
        .refused(403, "policy_denied");
    admin.send("POST", &path, Value::Null).await.expect(200);
}

#[tokio::test]
async fn content_keeps_its_authors_through_rollbacks_in_another_environment() {
    let world = World::new().await;
    let set = world.config_set("billing", json!({})).await;
    set.release("prod", json!({"a": 1})).await;
    let author = world.person("author", &["editor", "approver"]).await;
    set.by(&author).put(json!({"a": 666})).await;
    set.by(&author).publish("dev").await;
    set.release("dev", json!({"a": 2})).await;
    set.release("prod", json!({"a": 2})).await;

    let mut to = json!("v1.0.1");
    for _ in 0..2 {
        to = set.roll_back("dev", to.as_str().unwrap()).await.expect(202)["snapshot_id"].take();
        let request = json!({"snapshot_id": to, "environment": "prod"});
        let deployment = world.send("POST", "/deployments", request).await.expect(202);
        author.vote(&deployment, "approve").await.refused(403, "sod_violation");
    }
}

#[tokio::test]
async fn a_rollback_to_what_was_never_live_needs_the_canary_of_a_publish() {
    let world = World::new().await;
    let set = world.config_set("billing", json!({})).await;
    set.release("prod", json!({"a": 1})).await;
    set.policy(json!({"kind": "canary", "environment": "prod", "canary": {"percent": 10}})).await;
    set.release("dev", json!({"a": "retyped"})).await;

    let forward = set.roll_back("prod", "latest").await.expect(202);
    assert_eq!(forward["operation"], "config.publish");
    assert_eq!(world.get_approved(&forward).await["status"], "staged");
}

#[tokio::test]
async fn an_editor_cannot_shed_a_sets_policies_by_making_it_anew() {
    let world = World::new().await;
    let set = world.config_set("billing", json!({})).await;
    set.policy(json!({"kind": "rule", "effect": "deny", "expression": "env == 'prod'"})).await;

    let by_editor = set.by(&world.member("editor").await).send("DELETE", "", Value::Null).await;
    assert_eq!(by_editor.status, 403);
    set.send("DELETE", "", Value::Null).await.expect(200);
}

#[tokio::test]
async fn asking_again_for_what_awaits_approval_does_not_ask_the_approvers_again() {
    let world = World::new().await;
    let set = world.config_set("billing", json!({"a": 1})).await;
    let first = set.publish("prod").await;
    assert_eq!(set.publish("prod").await["id"], first["id"]);

    let staged = set.deploy(json!({"environment": "prod", "strategy": "blue_green"})).await;
    assert_ne!(staged.body["id"], first["id"]);
    assert_eq!(world.list("/approvals?status=pending").await.len(), 2);

    world.member("approver").await.vote(&first, "reject").await.expect(200);
    assert_ne!(set.publish("prod").await["id"], first["id"]);
}
