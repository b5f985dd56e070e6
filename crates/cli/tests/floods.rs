//! One tenant's floods leave a `serve` with 1 GiB up, and working for the others.

#![cfg(target_os = "linux")]
#![allow(clippy::unwrap_used, reason = "a helper fails its test by panicking")]

use std::pin::pin;

use futures::future::join_all;
use scanplane_tests::external::{Script, declared_scope};
use scanplane_tests::floods::{
    GRAPHS, OPEN_FIELDS, bystander, capped, capped_server, graph, half_a_body, half_a_head,
    repeated, stalled, was_stored,
};
use scanplane_tests::http::OPERATOR_TOKEN;
use scanplane_tests::process::{NOWHERE, Server};
use scanplane_tests::{eventually, id};
use serde_json::json;
use tempfile::TempDir;
use tokio::io::AsyncReadExt;
use tokio::net::TcpStream;

/// It has room for 512 connections.
async fn small_server(home: &TempDir) -> Server {
    let mut command = capped(home.path(), NOWHERE);
    Server::start_as(command.env("SCANPLANE_MEMORY_MB", "128"), home.path()).await
}

async fn last_words(mut stream: TcpStream) -> String {
    let mut answer = Vec::new();
    // A reset closes it as well as an end does.
    let _ = stream.read_to_end(&mut answer).await;
    String::from_utf8_lossy(&answer).into_owned()
}

