//! Sets and their drafts.

use futures::future::join_all;
use scanplane_tests::config::upserts;
use scanplane_tests::seam::Mishap;
use scanplane_tests::world::World;
use scanplane_tests::{id, pluck};
use serde_json::{Value, json};

#[tokio::test]
async fn a_replayed_request_gets_its_first_reply_and_does_nothing_more() {
    let world = World::new().await;
    let once = world.with("idempotency-key", "once");
    let set = once.create("/config-sets", json!({"name": "billing"})).await;
    assert_eq!(once.create("/config-sets", json!({"name": "billing"})).await, set);
    once.send("POST", "/config-sets", json!({"name": "other"}))
        .await
        .refused(409, "idempotency_key_reused");

    let billing = world.on_set(id(&set));
    billing.put(json!({"a": 1})).await;
    let first = billing.by(&once).publish("dev").await;
    billing.put(json!({"a": 2})).await;
    assert_eq!(billing.by(&once).publish("dev").await, first);
    assert_eq!(world.list("/deployments").await.len(), 1);
    assert_eq!(billing.resolve("env=dev").await, json!({"a": 1}));
}

#[tokio::test]
async fn an_edit_on_an_old_etag_is_refused_and_changes_nothing() {
    let world = World::new().await;
    let set = world.config_set("billing", json!({"a": 1, "b": 1})).await;
    let seen = async |rest| {
        set.by(&world.with("if-match", set.send("GET", rest, Value::Null).await.etag()))
    };
    let (item, other, draft, whole) =
        (seen("/items/a").await, seen("/items/b").await, seen("/items").await, seen("").await);

    item.send("PUT", "/items/a", json!({"value": 2})).await.expect(200);
    whole.send("PATCH", "", json!({"description": "first"})).await.expect(200);
    for (stale, method, rest, body) in [
        (&item, "PUT", "/items/a", json!({"value": 3})),
        (&item, "DELETE", "/items/a", Value::Null),
        (&draft, "POST", "/items:batch", upserts(json!({"a": 3}))),
        (&draft, "POST", "/snapshots", json!({})),
        (&draft, "POST", "/imports", json!({"source": "a.json", "content": "{}"})),
        (&whole, "PATCH", "", json!({"description": "second"})),
    ] {
        stale.send(method, rest, body).await.refused(412, "precondition_failed");
    }
    other.send("PUT", "/items/b", json!({"value": 2})).await.expect(200);
    assert_eq!(set.draft().await, json!({"a": 2, "b": 2}));
}

#[tokio::test]
async fn cursors_reach_everything_once_and_filters_take_only_listed_fields() {
    let world = World::new().await;
    for (name, label) in [("c", "pci"), ("a", "pci"), ("b", "web")] {
        world.create("/config-sets", json!({"name": name, "labels": [label]})).await;
    }
    let names = async |query: &str| {
        pluck(&world.list(&format!("/config-sets?limit=1&sort=name&{query}")).await, "name")
            .join("")
    };
    assert_eq!(names("").await, "abc");
    assert_eq!(names("order=desc").await, "cba");
    assert_eq!(names("filter=labels+eq+'pci'+and+name+ne+'a'").await, "c");
    assert_eq!(names("label=web").await, "b");
    for (query, cause) in [
        ("filter=secret+eq+'x'", "secret"),
        ("filter=name+eq", "filter"),
        ("cursor=x", "next_cursor"),
    ] {
        let refusal = world.send("GET", &format!("/config-sets?{query}"), Value::Null).await;
        assert!(refusal.refused(422, "invalid_request").contains(cause), "{query}");
    }

    let set = world.on_set("a");
    for number in 0..5 {
        set.release("dev", json!({format!("k/{number}"): number})).await;
    }
    assert_eq!(
        pluck(&world.list(&set.path("/items?limit=2&prefix=k/")).await, "key"),
        ["k/0", "k/1", "k/2", "k/3", "k/4"]
    );
    for list in [set.path("/snapshots?limit=2"), "/deployments?limit=2&set=a".to_owned()] {
        assert_eq!(
            pluck(&world.list(&list).await, "version"),
            ["v1.4.0", "v1.3.0", "v1.2.0", "v1.1.0", "v1.0.0"]
        );
    }
    assert_eq!(world.list(&set.path("/tags?limit=2")).await.len(), 5);
}

