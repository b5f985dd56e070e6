//! A command acts where the console says, and says where it wrote.

#![allow(clippy::unwrap_used, reason = "a helper fails its test by panicking")]

use scanplane_tests::console::Visitor;
use scanplane_tests::external::Script;
use scanplane_tests::http::OPERATOR_TOKEN;
use scanplane_tests::process::{NOWHERE, Server};
use scanplane_tests::shell::Shell;
use scanplane_tests::{id, pluck};
use serde_json::Value;

async fn notes(shell: &Shell, line: &str) -> String {
    shell.run(line).await.expect(0).stderr
}

#[tokio::test]
async fn a_command_that_writes_says_where_and_one_that_does_not_is_silent() {
    let shell = Shell::new();
    let folder = format!("the data folder {}\n", shell.home.path().join("data").display());
    assert_eq!(notes(&shell, "instance list --json").await, "");

    let created = shell.run("config create billing --tenant media --json").await.expect(0);
    assert_eq!(created.stderr, format!("Wrote to the tenant `media` in {folder}"));
    assert_eq!(serde_json::from_str::<Value>(&created.stdout).unwrap()["name"], "billing");
    assert_eq!(notes(&shell, "tenant create other").await, format!("Wrote to {folder}"));

    shell.write("scans.yaml", "name: production\ninstances: []");
    shell.write("settings.json", r#"{"a": 1}"#);
    for line in [
        "apply -f scans.yaml --dry-run",
        "config import billing settings.json --dry-run --tenant media",
        "config diff billing --tenant media",
        "scope preview --interval 1h",
    ] {
        assert!(!notes(&shell, line).await.contains("Wrote"), "{line}");
    }
    assert!(!shell.error("config create billing --tenant media").await.contains("Wrote"));
    let imported = notes(&shell, "config import billing settings.json --tenant media").await;
    assert!(imported.contains("Wrote to the tenant `media`"), "{imported}");
}

/// What the overview of an empty tenant says to run, less the program's name.
async fn first_step(visitor: &Visitor) -> String {
    let page = visitor.page("/").await;
    let (_, command) = page.split_once("<code>scanplane instance").unwrap();
    format!("instance{}", command.split_once("</code>").unwrap().0.replace("&quot;", "\""))
}

#[tokio::test]
async fn the_consoles_first_step_acts_on_its_folder_and_tenant_from_any_shell() {
    let (served, elsewhere) = (Shell::new(), Shell::new());
    let server = Server::start(served.home.path(), NOWHERE).await;
    served.text("tenant create media").await;
    let operator = Visitor::sign_in(&server.api, OPERATOR_TOKEN).await;
    let operator = operator.after(&operator.post("/tenants/media/switch", &[]).await).await;

    let folder = served.home.path().join("data");
    assert_eq!(
        notes(&elsewhere, &first_step(&operator).await).await,
        format!("Wrote to the tenant `media` in the data folder {}\n", folder.display())
    );
    assert_eq!(server.api.tenant("media").list("/connector-instances").await.len(), 1);
}

#[tokio::test]
async fn the_consoles_flags_lead_a_member_to_the_server() {
    let (served, mut elsewhere) = (Shell::new(), Shell::new());
    let server = Server::start(served.home.path(), NOWHERE).await;
    served.text("tenant create media").await;
    let token = server.api.tenant("media").issue("editor").await;
    let step = first_step(&Visitor::sign_in(&server.api, &token).await).await;
    let flags = &step[step.find(" --url").unwrap()..];

    elsewhere.variables.push(("SCANPLANE_TOKEN", token));
    let wrote = format!("Wrote to the tenant `media` on the server {}\n", server.url);
    assert_eq!(notes(&elsewhere, &format!("config create a{flags}")).await, wrote);
    // Without --tenant, it is the key's own.
    assert_eq!(notes(&elsewhere, &format!("config create b --url {}", server.url)).await, wrote);
    assert_eq!(server.api.tenant("media").list("/config-sets").await.len(), 2);
}

#[tokio::test]
async fn a_run_is_retried_and_listed_with_its_scope() {
    let (mut shell, script) = (Shell::new(), Script::default());
    shell.write("kinds.toml", script.settings(&["succeeds", "garbage"]));
    shell.variables.push(("SCANPLANE_SETTINGS", "kinds.toml".to_owned()));
    shell.text("instance create --kind script --name one").await;
    shell.text("scope create --instance one --name Directory --categories succeeds,garbage --interval 1h").await;
    let ended = async |line: &str, code| {
        serde_json::from_str::<Value>(&shell.run(line).await.expect(code).stdout).unwrap()
    };
    let run = ended("run trigger --scope Directory --json", 3).await;
    let retry = ended(&format!("run retry {} --json", id(&run)), 1).await;
    assert_eq!(pluck(retry["selection"].as_array().unwrap(), "category"), ["garbage"]);
    assert!(notes(&shell, &format!("run changes {}", id(&retry))).await.contains("listed nothing"));
    assert_eq!(shell.text("run list").await.matches("Directory").count(), 2);

    shell.text("instance pause one").await;
    assert!(shell.text("scope list").await.contains("instance paused"));
}
