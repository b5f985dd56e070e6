//! What starts a rescan, which images it takes, and in what order.

use scanplane_tests::images::{EXPRESS, LODASH, advisory, digest, lodash_advisory, with};
use scanplane_tests::world::World;
use scanplane_tests::{id, pluck};
use serde_json::{Value, json};

const DAY: u32 = 86_400;

/// The first three have lodash.
async fn with_images(count: usize) -> World {
    let world = World::new().await;
    for image in 0..count {
        world.add_image(image, "", &[if image < 3 { LODASH } else { EXPRESS }]).await;
    }
    world.settle().await;
    world
}

async fn evaluated_by(world: &World, run: &Value) -> Vec<Value> {
    let images = world.list("/images?limit=200").await.into_iter();
    images
        .filter(|image| image["last_run_id"] == run["id"])
        .map(|mut image| image["digest"].take())
        .collect()
}

#[tokio::test(flavor = "multi_thread")]
async fn of_ten_thousand_images_one_advisory_evaluates_the_three_that_it_touches() {
    let world = with_images(10_000).await;
    world.seam.take_requests();
    world.advise(lodash_advisory("A-1")).await;
    world.settle().await;
    assert!(world.seam.take_requests().len() < 100);

    let run = world.last_rescan().await;
    assert_eq!(
        (&run["state"], &run["trigger"]["type"], &run["scope_id"]),
        (&json!("completed"), &json!("advisory"), &Value::Null)
    );
    assert_eq!(
        run["stats"],
        with(
            run["stats"].clone(),
            json!({"candidates": 3, "queued": 3, "completed": 3, "deltas": 3})
        )
    );
    assert_eq!(evaluated_by(&world, &run).await, [0, 1, 2].map(digest));
}

#[tokio::test]
async fn an_advisory_reaches_every_tenant_that_has_images() {
    let world = with_images(1).await;
    for tenant in ["other", "idle"] {
        world.create("/tenants", json!({"id": tenant})).await;
    }
    world.tenant("other").add_image(7, "", &[LODASH]).await;
    world.settle().await;
    world.advise(lodash_advisory("A-1")).await;
    // Even if every message about it is lost.
    while world.take_finalizer_message().is_some() {}
    world.tick_after(60).await;
    assert_eq!(
        [world.open_ids(0).await, world.tenant("other").open_ids(7).await],
        [["A-1"], ["A-1"]]
    );
    assert_eq!(world.tenant("idle").list("/scan-runs").await.len(), 0);
    world.send("POST", "/tenants", json!({"id": "scanplane-shared"})).await.expect(422);
}

#[tokio::test]
async fn one_image_does_not_wait_for_a_nightly_run_of_all() {
    let world = with_images(40).await;
    world.send("PATCH", "/tenants/default", json!({"max_concurrent_scans": 1})).await.expect(200);
    let schedule = world
        .create(
            "/scheduler/schedules",
            json!({"name": "nightly", "when_cron": "0 2 * * *", "timezone": "Europe/Sofia"}),
        )
        .await;
    assert_eq!(schedule["next_run_at"], "2027-01-05T00:00:00Z");
    world.advance(DAY);
    assert_eq!(world.tick().await.runs_started, 1);
    world.execute(&world.take_tasks()[0]).await;
    let (under_way, nightly) = (world.take_tasks(), world.last_rescan().await);

    let one = world.rescan(json!({"selection": {"scope": "by-digest", "digests": [digest(5)]}, "reason": "why not"})).await;
    world.settle().await;
    let one = world.run(&one).await;
    assert_eq!(
        (&one["status"], &one["stats"]["completed"], &one["reasons"]),
        (&json!("succeeded"), &json!(1), &json!(["why not"]))
    );
    assert_eq!(
        (&world.run(&nightly).await["status"], &nightly["schedule_id"]),
        (&json!("running"), &schedule["id"])
    );

    world.execute(&under_way[0]).await;
    world.settle().await;
    assert_eq!(
        (world.run(&nightly).await["stats"]["completed"].take(), world.tasks(&nightly).await.len()),
        (json!(40), 3)
    );
    assert_eq!(
        world.events("report.ready").iter().filter(|event| event["runId"] == nightly["id"]).count(),
        40
    );
}

#[tokio::test]
async fn what_exceeds_max_jobs_waits_for_the_next_window_behind_the_critical() {
    let world = World::with_settings(Default::default(), "[rescans]\nmax_jobs = 2").await;
    for (image, purl) in [LODASH, LODASH, EXPRESS, EXPRESS, LODASH].into_iter().enumerate() {
        world.add_image(image, "", &[purl]).await;
        world.settle().await;
    }
    let critical = with(
        advisory("A-2", "npm", "express", "5"),
        json!({"database_specific": {"severity": "CRITICAL"}}),
    );
    world.advise(json!([lodash_advisory("A-1"), critical])).await;
    world.settle().await;
    let first = world.last_rescan().await;
    assert_eq!(
        (&first["stats"]["carried_over"], &first["stats"]["new_criticals"]),
        (&json!(3), &json!(2))
    );
    assert_eq!(evaluated_by(&world, &first).await, [2, 3].map(digest));
    for deltas in [4, 5, 5] {
        world.tick_after(60).await;
        assert_eq!(world.events("rescan.delta").len(), deltas);
    }
}

