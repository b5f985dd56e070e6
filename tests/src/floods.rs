//! What one tenant can send to a server that has the memory of a deployed function.

use std::path::Path;

use serde_json::json;
use tokio::io::AsyncWriteExt;
use tokio::net::TcpStream;
use tokio::process::Command;

use crate::http::{Client, OPERATOR_TOKEN, Reply};
use crate::process::{Server, binary, sealed};

pub const GRAPHS: &str = "/api/v1/ingest/normalized-graph";

/// On Linux, an allocation that takes it past 1 GiB ends the process.
pub fn capped(home: &Path, endpoint: &str) -> Command {
    let mut shell = sealed("sh", home, endpoint);
    shell.args(["-c", r#"ulimit -d 1048576 && exec "$0" "$@""#]).arg(binary("scanplane"));
    shell.env("SCANPLANE_DATA", home.join("data")).env("SCANPLANE_OPERATOR_TOKEN", OPERATOR_TOKEN);
    shell
}

pub async fn capped_server(home: &Path, endpoint: &str) -> Server {
    Server::start_as(&mut capped(home, endpoint), home).await
}

/// A key of another tenant, which has a set `small` that is live in `dev`.
pub async fn bystander(api: &Client) -> Client {
    api.create("/tenants", json!({"id": "bystander"})).await;
    let api = api.tenant("bystander");
    api.config_set("small", json!({})).await.release("dev", json!({"pool": 10})).await;
    api.member("viewer").await
}

/// `template` with `count` times `value` in a list in the place of `LIST`, compressed.
pub fn repeated(template: &str, value: &str, count: usize) -> Vec<u8> {
    let list = format!("[{}{value}]", format!("{value},").repeat(count - 1));
    zstd::bulk::compress(template.replace("LIST", &list).as_bytes(), 1).unwrap()
}

/// Routes at which a key can post a large body, with a place in that body for any value.
pub const OPEN_FIELDS: [(&str, &str); 5] = [
    ("/api/v1/config-sets/shop/items:batch", r#"{"upserts": [{"key": "k", "value": LIST}]}"#),
    (
        GRAPHS,
        r#"{"syncId": "s", "connectorId": "c", "nodes": [{"id": "n", "type": "t", "attributes": {"a": LIST}}]}"#,
    ),
    (GRAPHS, r#"{"syncId": "s", "connectorId": "c", "nodes": [], "scanScope": {"errors": LIST}}"#),
    (
        "/api/v1/ingest/connector-report",
        r#"{"connector_kind": "k", "source_systems": [], "errors": LIST}"#,
    ),
    ("/api/v1/scheduler/preview/impact", r#"{"changed_product_keys": LIST}"#),
];

/// A full graph of users, each of about `bytes` bytes.
pub fn graph(sync: &str, nodes: usize, bytes: usize) -> Vec<u8> {
    let padding = "x".repeat(bytes.saturating_sub(110));
    let node = |n| {
        format!(
            r#"{{"id":"user-{n:08}","type":"user","name":"User {n}","attributes":{{"sync":"{sync}","team":{},"bio":"{padding}"}}}}"#,
            n % 50
        )
    };
    let scope = json!({"sourceSystems": ["directory"], "scannedEntityTypes": ["user"]});
    let nodes = Vec::from_iter((0..nodes).map(node)).join(",");
    format!(
        r#"{{"syncId":"{sync}","connectorId":"directory","scanScope":{scope},"nodes":[{nodes}]}}"#
    )
    .into()
}

/// Whether it was stored. The only other answer is to send it again.
pub fn was_stored(reply: &Reply) -> bool {
    if reply.status != 200 {
        assert_eq!((reply.status, &reply.body["code"]), (503, &json!("busy")), "{}", reply.body);
        assert!(reply.headers.contains_key("retry-after"));
    }
    reply.status == 200
}

/// A connection that has sent `text` and no more.
pub async fn stalled(server: &Server, text: &str) -> TcpStream {
    let mut stream = TcpStream::connect(server.url.trim_start_matches("http://")).await.unwrap();
    // The server may have closed it already, to make room.
    let _ = stream.write_all(text.as_bytes()).await;
    stream
}

pub fn half_a_head() -> String {
    format!("GET /health/live HTTP/1.1\r\nHost: a\r\nX-Padding: {}", "x".repeat(30_000))
}

pub fn half_a_body(path: &str, length: usize) -> String {
    format!(
        "POST {path} HTTP/1.1\r\nHost: a\r\nAuthorization: Bearer {OPERATOR_TOKEN}\r\n\
         X-Tenant-Id: default\r\nContent-Length: {length}\r\n\r\n{{"
    )
}
