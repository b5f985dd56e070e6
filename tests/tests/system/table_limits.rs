//! Nothing is lost to, or retried for ever against, DynamoDB's limits on size.

use async_trait::async_trait;
use scanplane_inventory::Region;
use scanplane_platform::journal::Event;
use scanplane_platform::table::Write;
use scanplane_platform::{CancellationToken, StoreError, TenantId};
use scanplane_scans::connector::{Assignment, Connector, ListingPage, ListingSession};
use scanplane_scans::model::{ErrorClass, Fault};
use scanplane_tests::external::declared_scope;
use scanplane_tests::id;
use scanplane_tests::world::{A, World};
use serde_json::json;

fn event_of(bytes: usize) -> Write {
    let data = json!("x".repeat(bytes));
    Write::create(&Event::new(
        &TenantId::default(),
        scanplane_platform::journal::EventType::new("test.Long"),
        "",
        jiff::Timestamp::UNIX_EPOCH,
        data,
    ))
}

#[tokio::test]
async fn a_run_of_64_categories_with_the_longest_errors_and_warnings_ends() {
    let names = Vec::from_iter((0..64).map(|number| format!("c{number}")));
    let settings =
        format!("[connectors.remote]\ndriver = 'callback'\ncategories = {}", json!(names));
    let world = World::with_settings(Default::default(), &settings).await;
    let categories = Vec::from_iter(names.iter().map(String::as_str));
    let run = world.scan(&declared_scope(&world, "remote", json!({}), &categories).await).await;
    let claim = world.send("POST", "/task-claims", json!({"connector_kind": "remote"})).await;
    let worker = world.token(claim.expect(200)["token"].as_str().unwrap());

    // JSON spells this character in six bytes.
    let long = "\u{1}".repeat(499);
    let error = |n| json!({"category": "auth", "code": long, "message": long, "remedy": format!("{n}{long}")});
    for (name, status) in names.iter().zip(["succeeded", "failed"].iter().cycle()) {
        let errors = [error(1), error(2), error(3)];
        let result =
            json!({"category": name, "status": status, "errors": errors, "graph": {"nodes": []}});
        worker.send("POST", &format!("/scan-runs/{}/category", id(&run)), result).await.expect(200);
    }
    world.settle().await;

    let ended = world.run(&run).await;
    assert_eq!(ended["status"], "partial");
    assert_eq!([&ended["totals"]["errors"], &ended["totals"]["warnings"]], [32, 96]);
    for result in ended["category_results"].as_object().unwrap().values() {
        let shown = if result["status"] == "failed" { "errors" } else { "warnings" };
        assert_eq!(result[shown][0]["category"], "auth");
    }
    assert_eq!(world.tasks(&run).await[0]["warnings"][2]["message"], long);
}

/// Fails every region with the longest fault there can be.
struct Verbose;

#[async_trait]
impl Connector for Verbose {
    async fn connect(&self, _: Assignment<'_>) -> Result<Box<dyn ListingSession>, Fault> {
        Ok(Box::new(Self))
    }
}

#[async_trait]
impl ListingSession for Verbose {
    async fn page(&self, _: &Region, _: Option<&str>) -> Result<ListingPage, Fault> {
        let long = "\u{1}".repeat(499);
        Err(Fault::new(ErrorClass::DataError, &long, &long, &long))
    }
}

#[tokio::test]
async fn a_task_whose_result_is_too_large_to_store_fails_at_once_and_says_so() {
    let world = World::new().await;
    let names = Vec::from_iter((1..=64).map(|number| format!("us-west-{number}")));
    let regions = Vec::from_iter(names.iter().map(String::as_str));
    let scope = world.scope_with(&[A], &regions, &["sns"], json!({"display_name": "wide"})).await;
    let run = world.trigger(&scope).await;
    let executor = world.executor_over(Verbose);
    executor.execute(&world.take_tasks()[0], &CancellationToken::new()).await.unwrap();
    world.settle().await;

    let run = world.run(&run).await;
    assert_eq!((&run["status"], &run["totals"]["errors"]), (&json!("failed"), &json!(64)));
    assert_eq!(run["category_results"]["sns"]["errors"][0]["code"], "ResultTooLarge");
}

#[tokio::test]
async fn a_commit_past_a_limit_is_named_as_such_and_never_sent() {
    let world = World::new().await;
    for (writes, bytes) in [(1, 410_000), (101, 1), (11, 400_000)] {
        world.seam.take_requests();
        let commit = world.scans.platform.table.commit((0..writes).map(|_| event_of(bytes))).await;
        assert!(matches!(commit, Err(StoreError::TooLarge { .. })), "{commit:?}");
        assert_eq!(world.seam.take_requests().len(), 0);
    }
}

#[tokio::test]
async fn long_events_do_not_stop_the_journal() {
    let world = World::new().await;
    for _ in 0..12 {
        assert!(world.scans.platform.table.commit([event_of(400_000)]).await.unwrap().is_applied());
    }
    assert_eq!(world.audited("action eq 'long'").await.len(), 12);
}
