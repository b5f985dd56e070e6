//! Nothing is all clear while something is unread.

use std::collections::BTreeSet;

use proptest::prelude::*;
use scanplane_connectors::sample::{Estate, Rule};
use scanplane_tests::console::Visitor;
use scanplane_tests::emulator::repository;
use scanplane_tests::http::{OPERATOR_TOKEN, scope_request};
use scanplane_tests::images::{EXPRESS, LODASH, advisory, digest, lodash_advisory, with};
use scanplane_tests::mock::Mock;
use scanplane_tests::organization::{self, ROOT, place};
use scanplane_tests::world::{A, B, CATEGORIES, EU, US, World};
use scanplane_tests::{formats, id, pluck};
use serde_json::{Value, json};

const ALL_CLEAR: &str = "Nothing is stale or broken";

/// Each code with its count.
fn gaps(coverage: &Value) -> Vec<String> {
    let gaps = coverage["gaps"].as_array().unwrap();
    gaps.iter().map(|gap| format!("{} {}", gap["code"].as_str().unwrap(), gap["count"])).collect()
}

async fn row(world: &World) -> Value {
    world.list("/overview").await.remove(0)
}

async fn first_page(world: &World) -> String {
    Visitor::sign_in(world, OPERATOR_TOKEN).await.page("/").await
}

async fn bundled(categories: &[&str]) -> (World, Value) {
    let world = World::over(Estate::bundled()).await;
    let scope = world.manual(&[A, B], &[US, EU], categories).await;
    world.scan(&scope).await;
    assert_eq!(world.get("/coverage").await["coverage"]["complete"], true);
    (world, scope)
}

#[tokio::test]
async fn a_denied_detail_degrades_its_instance_and_names_the_action_and_the_entities() {
    let (world, scope) = bundled(&["s3"]).await;
    assert!(first_page(&world).await.contains(ALL_CLEAR));
    let buckets = world.entities("").await.len();
    world.aws.add(Rule::deny("s3:GetBucketPolicy").times(buckets));
    world.scan(&scope).await;

    let degraded = row(&world).await;
    assert_eq!(
        [&degraded["health"], &degraded["next_action"]["code"]],
        ["degraded", "grant_access"]
    );
    let message = degraded["next_action"]["message"].as_str().unwrap();
    let expected =
        format!("{buckets} entities could be read only in part. Allow s3:GetBucketPolicy");
    assert!(message.contains(&expected), "{message}");
    assert_eq!(gaps(&degraded["coverage"]), [format!("unknown_attributes {buckets}")]);
    assert!(!first_page(&world).await.contains(ALL_CLEAR));
    for bucket in world.entities("").await {
        let unknown = Vec::from_iter(
            bucket["unknown"].as_array().unwrap().iter().map(|n| n.as_str().unwrap()),
        );
        assert!(unknown.contains(&"resource_policy"), "{bucket}");
        assert!(unknown.iter().all(|name| bucket["attributes"][name] == "unknown"), "{bucket}");
    }

    // A second scan that finds the same keeps what was last read.
    world.aws.add(Rule::deny("s3:GetBucketPolicy").times(buckets));
    world.scan(&scope).await;
    world
        .aws
        .add(Rule::reply("s3:GetBucketPolicy", json!({"Statement": []})).about("sample-invoices"));
    let changes = world.changes(&world.scan(&scope).await).await;
    assert_eq!(pluck(&changes, "name"), ["sample-invoices"]);
    assert_eq!(changes[0]["fields"], json!(["attributes.resource_policy"]));
    assert_eq!(row(&world).await["health"], "healthy");
}

#[tokio::test]
async fn a_run_with_a_denied_detail_is_not_shown_as_a_plain_success() {
    let (world, scope) = bundled(&["s3"]).await;
    world.aws.add(Rule::deny("s3:GetBucketPolicy").about("sample-invoices"));
    let run = world.scan(&scope).await;
    assert_eq!(world.run(&run).await["status"], "succeeded");

    let visitor = Visitor::sign_in(&world, OPERATOR_TOKEN).await;
    for path in ["/runs".to_owned(), "/scopes".to_owned(), format!("/runs/{}", id(&run))] {
        let page = visitor.page(&path).await;
        assert!(page.contains("succeeded with 1 warning"), "{page}");
    }
}

