//! Runs end, and end truthfully, whatever happens to workers and messages.

use scanplane_connectors::sample::{MockRule, SampleAws};
use scanplane_platform::{CancellationToken, journal};
use scanplane_scans::{TaskOutcome, planner};
use scanplane_tests::pluck;
use scanplane_tests::seam::Mishap;
use scanplane_tests::world::{A, B, CATEGORIES, US, World};
use serde_json::json;

fn calls_of(world: &World, name: &str) -> usize {
    world.aws.calls().iter().filter(|call| call.name == name).count()
}

#[tokio::test]
async fn a_run_outlives_a_dead_worker_whose_late_write_is_refused() {
    let world = World::over(SampleAws::bundled()).await;
    let scope = world.manual(&[A], &[US], &["iam", "s3"]).await;
    let run = world.trigger(&scope).await;
    let [iam, s3] = &world.take_tasks()[..] else { panic!("one message per category") };
    world.execute(iam).await;
    let worker = world.freeze_during(s3).await;

    let so_far = world.run(&run).await;
    assert_eq!(so_far["status"], "running");
    assert_eq!(Vec::from_iter(so_far["category_results"].as_object().unwrap().keys()), ["iam"]);
    assert_eq!(world.tick_after(59).await.tasks_resent, 0);

    // The frozen worker saw three buckets. Its successor sees none.
    world.aws.add(MockRule::reply("s3:ListBuckets", json!({})));
    assert_eq!(world.tick_after(30).await.tasks_resent, 1);
    let ended = world.run(&run).await;
    assert_eq!(ended["status"], "succeeded");
    assert_eq!(calls_of(&world, "iam:GetAccountAuthorizationDetails"), 1);

    assert_eq!(worker.thaw().await, TaskOutcome::LeaseLost);
    assert_eq!(world.run(&run).await, ended);
    assert_eq!(world.entities("category=s3").await.len(), 0);
    assert_eq!(world.tasks(&run).await[1]["lost_leases"], 1);

    // What the late worker had written is collected, and the live snapshot is not.
    assert_eq!(world.blobs("snapshots").len(), 2);
    world.tick_after(3600).await;
    assert_eq!(world.blobs("snapshots").len(), 1);
    assert_eq!(world.entities("category=iam").await.len(), 6);
}

#[tokio::test]
async fn a_restarted_process_need_not_wait_for_its_own_leases() {
    let world = World::new().await;
    let run = world.trigger(&world.manual(&[A], &[US], &["sns", "s3"]).await).await;
    world.freeze_during(&world.take_tasks()[0]).await.kill();

    assert_eq!(planner::recover(&world.scans).await.unwrap().tasks_resent, 2);
    world.settle().await;
    assert_eq!(world.run(&run).await["status"], "succeeded");
}

#[tokio::test]
async fn a_message_delivered_again_changes_nothing() {
    let world = World::new().await;
    world.topics(A, US, ["orders"]);
    let run = world.trigger(&world.manual(&[A], &[US], &["sns"]).await).await;
    let task = &world.take_tasks()[0];

    let worker = world.freeze_during(task).await;
    assert_eq!(world.execute(task).await, TaskOutcome::NothingToDo);
    worker.thaw().await;
    assert_eq!(world.execute(task).await, TaskOutcome::NothingToDo);
    world.settle().await;
    let ended = world.run(&run).await;
    assert_eq!(world.execute(task).await, TaskOutcome::NothingToDo);
    world.settle().await;

    assert_eq!(world.run(&run).await, ended);
    assert_eq!((calls_of(&world, "sns:ListTopics"), world.events("RunEnded").len()), (1, 1));
}

#[tokio::test]
async fn a_task_that_never_starts_is_sent_again_less_and_less_often() {
    let world = World::new().await;
    let run = world.trigger(&world.manual(&[A], &[US], &["sns"]).await).await;
    let mut resent_at = Vec::new();
    for minute in 1..=16 {
        world.take_tasks();
        world.advance(60);
        resent_at.extend((world.tick().await.tasks_resent == 1).then_some(minute));
    }
    assert_eq!(resent_at, [1, 2, 4, 8, 16]);
    world.settle().await;
    assert_eq!(world.run(&run).await["status"], "succeeded");
}

