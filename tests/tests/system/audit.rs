//! The audit trail, and the same journal read as events.

use scanplane_connectors::sample::MockRule;
use scanplane_platform::TenantId;
use scanplane_platform::journal::Event;
use scanplane_platform::table::Write;
use scanplane_tests::http::every;
use scanplane_tests::world::{A, US, World};
use scanplane_tests::{id, pluck};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

#[tokio::test]
async fn every_change_denial_and_outcome_is_recorded_with_who_did_it() {
    let world = World::new().await;
    let (editor, viewer) = (world.member("editor").await, world.member("viewer").await);
    let scope = world.manual(&[A], &[US], &["sns"]).await;
    let path = format!("/scan-scopes/{}", id(&scope));
    for _ in 0..2 {
        editor.send("PATCH", &path, json!({"schedule": every(60)})).await.expect(200);
        editor.act("scan-scopes", &scope, "pause").await.expect(200);
    }
    viewer.act("scan-scopes", &scope, "resume").await.expect(403);
    editor.act("scan-runs", &editor.trigger(&scope).await, "cancel").await.expect(200);
    world.aws.add(MockRule::deny("sns:*"));
    world.scan(&scope).await;
    editor
        .send(
            "DELETE",
            &format!("/connector-instances/{}", scope["instance_id"].as_str().unwrap()),
            Value::Null,
        )
        .await
        .expect(200);

    let trail = viewer.list("/audit/events?limit=4").await;
    let line = |record: &Value| {
        ["actor", "action", "result"].map(|field| record[field].as_str().unwrap()).join(" ")
    };
    assert_eq!(
        Vec::from_iter(trail.iter().map(line)),
        [
            "operator tenant_created success",
            "operator key_created success",
            "operator key_created success",
            "operator instance_created success",
            "operator scope_created success",
            "editor scope_updated success",
            "editor scope_paused success",
            "viewer access_denied denied",
            "editor run_started success",
            "editor run_cancel_requested success",
            "system run_ended success",
            "operator run_started success",
            "system run_ended error",
            "system credentials_rejected error",
            "editor instance_archived success",
            "editor scope_archived success",
        ]
    );
    assert_eq!(trail[6]["data"]["changes"], json!({"status": {"from": "active", "to": "paused"}}));
    let verification = viewer.get("/audit/verification").await;
    assert_eq!((&verification["valid"], &verification["checked"]), (&json!(true), &json!(16)));
    assert_eq!(verification["head"]["hash"], trail[15]["hash"]);
}

fn altered(document: String) -> Option<String> {
    Some(document.replace(r#""actor":"operator""#, r#""actor":"somebody""#))
}

fn altered_and_rehashed(document: String) -> Option<String> {
    let mut record: Value = serde_json::from_str(&altered(document)?).unwrap();
    record.as_object_mut().unwrap().remove("hash");
    record.sort_all_objects();
    let hash = Sha256::digest(record.to_string());
    record["hash"] = String::from_iter(hash.iter().map(|byte| format!("{byte:02x}"))).into();
    Some(record.to_string())
}

#[tokio::test]
async fn verification_names_a_record_that_was_altered_or_removed() {
    type Tampering = fn(String) -> Option<String>;
    let tamperings: [(Tampering, &str); 5] = [
        (altered, "altered"),
        (altered_and_rehashed, "altered"),
        (|document| Some(document.replacen('{', r#"{"approved":true,"#, 1)), "altered"),
        (|_| Some("not JSON".to_owned()), "altered"),
        (|_| None, "missing"),
    ];
    for (tampering, cause) in tamperings {
        for sequence in [1, 2, 3] {
            let world = World::new().await;
            world.manual(&[A], &[US], &["sns"]).await;
            assert_eq!(world.get("/audit/verification").await["checked"], 3);
            world.seam.tamper(("default#journal", &format!("{sequence:020}")), tampering).await;

            let found = world.get("/audit/verification").await;
            assert_eq!(
                json!([found["valid"], found["first_broken"], found["checked"], found["cause"]]),
                json!([false, sequence, sequence - 1, cause])
            );
        }
    }
}

#[tokio::test]
async fn removing_the_chains_head_does_not_hide_it() {
    let world = World::new().await;
    world.list("/events").await;
    world.seam.tamper(("default#journal-head", "head"), |_| None).await;
    world.instance("later", &[]).await;
    let found = world.get("/audit/verification").await;
    assert_eq!(
        json!([found["valid"], found["first_broken"], found["cause"]]),
        json!([false, 1, "unexpected"])
    );
}

#[tokio::test]
async fn a_reader_that_follows_the_events_misses_none_that_commit_late() {
    let world = World::new().await;
    let platform = &world.scans.platform;
    let slow = Event::new(
        &TenantId::default(),
        scanplane_platform::journal::EventType::new("test.v1.Slow"),
        "x",
        platform.now(),
        json!({}),
    );
    world.advance(5);
    world.instance("quick", &[]).await;
    let seen = world.list("/events").await;
    assert!(platform.table.commit([Write::create(&slow)]).await.unwrap().is_applied());

    for after in [id(&seen[1]), seen[1]["sequence"].as_str().unwrap(), "2"] {
        assert_eq!(
            pluck(&world.list(&format!("/events?after={after}")).await, "type"),
            ["test.v1.Slow"]
        );
    }
    world.send("GET", "/events?after=yesterday", Value::Null).await.expect(422);
}

#[tokio::test]
async fn racing_readers_and_relays_make_one_chain_and_deliver_it_in_order() {
    let world = World::new().await;
    futures::future::join_all((0..60).map(async |n| world.instance(&n.to_string(), &[]).await))
        .await;
    tokio::join!(
        world.run_finalizer(),
        world.run_finalizer(),
        world.list("/events"),
        world.list("/events")
    );

    assert_eq!(world.get("/audit/verification").await["checked"], 61);
    let published = world.bus.published.lock().unwrap();
    assert_eq!(
        Vec::from_iter(published.iter().map(|entry| entry.sequence)),
        Vec::from_iter(1..=61)
    );
}
