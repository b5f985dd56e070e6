//! Who must approve, who may stand in for them, and who may pass them over.

use scanplane_tests::config::Set;
use scanplane_tests::http::{Client, Reply};
use scanplane_tests::issuer::Issuer;
use scanplane_tests::world::World;
use scanplane_tests::{id, pluck};
use serde_json::{Value, json};

async fn demanding(world: &World, obligations: Value) -> Set {
    let set = world.config_set("billing", json!({"a": 1})).await;
    let rule = json!({
        "name": "reviewed", "kind": "rule", "effect": "allow_with_obligations",
        "expression": "env == 'prod'", "obligations": obligations,
    });
    set.policy(rule).await;
    set
}

async fn member_of(world: &World, subject: &str, role: &str, groups: &[&str]) -> Client {
    let key = json!({"name": subject, "subject": subject, "roles": [role], "groups": groups});
    world.token(world.create("/api-keys", key).await["token"].as_str().unwrap())
}

async fn status_after(vote: impl Future<Output = Reply>) -> Value {
    vote.await.expect(200)["deployment"]["status"].take()
}

#[tokio::test]
async fn approvers_come_from_the_named_groups_each_from_another_and_not_the_requesters() {
    let world = World::new().await;
    let groups = ["dev", "sre", "security"];
    let demands = json!({"approvals": 2, "approver_groups": groups, "separate_groups": true});
    let set = demanding(&world, demands).await;
    let waiting = set.by(&member_of(&world, "ed", "editor", &["dev"]).await).publish("prod").await;
    let vote = async |subject, groups: &[&str]| {
        member_of(&world, subject, "approver", groups).await.vote(&waiting, "approve").await
    };

    vote("outsider", &["sales"]).await.refused(403, "not_an_approver");
    vote("teammate", &["dev"]).await.refused(403, "not_an_approver");
    assert_eq!(status_after(vote("first", &["sre"])).await, "awaiting_approval");
    vote("second", &["sre"]).await.refused(403, "not_an_approver");
    assert_eq!(status_after(vote("third", &["security"])).await, "succeeded");
}

#[tokio::test]
async fn a_required_role_must_be_among_the_approvers() {
    let world = World::new().await;
    let set = demanding(&world, json!({"approvals": 2, "required_roles": ["admin"]})).await;
    let waiting = set.publish("prod").await;
    let vote =
        async |subject, role| world.person(subject, &[role]).await.vote(&waiting, "approve").await;

    for subject in ["first", "second"] {
        vote(subject, "approver").await;
        assert_eq!(world.deployment(&waiting).await["status"], "awaiting_approval");
    }
    assert_eq!(status_after(vote("boss", "admin")).await, "succeeded");
}

#[tokio::test]
async fn an_admin_cannot_invent_an_approver_where_a_provider_is_demanded() {
    let corp = Issuer::start().await;
    let settings = corp.settings("corp", "tenant = 'default'\nroles_claim = 'roles'");
    let world = World::with_settings(Default::default(), &settings).await;
    let demands = json!({"approvals": 1, "issuers": ["corp"], "require_mfa": true});
    let set = demanding(&world, demands).await;
    let person = |subject: &str, methods: &[&str]| {
        world.token(&corp.token(json!({"sub": subject, "roles": ["admin"], "amr": methods})))
    };
    let admin = person("ada", &["mfa"]);

    let invented = admin.person("bo", &["admin"]).await;
    let asked =
        set.by(&admin.person("cy", &["admin"]).await).deploy(json!({"environment": "prod"})).await;
    assert!(asked.refused(403, "policy_denied").contains("signed in through corp"));
    let waiting = set.by(&admin).publish("prod").await;
    for (voter, cause) in [(invented, "through corp"), (person("bo", &["pwd"]), "second factor")] {
        assert!(
            voter.vote(&waiting, "approve").await.refused(403, "not_an_approver").contains(cause)
        );
    }
    assert_eq!(status_after(person("bo", &["mfa"]).vote(&waiting, "approve")).await, "succeeded");
}

#[tokio::test]
async fn an_approver_can_put_a_change_off_and_send_it_to_a_canary_first() {
    let world = World::new().await;
    let set = world.config_set("billing", json!({})).await;
    set.release("prod", json!({"a": 1})).await;
    set.put(json!({"a": 2})).await;
    let waiting = set.publish("prod").await;
    let path = format!("/approvals/{}/approve", waiting["approval_id"].as_str().unwrap());
    let terms = json!({"not_before": "2027-01-04T10:00:00Z", "canary": {"percent": 10}});

    let approver = world.member("approver").await;
    assert_eq!(status_after(approver.send("POST", &path, terms)).await, "scheduled");
    world.tick_after(3600).await;
    assert_eq!(world.deployment(&waiting).await["status"], "staged");
}

