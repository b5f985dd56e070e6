//! When runs start, and when they must not.

use std::sync::{Arc, Mutex};

use scanplane_connectors::sample::MockRule;
use scanplane_platform::CancellationToken;
use scanplane_scans::planner;
use scanplane_tests::http::{every, scope_request, target};
use scanplane_tests::world::{A, US, World};
use scanplane_tests::{id, pluck};
use serde_json::{Value, json};
use tracing::instrument::WithSubscriber;

#[tokio::test]
async fn an_interval_scope_runs_once_a_minute_however_late_the_ticks() {
    let world = World::new().await;
    let scope = world.scheduled(60, &["sns"]).await;

    let mut seen = Vec::new();
    for wait in [7, 61, 58, 56, 18] {
        world.tick_after(wait).await;
        let schedule = world.scope(&scope).await["schedule"].take();
        seen.push(
            ["last_run_at", "next_run_at"]
                .map(|field| schedule[field].as_str().unwrap()[14..19].to_owned()),
        );
    }

    let expected = [
        ["00:07", "01:00"],
        ["01:08", "02:00"],
        ["02:06", "03:00"],
        ["03:02", "04:00"],
        ["03:02", "04:00"],
    ];
    assert_eq!(seen, expected);
    let runs = world.runs_of(&scope).await;
    assert_eq!(pluck(&runs, "status"), ["succeeded"; 4]);
    assert!(runs.iter().all(|run| run["trigger"]["type"] == "scheduled"));
}

#[tokio::test]
async fn a_cron_scope_waits_for_its_time_in_its_zone() {
    let world = World::new().await;
    let schedule =
        json!({"cadence": "cron", "cron_expression": "0 12 * * *", "timezone": "Europe/Sofia"});
    let scope = world.scope_with(&[A], &[US], &["sns"], json!({"schedule": schedule})).await;

    assert_eq!(world.tick_after(3599).await.runs_started, 0);
    assert_eq!(world.tick_after(1).await.runs_started, 1);
    assert_eq!(world.scope(&scope).await["schedule"]["next_run_at"], "2027-01-05T10:00:00Z");
}

#[tokio::test]
async fn the_same_tick_three_times_makes_one_run() {
    let world = World::new().await;
    let scope = world.scheduled(3600, &["sns"]).await;
    for _ in 0..3 {
        world.tick_after(0).await;
    }
    assert_eq!(world.runs_of(&scope).await.len(), 1);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 4)]
async fn twenty_racing_planners_make_one_run_for_each_scope() {
    let world = World::new().await;
    let mut scopes = Vec::new();
    for _ in 0..10 {
        // With room for more runs, only the claim's condition stands between them and a double.
        let fields = json!({"schedule": every(3600), "budget": {"max_concurrent_runs": 10}});
        scopes.push(world.scope_with(&[A], &[US], &["sns"], fields).await);
    }

    let start = Arc::new(tokio::sync::Barrier::new(20));
    let planners = (0..20).map(|_| {
        let (scans, start) = (world.scans.clone(), Arc::clone(&start));
        tokio::spawn(async move {
            start.wait().await;
            planner::tick(&scans, &CancellationToken::new()).await
        })
    });
    let reports = futures::future::try_join_all(planners.collect::<Vec<_>>()).await.unwrap();

    assert_eq!(reports.iter().map(|report| report.runs_started).sum::<usize>(), 10);
    assert!(reports.iter().all(|report| report.failures == 0));
    assert_eq!(world.take_tasks().len(), 10);
    for scope in &scopes {
        assert_eq!(world.runs_of(scope).await.len(), 1);
    }
}

