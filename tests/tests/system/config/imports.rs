//! Which file an import is of, and what a change is warned about.

use scanplane_tests::config::Set;
use scanplane_tests::world::World;
use serde_json::{Value, json};

async fn import(set: &Set, folder: Option<&str>, path: Option<&str>, content: &str) -> Value {
    let import =
        json!({"source": "config.yaml", "folder": folder, "path": path, "content": content});
    set.send("POST", "/imports", import).await.expect(200)
}

#[tokio::test]
async fn files_of_one_name_in_two_folders_keep_their_own_keys() {
    let world = World::new().await;
    let set = world.config_set("billing", json!({})).await;
    import(&set, None, Some("a/config.yaml"), "{a: 1, gone: 1, same: 1}").await;
    import(&set, None, Some("b/config.yaml"), "{b: 1, same: 1}").await;
    import(&set, None, Some("a/config.yaml"), "{a: 2, same: 1}").await;
    assert_eq!(set.draft().await, json!({"a": 2, "b": 1, "same": 1}));
}

#[tokio::test]
async fn a_file_that_was_imported_by_its_name_alone_is_recognised_by_its_keys() {
    let world = World::new().await;
    let set = world.config_set("billing", json!({})).await;
    import(&set, None, None, "{a: 1, gone: 1}").await;

    let other = import(&set, None, Some("b/config.yaml"), "{b: 1}").await;
    assert!(other["warnings"][0].to_string().contains("another file"));
    import(&set, None, Some("a/config.yaml"), "{a: 2}").await;
    assert_eq!(set.draft().await, json!({"a": 2, "b": 1}));
    import(&set, None, None, "{a: 3}").await;
    assert_eq!(set.draft().await, json!({"a": 3, "b": 1}));
}

#[tokio::test]
async fn a_project_that_has_moved_is_told_from_another_by_its_keys() {
    let world = World::new().await;
    let set = world.config_set("billing", json!({})).await;
    import(&set, Some("/build/1"), Some("config.yaml"), "{a: 1, gone: 1}").await;
    import(&set, Some("/other"), Some("config.yaml"), "{b: 1}").await;
    import(&set, Some("/build/2"), Some("config.yaml"), "{a: 2}").await;
    assert_eq!(set.draft().await, json!({"a": 2, "b": 1}));
}

#[tokio::test]
async fn an_import_warns_when_the_keys_that_it_removes_may_be_another_files() {
    let world = World::new().await;
    let set = world.config_set("billing", json!({})).await;
    for (folder, content, warns) in [
        ("/a", "{db: 1, log: 1, gone: 1}", false),
        ("/a", "{db: 1, log: 1}", false),
        ("/b", "{cache: 1, log: 1}", true),
        ("/b", "{unlike: 1}", true),
    ] {
        let plan = import(&set, Some(folder), Some("config.yaml"), content).await;
        assert_eq!(plan["warnings"].to_string().contains("if it is another file"), warns, "{plan}");
    }
}

#[tokio::test]
async fn a_mistyped_environment_or_field_of_a_flag_gets_a_warning_with_the_name_that_was_meant() {
    let world = World::new().await;
    let set = world.config_set("billing", json!({})).await;
    set.release("prod", json!({"features/switch/enabled": true})).await;
    for (key, meant) in [
        ("_overlays/environment/prd/pool", Some("prod")),
        ("_overlays/environment/production/pool", Some("prod")),
        ("_overlays/environment/prod/pool", None),
        ("_overlays/environment/qa/pool", None),
        ("_overlays/environment/preprod/pool", None),
        ("features/switch/enabeld", Some("enabled")),
        ("_overlays/environment/prod/features/switch/rolout", Some("rollout")),
        ("features/banner/enabled_regions", None),
        ("features/banner/roles", None),
    ] {
        let put = set.send("PUT", &format!("/items/{key}"), json!({"value": 1})).await.expect(200);
        let warnings = put["warnings"].as_array().cloned().unwrap_or_default();
        let ends = warnings.iter().filter_map(|warning| warning.as_str()?.rsplit('`').nth(1));
        assert_eq!(Vec::from_iter(ends), Vec::from_iter(meant), "{key}");
    }
    let validation = set.send("POST", "/validate", Value::Null).await.expect(200);
    assert_eq!(validation["warnings"].as_array().unwrap().len(), 4, "{validation}");
}

