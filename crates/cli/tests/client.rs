//! The client commands, on a data folder and through a server.

#![allow(clippy::unwrap_used, reason = "a helper fails its test by panicking")]

use scanplane_tests::emulator::repository;
use scanplane_tests::external::Script;
use scanplane_tests::mock::{Mock, Received};
use scanplane_tests::process::{NOWHERE, Server, scanplane};
use scanplane_tests::shell::Shell;
use scanplane_tests::{eventually, id, pluck};
use serde_json::{Value, json};

fn example() -> String {
    std::fs::read_to_string(repository().join("examples/scans.yaml")).unwrap()
}

#[tokio::test]
async fn a_misspelt_region_and_a_schedule_without_a_server_are_remarked_on() {
    let shell = Shell::new();
    let stderr = async |line: &str| shell.run(line).await.expect(0).stderr;
    let target = r#"{"kind":"aws_account","account_id":"111111111111"}"#;
    shell.text(&format!("instance create --kind aws --name prod --target '{target}'")).await;
    let create = "scope create --instance prod --name own --accounts 111111111111 --categories sns";
    let said = stderr(&format!("{create} --regions eu-wset-1")).await;
    assert!(said.contains("warning: AWS has no region eu-wset-1"), "{said}");
    assert_eq!(stderr("status").await, "");

    let said = stderr("scope update own --regions eu-west-1 --interval 1h").await;
    assert!(!said.contains("warning"), "{said}");
    for line in ["status", "status prod"] {
        assert!(stderr(line).await.contains("No server runs on this data folder"), "{line}");
    }

    let keys = json!({"account_ids": ["111111111111"], "regions": ["us-eats-1"]});
    let scope = json!({"display_name": "own", "scope_keys": keys, "service_categories": ["sns"]});
    let instance = json!({"display_name": "test", "connector_kind": "aws", "scopes": [scope]});
    shell.write("scans.json", json!({"instances": [instance]}).to_string());
    let said = stderr("apply -f scans.json --dry-run").await;
    assert!(said.contains("warning: own: AWS has no region us-eats-1"), "{said}");
}

