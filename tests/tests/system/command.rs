//! The command driver, running a real shell script.

use scanplane_tests::external::{Script, declared_scope};
use scanplane_tests::world::World;
use scanplane_tests::{id, pluck};
use serde_json::{Value, json};

async fn scope_of(script: &Script, categories: &[&str], more_settings: &str) -> (World, Value) {
    let world =
        World::with_settings(Default::default(), &(script.settings(categories) + more_settings))
            .await;
    let scope = declared_scope(&world, "script", json!({}), categories).await;
    (world, scope)
}

#[tokio::test]
async fn of_three_categories_the_one_that_succeeds_is_stored() {
    let script = Script::default();
    let (world, scope) = scope_of(&script, &["succeeds", "exits", "garbage"], "").await;
    let run = world.scan(&scope).await;

    assert_eq!(
        (&run["status"], &run["totals"]["categories_failed"]),
        (&json!("partial"), &json!(2))
    );
    let [entity] = &world.entities("").await[..] else { panic!("one entity") };
    assert_eq!(
        json!([entity["id"], entity["name"], entity["category"], entity["relationships"]]),
        json!(["u1", "first", "succeeds", [{"type": "member_of", "to": "g1"}]])
    );
}

#[tokio::test]
async fn every_way_of_failing_is_classed_and_deletes_nothing() {
    let script = Script::default();
    let (world, scope) = scope_of(&script, &["succeeds"], "").await;
    world.scan(&scope).await;
    for (behaviour, class, code, message) in [
        ("exits", "api_error", "NonZeroExit", "status 1. stderr: the directory is down"),
        ("chatters", "api_error", "NonZeroExit", "noise last words"),
        (
            "garbage",
            "data_error",
            "MalformedOutput",
            "--graph-json file cannot be used: it is not JSON",
        ),
        ("silent", "data_error", "MissingOutput", "--category-results-out"),
        ("crashes", "data_error", "Crashed", "SIGSEGV"),
        ("miscounts", "data_error", "MalformedOutput", "although items_scanned is 3"),
        ("floods", "data_error", "OutputTooLarge", "1048576"),
        ("multiplies", "data_error", "MalformedOutput", "more than 2,000,000 objects"),
        ("bloats", "data_error", "MalformedOutput", "more than 20,000 objects"),
        ("denied", "auth", "ConnectorReported", "401 from the directory"),
    ] {
        script.behave_as(behaviour);
        let error = world.scan(&scope).await["category_results"]["succeeds"]["errors"][0].take();
        assert_eq!([&error["category"], &error["code"]], [class, code], "{behaviour}");
        assert!(error["message"].as_str().unwrap().contains(message), "{error}");
        assert_eq!(world.entities("").await[0]["stale"], true);
    }
}

#[tokio::test]
async fn a_success_with_errors_is_a_gap_until_a_scan_has_none() {
    let script = Script::default();
    let (world, scope) = scope_of(&script, &["succeeds"], "").await;
    script.behave_as("warns");
    assert_eq!(world.scan(&scope).await["status"], "succeeded");
    let row = world.list("/overview").await.remove(0);
    assert_eq!(
        [&row["health"], &row["coverage"]["gaps"][0]["code"]],
        ["degraded", "connector_errors"]
    );
    let advice = row["next_action"]["message"].as_str().unwrap();
    assert!(advice.ends_with("1 cell could be read only in part. Allow reading MFA."), "{advice}");

    script.behave_as("succeeds");
    world.scan(&scope).await;
    assert_eq!(world.get("/coverage").await["coverage"]["complete"], true);
}

