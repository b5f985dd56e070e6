//! What each class of error leads to.

use scanplane_connectors::sample::{MockReply, MockRule};
use scanplane_tests::http::every;
use scanplane_tests::pluck;
use scanplane_tests::world::{A, B, EU, US, World};
use serde_json::{Value, json};

fn first_error(run: &Value) -> &Value {
    &run["category_results"]["sns"]["errors"][0]
}

#[tokio::test]
async fn auth_and_data_errors_raise_an_alert_and_are_not_retried() {
    for (rule, class, alert) in [
        (
            MockRule::error("sns:ListTopics", 403, "AuthorizationError"),
            "auth",
            "CredentialsRejected",
        ),
        (
            MockRule::new("sns:ListTopics", MockReply::Raw("<html>".into())),
            "data_error",
            "ConnectorDataError",
        ),
    ] {
        let world = World::new().await;
        world.aws.add(rule);
        let run = world.scan(&world.manual(&[A], &[US], &["sns"]).await).await;

        let error = first_error(&run);
        assert_eq!((&error["category"], &error["retryable"]), (&json!(class), &json!(false)));
        assert!(error["remedy"].as_str().unwrap().contains("sns:ListTopics"));
        assert_eq!(run["sync_id"], Value::Null);
        assert_eq!(world.events(alert)[0]["errors"][0], *error);
        assert_eq!(world.tick_after(86_400).await.runs_started, 0);
    }
}

#[tokio::test]
async fn an_api_error_is_retried_once_at_the_next_tick_for_the_failed_cells_alone() {
    let world = World::new().await;
    let scope = world.manual(&[A, B], &[US, EU], &["sns", "ecr"]).await;
    world.aws.add(MockRule::error("sns:ListTopics", 500, "InternalError").account(B).region(EU));
    let parent = world.scan(&scope).await;
    assert_eq!(
        (&parent["status"], &first_error(&parent)["category"]),
        (&json!("partial"), &json!("api_error"))
    );

    let calls_before = world.aws.calls().len();
    assert_eq!(world.tick_after(0).await.runs_started, 1);
    let retry = world.runs_of(&scope).await.remove(0);
    assert_eq!(retry["trigger"]["type"], "retry");
    assert_eq!(retry["trigger"]["triggered_by_run_id"], parent["id"]);
    assert_eq!(retry["selection"], json!([{"category": "sns", "account_id": B, "regions": [EU]}]));
    let listings = world
        .aws
        .calls()
        .split_off(calls_before)
        .into_iter()
        .filter(|call| call.name != "sts:AssumeRole");
    assert!(
        listings
            .map(|call| [call.name, call.account, call.region])
            .all(|call| call == ["sns:ListTopics", B, EU])
    );

    assert_eq!(retry["status"], "failed");
    assert_eq!(world.tick_after(86_400).await.runs_started, 0);
}

#[tokio::test]
async fn a_retry_fills_the_gap_and_leaves_the_other_cells_alone() {
    let world = World::new().await;
    let scope = world.manual(&[A], &[US, EU], &["sns"]).await;
    world.topics(A, US, ["american"]);
    world.topics(A, EU, ["european"]);
    world.aws.add(MockRule::new("sns:ListTopics", MockReply::Unreachable).region(EU).times(2));
    world.scan(&scope).await;
    world.tick_after(0).await;

    assert_eq!(pluck(&world.runs_of(&scope).await, "status"), ["succeeded", "partial"]);
    assert_eq!(world.names("").await, ["european", "american"]);
}

#[tokio::test]
async fn a_rate_limit_is_retried_after_each_cooldown_three_times() {
    let world = World::new().await;
    let scope = world.manual(&[A], &[US], &["sns"]).await;
    world.aws.add(MockRule::error("sns:ListTopics", 400, "Throttling"));
    assert_eq!(first_error(&world.scan(&scope).await)["category"], "rate_limit");

    for _ in 0..3 {
        assert_eq!(world.tick_after(599).await.runs_started, 0);
        assert_eq!(world.tick_after(1).await.runs_started, 1);
    }
    assert_eq!(world.tick_after(86_400).await.runs_started, 0);
}

#[tokio::test]
async fn each_class_in_one_run_is_retried_at_its_own_time() {
    let world = World::new().await;
    let scope = world.manual(&[A], &[US], &["sns", "ecr", "ecs"]).await;
    world.aws.add(MockRule::error("sns:*", 400, "Throttling").times(8));
    world.aws.add(MockRule::error("ecr:*", 503, "ServerException").times(4));
    world.aws.add(MockRule::deny("ecs:*"));
    world.scan(&scope).await;

    for (wait, category) in [(0, "ecr"), (600, "sns")] {
        world.tick_after(wait).await;
        let retry = world.runs_of(&scope).await.remove(0);
        assert_eq!(retry["scope_snapshot"]["service_categories"], json!([category]));
        assert_eq!(retry["status"], "succeeded");
    }
}

#[tokio::test]
async fn a_full_run_replaces_a_waiting_retry() {
    let world = World::new().await;
    let scope = world.manual(&[A], &[US], &["sns"]).await;
    world.aws.add(MockRule::error("sns:*", 400, "Throttling").times(8));
    world.scan(&scope).await;
    assert_eq!(world.scope(&scope).await["pending_retries"][0]["cause"], "rate_limit");

    world.scan(&scope).await;
    assert_eq!(world.tick_after(600).await.runs_started, 0);
}

#[tokio::test]
async fn a_due_time_waits_for_a_retry_rather_than_being_skipped() {
    let world = World::new().await;
    let scope = world.scope_with(&[A], &[US, EU], &["sns"], json!({"schedule": every(60)})).await;
    world.aws.add(MockRule::error("sns:*", 500, "InternalError").region(EU).times(4));
    world.tick_after(0).await;
    world.tick().await;

    assert_eq!(world.tick_after(60).await.due_times_skipped, 0);
    assert_eq!(world.tick_after(0).await.runs_started, 1);
    assert_eq!(world.runs_of(&scope).await[0]["trigger"]["type"], "scheduled");
}

#[tokio::test]
async fn an_instance_reports_error_while_a_scope_is_locked_out() {
    let world = World::new().await;
    let scope = world.manual(&[A], &[US], &["sns"]).await;
    world.aws.add(MockRule::deny("sts:AssumeRole").times(1));
    for expected in ["error", "active"] {
        world.scan(&scope).await;
        assert_eq!(pluck(&world.list("/connector-instances").await, "status"), [expected]);
    }
}

#[tokio::test]
async fn a_cell_that_always_fails_does_not_slow_its_scope() {
    let world = World::new().await;
    let scope = world.scope_with(&[A], &[US, EU], &["sns"], json!({"schedule": every(60)})).await;
    world.aws.add(MockRule::new("sns:*", MockReply::Unreachable).region(EU));
    for wait in [0, 30, 30] {
        world.tick_after(wait).await;
    }
    assert_eq!(pluck(&world.runs_of(&scope).await, "status"), ["partial", "failed", "partial"]);
}

#[tokio::test]
async fn a_paused_scope_gathers_no_retries() {
    let world = World::new().await;
    let scope = world.manual(&[A], &[US], &["sns"]).await;
    world.aws.add(MockRule::error("sns:*", 500, "InternalError"));
    world.act("scan-scopes", &scope, "pause").await.expect(200);
    world.scan(&scope).await;
    world.act("scan-scopes", &scope, "resume").await.expect(200);
    assert_eq!(world.tick_after(0).await.runs_started, 0);
}