#[tokio::test]
async fn a_small_body_that_expands_to_millions_of_values_is_refused() {
    let home = TempDir::new().unwrap();
    let server = capped_server(home.path(), NOWHERE).await;
    server.api.config_set("shop", json!({})).await;
    // Past the count of objects, of values, and within both but too many for this much memory.
    for (value, count) in [(r#"{"a":0}"#, 7_000_000), ("0", 9_000_000), (r#"{"a":0}"#, 1_900_000)] {
        for (path, template) in OPEN_FIELDS {
            let reply = server.api.send_bytes("POST", path, repeated(template, value, count)).await;
            assert!(matches!(reply.status, 413 | 422), "{path} {count}: {}", reply.body);
            let detail = reply.body["detail"].as_str().unwrap();
            assert!(
                detail.contains("the limit") || detail.contains("split it"),
                "{path}: {detail}"
            );
        }
    }
    assert_eq!(server.api.list("/entities").await.len(), 0);
}

#[tokio::test]
async fn of_twenty_large_graphs_at_once_each_is_stored_or_told_to_come_again() {
    let home = TempDir::new().unwrap();
    let server = capped_server(home.path(), NOWHERE).await;
    let reader = bystander(&server.api).await;
    // Together they are larger than the server's memory.
    let bodies = (0..20).map(|sync| graph(&sync.to_string(), 60, 980_000));
    let sending = bodies.map(|body| server.api.send_bytes("POST", GRAPHS, body));
    assert!(join_all(sending).await.iter().filter(|reply| was_stored(reply)).count() > 0);
    reader.get("/resolve?set=small&env=dev").await;

    let page = server.api.get("/entities?limit=200").await;
    assert_eq!(page["items"].as_array().unwrap().len(), 4, "a page ends at three megabytes");
    assert!(page["next_cursor"].is_string());
}

#[tokio::test]
async fn searches_through_sixty_thousand_entities_leave_room_for_another_tenants_reads() {
    let home = TempDir::new().unwrap();
    let server = capped_server(home.path(), NOWHERE).await;
    let reader = bystander(&server.api).await;
    server.api.send_bytes("POST", GRAPHS, graph("1", 60_000, 500)).await.expect(200);

    let search = async || server.api.get("/entities?q=nothing").await;
    let mut searches = pin!(join_all([search(), search(), search(), search()]));
    let reads = async {
        for _ in 0..10 {
            reader.get("/resolve?set=small&env=dev").await;
            reader.send_bytes("GET", "/health/live", Vec::new()).await.expect(200);
        }
    };
    let reads_came_first = tokio::select! { _ = &mut searches => false, () = reads => true };
    assert!(reads_came_first);
    for found in searches.await {
        assert_eq!(json!([found["items"], found["coverage"]["checked"]]), json!([[], 60_000]));
    }
}

#[tokio::test]
async fn requests_that_stall_are_closed_and_keep_nobody_out() {
    let home = TempDir::new().unwrap();
    let server = small_server(&home).await;
    let reader = bystander(&server.api).await;

    let mut heads = Vec::new();
    for _ in 0..600 {
        heads.push(stalled(&server, &half_a_head()).await);
    }
    reader.get("/resolve?set=small&env=dev").await;
    let is_open = |stream: &&TcpStream| {
        stream.try_read(&mut [0]).is_err_and(|error| error.kind() == std::io::ErrorKind::WouldBlock)
    };
    assert!(heads.iter().filter(is_open).count() <= 512);

    let body = stalled(&server, &half_a_body(GRAPHS, 5_000_000)).await;
    let form = stalled(&server, &half_a_body("/sign-in", 500_000)).await;
    let long = stalled(&server, &(half_a_head() + &"x".repeat(10_000))).await;
    assert!(!last_words(long).await.contains("200 OK"));
    assert!(last_words(body).await.contains("body_too_slow"));
    assert!(last_words(form).await.contains("the form stopped coming"));
    join_all(heads.into_iter().map(last_words)).await;
}

#[tokio::test]
async fn a_run_that_fills_its_tenants_executors_holds_up_no_other_tenants() {
    let (home, script) = (TempDir::new().unwrap(), Script::default());
    std::fs::write(home.path().join("settings.toml"), script.settings(&["hangs", "succeeds"]))
        .unwrap();
    let server = capped_server(home.path(), NOWHERE).await;
    let targets = Vec::from_iter((0..96).map(|n| json!({"id": format!("t{n}")})));
    let wide = json!({"source_system_targets": targets});
    let wide =
        server.api.trigger(&declared_scope(&server.api, "script", wide, &["hangs"]).await).await;
    eventually("it has all that it can have", async || {
        let tasks = server.api.tasks(&wide).await;
        (tasks.iter().filter(|task| task["status"] == "running").count() == 32).then_some(())
    })
    .await;

    server.api.create("/tenants", json!({"id": "other"})).await;
    let other = server.api.tenant("other");
    let short =
        other.trigger(&declared_scope(&other, "script", json!({}), &["succeeds"]).await).await;
    assert_eq!(other.ended(&short).await["status"], "succeeded");
    assert_eq!(server.api.run(&wide).await["totals"]["tasks_done"], 0, "{}", id(&wide));
    server.terminate().await;
}

#[tokio::test]
async fn scans_run_at_a_lower_priority_than_requests() {
    let (home, script) = (TempDir::new().unwrap(), Script::default());
    std::fs::write(home.path().join("settings.toml"), script.settings(&["yields"])).unwrap();
    let server = capped_server(home.path(), NOWHERE).await;
    let scope = declared_scope(&server.api, "script", json!({}), &["yields"]).await;
    server.api.ended(&server.api.trigger(&scope).await).await;

    let own = rustix::process::getpriority_process(None).unwrap();
    let entities = server.api.list("/entities?limit=1").await;
    assert_eq!(entities[0]["attributes"]["niceness"], (own + 10).min(19));
}

#[tokio::test]
async fn one_tenants_streams_cannot_take_every_connection() {
    let home = TempDir::new().unwrap();
    let server = small_server(&home).await;
    let reader = bystander(&server.api).await;
    server.api.config_set("own", json!({})).await.release("dev", json!({"a": 1})).await;
    let request = format!(
        "GET /api/v1/sse/refresh?set=own&env=dev HTTP/1.1\r\nHost: a\r\n\
         Authorization: Bearer {OPERATOR_TOKEN}\r\nX-Tenant-Id: default\r\n\r\n"
    );
    let (mut streams, mut accepted) = (Vec::new(), 0);
    for _ in 0..520 {
        let (mut stream, mut status) = (stalled(&server, &request).await, [0; 12]);
        stream.read_exact(&mut status).await.unwrap();
        accepted += usize::from(status.ends_with(b"200"));
        streams.push(stream);
    }
    assert_eq!(accepted, 384);
    reader.get("/resolve?set=small&env=dev").await;
}