#[tokio::test]
async fn two_spellings_of_one_key_get_one_warning_that_names_both() {
    let world = World::new().await;
    let set = world.config_set("billing", json!({"db/host": "a", "logging/level": "a"})).await;
    for (key, twins) in [
        ("db.host", Some(["db/host", "db.host"])),
        ("db:host", Some(["db/host", "db:host"])),
        ("DB__HOST", Some(["db/host", "DB__HOST"])),
        ("Logging/level", Some(["logging", "Logging"])),
        (
            "_overlays/environment/prod/db/Host",
            Some(["db/host", "_overlays/environment/prod/db/Host"]),
        ),
        ("_overlays/environment/prod/db/host", None),
        ("db.port", None),
    ] {
        let path = format!("/items/{key}");
        let put = set.send("PUT", &path, json!({"value": "b"})).await.expect(200);
        let warnings = put["warnings"].as_array().cloned().unwrap_or_default();
        assert_eq!(warnings.len(), usize::from(twins.is_some()), "{key}: {warnings:?}");
        for twin in twins.into_iter().flatten() {
            assert!(warnings[0].to_string().contains(&format!("`{twin}`")), "{warnings:?}");
        }
        let validation = set.send("POST", "/validate", Value::Null).await.expect(200);
        assert_eq!(validation["warnings"], json!(warnings));
        set.send("DELETE", &path, Value::Null).await.expect(200);
    }
    let plan = import(&set, None, None, "{cache: {ttl: 1}, cache.ttl: 2}").await;
    assert!(plan["warnings"][0].to_string().contains("`cache/ttl` and `cache.ttl`"), "{plan}");
}

#[tokio::test]
async fn a_password_gets_a_warning_wherever_it_stands_and_a_placeholder_gets_none() {
    let world = World::new().await;
    let set = world.config_set("billing", json!({})).await;
    for (key, value, is_secret) in [
        ("main", json!("Server=db;User Id=app;Password=hunter2;"), true),
        ("main", json!("Driver={x};PWD=hunter2"), true),
        ("main", json!("host=db password=hunter2 port=5432"), true),
        ("url", json!("postgres://app:hunter2@db/app"), true),
        ("url", json!("jdbc:mysql://db/app?user=app&password=hunter2"), true),
        ("urls", json!(["redis://:hunter2@cache"]), true),
        ("db_password", json!("hunter2"), true),
        ("db_password", json!("${DB_PASSWORD:-hunter2}"), true),
        ("db_password", json!("${DB_PASSWORD}"), false),
        ("db_password", json!("{{ vault.db }}"), false),
        ("db_password", json!("kvref://vault/db"), false),
        ("ConnectionString", json!("Server=db;Integrated Security=true"), false),
        ("main", json!("Server=db;Password=${DB_PASSWORD};"), false),
        ("url", json!("postgres://app:$DB_PASSWORD@db/app"), false),
        ("url", json!("https://app@example.test:8443/a:b@c"), false),
    ] {
        let file = json!({"source": "a.json", "content": json!({key: value}).to_string(), "dry_run": true});
        let warnings = set.send("POST", "/imports", file).await.expect(200)["warnings"].to_string();
        assert_eq!(warnings.contains("looks like a secret"), is_secret, "{value}");
        assert!(!warnings.contains("hunter2"));
    }
    let put = set.send("PUT", "/items/url", json!({"value": "amqp://a:hunter2@mq"})).await;
    assert!(put.expect(200)["warnings"][0].to_string().contains("url: looks like a secret"));
}
