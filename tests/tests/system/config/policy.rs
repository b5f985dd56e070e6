//! What policy allows, and on what terms.

use scanplane_tests::config::Set;
use scanplane_tests::pluck;
use scanplane_tests::world::World;
use serde_json::{Value, json};

pub async fn live_set(world: &World) -> Set {
    let set = world.config_set("billing", json!({})).await;
    set.release("prod", json!({"db/size": 10, "level": "info"})).await;
    set
}

async fn decide(set: &Set, simulation: Value) -> Value {
    set.send("POST", "/decide", simulation).await.expect(200)
}

#[tokio::test]
async fn a_breaking_change_in_prod_needs_two_approvals_and_a_canary() {
    let world = World::new().await;
    let set = live_set(&world).await;
    set.policy(json!({"kind": "canary", "environment": "prod", "canary": {"services": ["web"]}}))
        .await;
    set.send("DELETE", "/items/level", Value::Null).await.expect(200);

    let deployment = set.publish("prod").await;
    assert_eq!(deployment["policy_eval"]["effect"], "allow_with_obligations");
    assert_eq!(
        deployment["policy_eval"]["obligations"],
        json!({"approvals": {"required": 2}, "require_canary": true, "schedule_after": null})
    );
    let one = world.member("approver").await;
    for _ in 0..2 {
        assert_eq!(one.vote(&deployment, "approve").await.expect(200)["granted"], 1);
    }
    assert_eq!(world.get_approved(&world.deployment(&deployment).await).await["status"], "staged");
    assert_eq!(set.resolve("env=prod&service=web").await, json!({"db": {"size": 10}}));
    assert_eq!(set.resolve("env=prod&service=api&path=level").await, "info");
}

#[tokio::test]
async fn a_wide_blast_radius_scores_fifty_and_needs_two_approvals() {
    let world = World::new().await;
    let set = live_set(&world).await;
    for (services, score, approvals) in [(20, 20, 1), (21, 50, 2)] {
        let decision = decide(
            &set,
            json!({"environment": "prod", "change": {"neutral": 1, "affected_services": services}}),
        )
        .await;
        assert_eq!(
            [&decision["risk"]["score"], &decision["obligations"]["approvals"]["required"]],
            [score, approvals]
        );
    }
    assert_eq!(world.list("/deployments").await.len(), 1);
}

#[tokio::test]
async fn outside_its_window_a_deployment_waits_for_the_planners_tick() {
    let world = World::new().await;
    let set = live_set(&world).await;
    // It is Monday, 11:00 in Sofia.
    set.policy(json!({"name": "evenings", "kind": "window", "environment": "prod", "cron": "0 20 * * MON-FRI", "duration": "2h", "timezone": "Europe/Sofia"})).await;
    set.put(json!({"db/size": 11})).await;
    let deployment = world.get_approved(&set.publish("prod").await).await;
    assert_eq!(deployment["status"], "scheduled");
    assert_eq!(deployment["policy_eval"]["obligations"]["schedule_after"], "2027-01-04T18:00:00Z");

    // A freeze that comes while it waits holds it until the next window after.
    set.policy(json!({"kind": "freeze", "environment": "prod", "from": "2027-01-04T19:00", "until": "2027-01-05T12:00", "timezone": "Europe/Sofia"})).await;
    world.tick_after(9 * 3600).await;
    assert_eq!(world.deployment(&deployment).await["scheduled_for"], "2027-01-05T18:00:00Z");
    world.tick_after(24 * 3600 - 1).await;
    assert_eq!(set.resolve("env=prod&path=db/size").await, 10);
    world.tick_after(1).await;
    assert_eq!(set.resolve("env=prod&path=db/size").await, 11);

    // Inside the window, the last approval deploys.
    set.release("prod", json!({"db/size": 12})).await;
}

#[tokio::test]
async fn nobody_who_had_a_hand_in_a_change_approves_it() {
    let world = World::new().await;
    let set = live_set(&world).await;
    let both = async |subject| world.person(subject, &["editor", "approver"]).await;
    let (editor, freezer, publisher) =
        (both("editor").await, both("freezer").await, both("publisher").await);
    set.by(&editor).put(json!({"db/size": 11})).await;
    set.by(&freezer).snapshot().await;
    set.by(&publisher).put(json!({"db/size": 12})).await;
    let deployment = set.by(&publisher).publish("prod").await;

    for author in [editor, freezer, publisher, both("EDITOR").await] {
        author.vote(&deployment, "approve").await.refused(403, "sod_violation");
    }
    assert_eq!(world.get_approved(&deployment).await["status"], "succeeded");
}

#[tokio::test]
async fn an_editions_quota_denies() {
    let world = World::new().await;
    let keys = |count| Value::from_iter((0..count).map(|number| (format!("k{number}"), number)));
    let set = world.config_set("billing", keys(10_001)).await;
    world.send("PATCH", "/tenants/default", json!({"edition": "pro"})).await.expect(200);

    let decision = decide(&set, json!({"environment": "dev"})).await;
    assert_eq!([&decision["effect"], &decision["code"]], ["deny", "quota_exceeded"]);
    set.deploy(json!({"environment": "dev"})).await.refused(403, "quota_exceeded");
    set.send("PUT", "/items/more", json!({"value": 1})).await.refused(403, "quota_exceeded");
    set.send("DELETE", "/items/k0", Value::Null).await.expect(200);
    assert_eq!(set.publish("dev").await["status"], "succeeded");
}

