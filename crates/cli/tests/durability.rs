//! What `serve` has acknowledged outlives kills, a full disk, and the folder itself.

#![allow(clippy::unwrap_used, reason = "a helper fails its test by panicking")]

use std::path::Path;
use std::time::Duration;

use scanplane_tests::external::{Script, declared_scope};
use scanplane_tests::http::{Client, OPERATOR_TOKEN, loopback_client};
use scanplane_tests::process::{Finished, NOWHERE, Server, binary, scanplane, sealed};
use scanplane_tests::{id, pluck};
use serde_json::{Value, json};
use tempfile::TempDir;
use tokio::io::{AsyncReadExt, AsyncWriteExt};

fn home_with(script: &Script, categories: &[&str]) -> TempDir {
    let home = TempDir::new().unwrap();
    std::fs::write(home.path().join("settings.toml"), script.settings(categories)).unwrap();
    home
}

/// `None` if the server went away before it had answered.
async fn post(url: &str, path: &str, body: Value) -> Option<(u16, Value)> {
    let request = loopback_client().post(format!("{url}/api/v1{path}")).bearer_auth(OPERATOR_TOKEN);
    let reply = request.header("x-tenant-id", "default").json(&body).send().await.ok()?;
    Some((reply.status().as_u16(), reply.json().await.ok()?))
}

/// Adds the entity `name`, and leaves the others of its cell alone.
fn graph(name: &str, cell: usize) -> Value {
    json!({"syncId": name, "connectorId": "load", "nodes": [{"id": name, "type": format!("type{cell}")}]})
}

async fn entity_ids(api: &Client) -> Vec<String> {
    pluck(&api.list("/entities?limit=200").await, "id").into_iter().map(str::to_owned).collect()
}

async fn assert_sound(api: &Client) {
    assert_eq!(api.get("/audit/verification").await["valid"], true);
}

#[tokio::test]
async fn fifty_kills_under_load_lose_nothing_that_was_acknowledged() {
    let script = Script::default();
    let home = home_with(&script, &["wavers"]);
    let mut server = Server::start(home.path(), NOWHERE).await;
    let scope = declared_scope(&server.api, "script", json!({}), &["wavers"]).await;
    let (mut instances, mut entities, mut runs) = (Vec::new(), Vec::new(), Vec::new());

    for life in 0..50 {
        let (url, under_way) = (&server.url.clone(), tokio::sync::Notify::new());
        let keep_posting =
            async |path, acknowledged: &mut Vec<Value>, body: &dyn Fn(String) -> Value| {
                for count in 0.. {
                    match post(url, path, body(format!("n{life}-{count}"))).await {
                        Some((..300, document)) => acknowledged.push(document),
                        Some((status, problem)) => assert_eq!(status, 409, "{problem}"),
                        None => return,
                    }
                    under_way.notify_one();
                }
            };
        let instance = |name| json!({"connector_kind": "script", "display_name": name});
        let (entity, run) =
            (|name: String| graph(&name, life % 7), |_| json!({"scope_id": id(&scope)}));
        tokio::join!(
            keep_posting("/connector-instances", &mut instances, &instance),
            keep_posting("/ingest/normalized-graph", &mut entities, &entity),
            keep_posting("/scan-runs", &mut runs, &run),
            async {
                under_way.notified().await;
                tokio::time::sleep(Duration::from_millis(life as u64 * 37 % 400)).await;
                server.kill().await;
            },
        );
        server = Server::start(home.path(), NOWHERE).await;
    }

    let api = &server.api;
    assert!(!instances.is_empty() && !entities.is_empty() && !runs.is_empty());
    let stored = api.list("/connector-instances?limit=200").await;
    let created = api.audited("action eq 'instance_created'").await;
    assert!(
        instances
            .iter()
            .all(|one| stored.contains(one) && pluck(&created, "resource").contains(&id(one)))
    );
    let stored = entity_ids(api).await;
    assert!(pluck(&entities, "sync_id").iter().all(|name| stored.iter().any(|id| id == name)));
    for run in &runs {
        assert_eq!(api.ended(run).await["status"], "succeeded");
    }
    assert_sound(api).await;
}