#[tokio::test]
async fn whichever_call_is_denied_and_then_allowed_all_is_not_clear_and_nothing_has_changed() {
    for category in CATEGORIES {
        let world = World::over(Estate::bundled()).await;
        let scope = world.manual(&[A], &[US], &[category]).await;
        world.scan(&scope).await;
        let calls = Vec::from_iter(world.aws.calls().into_iter().map(|call| call.name));
        let types = BTreeSet::from_iter(
            world.entities("").await.iter().map(|one| one["type"].clone().to_string()),
        );
        for name in types {
            // A type that the connector does not declare would be refused here.
            world.get(&format!("/entities?q=nothing&type={}", name.trim_matches('"'))).await;
        }
        for call in BTreeSet::from_iter(&calls).into_iter().filter(|call| !call.starts_with("sts:"))
        {
            let before = world.aws.calls().len();
            world.aws.add(Rule::deny(call).times(1));
            let denied = world.scan(&scope).await;
            assert!(world.aws.calls()[before..].iter().any(|made| made.name == *call));
            assert_ne!(row(&world).await["health"], "healthy", "{call}");
            let allowed = world.scan(&scope).await;
            assert_eq!(row(&world).await["health"], "healthy", "{call}");
            for run in [denied, allowed] {
                assert_eq!(world.changes(&run).await, [] as [Value; 0], "{call}");
            }
        }
    }
}

#[tokio::test]
async fn a_value_that_really_is_the_word_unknown_is_known() {
    let world = World::new().await;
    let function =
        json!({"FunctionArn": "arn:aws:lambda:::f", "FunctionName": "f", "Handler": "unknown"});
    world.aws.add(Rule::reply("lambda:ListFunctions", json!({"Functions": [function]})));
    world.scan(&world.manual(&[A], &[US], &["lambda"]).await).await;
    assert_eq!(world.entities("").await[0]["unknown"], json!([]));
    assert_eq!(row(&world).await["coverage"]["complete"], true);
}

#[tokio::test]
async fn pausing_the_failing_scope_of_two_does_not_make_all_clear() {
    let world = World::new().await;
    world.aws.add(Rule::deny("ecr:*"));
    let instance = world.instance("one", &[A]).await;
    let mut last = Value::Null;
    for category in ["sns", "ecr"] {
        last = world.create("/scan-scopes", scope_request(&instance, &[US], &[category])).await;
        world.scan(&last).await;
    }
    world.act("scan-scopes", &last, "pause").await.expect(200);

    let row = row(&world).await;
    assert_eq!(row["health"], "pending");
    assert_eq!(row["next_action"]["command"], format!("scanplane scope resume {}", id(&last)));
    assert_eq!(gaps(&row["coverage"]), ["failed 1", "paused 1"]);
}

#[tokio::test]
async fn a_cancelled_run_leaves_its_cells_counted_as_missed_until_they_are_listed() {
    let (world, scope) = bundled(&["sns"]).await;
    world.act("scan-runs", &world.trigger(&scope).await, "cancel").await.expect(200);
    let cancelled = row(&world).await;
    assert_eq!(
        [&cancelled["health"], &cancelled["next_action"]["code"]],
        ["pending", "trigger_run"]
    );
    assert_eq!(gaps(&cancelled["coverage"]), ["missed 4"]);
    world.scan(&scope).await;
    assert_eq!(row(&world).await["coverage"]["complete"], true);
}

