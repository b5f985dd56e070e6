//! Commands that change things, when someone else does too, a reply is lost, or entities would go.

#![allow(clippy::unwrap_used, reason = "a helper fails its test by panicking")]

use std::sync::{Arc, Mutex};

use axum::Router;
use axum::extract::Request;
use axum::middleware::{self, Next};
use scanplane_tests::http::{OPERATOR_TOKEN, target};
use scanplane_tests::mock::Mock;
use scanplane_tests::seam::Cut;
use scanplane_tests::shell::Shell;
use scanplane_tests::world::{A, B, C, US, World};
use scanplane_tests::{id, pluck};
use serde_json::{Value, json};

async fn shell_at(router: Router) -> Shell {
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    tokio::spawn(axum::serve(listener, router).into_future());
    let variables = vec![("SCANPLANE_URL", url), ("SCANPLANE_TOKEN", OPERATOR_TOKEN.to_owned())];
    Shell { variables, ..Shell::new() }
}

/// Someone else's `edit` gets in just before the shell's first change.
async fn overtaken_by(world: &World, method: &'static str, edit: Value) -> Shell {
    let (other, edit) = (world.elsewhere(), Arc::new(Mutex::new(Some(edit))));
    let overtake = move |request: Request, next: Next| {
        let edit = edit.lock().unwrap().take_if(|_| !request.method().is_safe());
        let (other, path) = (other.clone(), request.uri().path().to_owned());
        async move {
            if let Some(edit) = edit {
                other.send_bytes(method, &path, edit.to_string().into()).await.expect(200);
            }
            next.run(request).await
        }
    };
    shell_at(world.router.clone().layer(middleware::from_fn(overtake))).await
}

fn accounts(instance: &Value) -> Vec<&str> {
    pluck(instance["source_system_targets"].as_array().unwrap(), "account_id")
}

/// With one entity in A, and two in B.
async fn scanned_instance(world: &World) -> String {
    world.topics(A, US, ["kept"]);
    world.topics(B, US, ["orders", "refunds"]);
    let scope = world.manual(&[A, B], &[US], &["sns"]).await;
    world.scan(&scope).await;
    scope["instance_id"].as_str().unwrap().to_owned()
}

#[tokio::test]
async fn two_updates_at_once_both_hold() {
    let world = World::new().await;
    let scope = world.manual(&[A], &[US], &["sns"]).await;
    let shell = overtaken_by(&world, "PATCH", json!({"budget": {"max_concurrent_runs": 3}})).await;
    let budget =
        shell.json(&format!("scope update {} --cooldown 7", id(&scope))).await["budget"].take();
    assert_eq!([&budget["max_concurrent_runs"], &budget["cooldown_after_failure_seconds"]], [3, 7]);

    let shell =
        overtaken_by(&world, "PATCH", json!({"source_system_targets": [target(A), target(B)]}))
            .await;
    let line = format!("instance update {} --add-target '{}'", scope["instance_id"], target(C));
    assert_eq!(accounts(&shell.json(&line).await), [A, B, C]);
}

#[tokio::test]
async fn a_policy_that_someone_has_just_changed_is_neither_replaced_nor_removed() {
    let world = World::new().await;
    let set = world.config_set("shop", json!({})).await;
    let rule = |limit: u8| json!({"name": "small", "kind": "rule", "effect": "deny", "expression": format!("config.size > {limit}")});
    set.policy(rule(1)).await;
    for (limit, command) in [(2, "put shop mine.json"), (3, "remove shop small")] {
        let shell = overtaken_by(&world, "PUT", rule(limit)).await;
        shell.write("mine.json", rule(9).to_string());
        shell.error(&format!("config policy {command}")).await;
        assert_eq!(set.get("/policies").await["items"][0]["expression"], rule(limit)["expression"]);
    }
}

#[tokio::test]
async fn a_key_whose_reply_is_lost_is_issued_once_and_named() {
    let world = World::new().await;
    let shell = shell_at(world.router.clone()).await;
    world.seam.cut("KeyCreated", Cut::AfterEffect);
    let error = shell.error("key create --name ci --roles viewer").await;

    let [key] = &world.list("/api-keys").await[..] else { panic!("one key") };
    assert!(error.contains(&format!("the token of the key {} was lost", id(key))), "{error}");
}

#[tokio::test]
async fn an_update_that_takes_a_target_away_says_what_it_deleted() {
    let world = World::new().await;
    let (shell, instance) = (shell_at(world.router.clone()).await, scanned_instance(&world).await);
    let update = |flags: String| format!("instance update {instance} {flags}");
    assert!(shell.error(&update(format!("--remove-target {C}"))).await.contains("lists no target"));

    let said = shell.run(&update(format!("--remove-target {B}"))).await.expect(0).stderr;
    assert_eq!(
        said.split("Wrote to").next().unwrap(),
        format!(
            "Removed 1 target and 2 entities:\n  {B}: 2 entities\nNarrowed 1 scope: sns in {US}\n"
        )
    );
    let said = shell.run(&update(format!("--target '{}'", target(C)))).await.expect(0).stderr;
    assert_eq!(
        said.split("Wrote to").next().unwrap(),
        format!("Removed 1 target and 1 entity:\n  {A}: 1 entity\nArchived 1 scope: sns in {US}\n")
    );
}

/// util-linux's `script` gives the command a terminal.
#[cfg(target_os = "linux")]
#[tokio::test]
async fn at_a_terminal_it_asks_before_deleting() {
    use scanplane_tests::process::{Finished, NOWHERE, binary, sealed};

    let world = World::new().await;
    let (shell, instance) = (shell_at(world.router.clone()).await, scanned_instance(&world).await);
    let line = format!(
        "'{}' instance update {instance} --remove-target {B}",
        binary("scanplane").display()
    );
    for (answer, code, entities) in [("\n", 1, 3), ("y\n", 0, 1)] {
        shell.write("answer", answer);
        let mut script = sealed("script", shell.home.path(), NOWHERE);
        script.args(["-qec", &line, "/dev/null"]).envs(shell.variables.clone());
        script.stdin(std::fs::File::open(shell.home.path().join("answer")).unwrap());
        let shown = Finished::running(&mut script).await.expect(code).stdout;
        assert!(shown.contains("This removes 1 target and 2 entities"), "{shown}");
        assert_eq!(world.names("").await.len(), entities);
    }
}

#[tokio::test]
async fn refused_events_are_listed_sent_again_and_discarded() {
    let receiver = Mock::start().await;
    let settings = format!(
        "[[webhooks]]\nurl = '{}'\nsecret_env = 'CARGO_PKG_DESCRIPTION'\ntypes = ['scanplane.scans']",
        receiver.url
    );
    let world = World::with_settings(Default::default(), &settings).await;
    let shell = shell_at(world.router.clone()).await;
    receiver.answer(422, Value::Null);
    for number in 0..92 {
        world.instance(&number.to_string(), &[]).await;
    }
    world.settle().await;
    assert!(shell.text("audit undelivered").await.contains("InstanceCreated"));
    shell.run("status --check").await.expect(3);

    receiver.take();
    assert!(shell.text("audit resend").await.contains("will be sent again"));
    world.settle().await;
    assert_eq!(receiver.take().len(), 92);
    shell.run("audit discard").await.expect(2);
    assert_eq!(shell.text("audit discard --all").await, "Discarded 92 events.\n");
    assert_eq!(shell.json("audit undelivered").await["gaps"], json!([]));
    shell.text("status --check").await;
}