#[tokio::test]
async fn a_schedule_that_carries_images_over_starves_none() {
    let world = with_images(5).await;
    world
        .advise(with(
            lodash_advisory("A-1"),
            json!({"database_specific": {"severity": "CRITICAL"}}),
        ))
        .await;
    world.settle().await;
    world
        .create(
            "/scheduler/schedules",
            json!({"name": "n", "when_cron": "0 2 * * *", "limits": {"max_jobs": 1}}),
        )
        .await;
    for expected in [[0], [1], [2], [3], [4], [0]] {
        world.tick_after(DAY).await;
        assert_eq!(evaluated_by(&world, &world.last_rescan().await).await, expected.map(digest));
    }
}

#[tokio::test]
async fn only_if_passes_over_images_with_a_fresh_report() {
    let world = with_images(2).await;
    world.advance(3 * DAY);
    world.add_image(1, "", &[EXPRESS]).await;
    world.settle().await;
    for (only_if, queued) in [
        (json!({"last_report_older_than_days": 2}), 1),
        (json!({"policy_revision": "r2"}), 2),
        (json!({"policy_revision": "r2"}), 0),
    ] {
        let run = world.rescan(json!({"only_if": only_if})).await;
        world.settle().await;
        let run = world.run(&run).await;
        assert_eq!(
            (&run["stats"]["queued"], &run["status"]),
            (&json!(queued), &json!("succeeded"))
        );
    }
}

#[tokio::test]
async fn schedules_may_overlap_and_be_edited_paused_and_archived() {
    let world = World::new().await;
    let nightly =
        |name: &str| json!({"name": name, "when_cron": "0 2 * * *", "limits": {"parallelism": 2}});
    let path = format!(
        "/scheduler/schedules/{}",
        id(&world.create("/scheduler/schedules", nightly("a")).await)
    );
    world.create("/scheduler/schedules", nightly("b")).await;
    for (mistake, field) in [
        (json!({"when_cron": "never"}), "when_cron"),
        (json!({"mode": "content-refresh"}), "mode"),
        (json!({"limits": {"max_jobs": 0}}), "limits.max_jobs"),
    ] {
        assert_eq!(
            world.send("PATCH", &path, mistake).await.expect(422)["violations"][0]["field"],
            field
        );
    }
    let paused = world
        .send("PATCH", &path, json!({"enabled": false, "timezone": "Asia/Tokyo"}))
        .await
        .expect(200);
    assert_eq!(
        (&paused["limits"]["parallelism"], &paused["next_run_at"], &paused["when_cron"]),
        (&json!(2), &Value::Null, &json!("0 2 * * *"))
    );
    world.with("if-match", "\"1\"").send("PATCH", &path, json!({"name": "c"})).await.expect(412);
    assert_eq!(world.tick_after(DAY).await.runs_started, 1);

    world.send("DELETE", &path, Value::Null).await.expect(200);
    assert_eq!(pluck(&world.list("/scheduler/schedules").await, "name"), ["b"]);
    assert_eq!(world.list("/overview").await[0]["health"], "healthy");
    world.send("DELETE", "/connector-instances/ci-images", Value::Null).await.expect(409);
}

#[tokio::test]
async fn a_cancelled_rescan_evaluates_no_more_and_frees_its_slot() {
    let world = with_images(2).await;
    let mut runs = Vec::new();
    for _ in 0..10 {
        runs.push(world.rescan(json!({})).await);
    }
    assert_eq!(
        world.send("POST", "/scheduler/run", json!({})).await.expect(409)["code"],
        "tenant_at_capacity"
    );
    assert_eq!(
        world.act("scheduler/runs", &runs[0], "cancel").await.expect(200)["state"],
        "cancelled"
    );
    world.rescan(json!({})).await;
    world.tick_after(600).await;
    assert!(world.events("report.ready").iter().all(|event| event["runId"] != runs[0]["id"]));
}

#[tokio::test]
async fn cancelling_a_run_drops_what_it_carried_over() {
    let world = with_images(3).await;
    let run = world.rescan(json!({"limits": {"max_jobs": 1}})).await;
    world.execute(&world.take_tasks()[0]).await;
    assert_eq!(
        world.act("scheduler/runs", &run, "cancel").await.expect(200)["stats"]["carried_over"],
        2
    );
    world.tick_after(600).await;
    assert_eq!(world.last_rescan().await["id"], run["id"]);
}