#[tokio::test]
async fn what_a_narrowed_scope_leaves_behind_is_counted_until_it_is_scanned_or_pruned() {
    let world = World::new().await;
    world.topics(A, US, ["kept"]);
    world.topics(A, EU, ["left", "behind"]);
    let scope = world.manual(&[A], &[US, EU], &["sns"]).await;
    world.scan(&scope).await;
    let narrower = json!({"scope_keys": {"account_ids": [A], "regions": [US]}});
    world.send("PATCH", &format!("/scan-scopes/{}", id(&scope)), narrower).await.expect(200);

    let narrowed = row(&world).await;
    assert_eq!(
        [&narrowed["health"], &narrowed["next_action"]["code"]],
        ["pending", "review_abandoned"]
    );
    assert_eq!(gaps(&narrowed["coverage"]), ["abandoned 2"]);
    assert_eq!([&narrowed["coverage"]["checked"], &narrowed["coverage"]["unchecked"]], [1, 2]);

    let prune = format!("/connector-instances/{}/prune", id(&narrowed));
    for (dry_run, left) in [(true, 3), (false, 1)] {
        let pruned = world.send("POST", &prune, json!({"dry_run": dry_run})).await.expect(200);
        assert_eq!(pruned, json!({"entities": 2, "accounts": {A: {"sns": 2}}}));
        assert_eq!(world.entities("").await.len(), left);
    }
    assert_eq!(row(&world).await["coverage"]["complete"], true);
    let entity = format!("instance_id={}&account_id={A}&category=sns", id(&narrowed));
    let history =
        world.list(&format!("/entity-changes?{entity}&id=arn:aws:sns:{EU}:{A}:left")).await;
    assert_eq!(pluck(&history, "cause"), ["pruned", "scan"]);
}

#[tokio::test]
async fn the_entities_of_a_closed_account_are_counted_as_abandoned() {
    let world = World::new().await;
    organization::found(&world.aws, &[US]);
    place(&world.aws, ROOT, &[A, B]);
    world.topics(B, US, ["orphan"]);
    let everything = json!({"account_ids": ["all"], "regions": ["all"]});
    world.hourly(&world.organization().await, everything, &["sns"]).await;
    world.tick_after(0).await;
    assert_eq!(row(&world).await["health"], "healthy");

    place(&world.aws, ROOT, &[A]);
    world.tick_after(3700).await;
    let closed = row(&world).await;
    assert_eq!(gaps(&closed["coverage"]), ["abandoned 1"]);
    assert_eq!(closed["next_action"]["code"], "review_abandoned");
    assert!(!is_all_clear(&world).await);
}

#[tokio::test]
async fn where_the_regions_are_not_known_regional_cells_are_incomplete() {
    let world = World::new().await;
    world.aws.add(Rule::deny("account:ListRegions"));
    let instance = world.instance("one", &[A]).await;
    world.hourly(&instance, json!({"account_ids": [A], "regions": ["all"]}), &["sns", "iam"]).await;
    world.tick_after(0).await;
    let grid = &world.list(&format!("/overview/{}/accounts", id(&instance))).await[0]["categories"];
    assert_eq!([&grid["sns"]["freshness"], &grid["iam"]["freshness"]], ["incomplete", "fresh"]);
}

#[tokio::test]
async fn the_grid_shows_the_worst_account_first_by_its_name_and_links_to_the_rest() {
    let world = World::new().await;
    let accounts = [A, B, "333333333333", "444444444444", "555555555555", "666666666666"];
    organization::found(&world.aws, &[US]);
    place(&world.aws, ROOT, &accounts);
    world.aws.add(Rule::deny("sns:*").account(accounts[5]));
    let instance = world.organization().await;
    world.hourly(&instance, json!({"account_ids": ["all"], "regions": [US]}), &["sns"]).await;
    world.tick_after(0).await;

    let path = format!("/overview/{}/accounts?limit=2", id(&instance));
    assert_eq!(pluck(&world.list(&path).await, "account_id"), accounts);
    let ranked = world.list(&format!("{path}&worst_first=true")).await;
    assert_eq!(pluck(&ranked, "account_id"), [&accounts[5..], &accounts[..5]].concat());
    let page = first_page(&world).await;
    assert!(page.contains("Team 666666666666") && page.contains("More accounts of org"), "{page}");
}