#[tokio::test]
async fn a_run_of_150_minutes_makes_an_hourly_scope_skip_twice() {
    let world = World::new().await;
    let fields = json!({"schedule": every(3600), "budget": {"max_runtime_seconds": 4 * 3600}});
    let scope = world.scope_with(&[A], &[US], &["sns"], fields).await;
    for _ in 0..5 {
        world.tick().await;
        world.advance(1800);
    }
    world.settle().await;

    let runs = world.runs_of(&scope).await;
    assert_eq!(pluck(&runs, "ended_at"), ["2027-01-04T11:30:00Z"]);
    let skipped = world.scope(&scope).await["skipped"].take();
    assert_eq!(skipped["total"], 2);
    let recent = skipped["recent"].as_array().unwrap();
    assert_eq!(pluck(recent, "due_at"), ["2027-01-04T10:00:00Z", "2027-01-04T11:00:00Z"]);
    assert_eq!(pluck(&world.events("RunSkipped"), "blocked_by_run_id"), [id(&runs[0]); 2]);
    assert_eq!(world.tick_after(1800).await.runs_started, 1);
}

#[derive(Clone, Default)]
struct Log(Arc<Mutex<Vec<u8>>>);

impl std::io::Write for Log {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

#[tokio::test]
async fn after_864_missed_ticks_there_is_one_run_and_then_the_usual_cadence() {
    let world = World::new().await;
    let scope = world.scheduled(300, &["sns"]).await;
    let log = Log::default();
    let writer = log.clone();
    let logger =
        tracing_subscriber::fmt().with_ansi(false).with_writer(move || writer.clone()).finish();

    world.tick_after(864 * 300 + 10).with_subscriber(logger).await;
    assert_eq!(world.tick_after(299).await.runs_started, 0);
    assert_eq!(world.runs_of(&scope).await.len(), 1);
    assert_eq!(world.tick_after(1).await.runs_started, 1);

    let log = String::from_utf8(log.0.lock().unwrap().clone()).unwrap();
    assert!(
        log.contains("scheduler.catch_up_skipped") && log.contains("delay_seconds=259210"),
        "{log}"
    );
}

#[tokio::test]
async fn a_trigger_at_the_scopes_cap_names_the_run_in_the_way() {
    let world = World::new().await;
    let scope = world
        .scope_with(&[A], &[US], &["sns"], json!({"budget": {"max_concurrent_runs": 2}}))
        .await;
    let first = world.trigger(&scope).await;
    world.trigger(&scope).await;

    let refusal =
        world.send("POST", "/scan-runs", json!({"scope_id": id(&scope)})).await.expect(409);
    assert_eq!(refusal["conflicting_id"], first["id"]);
    world.settle().await;
    assert_eq!(world.scan(&scope).await["status"], "succeeded");
}

#[tokio::test]
async fn a_tenant_at_its_cap_waits_for_a_slot_and_holds_up_nobody_else() {
    let world = World::new().await;
    world.create("/tenants", json!({"id": "busy", "max_concurrent_scans": 2})).await;
    let busy = world.tenant("busy");
    let mut last = Value::Null;
    for name in ["a", "b", "c", "d", "e"] {
        let mut request = scope_request(&busy.instance(name, &[A]).await, &[US], &["sns"]);
        request["schedule"] = every(3600);
        last = busy.create("/scan-scopes", request).await;
        world.advance(1);
    }
    let other = world.scheduled(3600, &["sns"]).await;

    world.tick().await;
    assert_eq!(busy.list("/scan-runs").await.len(), 2);
    assert_eq!(world.runs_of(&other).await.len(), 1);
    let refusal = busy.send("POST", "/scan-runs", json!({"scope_id": id(&last)})).await.expect(409);
    assert_eq!(refusal["code"], "tenant_at_capacity");

    // No further tick: each freed slot wakes the planner.
    world.settle().await;
    assert_eq!(pluck(&busy.list("/scan-runs").await, "status"), ["succeeded"; 5]);
}

#[tokio::test]
async fn a_freed_slot_finds_its_next_scope_without_reading_past_another_tenants() {
    let world = World::new().await;
    for (tenant, scopes) in [("crowded", 60), ("small", 2)] {
        world.create("/tenants", json!({"id": tenant, "max_concurrent_scans": 1})).await;
        let scope = |number| {
            let keys = json!({"account_ids": [A], "regions": [format!("us-east-{number}")]});
            json!({"display_name": format!("s{number}"), "scope_keys": keys, "service_categories": ["sns"], "schedule": every(3600)})
        };
        let instance = json!({"display_name": "one", "connector_kind": "aws", "source_system_targets": [target(A)], "scopes": Vec::from_iter((1..=scopes).map(scope))});
        world
            .tenant(tenant)
            .send("POST", "/apply", json!({"instances": [instance]}))
            .await
            .expect(200);
        world.advance(1);
    }
    assert_eq!(world.tick().await.tenants_at_cap, 2);
    world.run_finalizer().await;
    world.seam.take_requests();
    assert_eq!(world.tick().await.tenants_at_cap, 2);
    assert!(world.seam.take_requests().iter().all(|(name, _)| name != "PutItem"));

    let small = world.tenant("small");
    small.act("scan-runs", &small.list("/scan-runs").await[0], "cancel").await.expect(200);
    world.seam.take_requests();
    world.run_finalizer().await;
    let requests = world.seam.take_requests();
    assert!(requests.iter().all(|(_, body)| !body.contains("IndexName")));
    assert_eq!(
        requests.iter().filter(|(name, body)| name == "Query" && body.contains("waiting")).count(),
        2
    );
    assert_eq!(pluck(&small.list("/scan-runs").await, "status"), ["running", "cancelled"]);

    // The other's list is longer than one of its batches, and needs no further tick either.
    world.settle().await;
    assert_eq!(
        world
            .tenant("crowded")
            .list("/scan-runs?limit=200&filter=trigger_type+eq+'scheduled'")
            .await
            .len(),
        60
    );
}

#[tokio::test]
async fn a_failed_run_delays_the_next_until_the_cooldown_ends() {
    let world = World::new().await;
    world.scheduled(60, &["sns"]).await;
    world.aws.add(MockRule::deny("sns:ListTopics").times(1));
    world.tick_after(0).await;

    assert_eq!(world.tick_after(599).await.runs_started, 0);
    assert_eq!(world.tick_after(1).await.runs_started, 1);
    assert_eq!(world.tick_after(60).await.runs_started, 1);
}

#[tokio::test]
async fn a_paused_scope_runs_only_when_triggered_and_is_due_once_resumed() {
    let world = World::new().await;
    let scope = world.scheduled(60, &["sns"]).await;
    let paused = world.act("scan-scopes", &scope, "pause").await.expect(200);
    assert_eq!(
        (&paused["status"], &paused["schedule"]["next_run_at"]),
        (&json!("paused"), &Value::Null)
    );
    assert_eq!(world.tick_after(600).await.runs_started, 0);
    assert_eq!(world.scan(&scope).await["status"], "succeeded");
    assert_eq!(world.tick_after(600).await.runs_started, 0);

    world.act("scan-scopes", &scope, "resume").await.expect(200);
    assert_eq!(world.tick_after(0).await.runs_started, 1);
}

#[tokio::test]
async fn pausing_an_instance_pauses_its_schedules() {
    let world = World::new().await;
    let scope = world.scheduled(60, &["sns"]).await;
    let instance = json!({"id": scope["instance_id"]});
    world.act("connector-instances", &instance, "pause").await.expect(200);
    assert_eq!(world.tick_after(0).await.runs_started, 0);

    world.act("connector-instances", &instance, "resume").await.expect(200);
    assert_eq!(world.tick_after(60).await.runs_started, 1);
}

#[tokio::test]
async fn an_idle_tick_costs_the_same_however_many_scopes_there_are() {
    let world = World::new().await;
    let mut costs = Vec::new();
    for more in [1, 20] {
        for _ in 0..more {
            world.scheduled(3600, &["sns"]).await;
        }
        world.tick_after(0).await;
        world.seam.take_requests();
        world.tick().await;
        costs.push(Vec::from_iter(
            world.seam.take_requests().into_iter().map(|(operation, _)| operation),
        ));
    }
    assert_eq!(costs[0], costs[1]);
    assert!(!costs[0].is_empty() && costs[0].iter().all(|operation| operation == "Query"));
}
