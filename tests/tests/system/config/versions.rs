//! Snapshots, their names and their diffs.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use proptest::prelude::*;
use scanplane_config::content::diff::ContentDiff;
use scanplane_config::content::{StrictJson, canonical};
use scanplane_tests::world::World;
use scanplane_tests::{id, pluck};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

fn hash(bytes: impl AsRef<[u8]>) -> String {
    URL_SAFE_NO_PAD.encode(Sha256::digest(bytes))
}

#[tokio::test]
async fn a_snapshot_is_named_by_its_content_and_numbered_by_its_changes() {
    let world = World::new().await;
    let set = world.config_set("billing", json!({"db/size": 10.0, "b": "é"})).await;
    let first =
        set.send("POST", "/snapshots", json!({"note": "n", "source": "abc123"})).await.expect(201);
    assert_eq!(first["hash"], hash(r#"{"b":"é","db":{"size":10}}"#));
    assert_eq!(set.send("POST", "/snapshots", Value::Null).await.expect(200), first);

    for (items, version) in [
        (json!({"db/size": 11}), "v1.0.1"),
        (json!({"c": true}), "v1.1.0"),
        (json!({"db/size": "11"}), "v2.0.0"),
    ] {
        set.put(items).await;
        assert_eq!(set.snapshot().await["version"], version);
    }
    assert_eq!(
        set.get(&format!("/snapshots/{}/content", id(&first))).await,
        json!({"b": "é", "db": {"size": 10}})
    );

    set.send("DELETE", "/items/b", Value::Null).await.expect(200);
    let diff = set.send("POST", "/diff", json!({"from": "1.0.1", "to": "draft"})).await.expect(200);
    assert_eq!(diff["summary"], json!({"breaking": 2, "additive": 1, "neutral": 0}));
    assert_eq!(pluck(diff["changes"].as_array().unwrap(), "key"), ["b", "c", "db/size"]);
    assert_eq!(diff["suggested_bump"], "major");
}

#[tokio::test]
async fn an_alias_moves_and_a_version_does_not() {
    let world = World::new().await;
    let set = world.config_set("billing", json!({})).await;
    set.release("dev", json!({"a": 1})).await;
    set.release("dev", json!({"a": 2})).await;

    for (version, value) in [("v1.0.0", 1), ("v1.0.1", 2)] {
        set.send("PUT", "/aliases/stable", json!({"snapshot_id": version})).await.expect(200);
        assert_eq!(set.resolve("version=stable&path=a").await, value);
    }
    set.send("PUT", "/aliases/dev-current", json!({"snapshot_id": "v1.0.0"})).await.expect(422);
    set.send("POST", "/tags", json!({"name": "v1.0.0", "snapshot_id": "latest"}))
        .await
        .refused(409, "tag_taken");
    set.send("POST", "/tags", json!({"name": "v3.0.0", "snapshot_id": "dev-previous"}))
        .await
        .expect(201);
    assert_eq!(set.resolve("version=3.0.0&path=a").await, 1);
    assert_eq!(set.release("dev", json!({"a": 3})).await["version"], "v3.0.1");

    let foreign = world.config_set("other", json!({"a": 9})).await.snapshot().await;
    set.ask(&format!("version={}", id(&foreign))).await.expect(404);
}

#[cfg(feature = "corpus")]
#[tokio::test]
async fn the_vectors_of_rfc_8785_hash_as_their_canonical_forms() {
    let corpus =
        std::path::Path::new(&std::env::var("SCANPLANE_CORPUS").unwrap()).join("json/rfc8785");
    let (world, mut tried) = (World::new().await, 0);
    let set = world.config_set("vectors", json!({})).await;
    for entry in std::fs::read_dir(corpus.join("input")).unwrap() {
        let name = entry.unwrap().file_name();
        let [input, output] = ["input", "output"]
            .map(|side| std::fs::read_to_string(corpus.join(side).join(&name)).unwrap());
        let body = format!(r#"{{"value": {input}}}"#);
        world
            .send_bytes("PUT", "/api/v1/config-sets/vectors/items/v", body.into())
            .await
            .expect(200);
        let snapshot = set.snapshot().await;
        assert_eq!(snapshot["hash"], hash(format!(r#"{{"v":{output}}}"#)), "{name:?}");

        let cold = set.by(&world.elsewhere()).ask("path=v").await;
        assert_eq!(cold.etag(), format!("\"{}\"", hash(&output)), "{name:?}");
        tried += 1;
    }
    assert_eq!(tried, 6);
}

/// Few names, so that two documents share some.
fn content() -> impl Strategy<Value = Value> {
    let object = |values| {
        prop::collection::btree_map("[ab~/0é]{0,2}", values, 0..5).prop_map(Value::from_iter)
    };
    let leaf = prop_oneof![
        Just(Value::Null),
        any::<bool>().prop_map(Value::from),
        (0..3).prop_map(Value::from),
        (prop::num::f64::NORMAL | prop::num::f64::SUBNORMAL).prop_map(Value::from),
        "[a\"\\\\😀]{0,2}".prop_map(Value::from),
    ];
    object(
        leaf.prop_recursive(4, 40, 5, move |inner| {
            prop_oneof![
                prop::collection::vec(inner.clone(), 0..5).prop_map(Value::from),
                object(inner)
            ]
        })
        .boxed(),
    )
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(2000))]

    #[test]
    fn applying_a_diff_to_its_first_side_gives_its_second(mut old in content(), new in content()) {
        let diff: ContentDiff = serde_json::from_str(&json!(ContentDiff::between(&old, &new)).to_string()).unwrap();
        prop_assert_eq!(diff.changes.is_empty(), old == new);
        json_patch::patch(&mut old, &diff.patch).unwrap();
        prop_assert_eq!(old, new);
    }

    #[test]
    fn content_hashes_alike_once_it_is_stored_and_read_again(content in content()) {
        let StrictJson(content) = serde_json::from_value(content).unwrap();
        let stored: Value = serde_json::from_str(&content.to_string()).unwrap();
        prop_assert_eq!(canonical(&stored).unwrap(), canonical(&content).unwrap());
    }
}

#[tokio::test]
async fn a_version_asked_for_an_unchanged_draft_becomes_a_tag_of_its_snapshot() {
    let world = World::new().await;
    let set = world.config_set("billing", json!({"a": 1})).await;
    let snapshot = set.snapshot().await;
    for version in ["1.0.0", "5.0.0", "5.0.0"] {
        set.send("POST", "/snapshots", json!({"version": version})).await.expect(200);
    }
    assert_eq!(set.get("/snapshots/v5.0.0").await["id"], snapshot["id"]);
}
