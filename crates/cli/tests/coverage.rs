//! What `status` and `entity` say that they could not see.

#![allow(clippy::unwrap_used, reason = "a helper fails its test by panicking")]

use scanplane_tests::eventually;
use scanplane_tests::external::Script;
use scanplane_tests::mock::Mock;
use scanplane_tests::process::{NOWHERE, Server};
use scanplane_tests::shell::Shell;
use serde_json::Value;
use serde_json::json;

#[tokio::test]
async fn a_feed_whose_server_is_down_fails_the_check() {
    let (shell, feed) = (Shell::new(), Mock::start().await);
    feed.answer(503, Value::Null);
    shell.write("settings.toml", format!("[[rescans.feeds]]\nurl = '{}/npm/all.zip'", feed.url));
    let _server = Server::start(shell.home.path(), NOWHERE).await;
    let said = eventually("the feed has been tried", async || {
        Some(shell.run("status --check").await.expect(3).stdout).filter(|said| said.contains("503"))
    });
    assert!(said.await.contains("The advisory feed 127.0.0.1/npm fails"));
}

#[tokio::test]
async fn what_an_archived_scope_leaves_is_no_all_clear_until_it_is_pruned() {
    let (mut shell, script) = (Shell::new(), Script::default());
    shell.write("settings.toml", script.settings(&["succeeds", "forks"]));
    shell.variables.push(("SCANPLANE_SETTINGS", "settings.toml".to_owned()));
    shell.text("instance create --kind script --name hr").await;
    for name in ["succeeds", "forks"] {
        shell.text(&format!("scope create --instance hr --name {name} --categories {name}")).await;
        shell.text(&format!("run trigger --scope {name} --wait")).await;
    }
    assert!(shell.text("status --strict").await.contains("Nothing is stale or broken."));

    shell.text("scope archive succeeds").await;
    shell.text("status --check").await;
    let said = shell.run("status --strict").await.expect(3).stdout;
    assert!(said.contains("1 entity is no longer scanned by any scope."), "{said}");
    let search = shell.run("entity search nobody").await.expect(0).stderr;
    assert!(search.contains("warning: 1 entity is no longer scanned"), "{search}");

    assert!(
        shell.text("entity prune --instance hr --dry-run").await.contains("Would remove 1 entity")
    );
    assert!(shell.text("entity prune --instance hr").await.contains("default: 1 of succeeds"));
    assert_eq!(shell.json("status --strict").await["coverage"]["complete"], true);
}

#[tokio::test]
async fn saving_a_schedule_that_does_not_mean_what_it_seems_to_warns() {
    let shell = Shell::new();
    shell.text("instance create --kind aws --name one").await;
    let create = "scope create --instance one --name s --accounts 111111111111 --regions us-east-1";
    let saved = shell.run(&format!("{create} --categories sns --cron '*/90 * * * *'")).await;
    assert!(saved.expect(0).stderr.contains("warning: "));
    assert!(
        !shell
            .run("scope update s --cron '*/30 * * * *'")
            .await
            .expect(0)
            .stderr
            .contains("warning")
    );

    let schedule = json!({"cadence": "cron", "cron_expression": "*/90 * * * *"});
    let keys = json!({"account_ids": ["111111111111"], "regions": ["us-east-1"]});
    let scope = json!({"display_name": "often", "scope_keys": keys, "service_categories": ["sns"], "schedule": schedule});
    let instance = json!({"display_name": "two", "connector_kind": "aws", "scopes": [scope]});
    shell.write("manifest.json", json!({"instances": [instance]}).to_string());
    let applied = shell.run("apply -f manifest.json --dry-run").await.expect(0).stderr;
    assert!(applied.contains("warning: often: "), "{applied}");
}