#[tokio::test]
async fn a_rule_denies_or_obliges_with_its_reason_and_denies_when_it_fails() {
    let world = World::new().await;
    let set = live_set(&world).await;
    set.policy(json!({"name": "quiet", "kind": "rule", "effect": "deny", "expression": "config.level == 'debug'", "message": "too loud"})).await;
    set.policy(json!({"name": "db", "kind": "rule", "effect": "allow_with_obligations", "obligations": {"approvals": 3}, "expression": "change.paths.exists(p, p.startsWith('db/'))"})).await;

    set.put(json!({"_overlays/environment/prod/db/size": 11})).await;
    assert_eq!(set.publish("prod").await["policy_eval"]["obligations"]["approvals"]["required"], 3);
    set.put(json!({"level": "debug"})).await;
    assert_eq!(
        set.deploy(json!({"environment": "dev"})).await.refused(403, "policy_denied"),
        "quiet: too loud"
    );
    set.send("DELETE", "/items/level", Value::Null).await.expect(200);
    assert!(
        set.deploy(json!({"environment": "dev"}))
            .await
            .refused(403, "policy_failed")
            .contains("no key `level`")
    );

    world.settle().await;
    assert_eq!(
        pluck(&world.audited("action eq 'deployment_denied'").await, "result"),
        ["denied"; 2]
    );
}

#[tokio::test]
async fn a_rule_holds_for_what_each_service_would_get() {
    let world = World::new().await;
    let set = live_set(&world).await;
    set.policy(json!({"name": "quiet", "kind": "rule", "effect": "deny", "expression": "config.level == 'debug'"})).await;
    set.put(json!({"_overlays/service/api/level": "debug"})).await;
    set.deploy(json!({"environment": "prod"})).await.refused(403, "policy_denied");
}

#[tokio::test]
async fn breaking_the_glass_is_for_administrators_passes_no_denial_and_is_reviewed() {
    let world = World::new().await;
    let set = live_set(&world).await;
    set.policy(json!({"kind": "freeze", "environment": "prod", "from": "2027-01-01T00:00", "until": "2027-02-01T00:00"})).await;
    set.policy(json!({"kind": "rule", "effect": "deny", "expression": "config.db.size > 50"}))
        .await;
    let urgent = json!({"environment": "prod", "break_glass": "the pool is exhausted"});

    set.put(json!({"db/size": 99})).await;
    set.deploy(urgent.clone()).await.refused(403, "policy_denied");
    set.put(json!({"db/size": 40})).await;
    set.by(&world.member("editor").await).deploy(urgent.clone()).await.refused(403, "forbidden");
    let deployment = set.deploy(urgent).await.expect(202);
    assert_eq!(set.resolve("env=prod&path=db/size").await, 40);

    world.settle().await;
    assert_eq!(
        world.events("BreakGlassUsed")[0]["requested_by"]["break_glass"],
        "the pool is exhausted"
    );
    assert_eq!(world.list("/approvals?status=pending").await[0]["is_review"], true);
    world.vote(&deployment, "reject").await.refused(403, "sod_violation");
    world.member("approver").await.vote(&deployment, "approve").await.expect(200);
    assert_eq!(world.list("/approvals?status=pending").await.len(), 0);
}

#[tokio::test]
async fn an_edit_that_a_rollback_left_in_the_draft_keeps_its_author() {
    let world = World::new().await;
    let (set, author) =
        (live_set(&world).await, world.person("author", &["editor", "approver"]).await);
    set.by(&author).put(json!({"level": "debug"})).await;
    set.snapshot().await;
    assert_eq!(set.roll_back("prod", "prod-current").await.expect(202)["status"], "succeeded");

    set.put(json!({"other": 1})).await;
    author.vote(&set.publish("prod").await, "approve").await.refused(403, "sod_violation");
}

#[tokio::test]
async fn a_change_is_judged_by_what_readers_get_however_it_is_written() {
    let world = World::new().await;
    let set = world.config_set("billing", json!({})).await;
    set.release("prod", json!({"db": null, "url": "a", "_overlays/environment/prod/port": 5}))
        .await;
    set.policy(json!({"kind": "rule", "effect": "allow_with_obligations", "obligations": {"approvals": 5}, "expression": "'db/password' in change.paths && change.secrets == 1"})).await;
    for (key, value, approvals) in [
        ("_overlays/environment/prod/url/host", json!("a"), 2),
        ("_overlays/service/web/port", json!("text"), 2),
        ("db", json!({"password": "kvref://vault/a"}), 5),
    ] {
        set.put(json!({key: value})).await;
        assert_eq!(
            decide(&set, json!({"environment": "prod"})).await["obligations"]["approvals"]["required"],
            approvals,
            "{key}"
        );
        set.send("DELETE", &format!("/items/{key}"), Value::Null).await.expect(200);
    }
}

#[tokio::test]
async fn a_policy_for_an_environment_that_the_set_is_not_in_is_a_gap() {
    let world = World::new().await;
    let set = live_set(&world).await;
    let freeze = |environment| json!({"name": environment, "kind": "freeze", "environment": environment, "from": "2027-02-01T00:00", "until": "2027-03-01T00:00"});
    set.policy(freeze("prod")).await;
    assert_eq!(set.get("/policies").await["coverage"]["complete"], true);

    set.policy(freeze("prdo")).await;
    let coverage = set.get("/policies").await["coverage"].take();
    assert_eq!([&coverage["checked"], &coverage["unchecked"]], [1, 1]);
    assert_eq!(coverage["gaps"][0]["code"], "unknown_name");
    let message = coverage["gaps"][0]["message"].as_str().unwrap();
    assert!(message.contains("is for `prdo`") && message.contains("`prod`"), "{message}");

    set.publish("prdo").await;
    assert_eq!(set.get("/policies").await["coverage"]["complete"], true);

    set.policy(freeze("production")).await;
    let gap = set.get("/policies").await["coverage"]["gaps"][0]["message"].take();
    assert!(gap.as_str().unwrap().ends_with("did you mean `prod`?"), "{gap}");
}