#[tokio::test]
async fn an_instance_and_a_scope_go_through_their_whole_life_by_name() {
    let mut shell = Shell::new();
    shell.variables.push(("SCANPLANE_TENANT", "media".to_owned()));
    let target = r#"{"kind":"aws_account","account_id":"111111111111"}"#;
    let instance = shell.json(&format!(r#"instance create --kind aws --display-name "O'Neil org" --credentials-ref op://vault/aws/key --target '{target}'"#)).await;
    assert_eq!(
        (&instance["tenant_id"], &instance["credentials_ref"]["provider"]),
        (&json!("media"), &json!("op"))
    );

    let keys = r#"{"account_ids":["111111111111"],"regions":["us-east-1"]}"#;
    shell.text(&format!(r#"scope create --instance "O'Neil org" --display-name ss-iam --scope-keys '{keys}' --categories iam --cadence interval --interval-seconds 3600 --cooldown 1m"#)).await;
    let updated = shell
        .json("scope update ss-iam --cron '0 2 * * *' --regions eu-west-1 --max-runtime 2h")
        .await;
    assert_eq!(
        updated["scope_keys"],
        json!({"account_ids": ["111111111111"], "regions": ["eu-west-1"]})
    );
    assert_eq!(
        updated["budget"],
        json!({"max_runtime_seconds": 7200, "max_concurrent_runs": 1, "cooldown_after_failure_seconds": 60})
    );
    assert_eq!(shell.json("scope pause ss-iam").await["status"], "paused");
    assert!(
        shell.text("status").await.contains(&format!("scanplane scope resume {}", id(&updated)))
    );
    assert!(shell.text("scope list").await.contains("At 02:00"));

    let renamed = shell.json(&format!("instance update {} --name prod", id(&instance))).await;
    assert_eq!(renamed["credentials_ref"], instance["credentials_ref"]);
    shell.text("instance archive prod").await;
    assert!(shell.error("scope show ss-iam").await.contains("there is no scope named `ss-iam`"));
    assert!(shell.text("instance list --status archived").await.contains("prod"));
    assert!(
        shell.error("status --check --tenant typo").await.contains("there is no tenant `typo`")
    );
    let refusal =
        shell.run("instance create --kind aws --name x --credentials-ref hunter2").await.expect(2);
    assert!(!refusal.stderr.contains("hunter2"));
}

#[tokio::test]
async fn the_example_is_planned_applied_changed_and_pruned() {
    let shell = Shell::new();
    shell.write("scans.yaml", example());
    assert!(shell.text("apply -f scans.yaml --dry-run").await.contains("Plan: 4 to create"));
    assert_eq!(shell.json("instance list").await["items"], json!([]));
    assert!(
        shell
            .text("apply -f scans.yaml")
            .await
            .contains("+ create  scope    Production › Identity")
    );
    assert_eq!(
        shell.text("apply -f scans.yaml").await,
        "Applied: 0 created, 0 updated, 0 archived, 4 unchanged.\n"
    );

    shell.write(
        "scans.yaml",
        example().replace("schedule: 1h", "schedule: 2h").replace("[cloudtrail]", "[cloudtrial]"),
    );
    let line = example().lines().position(|line| line.contains("[cloudtrail]")).unwrap() + 1;
    assert!(shell.error("apply -f scans.yaml").await.contains(&format!(
        "line {line}: instances[0].scopes[2].service_categories[0]: `cloudtrial`"
    )));
    shell.write("scans.yaml", example().replace("schedule: 1h", "schedule: 2h"));
    assert!(
        shell.text("apply -f scans.yaml").await.contains("schedule.interval_seconds: 3600 → 7200")
    );

    shell.write("scans.yaml", "name: production\ninstances: []");
    assert!(
        shell.text("apply -f scans.yaml --prune").await.contains("- archive instance Production")
    );
    assert_eq!(shell.json("scope list").await["items"], json!([]));
}

#[tokio::test]
async fn commands_find_the_folders_server_and_a_key_needs_no_tenant() {
    let mut shell = Shell::new();
    let server = Server::start(shell.home.path(), NOWHERE).await;
    shell.text("tenant create acme --run-retention-days 30").await;
    let token =
        shell.text("key create --tenant acme --name ci --roles editor --expires-in 90d").await;
    shell.write("scans.yaml", example());

    shell.variables = vec![("SCANPLANE_URL", server.url.clone())];
    assert!(shell.run("status").await.expect(2).stderr.contains("SCANPLANE_TOKEN"));
    shell.variables.push(("SCANPLANE_TOKEN", token));
    shell.text("apply -f scans.yaml").await;
    assert_eq!(shell.json("tenant show").await["run_retention_days"], 30);
    assert!(shell.error("key list").await.contains("takes the role `admin`"));
    // The scope is due at once, and nothing answers for AWS, so its runs fail.
    let failed =
        shell.run("run trigger --scope Identity --correlation-id 7 --wait --json").await.expect(1);
    assert_eq!(
        serde_json::from_str::<Value>(&failed.stdout).unwrap()["trigger"]["iac_correlation_id"],
        "7"
    );

    let member = std::mem::take(&mut shell.variables);
    server.kill().await;
    shell.text("key revoke ci --tenant acme").await;
    let denials = shell.json("audit list --tenant acme --filter \"result eq 'denied'\"").await;
    assert_eq!(pluck(denials["items"].as_array().unwrap(), "actor"), ["ci"]);
    shell.variables = member;
    assert!(shell.error("status").await.contains("cannot reach"));
}

#[tokio::test]
async fn an_anchor_shows_a_trail_that_was_written_anew() {
    let (shell, forged) = (Shell::new(), Shell::new());
    let verified = shell.text("audit verify").await;
    let anchor = verified.trim().rsplit(' ').next().unwrap();
    shell.text("instance create --kind aws --name =cmd").await;
    shell.text(&format!("audit verify --anchor {anchor}")).await;
    assert_eq!(shell.text("audit export").await.lines().count(), 2);

    forged.text("audit verify").await;
    assert!(
        forged
            .run(&format!("audit verify --anchor {anchor}"))
            .await
            .expect(1)
            .stdout
            .contains("record 1 is altered")
    );
}

#[tokio::test]
async fn colour_is_optional_and_a_name_cannot_reorder_the_terminal() {
    let mut shell = Shell::new();
    shell.text("instance create --kind aws --name 'a\u{202e}b'").await;
    shell.variables.push(("CLICOLOR_FORCE", "1".to_owned()));
    assert!(shell.text("status").await.contains('\u{1b}'));
    shell.variables.push(("NO_COLOR", "1".to_owned()));
    for line in ["status", "status --json", "instance list", "audit export --format csv"] {
        let shown = shell.text(line).await;
        assert!(shown.contains("202e") && !shown.contains(['\u{1b}', '\u{202e}']), "{shown}");
    }
    assert!(shell.text("completions bash").await.contains("--correlation-id"));
}

#[tokio::test]
async fn a_webhook_hears_of_what_was_done_while_the_server_was_down() {
    let (shell, receiver) = (Shell::new(), Mock::start().await);
    shell.write(
        "settings.toml",
        format!("[[webhooks]]\nurl = '{}'\nsecret_env = 'SECRET'", receiver.url),
    );
    assert!(
        shell
            .error("serve --settings settings.toml")
            .await
            .contains("the variable SECRET must hold")
    );
    let serve_until = async |event: &str| {
        let mut serve = scanplane(shell.home.path(), NOWHERE);
        let server =
            Server::start_as(serve.env("SECRET", "sixteen bytes or more"), shell.home.path()).await;
        let is_it = |post: &Received| String::from_utf8_lossy(&post.body).contains(event);
        eventually(event, async || receiver.take().iter().any(is_it).then_some(())).await;
        server.terminate().await
    };
    serve_until("TenantCreated").await;
    shell.text("instance create --kind aws --name offline").await;
    assert_eq!(serve_until("InstanceCreated").await, Some(0));
}

#[tokio::test]
async fn two_legacy_references_become_two_onboarding_instances_once() {
    let shell = Shell::new();
    let references = json!({"aws": "op://legacy/aws/credentials", "entra_servicenow": {"provider": "env", "ref": "ENTRA"}});
    let config = json!({"_id": 7, "tenant_id": "media", "connector_credential_refs": references});
    shell.write(
        "bad.jsonl",
        format!(
            "{config}\n{}",
            json!({"tenant_id": "b", "connector_credential_refs": {"aws": "hunter2"}})
        ),
    );
    let refusal = shell.error("migrate bad.jsonl").await;
    assert!(refusal.contains("record 2, aws") && !refusal.contains("hunter2"), "{refusal}");
    shell.write("export.json", format!("\u{feff}[{config}]\r\n"));
    assert!(shell.text("migrate export.json --dry-run").await.contains("2 to create"));
    assert!(!shell.text("tenant list").await.contains("media"));

    assert!(shell.text("migrate export.json").await.contains("2 created, 0 there already"));
    let migrated = shell.json("instance list --tenant media").await;
    let instances = migrated["items"].as_array().unwrap();
    assert_eq!(pluck(instances, "status"), ["onboarding"; 2]);
    assert_eq!(instances[0]["display_name"], "aws (migrated from tenant config)");
    assert_eq!(
        [&instances[0]["credentials_ref"]["ref"], &instances[1]["credentials_ref"]],
        [&references["aws"], &references["entra_servicenow"]]
    );

    let scope = format!(
        r#"scope create --tenant media --instance {} --name own --categories iam --scope-keys '{{"account_ids": ["111111111111"], "regions": ["us-east-1"]}}'"#,
        instances[0]["id"]
    );
    let refusal = shell.error(&scope).await;
    assert!(refusal.contains("identity"), "{refusal}");

    shell.write("export.jsonl", format!("{config}\n\n"));
    assert!(shell.text("migrate -f export.jsonl").await.contains("0 created, 2 there already"));
    assert_eq!(shell.json("instance list --tenant media").await, migrated);
}

#[tokio::test]
async fn a_connector_that_hangs_gives_timeout_and_leaves_no_process() {
    let (mut shell, script) = (Shell::new(), Script::default());
    shell.write("kinds.toml", script.settings(&["succeeds", "hangs"]));
    shell.variables.push(("SCANPLANE_SETTINGS", "kinds.toml".to_owned()));
    shell.text("instance create --kind script --name one").await;
    shell
        .text("scope create --instance one --name all --categories succeeds,hangs --max-runtime 3s")
        .await;

    let run: Value =
        serde_json::from_str(&shell.run("run trigger --scope all --json").await.expect(1).stdout)
            .unwrap();
    assert_eq!([&run["status"], &run["category_results"]["hangs"]["status"]], ["timeout"; 2]);
    script.left_no_process().await;
}

#[tokio::test]
async fn an_author_is_told_what_their_connector_gets_wrong() {
    let (shell, script) = (Shell::new(), Script::default());
    shell.write("kinds.toml", script.settings(&["succeeds", "garbage", "wavers", "echoes"]));
    shell.write("secret", "hunter2\n");
    let report = shell
        .run("connector check script --settings kinds.toml --credentials-file secret")
        .await
        .expect(1)
        .stdout;
    for expected in [
        "✓ succeeds: 1 entity",
        "it is not JSON",
        "writes to standard output",
        "differs in attributes.pid",
        "writes its credentials",
    ] {
        assert!(report.contains(expected), "{report}");
    }
    assert!(
        shell
            .run("connector check --categories a -- absent")
            .await
            .expect(1)
            .stdout
            .contains("could not be run")
    );
}
