//! The overview's evidence: cheap to read, and always what a rebuild would make.

use proptest::prelude::*;
use scanplane_connectors::sample::MockRule;
use scanplane_tests::http::{every, scope_request, target};
use scanplane_tests::world::{A, B, EU, US, World};
use scanplane_tests::{id, pluck};
use serde_json::{Value, json};

#[tokio::test]
async fn the_first_page_takes_the_same_three_requests_with_ten_instances_and_a_thousand() {
    let world = World::new().await;
    let viewer = world.member("viewer").await;
    let cost = async |path: &str| {
        world.seam.take_requests();
        let reply = viewer.get(path).await;
        (
            Vec::from_iter(world.seam.take_requests().into_iter().map(|(operation, _)| operation)),
            reply,
        )
    };
    let grow_to = async |from: usize, to: usize| {
        for n in from..to {
            let instance = world.instance(&n.to_string(), &[A]).await;
            // Those of the first page and the one after it.
            if n <= 50 {
                world
                    .scan(
                        &world
                            .create("/scan-scopes", scope_request(&instance, &[US], &["sns"]))
                            .await,
                    )
                    .await;
            }
        }
    };

    grow_to(0, 10).await;
    let (with_ten, page) = cost("/overview").await;
    assert_eq!(with_ten, ["BatchGetItem", "UpdateItem", "Query"]);
    grow_to(10, 1000).await;
    let (with_a_thousand, full_page) = cost("/overview").await;
    assert_eq!(with_a_thousand, with_ten);
    assert_eq!(pluck(full_page["items"].as_array().unwrap(), "health"), ["healthy"; 50]);
    assert_eq!(world.list("/overview?limit=200").await.len(), 1000);

    let ranked = world.list("/health-ranking?limit=200").await;
    let mut listed = world.list("/overview?limit=200").await;
    listed.sort_by_key(|row| row["health"] == "healthy");
    assert_eq!(ranked, listed);
    assert_eq!(
        world.get("/health-ranking?filter=name+eq+'7'").await["counts"],
        json!({"healthy": 51, "pending": 949})
    );

    let (deep, _) = cost(&format!("/overview/{}", id(&page["items"][0]))).await;
    assert_eq!(deep.len(), 5, "{deep:?}");
}

#[tokio::test]
async fn a_large_instance_is_marked_dirty_and_counted_at_the_next_tick() {
    let world = World::new().await;
    let accounts = Vec::from_iter((0..26).map(|n| format!("1000000000{n:02}")));
    world.topics(&accounts[0], US, ["orders"]);
    world
        .scan(
            &world
                .manual(&Vec::from_iter(accounts.iter().map(String::as_str)), &[US], &["sns"])
                .await,
        )
        .await;
    world.tick_after(0).await;
    world.seam.take_requests();
    assert_eq!(world.list("/overview").await[0]["inventory"]["entities"], 1);
    let requests = world.seam.take_requests();
    assert_eq!(requests.iter().filter(|(operation, _)| operation == "Query").count(), 1);
    world.tick().await;
    assert_eq!(world.run_finalizer().await, 0);
}

#[tokio::test]
async fn a_rebuild_mends_evidence_that_is_wrong_or_missing() {
    let world = World::new().await;
    world.topics(A, US, ["orders"]);
    let scope = world.manual(&[A], &[US], &["sns"]).await;
    world.scan(&scope).await;
    let (right, instance) = (world.list("/overview").await, scope["instance_id"].as_str().unwrap());
    let wrong = |count: String| Some(count.replace(r#""entities":1"#, r#""entities":7"#));
    world.seam.tamper(("default#overview", &format!("{instance}#inventory")), wrong).await;
    assert_ne!(world.list("/overview").await, right);
    world.seam.tamper(("default#overview", &format!("{instance}#{}", id(&scope))), |_| None).await;

    assert_eq!(
        world.act("overview", &right[0], "rebuild").await.expect(200),
        json!({"repaired": 2})
    );
    assert_eq!(world.list("/overview").await, right);
}

/// Numbers pick among whatever exists by then. A step that the API refuses is part of a history too.
#[derive(Clone, Debug)]
enum Step {
    Request(usize, usize),
    Source(usize, usize),
    WorkOneRound,
    LoseMessages,
    Tick(u32),
    Settle,
}

fn steps() -> impl Strategy<Value = Vec<Step>> {
    let step = prop_oneof![
        8 => (0..15_usize, 0..12_usize).prop_map(|(kind, pick)| Step::Request(kind, pick)),
        3 => (0..6_usize, 0..4_usize).prop_map(|(kind, cell)| Step::Source(kind, cell)),
        2 => Just(Step::WorkOneRound),
        1 => Just(Step::LoseMessages),
        3 => prop_oneof![Just(0), Just(61), Just(700), Just(4000)].prop_map(Step::Tick),
        3 => Just(Step::Settle),
    ];
    prop::collection::vec(step, 10..40)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, max_shrink_iters: 60, failure_persistence: None, ..Default::default() })]

    #[test]
    fn maintained_evidence_equals_rebuilt_evidence_after_any_history(steps in steps()) {
        tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap().block_on(check(steps));
    }
}

