//! The console's pages of scopes and runs.

use scanplane_connectors::sample::MockRule;
use scanplane_tests::console::{Visitor, shown, text};
use scanplane_tests::external::declared_scope;
use scanplane_tests::http::{OPERATOR_TOKEN, every, scope_request};
use scanplane_tests::id;
use scanplane_tests::world::{A, EU, US, World};
use serde_json::{Value, json};

async fn hourly_scope(world: &World) -> (Value, Value) {
    let instance = world.instance("Production", &[A]).await;
    let mut scope = scope_request(&instance, &[US, EU], &["sns", "ecr"]);
    (scope["display_name"], scope["schedule"]) = (json!("Messaging"), every(3600));
    let scope = world.create("/scan-scopes", scope).await;
    (instance, scope)
}

async fn read(world: &World, path: &str) -> String {
    text(&Visitor::sign_in(world, OPERATOR_TOKEN).await.page(path).await)
}

#[tokio::test]
async fn a_scope_under_a_paused_instance_is_not_active_and_has_no_next_run() {
    let world = World::new().await;
    let (instance, scope) = hourly_scope(&world).await;
    let (list, own) = ("/scopes", format!("/scopes/{}", id(&scope)));
    let row = read(&world, list).await;
    assert!(row.contains("Messaging sns, ecr Production aws active"), "{row}");
    assert!(!read(&world, &own).await.contains("Next run –"));

    world.act("connector-instances", &instance, "pause").await.expect(200);
    let (row, page) = (read(&world, list).await, read(&world, &own).await);
    assert!(row.contains("Production aws instance paused") && row.ends_with("– –"), "{row}");
    for said in ["Its instance is paused", "Next run –", "Categories sns, ecr"] {
        assert!(page.contains(said) && !page.contains("active"), "{page}");
    }
    let resumed = world.act("scan-scopes", &scope, "resume").await.expect(200);
    assert_eq!(
        [&resumed["status"], &resumed["instance_name"], &resumed["instance_status"]],
        ["active", "Production", "paused"]
    );
}

#[tokio::test]
async fn after_anothers_edit_the_form_holds_both_and_can_be_saved() {
    let world = World::new().await;
    let (_, scope) = hourly_scope(&world).await;
    let (editor, edit) =
        (Visitor::sign_in(&world, OPERATOR_TOKEN).await, format!("/scopes/{}/edit", id(&scope)));
    let opened = editor.page(&edit).await;
    let theirs = json!({"display_name": "Theirs", "schedule": every(7200)});
    world.send("PATCH", &format!("/scan-scopes/{}", id(&scope)), theirs).await.expect(200);

    let typed = |interval| {
        [
            ("display_name", "Mine"),
            ("account_ids", A),
            ("regions", US),
            ("category", "sns"),
            ("category", "ecr"),
            ("cadence", "interval"),
            ("interval", interval),
        ]
    };
    let again = shown(editor.submit(&opened, &edit, &typed("1h")).await, 412);
    assert!(
        text(&again).contains("Name Theirs Yours: Mine Interval 2h Theirs"),
        "{}",
        text(&again)
    );
    for held in [
        r#""display_name" value="Mine""#,
        r#""interval" value="2h""#,
        r#""regions" value="us-east-1""#,
    ] {
        assert!(again.contains(held), "{held}");
    }

    editor.submit(&again, &edit, &typed("2h")).await.location();
    let saved = world.scope(&scope).await;
    assert_eq!(
        json!([saved["display_name"], saved["schedule"]["interval_seconds"]]),
        json!(["Mine", 7200])
    );
}

#[tokio::test]
async fn a_run_is_listed_with_its_scope_and_retried_for_its_failed_cells() {
    let world = World::new().await;
    let (_, scope) = hourly_scope(&world).await;
    world.aws.add(MockRule::deny("sns:ListTopics").region(EU));
    let run = world.scan(&scope).await;
    assert!(read(&world, "/runs").await.contains("Messaging Production partial"));

    let (editor, path) =
        (Visitor::sign_in(&world, OPERATOR_TOKEN).await, format!("/runs/{}", id(&run)));
    let retry =
        async || editor.submit(&editor.page(&path).await, &format!("{path}/retry"), &[]).await;
    let started = retry().await.location().replace("/runs", "/scan-runs");
    assert_eq!(
        world.get(&started).await["selection"],
        json!([{"category": "sns", "account_id": A, "regions": [EU]}])
    );
    let refused = shown(retry().await, 409);
    assert!(refused.contains("is still running") && refused.contains("Run of Messaging"));
}

#[tokio::test]
async fn errors_that_share_a_code_are_each_shown() {
    let settings = "[connectors.remote]\ndriver = 'callback'\ncategories = ['users', 'groups']";
    let world = World::with_settings(Default::default(), settings).await;
    let run =
        world.scan(&declared_scope(&world, "remote", json!({}), &["users", "groups"]).await).await;
    let claim = world.send("POST", "/task-claims", json!({"connector_kind": "remote"})).await;
    let worker = world.token(claim.expect(200)["token"].as_str().unwrap());
    let messages = [("users", "the password has expired"), ("groups", "the group is hidden")];
    for (category, message) in messages {
        let error = json!({"category": "auth", "code": "Denied", "message": message});
        let result = json!({"category": category, "status": "failed", "errors": [error]});
        let reply = worker.send("POST", &format!("/scan-runs/{}/category", id(&run)), result).await;
        assert!(reply.status < 300, "{}", reply.body);
    }
    world.settle().await;

    let page = read(&world, &format!("/runs/{}", id(&run))).await;
    let (errors, tasks) = page.split_once("Changes").unwrap();
    for (_, message) in messages {
        assert!(errors.contains(message) && tasks.contains(message), "{page}");
    }
}

#[tokio::test]
async fn a_run_says_that_nothing_changed_only_of_what_it_listed() {
    let world = World::new().await;
    let scope = world.manual(&[A], &[US, EU], &["sns"]).await;
    for (denied, removed, said) in [
        (None, "Removed 0", "The run changed nothing."),
        (Some(EU), "Removed 0", "The others may have changed."),
        (Some(US), "Removed not known", "cannot say whether anything has changed."),
    ] {
        if let Some(region) = denied {
            world.aws.add(MockRule::deny("sns:ListTopics").region(region));
        }
        let page = read(&world, &format!("/runs/{}", id(&world.scan(&scope).await))).await;
        assert!(page.contains(removed) && page.contains(said), "{page}");
    }
}
