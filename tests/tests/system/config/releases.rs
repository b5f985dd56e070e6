//! Only what went to everyone counts as released.

use scanplane_platform::TenantId;
use scanplane_platform::table::{Key, Partition, Record, Write};
use scanplane_tests::config::Set;
use scanplane_tests::http::Client;
use scanplane_tests::world::World;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

/// v1.0.0 is live in prod, and v1.0.1, by the client that is returned, is its canary.
async fn staged(world: &World) -> (Set, Client, Value) {
    let set = world.config_set("billing", json!({})).await;
    set.release("prod", json!({"a": 1})).await;
    let author = world.person("author", &["editor", "approver"]).await;
    set.by(&author).put(json!({"a": 2})).await;
    let request = json!({"environment": "prod", "canary": {"services": ["web"]}});
    let canary = world.get_approved(&set.by(&author).deploy(request).await.expect(202)).await;
    assert_eq!(canary["status"], "staged");
    (set, author, canary)
}

async fn assert_is_no_way_back(world: &World, set: &Set, author: &Client) {
    let editor = world.member("editor").await;
    let rollback = set.by(&editor).roll_back("prod", "v1.0.1").await.expect(202);
    assert_eq!(rollback["operation"], "config.publish");
    author.vote(&rollback, "approve").await.refused(403, "sod_violation");
}

#[tokio::test]
async fn a_superseded_canary_cannot_be_pinned_or_approved_by_its_author() {
    let world = World::new().await;
    let (set, author, _) = staged(&world).await;
    set.release("prod", json!({"a": 3})).await;

    set.ask("env=prod&version=v1.0.1").await.refused(409, "not_released");
    assert_is_no_way_back(&world, &set, &author).await;
    let simulation = json!({"environment": "prod", "version": "v1.0.1", "operation": "config.rollback", "rule": {"effect": "deny", "expression": "op == 'config.publish'"}});
    assert_eq!(set.send("POST", "/decide", simulation).await.expect(200)["effect"], "deny");
}

#[tokio::test]
async fn a_canary_that_is_still_staged_can_be_pinned_but_is_no_way_back() {
    let world = World::new().await;
    let (set, author, _) = staged(&world).await;
    assert_eq!(set.resolve("env=prod&version=prod-next&path=a").await, 2);
    assert_is_no_way_back(&world, &set, &author).await;
}

#[tokio::test]
async fn a_promoted_canary_stays_released() {
    let world = World::new().await;
    let (set, _, canary) = staged(&world).await;
    world.act("deployments", &canary, "promote").await.expect(200);
    for value in [3, 4] {
        set.release("prod", json!({"a": value})).await;
    }
    assert_eq!(set.resolve("env=prod&version=v1.0.1&path=a").await, 2);
    assert_eq!(set.roll_back("prod", "v1.0.1").await.expect(202)["operation"], "config.rollback");
}

#[tokio::test]
async fn what_went_out_by_break_glass_is_a_way_back_unless_its_review_is_rejected() {
    for (verdict, operation) in [("approve", "config.rollback"), ("reject", "config.publish")] {
        let world = World::new().await;
        let set = world.config_set("billing", json!({})).await;
        set.release("prod", json!({"a": 1})).await;
        set.put(json!({"a": 2})).await;
        let urgent = json!({"environment": "prod", "break_glass": "an outage"});
        let deployment = set.deploy(urgent).await.expect(202);
        world.member("approver").await.vote(&deployment, verdict).await.expect(200);
        set.release("prod", json!({"a": 3})).await;

        assert_eq!(set.resolve("env=prod&version=v1.0.1&path=a").await, 2);
        assert_eq!(set.roll_back("prod", "v1.0.1").await.expect(202)["operation"], operation);
    }
}

#[tokio::test]
async fn a_rejection_holds_for_copies_of_the_content_until_it_is_approved() {
    let world = World::new().await;
    let set = world.config_set("billing", json!({})).await;
    set.release("prod", json!({"a": 1})).await;
    let author = world.person("author", &["admin", "approver"]).await;
    set.by(&author).put(json!({"a": 2})).await;
    let urgent = json!({"environment": "prod", "break_glass": "an outage"});
    let deployment = set.by(&author).deploy(urgent).await.expect(202);
    world.member("approver").await.vote(&deployment, "reject").await.expect(200);
    let copy = set.roll_back("prod", "v1.0.1").await.expect(202);
    assert_eq!([&copy["status"], &copy["version"]], ["succeeded", "v1.0.2"]);
    let back_to_the_first = async || {
        world.get_approved(&set.roll_back("prod", "v1.0.0").await.expect(202)).await;
    };
    back_to_the_first().await;

    let again = set.roll_back("prod", "v1.0.2").await.expect(202);
    assert!(again["policy_eval"]["explanation"].to_string().contains("was rejected"), "{again}");
    author.vote(&again, "approve").await.refused(403, "sod_violation");
    world.get_approved(&again).await;
    back_to_the_first().await;
    assert_eq!(set.roll_back("prod", "v1.0.2").await.expect(202)["operation"], "config.rollback");
}

#[tokio::test]
async fn a_release_that_an_earlier_build_recorded_holds_only_if_its_deployment_succeeded() {
    let world = World::new().await;
    let (set, author, canary) = staged(&world).await;
    for value in [3, 4, 5] {
        set.release("prod", json!({"a": value})).await;
    }
    let first = set.get("/snapshots/v1.0.0").await["id"].take();
    for snapshot in [first, canary["snapshot_id"].clone()] {
        let record = EarlierRelease {
            tenant_id: TenantId::default(),
            snapshot_id: snapshot,
            environment: "prod".to_owned(),
        };
        assert!(
            world
                .scans
                .platform
                .table
                .commit([Write::overwrite(&record)])
                .await
                .unwrap()
                .is_applied()
        );
    }

    assert_eq!(set.resolve("env=prod&version=v1.0.0&path=a").await, 1);
    set.ask("env=prod&version=v1.0.1").await.refused(409, "not_released");
    assert_is_no_way_back(&world, &set, &author).await;
}

/// As it was written when a snapshot was staged or went out.
#[derive(Serialize, Deserialize)]
struct EarlierRelease {
    tenant_id: TenantId,
    snapshot_id: Value,
    environment: String,
}

impl Record for EarlierRelease {
    const KIND: &'static str = "config-release";

    fn key(&self) -> Key {
        let name = format!("{}#{}", self.snapshot_id.as_str().unwrap(), self.environment);
        Partition::new(&self.tenant_id, "config-releases").key(name)
    }
}