/// A limit on the size of files fails a write as a full disk does, and needs no privilege.
#[tokio::test]
async fn a_full_disk_is_named_and_damages_nothing() {
    let home = TempDir::new().unwrap();
    let mut cramped = sealed("sh", home.path(), NOWHERE);
    cramped
        .args(["-c", r#"trap '' XFSZ; ulimit -f 4096; exec "$0" "$@""#])
        .arg(binary("scanplane"));
    cramped
        .env("SCANPLANE_DATA", home.path().join("data"))
        .env("SCANPLANE_OPERATOR_TOKEN", OPERATOR_TOKEN);
    let server = Server::start_as(&mut cramped, home.path()).await;
    let mut acknowledged = Vec::new();
    let (name, problem) = loop {
        let name = format!("n{:04}", acknowledged.len());
        match post(&server.url, "/ingest/normalized-graph", graph(&name, 0)).await.unwrap() {
            (200, _) => acknowledged.push(name),
            (_, problem) => break (name, problem),
        }
    };
    assert_eq!(
        (&problem["status"], &problem["code"]),
        (&json!(507), &json!("disk_full")),
        "{problem}"
    );
    assert!(!acknowledged.is_empty() && entity_ids(&server.api).await.starts_with(&acknowledged));
    server.kill().await;

    let server = Server::start(home.path(), NOWHERE).await;
    server.api.send("POST", "/ingest/normalized-graph", graph(&name, 0)).await.expect(200);
    acknowledged.push(name);
    assert_eq!(entity_ids(&server.api).await, acknowledged);
    assert_sound(&server.api).await;
}

#[tokio::test]
async fn sigterm_lets_a_request_finish_and_a_task_hand_back_its_lease() {
    let script = Script::default();
    let home = home_with(&script, &["hangs"]);
    let server = Server::start(home.path(), NOWHERE).await;
    let run = server
        .api
        .trigger(&declared_scope(&server.api, "script", json!({}), &["hangs"]).await)
        .await;
    script.started().await;

    let (address, body) = (server.url.replace("http://", ""), graph("late", 0).to_string());
    let mut slow = tokio::net::TcpStream::connect(&address).await.unwrap();
    let head = format!(
        "POST /api/v1/ingest/normalized-graph HTTP/1.1\r\nhost: x\r\nauthorization: Bearer {OPERATOR_TOKEN}\r\n\
         x-tenant-id: default\r\nexpect: 100-continue\r\ncontent-length: {}\r\n\r\n",
        body.len()
    );
    slow.write_all(head.as_bytes()).await.unwrap();
    slow.read_exact(&mut [0; "HTTP/1.1 100 Continue\r\n\r\n".len()]).await.unwrap();
    let mut reply = String::new();
    let (status, ()) = tokio::join!(server.terminate(), async {
        while tokio::net::TcpStream::connect(&address).await.is_ok() {
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
        slow.write_all(body.as_bytes()).await.unwrap();
        slow.read_to_string(&mut reply).await.unwrap();
    });
    assert!(status == Some(0) && reply.starts_with("HTTP/1.1 200"), "{status:?} {reply}");
    script.left_no_process().await;

    script.behave_as("succeeds");
    let server = Server::start(home.path(), NOWHERE).await;
    assert_eq!(server.api.ended(&run).await["status"], "succeeded");
    assert_eq!(server.api.tasks(&run).await[0]["lost_leases"], 0);
}

#[tokio::test]
async fn a_backup_of_a_running_server_restores_and_a_damaged_one_is_refused() {
    let script = Script::default();
    let (home, other) = (home_with(&script, &["hangs"]), home_with(&script, &["hangs"]));
    let backup = home.path().join("backup");
    let command = async |home: &Path, verb, code| {
        Finished::running(scanplane(home, NOWHERE).arg(verb).arg(&backup)).await.expect(code).stderr
    };
    assert!(command(home.path(), "backup", 1).await.contains("is not a data folder"));
    let server = Server::start(home.path(), NOWHERE).await;
    let key = server.api.issue("viewer").await;
    server.api.send("POST", "/ingest/normalized-graph", graph("before", 0)).await.expect(200);
    let run = server
        .api
        .trigger(&declared_scope(&server.api, "script", json!({}), &["hangs"]).await)
        .await;
    script.started().await;
    command(home.path(), "backup", 0).await;
    server.api.send("POST", "/ingest/normalized-graph", graph("after", 0)).await.expect(200);
    assert!(command(home.path(), "backup", 1).await.contains("is not empty"));
    server.terminate().await;
    assert!(command(home.path(), "restore", 1).await.contains("has data already"));

    let table = std::fs::read(backup.join("table.sqlite")).unwrap();
    for (damaged, cause) in [
        (table[..4096].to_vec(), "it was made with"),
        (vec![7; table.len()], "its table is damaged"),
    ] {
        std::fs::write(backup.join("table.sqlite"), damaged).unwrap();
        assert!(command(other.path(), "restore", 1).await.contains(cause));
    }
    std::fs::write(backup.join("table.sqlite"), table).unwrap();
    command(other.path(), "restore", 0).await;
    script.behave_as("succeeds");
    let restored = Server::start(other.path(), NOWHERE).await;
    assert_eq!(restored.api.ended(&run).await["status"], "succeeded");
    assert_eq!(entity_ids(&restored.api.token(&key)).await, ["before", "u1"]);
    assert_sound(&restored.api).await;
}