#[tokio::test]
async fn the_tick_makes_up_for_lost_finalizer_messages() {
    let world = World::new().await;
    let run = world.trigger(&world.manual(&[A], &[US], &["sns"]).await).await;
    world.execute(&world.take_tasks()[0]).await;
    while world.take_finalizer_message().is_some() {}

    world.tick_after(30).await;
    assert_eq!(world.run(&run).await["status"], "succeeded");
    assert_eq!((world.events("RunStarted").len(), world.events("RunEnded").len()), (1, 1));
}

#[tokio::test]
async fn an_event_is_published_again_under_the_same_id_until_the_bus_accepts_it() {
    let world = World::new().await;
    world.trigger(&world.manual(&[A], &[US], &["sns"]).await).await;
    while world.take_finalizer_message().is_some() {}
    *world.bus.failures.lock().unwrap() = 1;
    journal::relay(&world.app.journal, &Default::default(), &Default::default()).await.unwrap_err();

    world.advance(10);
    world.tick().await;
    world.run_finalizer().await;
    let published = world.bus.published.lock().unwrap().clone();
    let starts: Vec<_> =
        published.iter().filter(|event| event.event_type.ends_with("RunStarted")).collect();
    assert_eq!(starts.len(), 2);
    assert_eq!(starts[0], starts[1]);
}

#[tokio::test]
async fn a_task_that_keeps_killing_its_workers_is_given_up() {
    let world = World::new().await;
    let run = world.trigger(&world.manual(&[A], &[US], &["sns"]).await).await;
    for _ in 0..10 {
        world.freeze_during(&world.take_tasks()[0]).await.kill();
        world.advance(60);
        world.tick().await;
    }
    world.settle().await;

    let run = world.run(&run).await;
    assert_eq!(run["status"], "failed");
    assert_eq!(run["category_results"]["sns"]["errors"][0]["code"], "LeasesLost");
}

#[tokio::test]
async fn a_panic_in_a_connector_fails_only_its_task() {
    let world = World::new().await;
    let run = world.trigger(&world.manual(&[A], &[US], &["sns", "s3"]).await).await;
    let tasks = world.take_tasks();
    let broken = world.executor(|| panic!("a bug"));
    broken.execute(&tasks[0], &CancellationToken::new()).await.unwrap();
    world.execute(&tasks[1]).await;
    world.settle().await;

    let run = world.run(&run).await;
    assert_eq!(run["status"], "partial");
    assert_eq!(run["category_results"]["sns"]["errors"][0]["category"], "data_error");
}

#[tokio::test]
async fn cancelling_after_one_of_three_categories_deletes_nothing_of_the_others() {
    let world = World::over(SampleAws::bundled()).await;
    let scope = world.manual(&[A], &[US], &["sns", "lambda", "s3"]).await;
    world.scan(&scope).await;
    for listing in ["sns:ListTopics", "lambda:ListFunctions", "s3:ListBuckets"] {
        world.aws.add(MockRule::reply(listing, json!({})));
    }
    let run = world.trigger(&scope).await;
    let tasks = world.take_tasks();
    world.execute(&tasks[0]).await;
    let worker = world.freeze_during(&tasks[1]).await;

    let cancelled = world.act("scan-runs", &run, "cancel").await.expect(200);
    assert_eq!(worker.thaw().await, TaskOutcome::LeaseLost);
    assert_eq!(world.execute(&tasks[2]).await, TaskOutcome::NothingToDo);
    world.settle().await;

    assert_eq!(cancelled["status"], "cancelled");
    assert_eq!(world.act("scan-runs", &run, "cancel").await.expect(200), cancelled);
    assert_eq!(pluck(&world.tasks(&run).await, "status"), ["cancelled", "cancelled", "succeeded"]);
    let left = world.entities("").await;
    assert_eq!(pluck(&left, "category"), ["lambda", "lambda", "s3", "s3", "s3"]);
    assert!(left.iter().all(|entity| entity["stale"] == true));

    let next = world.scan(&scope).await;
    assert_eq!(world.act("scan-runs", &next, "cancel").await.expect(409)["code"], "run_ended");
}