async fn check(steps: Vec<Step>) {
    let world = World::new().await;
    world.topics(A, US, 0..30);
    world.scope_with(&[A, B], &[US], &["sns"], json!({"schedule": every(600)})).await;
    for step in steps {
        take(&world, step).await;
        // Counts follow when a run ends. All else is in step after every write.
        compare(&world, &["scopes", "inventory", "coverage", "health", "next_action"]).await;
    }

    for run in world.list("/scan-runs?status=running").await {
        world.act("scan-runs", &run, "cancel").await.expect(200);
    }
    compare(&world, &["scopes"]).await;
    for row in world.list("/overview").await {
        let of_instance = format!("instance_id={}", id(&row));
        assert_eq!(row["inventory"]["entities"], world.entities(&of_instance).await.len());
        assert_eq!(world.act("overview", &row, "rebuild").await.expect(200)["repaired"], 0);
    }
}

async fn compare(world: &World, except: &[&str]) {
    let rows = world.list("/overview").await;
    assert_eq!(pluck(&rows, "id"), pluck(&world.list("/connector-instances").await, "id"));
    for mut row in rows {
        let mut deep = world.get(&format!("/overview/{}", id(&row))).await;
        for view in [&mut row, &mut deep] {
            view.as_object_mut().unwrap().retain(|field, _| !except.contains(&field.as_str()));
        }
        assert_eq!(row, deep);
    }
}

async fn take(world: &World, step: Step) {
    match step {
        Step::Request(kind, pick) => {
            if let Some((method, path, body)) = request(world, kind, pick).await {
                let reply = world.send(method, &path, body).await;
                assert!(reply.status < 500, "{}", reply.body);
            }
        }
        Step::Source(kind, cell) => {
            let (account, region) = ([A, B][cell / 2], [US, EU][cell % 2]);
            let fail = |rule: MockRule| world.aws.add(rule.account(account).region(region));
            match kind {
                0 => fail(MockRule::deny("sns:ListTopics")),
                1 => fail(MockRule::error("sns:ListTopics", 500, "InternalError")),
                2 => fail(MockRule::deny("sts:AssumeRole").times(2)),
                _ => world.topics(account, region, 0..[0, 3, 30][kind - 3]),
            }
        }
        Step::WorkOneRound => {
            for task in world.take_tasks() {
                world.execute(&task).await;
            }
        }
        Step::LoseMessages => drop((world.take_tasks(), world.take_finalizer_message())),
        Step::Tick(seconds) => {
            world.advance(seconds);
            world.tick().await;
        }
        Step::Settle => world.settle().await,
    }
}

async fn request(world: &World, kind: usize, pick: usize) -> Option<(&'static str, String, Value)> {
    let one_of = async |collection: &str| {
        let all = world.list(collection).await;
        let one = all.get(pick % all.len().max(1))?;
        Some((format!("{collection}/{}", id(one)), one.clone()))
    };
    let (regions, categories) =
        ([&[US][..], &[EU], &[US, EU]][pick % 3], [&["sns"][..], &["sns", "ecr"]][pick % 2]);
    let targets =
        Vec::from_iter([&[A, B][..], &[A], &[B]][pick % 3].iter().map(|account| target(account)));
    let (instance, scope, run) = (
        one_of("/connector-instances").await,
        one_of("/scan-scopes").await,
        one_of("/scan-runs").await,
    );
    let toggle = ["pause", "resume"][pick % 2];
    let declared = json!({"connector_kind": "aws", "display_name": (pick % 2).to_string(), "source_system_targets": targets});
    Some(match kind {
        0 => ("POST", "/connector-instances".into(), declared),
        1 => ("PATCH", instance?.0, json!({"source_system_targets": targets})),
        2 => ("POST", format!("{}/{toggle}", instance?.0), Value::Null),
        3 if pick < 4 => ("DELETE", instance?.0, Value::Null),
        3 | 4 => ("POST", "/scan-scopes".into(), scope_request(&instance?.1, regions, categories)),
        5 => (
            "PATCH",
            scope?.0,
            json!({"service_categories": categories, "schedule": every(600 + pick as u32)}),
        ),
        6 => (
            "PATCH",
            scope?.0,
            json!({"scope_keys": {"account_ids": [A], "regions": regions}, "budget": {"max_concurrent_runs": 2}}),
        ),
        7 => ("POST", format!("{}/{toggle}", scope?.0), Value::Null),
        8 if pick < 6 => ("DELETE", scope?.0, Value::Null),
        9 => ("POST", format!("{}/cancel", run?.0), Value::Null),
        10 => ("POST", format!("{}/release-deletions", run?.0), Value::Null),
        11 => {
            let keys = json!({"account_ids": [targets[0]["account_id"]], "regions": regions});
            let mut declared = declared;
            declared["scopes"] = json!([{"display_name": "s", "scope_keys": keys, "service_categories": categories}]);
            ("POST", "/apply".into(), json!({"instances": [declared], "prune": true}))
        }
        _ => ("POST", "/scan-runs".into(), json!({"scope_id": id(&scope?.1)})),
    })
}
