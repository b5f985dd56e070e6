//! Health, freshness and the next action.

use scanplane_connectors::sample::MockRule;
use scanplane_tests::http::{every, scope_request, target};
use scanplane_tests::id;
use scanplane_tests::world::{A, B, EU, US, World};
use serde_json::{Value, json};

/// The only row, which must be what the deep view says too.
async fn row(world: &World) -> Value {
    let [row] = &world.list("/overview").await[..] else { panic!("one row") };
    let mut deep = world.get(&format!("/overview/{}", id(row))).await;
    deep.as_object_mut().unwrap().remove("scopes");
    assert_eq!(*row, deep);
    deep
}

async fn verdict(world: &World) -> [String; 3] {
    let row = row(world).await;
    [&row["health"], &row["freshness"], &row["next_action"]["code"]]
        .map(|word| word.as_str().unwrap_or("-").to_owned())
}

#[tokio::test]
async fn a_silent_instance_turns_stale_by_the_clock_alone() {
    let world = World::new().await;
    world.topics(A, US, ["orders", "refunds"]);
    let instance = world.instance("one", &[A]).await;
    assert_eq!(verdict(&world).await, ["pending", "incomplete", "create_scope"]);
    let mut scope = scope_request(&instance, &[US], &["sns"]);
    scope["schedule"] = every(3600);
    world.create("/scan-scopes", scope).await;
    assert_eq!(verdict(&world).await, ["pending", "incomplete", "wait"]);

    world.tick_after(0).await;
    let healthy = row(&world).await;
    assert_eq!(
        [&healthy["last_success_at"], &healthy["next_run_at"], &healthy["stale_at"]],
        ["2027-01-04T09:00:00Z", "2027-01-04T10:00:00Z", "2027-01-04T10:32:00Z"]
    );
    let stored: u64 =
        world.blobs("snapshots").iter().map(|file| file.metadata().unwrap().len()).sum();
    assert_eq!(
        (&healthy["inventory"]["entities"], &healthy["inventory"]["bytes"]),
        (&json!(2), &json!(stored))
    );

    world.seam.take_requests();
    world.advance(92 * 60);
    assert_eq!(verdict(&world).await, ["healthy", "fresh", "-"]);
    world.advance(1);
    assert_eq!(verdict(&world).await, ["stale", "stale", "check_scheduler"]);
    assert!(
        world
            .seam
            .take_requests()
            .iter()
            .all(|(operation, _)| operation.contains("Get") || operation == "Query")
    );

    world.act("connector-instances", &instance, "pause").await.expect(200);
    assert_eq!(verdict(&world).await, ["paused", "stale", "resume"]);
    let scope = world.get(&format!("/overview/{}", id(&instance))).await["scopes"][0].take();
    assert_eq!(json!([scope["health"], scope["next_run_at"]]), json!(["paused", null]));
    world
        .send("DELETE", &format!("/connector-instances/{}", id(&instance)), Value::Null)
        .await
        .expect(200);
    assert_eq!(world.list("/overview").await.len(), 0);
}

#[tokio::test]
async fn an_error_stays_open_with_its_remedy_until_its_cell_is_listed() {
    let world = World::new().await;
    let scope = world.manual(&[A, B], &[US], &["sns", "ecr"]).await;
    assert_eq!(verdict(&world).await, ["pending", "incomplete", "trigger_run"]);
    world.aws.add(MockRule::deny("sns:ListTopics").account(B).times(1));
    let run = world.scan(&scope).await;

    let degraded = row(&world).await;
    assert_eq!((&degraded["health"], &degraded["open_errors"]), (&json!("degraded"), &json!(1)));
    let action = &degraded["next_action"];
    assert_eq!(action["command"], format!("scanplane run show {}", id(&run)));
    assert!(
        action["message"]
            .as_str()
            .unwrap()
            .contains(&format!("Allow sns:ListTopics for arn:aws:iam::{B}"))
    );

    // A cancelled run has looked at nothing, so it closes nothing.
    world.act("scan-runs", &world.trigger(&scope).await, "cancel").await.expect(200);
    assert_eq!(verdict(&world).await, ["degraded", "incomplete", "grant_access"]);
    world.scan(&scope).await;
    assert_eq!(verdict(&world).await, ["healthy", "unscheduled", "-"]);

    let wider = json!({"scope_keys": {"account_ids": [A, B], "regions": [US, EU]}});
    world.send("PATCH", &format!("/scan-scopes/{}", id(&scope)), wider).await.expect(200);
    assert_eq!(verdict(&world).await, ["pending", "incomplete", "trigger_run"]);
    world.aws.add(MockRule::deny("sts:AssumeRole"));
    world.scan(&scope).await;
    assert_eq!(verdict(&world).await, ["failing", "incomplete", "grant_access"]);
}

