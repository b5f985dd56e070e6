//! The overview over generated estates, denials, pauses and cancellations.

use std::collections::BTreeSet;

use proptest::prelude::*;
use scanplane_connectors::sample::{MockRule, SampleAws};
use scanplane_tests::http::scope_request;
use scanplane_tests::id;
use scanplane_tests::images::lodash_advisory;
use scanplane_tests::mock::Mock;
use scanplane_tests::world::{A, B, EU, US, World};
use serde_json::{Value, json};

use super::{ALL_CLEAR, first_page, is_all_clear};

/// Numbers pick an account, a region or a scope.
#[derive(Clone, Debug)]
enum Step {
    Topics(usize, usize),
    Deny(&'static str, usize, usize),
    Scan(usize),
    Cancel {
        scope: usize,
        after_tasks: usize,
        is_narrowed: bool,
    },
    Pause(usize),
    Resume(usize),
    Cover(usize, usize),
    Archive(usize),
    /// Its server answers with this status at the next poll.
    Feed(u16),
}

fn steps() -> impl Strategy<Value = Vec<Step>> {
    let calls = [
        "sns:ListTopics",
        "sns:GetTopicAttributes",
        "sns:ListSubscriptionsByTopic",
        "sts:AssumeRole",
    ];
    let scope = || 0..2_usize;
    let step = prop_oneof![
        3 => (0..4_usize, 0..3_usize).prop_map(|(cell, count)| Step::Topics(cell, count)),
        3 => (prop::sample::select(calls.to_vec()), 0..2_usize, 1..3_usize)
            .prop_map(|(call, account, times)| Step::Deny(call, account, times)),
        8 => scope().prop_map(Step::Scan),
        2 => (scope(), 0..2_usize, any::<bool>())
            .prop_map(|(scope, after_tasks, is_narrowed)| Step::Cancel { scope, after_tasks, is_narrowed }),
        1 => scope().prop_map(Step::Pause),
        2 => scope().prop_map(Step::Resume),
        2 => (scope(), 0..3_usize).prop_map(|(scope, regions)| Step::Cover(scope, regions)),
        1 => (0..4_usize).prop_map(Step::Archive),
        2 => prop_oneof![Just(200), Just(503)].prop_map(Step::Feed),
    ];
    prop::collection::vec(step, 4..16)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 48, max_shrink_iters: 60, failure_persistence: None, ..Default::default() })]

    #[test]
    fn the_overview_is_all_clear_only_while_nothing_is_unread(steps in steps()) {
        tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap().block_on(check(steps));
    }
}

/// One instance, with a scope for each of two accounts, and a feed.
async fn check(steps: Vec<Step>) {
    let (feed, mut feed_status) = (Mock::start().await, 200);
    let settings = format!("[[rescans.feeds]]\nurl = '{}/all.json'\nevery_seconds = 600", feed.url);
    let world = World::with_settings(SampleAws::default(), &settings).await;
    feed.answer(feed_status, lodash_advisory("A-1"));
    world.tick_after(0).await;
    let (instance, mut scopes) = (world.instance("one", &[A, B]).await, Vec::new());
    let keys = |account: usize, regions: &[&str]| json!({"account_ids": [([A, B][account])], "regions": regions});
    for account in 0..2 {
        world.topics([A, B][account], US, ["orders"]);
        let mut request = scope_request(&instance, &[], &["sns"]);
        (request["display_name"], request["scope_keys"]) =
            (json!(account.to_string()), keys(account, &[US, EU]));
        scopes.push(world.create("/scan-scopes", request).await);
        world.scan(&scopes[account]).await;
    }
    assert!(is_all_clear(&world).await);

    let path = |scope: usize| format!("/scan-scopes/{}", id(&scopes[scope]));
    let cover = async |scope, regions: &[&str]| {
        world.send("PATCH", &path(scope), json!({"scope_keys": keys(scope, regions)})).await
    };
    let start = async |scope: usize| {
        world.send("POST", "/scan-runs", json!({"scope_id": id(&scopes[scope])})).await
    };
    for step in steps {
        match step {
            Step::Topics(cell, count) => {
                world.topics([A, B][cell / 2], [US, EU][cell % 2], 0..count)
            }
            Step::Deny(call, account, times) => {
                let rule = MockRule::deny(call).times(times);
                world.aws.add(if call.starts_with("sts") {
                    rule
                } else {
                    rule.account([A, B][account])
                });
            }
            Step::Scan(scope) => drop(start(scope).await),
            Step::Cancel { scope, after_tasks, is_narrowed } => {
                let run = start(scope).await;
                if is_narrowed {
                    cover(scope, &[US]).await;
                }
                for task in world.take_tasks().iter().take(after_tasks) {
                    world.execute(task).await;
                }
                if run.status == 202 {
                    world.act("scan-runs", &run.body, "cancel").await;
                }
            }
            Step::Pause(scope) => drop(world.act("scan-scopes", &scopes[scope], "pause").await),
            Step::Resume(scope) => drop(world.act("scan-scopes", &scopes[scope], "resume").await),
            Step::Cover(scope, pick) => {
                drop(cover(scope, [&[US][..], &[EU], &[US, EU]][pick]).await)
            }
            Step::Archive(scope @ ..2) => {
                drop(world.send("DELETE", &path(scope), Value::Null).await)
            }
            Step::Archive(_) => {}
            Step::Feed(status) => {
                feed_status = status;
                feed.answer(status, lodash_advisory("A-1"));
                world.tick_after(600).await;
            }
        }
        world.settle().await;
        let unread = unread(&world).await;
        assert!(unread.is_empty() || !is_all_clear(&world).await, "all clear, with {unread:?}");
        if feed_status != 200 {
            let whole = world.get("/coverage").await;
            assert!(whole["health"] == "degraded" || whole["health"] == "failing", "{whole}");
            assert!(
                whole["coverage"]["complete"] == false
                    && !first_page(&world).await.contains(ALL_CLEAR)
            );
        }
    }
}

/// Worked out from the scopes, the cells and the entities' values, without the overview.
async fn unread(world: &World) -> Vec<String> {
    let (scopes, cells) =
        (world.list("/scan-scopes?status=active").await, world.list("/cells").await);
    let mut scanned = BTreeSet::new();
    for keys in scopes.iter().map(|scope| &scope["scope_keys"]) {
        let regions = keys["regions"].as_array().unwrap();
        scanned.extend(regions.iter().map(|region| format!("{} {region}", keys["account_ids"][0])));
    }
    let place = |one: &Value| format!("{} {}", one["account_id"], one["region"]);
    let is_listed =
        |own: &&String| cells.iter().any(|cell| place(cell) == **own && cell["stale"] == false);
    let mut unread = Vec::from_iter(scanned.iter().filter(|own| !is_listed(own)).cloned());
    for entity in world.entities("").await {
        if entity["attributes"].to_string().contains("\"unknown\"")
            || !scanned.contains(&place(&entity))
        {
            unread.push(entity["id"].to_string());
        }
    }
    unread
}