#[tokio::test]
async fn an_empty_search_names_a_mistyped_word_or_says_what_it_could_not_search() {
    let (world, _) = bundled(&["s3"]).await;
    let refusal = async |query: &str| {
        let reply = world.send("GET", &format!("/entities?{query}"), Value::Null).await;
        reply.refused(422, "invalid_request")
    };
    assert!(refusal("type=aws_s3_buckets").await.ends_with("did you mean `aws_s3_bucket`?"));
    assert!(refusal("category=rds").await.contains("`rds` is not a known category; there are"));

    let coverage =
        async |query: &str| world.get(&format!("/entities?{query}")).await["coverage"].take();
    let buckets = world.entities("").await.len();
    let whole = coverage("q=nothing&category=s3&region=eu-west-1").await;
    assert_eq!(json!([whole["complete"], whole["checked"]]), json!([true, buckets]));
    for unscanned in ["type=aws_lambda_function", "category=sns", "account_id=444444444444"] {
        assert_eq!(gaps(&coverage(unscanned).await), ["empty 0"], "{unscanned}");
    }

    // Now any type could turn up.
    let graph = json!({"syncId": "1", "connectorId": "cmdb", "nodes": []});
    world.send("POST", "/ingest/normalized-graph", graph).await.expect(200);
    assert_eq!(gaps(&coverage("type=aws_s3_buckets").await), ["unknown_name 1"]);
}

#[tokio::test]
async fn a_search_with_results_says_which_cells_it_could_not_search() {
    let world = World::new().await;
    world.topics(A, US, ["found"]);
    world.aws.add(Rule::deny("sns:ListTopics").account(B));
    world.scan(&world.manual(&[A, B], &[US], &["sns"]).await).await;

    let found = world.get("/entities?category=sns").await;
    assert_eq!(found["items"][0]["name"], "found");
    assert_eq!(gaps(&found["coverage"]), ["failed 1"]);
    let page = Visitor::sign_in(&world, OPERATOR_TOKEN).await.page("/inventory").await;
    assert!(page.contains("1 cell could not be listed"), "{page}");
}

#[tokio::test]
async fn a_search_for_an_id_or_in_a_region_says_when_it_looked_in_the_wrong_place() {
    let world = World::over(Estate::bundled()).await;
    world.scan(&world.manual(&[A], &[US], &["iam", "lambda"]).await).await;
    for (query, cause) in [
        (format!("id=arn:aws:lambda:{US}:{A}:function:absent"), None),
        (format!("id=arn:aws:iam::{A}:role/absent"), None),
        (format!("id=arn:aws:lambda:{EU}:{A}:function:checkout"), Some("in the region eu-west-1")),
        (format!("id=arn:aws:iam::{B}:role/any"), Some(B)),
        (format!("id=arn:aws:states:{US}:{A}:stateMachine:any"), Some("category stepfunctions")),
        (format!("id=arn:aws:rds:{US}:{A}:db:any"), Some("category rds")),
        (format!("type=aws_iam_role&region={US}"), Some("in the region `global`")),
    ] {
        let coverage = world.get(&format!("/entities?{query}")).await["coverage"].take();
        assert_eq!(coverage["complete"], cause.is_none(), "{query}");
        assert!(coverage.to_string().contains(cause.unwrap_or_default()), "{coverage}");
    }
}

#[tokio::test]
async fn an_ingested_entity_whose_id_is_an_arn_is_found_and_is_not_abandoned() {
    let world = World::new().await;
    let arn = format!("arn:aws:lambda:{US}:{A}:function:billing");
    let graph =
        json!({"syncId": "1", "connectorId": "cmdb", "nodes": [{"id": arn, "type": "app"}]});
    world.send("POST", "/ingest/normalized-graph", graph).await.expect(200);
    assert_eq!(world.names(&format!("id={arn}")).await, [arn]);
    assert_eq!(row(&world).await["coverage"]["complete"], true);
}

