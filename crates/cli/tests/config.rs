//! The commands for configuration, on a data folder and through a server.

#![allow(clippy::unwrap_used, reason = "a helper fails its test by panicking")]

use std::process::Stdio;

use scanplane_tests::process::{NOWHERE, Server, scanplane};
use scanplane_tests::shell::Shell;
use serde_json::json;
use tokio::io::{AsyncBufReadExt, BufReader};

#[tokio::test]
async fn a_change_is_imported_reviewed_published_and_rolled_back() {
    let mut shell = Shell::new();
    let reviewer = shell.text("key create --name reviewer --roles approver").await;
    let approve = async |shell: &mut Shell| {
        let pending = shell.json("config approvals").await["items"][0]["id"].take();
        let approve = format!("config approve {}", pending.as_str().unwrap());
        assert!(shell.error(&approve).await.contains("someone else must approve"));
        shell.variables.push(("SCANPLANE_TOKEN", reviewer.clone()));
        let diff = shell.text(&approve.replace("approve", "approvals")).await;
        assert!(shell.text(&approve).await.contains("to prod: succeeded"));
        shell.variables.clear();
        diff
    };
    shell.text("config create 'billing/eu #1'").await;
    let set = "'billing/eu #1'";
    shell.write(
        "app.yaml",
        Vec::from_iter(
            "\u{feff}db:\r\n  size: 10\r\ncountry: NO\r\n"
                .encode_utf16()
                .flat_map(u16::to_le_bytes),
        ),
    );
    assert!(
        shell
            .run(&format!("config import {set} app.yaml"))
            .await
            .expect(0)
            .stderr
            .contains("line 3: country")
    );
    assert!(
        shell.text(&format!("config publish {set} --env prod")).await.contains("awaiting_approval")
    );
    assert!(approve(&mut shell).await.contains("+ db/size: 10"));

    shell.text(&format!("config set {set} db/size 20")).await;
    assert_eq!(
        shell.text(&format!("config diff {set} --env prod")).await,
        "~ db/size: 10 → 20\n1 neutral: a patch version.\n"
    );
    shell.write("app.yaml", "db: {size: 30}");
    assert!(
        shell
            .run(&format!("config import {set} app.yaml"))
            .await
            .expect(3)
            .stdout
            .contains("! db/size: the draft has 20, the file 30")
    );
    shell.text(&format!("config publish {set} --env prod -m larger")).await;
    approve(&mut shell).await;
    assert_eq!(shell.text(&format!("config get {set} db/size --env prod")).await, "20\n");

    shell.text(&format!("config rollback {set} --env prod")).await;
    approve(&mut shell).await;
    assert_eq!(
        shell.json(&format!("config get {set} --env prod")).await,
        json!({"country": "NO", "db": {"size": 10}})
    );
    let history = shell.text(&format!("config history {set}")).await;
    assert!(
        history.lines().nth(1).unwrap().starts_with("v1.0.2   prod") && history.contains("larger"),
        "{history}"
    );
}

#[tokio::test]
async fn values_overlays_and_policies_are_taken_as_typed() {
    let shell = Shell::new();
    shell.write("shape.json", r#"{"type": "object", "properties": {"n": {"maximum": 0}}}"#);
    for line in [
        "create app",
        "set app version 1.10",
        "set app n -1",
        "set app port 80 --string",
        "set app n -2 --env dev",
        "policy put app shape.json",
        "policy put app shape.json",
        "publish app --env dev",
    ] {
        shell.text(&format!("config {line}")).await;
    }
    assert_eq!(
        shell.text("config get app --env dev --format env").await,
        "n='-2'\nport='80'\nversion='1.10'\n"
    );
    assert!(shell.text("config get app n --env dev --explain").await.contains("environment:dev"));
    shell.run("config set app a {oops").await.expect(2);
    shell.run("config import app - --format json").await.expect(2);
    shell.write("rule.yaml", "{$schema: x, kind: rule, effect: deny, expression: 'true'}");
    assert!(
        shell.error("config policy put app rule.yaml").await.contains("unknown field `$schema`")
    );

    shell.text("config set app n 1 --env dev").await;
    assert!(
        shell.run("config publish app --env dev --dry-run").await.expect(3).stdout.contains("n: ")
    );
    shell.text("config policy remove app shape").await;
    shell.text("config publish app --env dev --dry-run").await;
    shell.run("config watch app --env dev").await.expect(2);
}

#[tokio::test]
async fn watch_prints_each_value_and_does_not_hold_up_a_stopping_server() {
    let shell = Shell::new();
    let server = Server::start(shell.home.path(), NOWHERE).await;
    let set = server.api.config_set("app", json!({})).await;
    set.release("dev", json!({"a": 1})).await;
    let mut watch = scanplane(shell.home.path(), NOWHERE);
    let mut watch = watch
        .args(["config", "watch", "app", "--env", "dev"])
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    let mut lines = BufReader::new(watch.stdout.take().unwrap()).lines();

    assert_eq!(lines.next_line().await.unwrap().unwrap(), r#"{"a":1}"#);
    set.release("dev", json!({"a": 2})).await;
    assert_eq!(lines.next_line().await.unwrap().unwrap(), r#"{"a":2}"#);
    let log = server.log.clone();
    assert_eq!(server.terminate().await, Some(0));
    assert!(!std::fs::read_to_string(log).unwrap().contains("still open"));
}
