//! A small file or request must not stand for more than a process can hold.

use scanplane_config::files::FileFormat;
use scanplane_tests::config::upserts;
use scanplane_tests::id;
use scanplane_tests::world::World;
use serde_json::{Value, json};

#[test]
fn a_file_with_too_many_values_is_refused_in_every_format() {
    let lines = |count: usize, line: fn(usize) -> String| String::from_iter((0..count).map(line));
    for (format, text) in [
        (FileFormat::Json, format!(r#"{{"a": [{}]}}"#, r#"{"a":0},"#.repeat(100_001))),
        (FileFormat::Json, format!(r#"{{"a": [{}]}}"#, "0,".repeat(500_001))),
        (FileFormat::Yaml, format!("a: &a {}\nb: [{}]", "x".repeat(1 << 20), "*a,".repeat(20))),
        (FileFormat::Toml, format!("a = [{}]", "{a=0},".repeat(100_001))),
        (FileFormat::Toml, format!("a = [{}]", "0,".repeat(500_001))),
        (FileFormat::Toml, "[[a]]\n".repeat(100_001)),
        (FileFormat::Toml, lines(5001, |n| format!("k{n}{} = 0\n", ".a".repeat(20)))),
        (FileFormat::Toml, format!("a = 0{}", "\n".repeat(2_000_001))),
        (FileFormat::Env, lines(500_001, |n| format!("K{n}=\n"))),
        (FileFormat::Json, json!({"n".repeat(100_000): vec![0; 1000]}).to_string()),
    ] {
        let refusal = format.read(&text).map(|_| ()).unwrap_err();
        assert!(refusal.contains("too large"), "{format}: {refusal}");
    }
}

#[test]
fn toml_keys_that_share_their_tables_count_them_once() {
    let text = String::from_iter((0..6000).map(|n| format!("{}k{n} = 1.5\n", "a.".repeat(20))));
    assert_eq!(FileFormat::Toml.read(&text).unwrap().content.len(), 1);
}

#[tokio::test]
async fn a_draft_cannot_be_made_too_large_a_little_at_a_time_or_by_its_keys_alone() {
    let world = World::new().await;
    let zeros = json!(vec![0; 300_000]);
    let set = world.config_set("billing", json!({"a": zeros})).await;
    let deep = Value::from_iter((0..4000).map(|n| (format!("k{n}{}", "/a".repeat(30)), 0)));
    let long_name = json!({"b": {"n".repeat(100_000): vec![0; 1000]}});
    for items in [json!({"b": zeros}), deep, long_name] {
        let reply = set.send("POST", "/items:batch", upserts(items)).await;
        assert!(reply.refused(422, "invalid_request").contains("too large"));
    }
    set.send("DELETE", "/items/a", Value::Null).await.expect(200);
    assert_eq!(set.draft().await, json!({}));
}

#[tokio::test]
async fn a_stored_draft_from_before_the_limits_is_not_built_and_can_be_cut_down() {
    let world = World::new().await;
    let set = world.config_set("billing", json!({"a": "small", "b": 1})).await;
    let large = json!({"n".repeat(100_000): vec![0; 10_000]}).to_string();
    let view = set.get("").await;
    let key = ("default#config-drafts", id(&view));
    world.seam.tamper(key, |record| Some(record.replace(r#""small""#, &large))).await;

    for rest in ["/snapshots", "/diff", "/validate"] {
        let detail = set.send("POST", rest, Value::Null).await.refused(422, "invalid_request");
        assert!(detail.contains("too large"), "{detail}");
    }
    set.send("DELETE", "/items/a", Value::Null).await.expect(200);
    assert_eq!(set.draft().await, json!({"b": 1}));
}