#[tokio::test]
async fn nothing_is_pruned_from_a_region_that_may_turn_out_to_be_enabled() {
    let world = World::new().await;
    world.aws.add(Rule::deny("account:ListRegions"));
    world.topics(A, EU, ["live"]);
    let scope = world.manual(&[A], &[US, EU], &["sns"]).await;
    world.scan(&scope).await;
    let all = json!({"scope_keys": {"account_ids": [A], "regions": ["all"]}});
    world.send("PATCH", &format!("/scan-scopes/{}", id(&scope)), all).await.expect(200);
    world.act("connector-instances", &row(&world).await, "prune").await.expect(200);
    assert_eq!(world.names("").await, ["live"]);
}

#[tokio::test]
async fn a_source_that_reported_errors_stays_failed_until_a_graph_covers_it_again() {
    let world = World::new().await;
    let health_after = async |source: &str, entity_type: &str, errors: &[&str]| {
        let scope = json!({"sourceSystems": [source], "scannedEntityTypes": [entity_type]});
        let nodes =
            Vec::from_iter(errors.is_empty().then(|| json!({"id": "n", "type": entity_type})));
        let sync = scanplane_platform::ids::random_token();
        let graph = json!({"syncId": sync, "connectorId": "c", "scanScope": scope, "nodes": nodes, "errors": errors});
        let stored = world.send("POST", "/ingest/normalized-graph", graph).await.expect(200);
        assert_eq!(stored["changes"]["removed"], 0);
        row(&world).await["health"].take()
    };
    assert_eq!(health_after("hr", "user", &[]).await, "healthy");
    assert_eq!(health_after("hr", "user", &["denied"]).await, "degraded");
    assert_eq!(health_after("ldap", "user", &[]).await, "degraded");
    assert_eq!(health_after("hr", "group", &[]).await, "degraded");
    assert_eq!(health_after("hr", "user", &[]).await, "healthy");
}

#[tokio::test]
async fn what_an_earlier_release_scanned_is_not_known_to_be_whole() {
    let (world, _) = formats::open(&repository().join("tests/fixtures/formats/1")).await;
    let coverage = world.get("/coverage").await["coverage"].take();
    assert!(gaps(&coverage).iter().any(|gap| gap.starts_with("unexamined ")), "{coverage}");
}

#[tokio::test]
async fn neither_usage_nor_a_wrong_date_nor_a_broken_purl_makes_an_image_clean() {
    let world = World::new().await;
    world.add_image(1, "", &[LODASH, EXPRESS]).await;
    let usage = format!("/images/{}/usage", digest(1));
    world.send("PUT", &usage, json!({"purls": [EXPRESS]})).await.expect(200);
    world.settle().await;
    world.advise(lodash_advisory("MAL-2027-1")).await;
    world.settle().await;
    assert_eq!(world.open_ids(1).await, ["MAL-2027-1"]);

    let misdated = json!({"modified": "2099-01-01T00:00:00Z"});
    world.advise(with(advisory("A-1", "npm", "other", "5"), misdated)).await;
    assert_eq!(world.advise(advisory("A-1", "npm", "express", "5")).await["updated"], 1);

    world.add_image(2, "", &[EXPRESS, "npm/lodash@4.17.0"]).await;
    world.settle().await;
    assert_eq!(gaps(&world.image(2).await["coverage"]), ["unmatchable 1"]);
}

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
    let world = World::with_settings(Estate::default(), &settings).await;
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
                let rule = Rule::deny(call).times(times);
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

/// By any of the ways in which it can be said.
async fn is_all_clear(world: &World) -> bool {
    let (row, whole) = (row(world).await, world.get("/coverage").await);
    let said = [
        row["health"] == "healthy",
        row["next_action"].is_null(),
        row["coverage"]["complete"] == true,
        whole["coverage"]["complete"] == true,
        first_page(world).await.contains(ALL_CLEAR),
    ];
    said.contains(&true)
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