#[tokio::test]
async fn an_overdue_run_times_out_and_frees_its_scope() {
    let world = World::new().await;
    let scope = world
        .scope_with(&[A], &[US], &["sns", "s3"], json!({"budget": {"max_runtime_seconds": 20}}))
        .await;
    let run = world.trigger(&scope).await;
    let tasks = world.take_tasks();
    world.execute(&tasks[0]).await;
    let worker = world.freeze_during(&tasks[1]).await;

    assert_eq!(world.tick_after(19).await.runs_timed_out, 0);
    assert_eq!(world.tick_after(1).await.runs_timed_out, 1);
    assert_eq!(worker.thaw().await, TaskOutcome::LeaseLost);

    let run = world.run(&run).await;
    assert_eq!(run["status"], "timeout");
    assert_eq!(run["category_results"]["sns"]["status"], "succeeded");
    let error = &run["category_results"]["s3"]["errors"][0];
    assert_eq!((&error["category"], &error["retryable"]), (&json!("timeout"), &json!(false)));
    assert!(error["remedy"].as_str().unwrap().starts_with("Split the scope"));
    assert_eq!(world.scan(&scope).await["status"], "succeeded");
}

#[tokio::test]
async fn a_wide_run_keeps_few_tasks_in_flight_and_survives_losing_them() {
    let world = World::new().await;
    let accounts: Vec<_> = (0..20).map(|n| format!("1000000000{n:02}")).collect();
    let accounts: Vec<_> = accounts.iter().map(String::as_str).collect();
    let run = world.trigger(&world.manual(&accounts, &[US], &CATEGORIES).await).await;

    let first = world.take_tasks();
    assert_eq!(first.len(), 12);
    for task in &first {
        world.execute(task).await;
    }
    assert_eq!(world.take_tasks().len(), 96);
    assert_eq!(world.tick_after(60).await.tasks_resent, 96);

    let totals = world.run(&run).await["totals"].take();
    assert_eq!((&totals["tasks_done"], &totals["categories_succeeded"]), (&json!(240), &json!(12)));
    assert_eq!(calls_of(&world, "sns:ListTopics"), 20);
}

#[tokio::test]
async fn a_run_too_wide_to_cancel_within_the_request_is_ended_by_the_finalizer() {
    let world = World::new().await;
    let accounts: Vec<_> = (0..120).map(|n| format!("100000000{n:03}")).collect();
    let accounts: Vec<_> = accounts.iter().map(String::as_str).collect();
    let run = world.trigger(&world.manual(&accounts, &[US], &["sns", "s3"]).await).await;

    let stopping = world.act("scan-runs", &run, "cancel").await.expect(200);
    assert_eq!(
        (&stopping["status"], &stopping["stop_requested"]),
        (&json!("running"), &json!("cancelled"))
    );
    world.settle().await;
    assert_eq!(world.run(&run).await["status"], "cancelled");
    assert!(world.aws.calls().is_empty());
}

#[tokio::test]
async fn every_write_may_lose_its_reply_or_meet_a_conflict() {
    for mishap in [Mishap::LostReply, Mishap::Conflict, Mishap::LostReplyThenConflict] {
        let world = World::new().await;
        world.seam.strike_every_write(mishap);
        world.create("/tenants", json!({"id": "other"})).await;
        world.topics(A, US, ["orders"]);
        let schedule = json!({"schedule": scanplane_tests::http::every(3600)});
        let scope = world.scope_with(&[A, B], &[US], &["sns"], schedule).await;

        assert_eq!(world.tick_after(0).await.runs_started, 1, "{mishap:?}");
        let runs = world.runs_of(&scope).await;
        assert_eq!(pluck(&runs, "status"), ["succeeded"], "{mishap:?}");
        assert_eq!(world.changes(&runs[0]).await.len(), 1);
        assert_eq!(world.events("RunEnded").len(), 1);
        assert!(world.seam.strikes() > 10);
    }
}

#[tokio::test]
async fn a_transaction_whose_repeat_meets_a_conflict_counts_once() {
    let world = World::new().await;
    world.send("PATCH", "/tenants/default", json!({"max_concurrent_scans": 2})).await.expect(200);
    let scopes =
        [world.manual(&[A], &[US], &["sns"]).await, world.manual(&[B], &[US], &["sns"]).await];
    world.seam.strike_every_write(Mishap::LostReplyThenConflict);
    for scope in &scopes {
        world.trigger(scope).await;
    }
    assert_eq!(world.list("/scan-runs").await.len(), 2);
}