#[tokio::test]
async fn a_delegate_votes_as_the_approver_until_the_delegation_ends() {
    let world = World::new().await;
    let set = demanding(&world, json!({"approvals": 1, "approver_groups": ["sre"]})).await;
    let approver = member_of(&world, "ada", "approver", &["sre"]).await;
    let (deputy, author) = (world.person("bo", &["viewer"]).await, world.member("editor").await);
    let delegate_to = async |subject: &str| {
        let new =
            json!({"delegated_to": subject, "ticket": "T-1", "expires_at": "2027-01-04T10:00:00Z"});
        approver.create("/delegations", new).await
    };
    let (to_deputy, to_author) = (delegate_to("bo").await, delegate_to("editor").await);
    let vote = async |voter: &Client, delegation: &Value, deployment: &Value| {
        let approval = deployment["approval_id"].as_str().unwrap();
        let path = format!("/delegations/{}/approvals/{approval}/approve", id(delegation));
        voter.send("POST", &path, Value::Null).await
    };

    let first = set.by(&author).publish("prod").await;
    vote(&author, &to_deputy, &first).await.refused(403, "forbidden");
    vote(&author, &to_author, &first).await.refused(403, "sod_violation");
    let done = vote(&deputy, &to_deputy, &first).await.expect(200)["deployment"].take();
    assert_eq!(done["status"], "succeeded");
    assert_eq!(
        (&done["votes"][0]["subject"], &done["votes"][0]["delegate"]),
        (&json!("ada"), &json!("bo"))
    );

    set.put(json!({"a": 2})).await;
    let second = set.publish("prod").await;
    world.advance(3600);
    assert!([403, 404].contains(&vote(&deputy, &to_deputy, &second).await.status));
    assert_eq!(world.list("/delegations").await.len(), 0);
}

#[tokio::test]
async fn a_window_lets_one_person_break_the_glass_in_one_environment_for_a_time() {
    let world = World::new().await;
    let set = world.config_set("billing", json!({"a": 1})).await;
    let (on_call, other) = (world.member("editor").await, world.person("cy", &["editor"]).await);
    let force = async |editor: &Client, environment: &str| {
        set.by(editor).deploy(json!({"environment": environment, "break_glass": "outage"})).await
    };
    force(&on_call, "prod").await.expect(403);
    let mut window = json!({
        "set": "billing", "environment": "prod", "subject": "editor",
        "ticket": "INC-7", "expires_at": "2027-01-04T14:00:00Z",
    });
    world.send("POST", "/break-glass-windows", window.clone()).await.expect(422);
    window["expires_at"].take();
    world.create("/break-glass-windows", window).await;

    force(&other, "prod").await.expect(403);
    force(&on_call, "production").await.expect(403);
    let forced = force(&on_call, "prod").await.expect(202);
    assert!(forced["status"] == "succeeded" && forced.to_string().contains("INC-7"), "{forced}");
    assert_eq!(pluck(&world.list("/approvals").await, "status"), ["pending"]);
    world.advance(3600);
    set.put(json!({"a": 2})).await;
    force(&on_call, "prod").await.expect(403);
}

#[tokio::test]
async fn a_freeze_holds_aliases_and_tags_still() {
    let world = World::new().await;
    let set = world.config_set("billing", json!({})).await;
    let first = set.release("prod", json!({"a": 1})).await["snapshot_id"].take();
    let second = set.release("prod", json!({"a": 2})).await["snapshot_id"].take();
    let editor = set.by(&world.member("editor").await);
    let point =
        async |to: &Value| editor.send("PUT", "/aliases/stable", json!({"snapshot_id": to})).await;
    point(&first).await.expect(200);
    let tag = |to: &Value| json!({"name": "v1.9.0", "snapshot_id": to});
    editor.send("POST", "/tags", tag(&first)).await.expect(201);
    let freeze = json!({
        "kind": "freeze", "environment": "prod",
        "from": "2027-01-04T09:00", "until": "2027-01-04T11:00",
    });
    set.policy(freeze).await;

    point(&second).await.refused(403, "frozen");
    editor.send("DELETE", "/aliases/stable", Value::Null).await.refused(403, "frozen");
    let knowing = set.by(&editor.api.with("if-match", "\"1\""));
    knowing.send("POST", "/tags", tag(&second)).await.refused(403, "frozen");
    assert_eq!(set.resolve("env=prod&version=stable&path=a").await, 1);
    world.advance(7200);
    point(&second).await.expect(200);
}