#[tokio::test]
async fn a_retry_closes_only_the_errors_that_it_covered() {
    for (is_b_denied, expected) in [(false, "healthy"), (true, "degraded")] {
        let world = World::new().await;
        world.aws.add(MockRule::error("sns:ListTopics", 500, "InternalError").account(A));
        if is_b_denied {
            world.aws.add(MockRule::deny("sns:ListTopics").account(B));
        }
        world.scan(&world.manual(&[A, B], &[US], &["sns"]).await).await;
        assert_eq!(verdict(&world).await[2], if is_b_denied { "grant_access" } else { "wait" });

        world.topics(A, US, ["orders"]);
        assert_eq!(world.tick_after(60).await.runs_started, 1);
        let row = row(&world).await;
        assert_eq!(
            (&row["health"], &row["open_errors"]),
            (&json!(expected), &json!(u8::from(is_b_denied)))
        );
        // The other account was listed by the first run, so the whole is as old as that.
        assert_eq!(row["last_success_at"], json!((!is_b_denied).then_some("2027-01-04T09:00:00Z")));
    }
}

#[tokio::test]
async fn held_deletions_wait_for_a_person() {
    let world = World::new().await;
    let scope = world.manual(&[A], &[US], &["sns"]).await;
    world.topics(A, US, 0..30);
    world.scan(&scope).await;
    world.topics(A, US, 0..1);
    let run = world.scan(&scope).await;
    assert_eq!(verdict(&world).await, ["degraded", "unscheduled", "review_deletions"]);

    world.act("scan-runs", &run, "release-deletions").await.expect(200);
    assert_eq!(verdict(&world).await, ["healthy", "unscheduled", "-"]);
    assert_eq!(row(&world).await["inventory"]["entities"], 1);
}

#[tokio::test]
async fn a_target_that_no_scope_covers_is_not_healthy() {
    let world = World::new().await;
    let instance = world.instance("one", &[A, B]).await;
    let scanned = async |account| {
        let mut request = scope_request(&instance, &[US], &["sns"]);
        (request["display_name"], request["scope_keys"]["account_ids"]) =
            (json!(account), json!([account]));
        let scope = world.create("/scan-scopes", request).await;
        world.scan(&scope).await;
        scope
    };
    scanned(A).await;
    assert_eq!(
        row(&world).await["next_action"]["message"],
        format!("No scope covers 1 of its targets, such as {B}.")
    );
    let second = scanned(B).await;
    assert_eq!(verdict(&world).await, ["healthy", "unscheduled", "-"]);
    world.send("DELETE", &format!("/scan-scopes/{}", id(&second)), Value::Null).await.expect(200);
    assert_eq!(verdict(&world).await, ["pending", "incomplete", "create_scope"]);
}

#[tokio::test]
async fn errors_leave_with_their_account_and_a_run_of_the_old_cells_proves_nothing() {
    let world = World::new().await;
    world.aws.add(MockRule::deny("sns:*").account(B));
    let scope = world.manual(&[A, B], &[US], &["sns"]).await;
    world.scan(&scope).await;
    let instance = format!("/connector-instances/{}", scope["instance_id"].as_str().unwrap());
    world.send("PATCH", &instance, json!({"source_system_targets": [target(A)]})).await.expect(200);
    assert_eq!(verdict(&world).await, ["pending", "incomplete", "trigger_run"]);

    world.trigger(&scope).await;
    let wider = json!({"scope_keys": {"account_ids": [A], "regions": [US, EU]}});
    world.send("PATCH", &format!("/scan-scopes/{}", id(&scope)), wider).await.expect(200);
    world.settle().await;
    assert_eq!(verdict(&world).await, ["pending", "incomplete", "trigger_run"]);
    world.scan(&scope).await;
    assert_eq!(verdict(&world).await, ["healthy", "unscheduled", "-"]);
}