#[tokio::test]
async fn a_batch_is_all_or_nothing_and_names_its_fault() {
    let world = World::new().await;
    let set = world.config_set("billing", json!({"db/host": "h", "old": 1})).await;
    let deep = (0..40).fold(json!(1), |inner, _| json!([inner]));
    for (bad, status, cause) in [
        (json!({"db": 1}), 409, "inside the other"),
        (json!({"db/host/port": 1}), 409, "inside the other"),
        (json!({"a//b": 1}), 422, "a key such as"),
        (json!({"id": 9_007_199_254_740_993_u64}), 422, "would be rounded"),
        (json!({"deep": deep}), 422, "deeper than 32"),
        (json!({"big": "x".repeat(4 << 20)}), 422, "4 MiB"),
        (json!({"_overlays/enviroment/prod/a": 1}), 422, "the layers are"),
    ] {
        let mut batch = upserts(bad);
        batch["deletes"] = json!(["old"]);
        let problem = set.send("POST", "/items:batch", batch).await.expect(status);
        assert!(problem["detail"].as_str().unwrap().contains(cause), "{problem}");
    }
    let twice = world.send_bytes(
        "PUT",
        "/api/v1/config-sets/billing/items/a",
        br#"{"value": {"a": 1, "a": 2}}"#.into(),
    );
    assert!(twice.await.refused(422, "invalid_request").contains("twice"));
    let long = world.send_bytes(
        "PUT",
        "/api/v1/config-sets/billing/items/a",
        br#"{"value": 18446744073709551617}"#.into(),
    );
    assert!(long.await.refused(422, "invalid_request").contains("would be rounded"));
    assert_eq!(set.draft().await, json!({"db": {"host": "h"}, "old": 1}));
}

#[tokio::test(flavor = "multi_thread")]
async fn publishers_in_several_processes_lose_no_update() {
    let world = World::new().await;
    let set = world.config_set("billing", json!({})).await;
    let publish = |number: usize| {
        let set = set.by(&world.elsewhere());
        tokio::spawn(async move {
            set.put(json!({format!("k{number}"): number})).await;
            // A newer snapshot holds this one's key too.
            let reply = set.deploy(json!({"environment": "dev"})).await;
            assert!(
                reply.body["status"] == "succeeded" || reply.body["code"] == "superseded",
                "{}",
                reply.body
            );
        })
    };
    join_all((0..12).map(publish)).await.into_iter().for_each(Result::unwrap);

    assert_eq!(set.resolve("env=dev").await.as_object().unwrap().len(), 12);
    let snapshots = world.list(&set.path("/snapshots")).await;
    for pair in snapshots.windows(2) {
        assert_eq!(pair[0]["parents"], json!([pair[1]["id"]]));
        assert!(pair[0]["keys"].as_u64() > pair[1]["keys"].as_u64());
    }
}

#[tokio::test]
async fn a_write_whose_reply_is_lost_or_that_collides_counts_once() {
    for mishap in [Mishap::LostReply, Mishap::Conflict, Mishap::LostReplyThenConflict] {
        let world = World::new().await;
        world.seam.strike_every_write(mishap);
        let set = world.config_set("billing", json!({})).await;
        set.release("prod", json!({"a": 1})).await;
        set.release("prod", json!({"a": 2})).await;
        world.get_approved(&set.roll_back("prod", "v1.0.0").await.expect(202)).await;
        world.settle().await;

        assert_eq!(set.resolve("env=prod").await, json!({"a": 1}));
        assert_eq!(world.list("/deployments").await.len(), 3, "{mishap:?}");
        assert_eq!(world.audited("action eq 'config_published'").await.len(), 3);
    }
}

#[tokio::test]
async fn an_archived_set_frees_its_name_serves_nothing_and_can_come_back() {
    let world = World::new().await;
    let set = world.config_set("billing", json!({})).await;
    set.release("prod", json!({"a": 1})).await;
    world.send("POST", "/config-sets", json!({"name": "Billing"})).await.refused(409, "name_taken");
    set.by(&world.member("editor").await)
        .send("DELETE", "", Value::Null)
        .await
        .refused(403, "forbidden");

    let archived = world.on_set(id(&set.send("DELETE", "", Value::Null).await.expect(200)));
    archived.ask("env=prod").await.expect(404);
    archived.send("PUT", "/items/a", json!({"value": 2})).await.refused(409, "archived");
    assert_eq!(world.list("/config-sets").await.len(), 0);

    archived.send("PATCH", "", json!({"status": "active"})).await.expect(200);
    assert_eq!(set.resolve("env=prod&path=a").await, 1);
}
