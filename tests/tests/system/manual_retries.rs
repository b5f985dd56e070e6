//! `POST /scan-runs/{id}/retry`.

use scanplane_connectors::sample::MockRule;
use scanplane_tests::id;
use scanplane_tests::world::{A, B, EU, US, World};
use serde_json::{Value, json};

async fn retried(world: &World, run: &Value) -> Value {
    let started = world.act("scan-runs", run, "retry").await.expect(202);
    world.settle().await;
    world.run(&started).await
}

async fn overview(world: &World) -> Value {
    world.list("/overview").await.remove(0)
}

async fn set_regions(world: &World, scope: &Value, regions: &[&str]) {
    let patch = json!({"scope_keys": {"account_ids": [A], "regions": regions}});
    world.send("PATCH", &format!("/scan-scopes/{}", id(scope)), patch).await.expect(200);
}

fn mend(world: &World, account: &str, region: &str) {
    world.topics(account, region, ["orders"]);
}

#[tokio::test]
async fn a_retry_scans_only_the_failed_cells_and_closes_their_errors() {
    let world = World::new().await;
    let scope = world.manual(&[A, B], &[US, EU], &["sns", "ecr"]).await;
    world.aws.add(MockRule::deny("sns:ListTopics").account(A).region(US));
    world.aws.add(MockRule::error("sns:ListTopics", 400, "InternalError").account(B).region(EU));
    let parent = world.scan(&scope).await;
    // The automatic retry fails too, and takes over one of the errors.
    assert_eq!(world.tick_after(0).await.runs_started, 1);
    assert_eq!(overview(&world).await["open_errors"], 2);

    mend(&world, A, US);
    mend(&world, B, EU);
    let retry = retried(&world, &parent).await;
    assert_eq!(
        retry["selection"],
        json!([
            {"category": "sns", "account_id": A, "regions": [US]},
            {"category": "sns", "account_id": B, "regions": [EU]},
        ])
    );
    assert_eq!(
        retry["trigger"],
        json!({"type": "retry", "triggered_by_user_id": "operator", "triggered_by_run_id": id(&parent), "iac_correlation_id": null})
    );
    assert_eq!(retry["scope_name"], scope["display_name"]);
    assert_eq!(overview(&world).await["health"], "healthy");
    world.act("scan-runs", &retry, "retry").await.refused(409, "nothing_to_retry");
}

#[tokio::test]
async fn a_retry_takes_the_place_of_the_one_that_waits() {
    let world = World::new().await;
    let scope = world.manual(&[A], &[US, EU], &["sns"]).await;
    world.aws.add(MockRule::error("sns:ListTopics", 400, "InternalError").region(EU));
    let parent = world.scan(&scope).await;
    assert_eq!(world.scope(&scope).await["pending_retries"].as_array().unwrap().len(), 1);

    mend(&world, A, EU);
    retried(&world, &parent).await;
    assert_eq!(world.tick_after(3600).await.runs_started, 0);
}

#[tokio::test]
async fn a_retry_takes_up_what_a_cancelled_run_never_reached() {
    let world = World::new().await;
    let run = world.trigger(&world.manual(&[A], &[US], &["sns", "ecr"]).await).await;
    world.act("scan-runs", &run, "retry").await.refused(409, "run_in_progress");
    let tasks = world.take_tasks();
    world.execute(&tasks[0]).await;
    world.act("scan-runs", &run, "cancel").await.expect(200);

    let cancelled = world.tasks(&run).await.into_iter().find(|task| task["status"] == "cancelled");
    assert_eq!(
        retried(&world, &run).await["selection"],
        json!([{"category": cancelled.unwrap()["category"], "account_id": A, "regions": [US]}])
    );
}

#[tokio::test]
async fn a_retry_stays_within_what_the_scope_covers_now_and_vouches_for_no_new_cell() {
    let world = World::new().await;
    let scope = world.manual(&[A], &[US, EU], &["sns"]).await;
    world.aws.add(MockRule::deny("sns:ListTopics").region(EU));
    let parent = world.scan(&scope).await;
    mend(&world, A, EU);

    set_regions(&world, &scope, &[US, EU, "eu-west-2"]).await;
    let retry = retried(&world, &parent).await;
    assert_eq!(retry["selection"], json!([{"category": "sns", "account_id": A, "regions": [EU]}]));
    assert_eq!(overview(&world).await["last_success_at"], Value::Null);

    set_regions(&world, &scope, &[US]).await;
    let cause = world.act("scan-runs", &parent, "retry").await.refused(409, "nothing_to_retry");
    assert!(cause.contains("no longer covers"), "{cause}");
}

#[tokio::test]
async fn a_retry_of_an_old_run_leaves_a_later_runs_errors_open() {
    let world = World::new().await;
    let scope = world.manual(&[A], &[US, EU], &["sns"]).await;
    world.aws.add(MockRule::deny("sns:ListTopics").region(EU));
    let old = world.scan(&scope).await;
    mend(&world, A, EU);
    world.aws.add(MockRule::deny("sns:ListTopics").region(US));
    world.scan(&scope).await;

    assert_eq!(retried(&world, &old).await["status"], "succeeded");
    assert_eq!(overview(&world).await["health"], "degraded");
}

#[tokio::test]
async fn a_failed_discovery_and_a_rescan_take_a_full_run() {
    let world = World::new().await;
    world.aws.add(MockRule::deny("account:ListRegions"));
    let undiscovered = world.scan(&world.manual(&[A], &["all"], &["sns"]).await).await;
    let rescan = world.rescan(json!({})).await;
    world.settle().await;
    for run in [undiscovered, rescan] {
        world.act("scan-runs", &run, "retry").await.refused(409, "needs_full_run");
    }
}
