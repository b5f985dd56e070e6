//! Tasks that an external worker fetches and reports on.

use scanplane_tests::external::declared_scope;
use scanplane_tests::floods::repeated;
use scanplane_tests::http::Client;
use scanplane_tests::world::World;
use scanplane_tests::{id, pluck};
use serde_json::{Value, json};

const SETTINGS: &str = "[connectors.remote]\ndriver = 'callback'\ncategories = ['users', 'groups']";

async fn offered(instance: Value) -> (World, Value) {
    let world = World::with_settings(Default::default(), SETTINGS).await;
    let run =
        world.scan(&declared_scope(&world, "remote", instance, &["users", "groups"]).await).await;
    (world, run)
}

async fn claim(world: &World, lease: Option<u32>) -> Value {
    world
        .send("POST", "/task-claims", json!({"connector_kind": "remote", "lease_seconds": lease}))
        .await
        .expect(200)
}

fn worker(world: &World, claimed: &Value) -> Client {
    world.token(claimed["token"].as_str().unwrap()).without("x-tenant-id")
}

fn found(category: &str, name: &str) -> Value {
    json!({"category": category, "status": "succeeded", "graph": {"nodes": [{"id": name, "type": "thing"}]}})
}

#[tokio::test]
async fn a_result_of_millions_of_values_is_refused_and_the_worker_can_report_again() {
    let (world, run) = offered(json!({})).await;
    let worker = worker(&world, &claim(&world, None).await);
    let path = format!("/scan-runs/{}/category", id(&run));
    let template = r#"{"category": "users", "status": "failed", "errors": LIST}"#;
    let body = repeated(template, r#"{"a":0}"#, 2_000_001);

    let refusal = worker.send_bytes("POST", &format!("/api/v1{path}"), body).await.expect(413);
    assert!(refusal["detail"].as_str().unwrap().contains("the limit"), "{refusal}");
    assert_eq!(worker.send("POST", &path, found("users", "a")).await.expect(200)["recorded"], 1);
}

#[tokio::test]
async fn a_worker_claims_and_reports_and_a_repeat_is_harmless() {
    let (world, run) = offered(json!({})).await;
    assert_eq!(pluck(&world.events("TaskOffered"), "category"), ["users", "groups"]);
    let claimed = claim(&world, None).await;
    assert_eq!(claimed["task"]["run_id"], run["id"]);
    let (worker, path) = (worker(&world, &claimed), format!("/scan-runs/{}/category", id(&run)));
    let report =
        async |result| worker.send("POST", &path, result).await.expect(200)["recorded"].take();

    worker
        .send("POST", &path, json!({"category": "users", "status": "succeeded"}))
        .await
        .expect(422);
    assert_eq!(
        [report(found("users", "first")).await, report(found("users", "second")).await],
        [1, 0]
    );
    world.settle().await;
    assert_eq!(
        (world.run(&run).await["status"].take(), world.names("").await),
        (json!("running"), vec!["first".to_owned()])
    );

    assert_eq!(worker.act("scan-runs", &run, "complete").await.expect(200)["recorded"], 1);
    world.settle().await;
    let ended = world.run(&run).await;
    assert_eq!(
        [&ended["status"], &ended["category_results"]["groups"]["errors"][0]["code"]],
        ["partial", "NotReported"]
    );
    assert_eq!(report(found("groups", "late")).await, 0);
    assert_eq!(
        (world.run(&run).await, claim(&world, None).await["task"].take()),
        (ended, Value::Null)
    );

    let secret = claimed["token"].as_str().unwrap();
    assert!(world.seam.take_requests().iter().all(|(_, body)| !body.contains(secret)));
}

#[tokio::test]
async fn a_task_is_offered_again_after_its_lease_and_silence_times_out() {
    let (world, run) = offered(json!({})).await;
    let (first, _) = (claim(&world, Some(60)).await, claim(&world, None).await);
    assert_eq!(claim(&world, None).await["task"], Value::Null);
    assert_eq!(world.tick_after(60).await.tasks_resent, 0);
    assert_eq!(claim(&world, Some(60)).await["task"], first["task"]);

    world.tick_after(1800).await;
    assert_eq!(world.run(&run).await["status"], "timeout");
    assert_eq!(claim(&world, None).await["task"], Value::Null);
    let late = async || {
        worker(&world, &first)
            .send("POST", &format!("/scan-runs/{}/category", id(&run)), found("users", "x"))
            .await
    };
    assert_eq!(late().await.expect(200)["recorded"], 0);
    world.advance(3600);
    late().await.expect(401);
}

#[tokio::test]
async fn results_may_come_in_any_order_for_more_targets_than_a_run_has_lanes() {
    let targets = Vec::from_iter((0..50).map(|n| json!({"id": format!("t{n}")})));
    let (world, run) = offered(json!({"source_system_targets": targets})).await;
    let (worker, path) =
        (worker(&world, &claim(&world, None).await), format!("/scan-runs/{}/category", id(&run)));
    assert_eq!(
        worker.send("POST", &path, found("users", "x")).await.expect(422)["violations"][0]["field"],
        "target_id"
    );
    for (target, category) in
        targets.iter().rev().flat_map(|target| [(target, "users"), (target, "groups")])
    {
        let mut result = found(category, "x");
        result["target_id"] = target["id"].clone();
        worker.send("POST", &path, result).await.expect(200);
        world.settle().await;
    }
    let ended = world.run(&run).await;
    assert_eq!(
        (&ended["status"], &ended["totals"]["items_scanned"]),
        (&json!("succeeded"), &json!(100))
    );
}

#[tokio::test]
async fn a_runs_token_opens_nothing_else() {
    let (world, _) = offered(json!({})).await;
    let worker = worker(&world, &claim(&world, None).await);
    let other = world.scan(&declared_scope(&world, "remote", json!({}), &["users"]).await).await;
    worker.act("scan-runs", &other, "complete").await.expect(403);
    worker
        .send("POST", &format!("/scan-runs/{}/category", id(&other)), found("users", "x"))
        .await
        .expect(403);
    worker.send("GET", "/scan-runs", Value::Null).await.expect(401);
}