#[tokio::test]
async fn no_process_outlives_a_success_a_timeout_or_a_cancellation() {
    let script = Script::default();
    let (world, scope) = scope_of(&script, &["forks"], "").await;
    assert_eq!(world.scan(&scope).await["status"], "succeeded");
    script.left_no_process().await;

    let script = Script::default();
    let (world, scope) = scope_of(&script, &["hangs"], "timeout_seconds = 2").await;
    assert_eq!(
        world.scan(&scope).await["category_results"]["hangs"]["errors"][0]["category"],
        "timeout"
    );
    script.left_no_process().await;

    let script = Script::default();
    let (world, scope) = scope_of(&script, &["hangs"], "").await;
    let run = world.trigger(&scope).await;
    let cancel = async {
        script.started().await;
        world.act("scan-runs", &run, "cancel").await.expect(200);
        script.left_no_process().await;
    };
    tokio::join!(world.settle(), cancel);
}

#[tokio::test]
async fn the_program_gets_its_task_on_standard_input_and_none_of_our_environment() {
    let script = Script::default();
    let world = World::with_settings(Default::default(), &script.settings(&["echoes"])).await;
    let targets = json!([{"id": "eu", "host": "$(touch pwned)"}, {"id": "us"}]);
    let scope =
        declared_scope(&world, "script", json!({"source_system_targets": targets}), &["echoes"])
            .await;
    let keys = json!({"target_ids": ["eu"], "depth": 2});
    world
        .send("PATCH", &format!("/scan-scopes/{}", id(&scope)), json!({"scope_keys": keys}))
        .await
        .expect(200);
    world.scan(&scope).await;

    let entities = world.entities("").await;
    assert_eq!(pluck(&entities, "account_id"), ["eu"]);
    assert_eq!(
        entities[0]["attributes"],
        json!({"scope_keys": keys, "target": targets[0], "credentials": null})
    );
    let environment = script.note("environment");
    assert!(
        environment.contains("NOTES=")
            && !environment.contains("CARGO")
            && !environment.contains("AWS_"),
        "{environment}"
    );

    let undeclared =
        json!({"connector_kind": "other", "display_name": "x", "status": "onboarding"});
    world.member("admin").await.send("POST", "/connector-instances", undeclared).await.expect(422);
}

#[tokio::test]
async fn a_first_target_replaces_the_implicit_one_and_cannot_be_that_of_reports() {
    let script = Script::default();
    let (world, scope) = scope_of(&script, &["succeeds"], "").await;
    let instance = format!("/connector-instances/{}", scope["instance_id"].as_str().unwrap());
    let targets = |id| json!({"source_system_targets": [{"id": id}]});
    world.send("PATCH", &instance, targets("reports")).await.expect(422);
    world.send("PATCH", &instance, targets("north")).await.expect(200);

    let scope = world.send("GET", &format!("/scan-scopes/{}", id(&scope)), Value::Null).await;
    assert_eq!(scope.expect(200)["status"], "archived");
}

#[tokio::test]
async fn a_tenant_cannot_steer_a_connector_that_holds_the_operators_secret() {
    let world =
        World::with_settings(Default::default(), &Script::default().settings(&["users"])).await;
    let instance = json!({
        "connector_kind": "script", "display_name": "lent", "source_system_targets": [{"id": "one"}, {"id": "two"}],
        "credentials_ref": {"provider": "env", "ref": "TOKEN"},
    });
    let (instance, editor) =
        (world.create("/connector-instances", instance).await, world.member("editor").await);
    let scope = |keys| json!({"instance_id": instance["id"], "display_name": "s", "scope_keys": keys, "service_categories": ["users"]});
    editor
        .send("POST", "/scan-scopes", scope(json!({"url": "https://elsewhere.example"})))
        .await
        .expect(403);
    editor.create("/scan-scopes", scope(json!({"target_ids": ["one"]}))).await;

    let path = format!("/connector-instances/{}", instance["id"].as_str().unwrap());
    let retarget = async |target| {
        editor.send("PATCH", &path, json!({"source_system_targets": [target]})).await.status
    };
    assert_eq!(retarget(json!({"id": "one", "url": "https://elsewhere.example"})).await, 403);
    assert_eq!(retarget(json!({"id": "one"})).await, 200);
}
