//! New environments, removed ones, and which of them a draft is checked for.

use scanplane_tests::config::Set;
use scanplane_tests::pluck;
use scanplane_tests::world::World;
use serde_json::{Value, json};

async fn validate(set: &Set) -> Value {
    set.send("POST", "/validate", Value::Null).await.expect(200)
}

async fn with_schema(world: &World, items: Value) -> Set {
    let set = world.config_set("billing", items).await;
    let schema = json!({"required": ["pool"], "properties": {"pool": {"maximum": 100}}});
    set.policy(json!({"kind": "schema", "schema": schema})).await;
    set
}

#[tokio::test]
async fn a_deployment_says_that_its_environment_is_new_and_which_was_meant() {
    let world = World::new().await;
    let set = world.config_set("billing", json!({"a": 1})).await;
    let decision = set.publish("prd").await["policy_eval"].take();
    assert_eq!(decision["is_new_environment"], true);
    assert_eq!(
        decision["explanation"][0]["message"],
        "prd is a new environment for this set; did you mean `prod`?"
    );
    assert_eq!(set.publish("prd").await["policy_eval"]["is_new_environment"], false);
}

#[tokio::test]
async fn an_overlay_with_the_same_slip_does_not_vouch_for_an_environment() {
    let world = World::new().await;
    let set = world.config_set("billing", json!({})).await;
    set.release("prod", json!({"a": 1, "_overlays/environment/prd/a": 2})).await;
    for (name, end) in [
        ("prd", "; did you mean `prod`?"),
        ("production", "; did you mean `prod`?"),
        ("preprod", ""),
    ] {
        let decision = set.publish(name).await["policy_eval"].take();
        let messages = pluck(decision["explanation"].as_array().unwrap(), "message");
        let remark = format!("{name} is a new environment for this set{end}");
        assert!(messages.contains(&remark.as_str()), "{decision}");
    }
}

#[tokio::test]
async fn a_removed_environment_serves_nothing_and_is_audited() {
    let world = World::new().await;
    let set = world.config_set("billing", json!({})).await;
    set.release("prd", json!({"a": 1})).await;
    assert_eq!(set.resolve("env=prd&path=a").await, 1);

    let editor = set.by(&world.member("editor").await);
    let left = editor.send("DELETE", "/environments/prd", Value::Null).await.expect(200);
    assert_eq!(left["environments"], json!({}));
    set.ask("env=prd").await.expect(404);
    editor.send("DELETE", "/environments/prd", Value::Null).await.expect(404);
    world.settle().await;
    assert_eq!(world.audited("action eq 'environment_removed'").await.len(), 1);
}

#[tokio::test]
async fn a_protected_environment_is_removed_only_by_an_admin_and_with_nothing_open() {
    let world = World::new().await;
    let set = world.config_set("billing", json!({})).await;
    set.release("prod", json!({"a": 1})).await;
    set.put(json!({"a": 2})).await;
    let waiting = set.publish("prod").await;
    let remove = async |set: &Set| set.send("DELETE", "/environments/prod", Value::Null).await;

    remove(&set.by(&world.member("editor").await)).await.refused(403, "forbidden");
    remove(&set).await.refused(409, "deployment_open");
    world.act("deployments", &waiting, "cancel").await.expect(200);
    remove(&set).await.expect(200);
    assert_eq!(set.publish("prod").await["status"], "awaiting_approval");

    let limits = world.on_set("scanplane");
    limits.release("prod", json!({"run_retention_days": 30})).await;
    remove(&limits).await.refused(409, "reserved");
}

#[tokio::test]
async fn one_environments_overlay_hides_no_fault_from_one_that_is_protected_or_live() {
    let world = World::new().await;
    let set = with_schema(&world, json!({"pool": 10})).await;
    set.publish("qa").await;
    set.put(json!({"pool": 500, "_overlays/environment/dev/pool": 5})).await;
    let message = async || validate(&set).await["violations"][0]["message"].to_string();

    assert!(message().await.contains("(for qa, prod, production)"));
    set.send("POST", "/snapshots", Value::Null).await.refused(422, "schema_violation");
    set.put(json!({"_overlays/environment/qa/pool": 5})).await;
    assert!(message().await.contains("(for prod, production)"));
    set.send("POST", "/snapshots", Value::Null).await.refused(422, "schema_violation");
    set.put(json!({"_overlays/environment/prod/pool": 50})).await;
    assert_eq!(validate(&set).await["valid"], true);
}

#[tokio::test]
async fn a_set_that_lacks_prods_keys_is_not_valid_but_can_go_to_dev() {
    let world = World::new().await;
    let set = with_schema(&world, json!({"_overlays/environment/dev/pool": 5})).await;
    assert_eq!(validate(&set).await["valid"], false);
    assert_eq!(set.publish("dev").await["status"], "succeeded");
    set.deploy(json!({"environment": "prod"})).await.refused(422, "schema_violation");
}

#[tokio::test]
async fn validating_looks_at_services_and_says_when_it_could_not_look_at_all() {
    let world = World::new().await;
    let set = with_schema(&world, json!({"pool": 1, "_overlays/service/web/pool": 500})).await;
    let validation = validate(&set).await;
    assert!(validation["violations"][0]["message"].to_string().contains("(for web)"));
    assert_eq!(validation["coverage"]["complete"], true);

    let overlays = ["environment", "service", "instance"]
        .into_iter()
        .flat_map(|kind| (0..25).map(move |n| (format!("_overlays/{kind}/n{n}/a"), n)));
    let many = world.config_set("many", Value::from_iter(overlays)).await;
    let coverage = validate(&many).await["coverage"].take();
    assert_eq!(coverage["complete"], false);
    let counts = ["checked", "unchecked"].map(|count| coverage[count].as_u64().unwrap());
    assert_eq!(counts[0] + counts[1], 26 * 26 * 26);
}
