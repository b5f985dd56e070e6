//! What governs all of a tenant's sets: signed packs, and declared environments.

use scanplane_tests::config::Set;
use scanplane_tests::http::Reply;
use scanplane_tests::images::with;
use scanplane_tests::packs::PackSigner;
use scanplane_tests::pluck;
use scanplane_tests::shell::Shell;
use scanplane_tests::world::World;
use serde_json::{Value, json};

struct Governed {
    world: World,
    signer: PackSigner,
    set: Set,
}

fn pack(name: &str, target: Value, policies: Value) -> Value {
    with(json!({"name": name, "version": 1, "policies": policies}), target)
}

fn rule(effect: &str, expression: &str) -> Value {
    json!({"kind": "rule", "effect": effect, "expression": expression})
}

impl Governed {
    async fn new() -> Self {
        let signer = PackSigner::generate();
        let world = World::with_settings(Default::default(), &signer.settings()).await;
        Self { set: world.config_set("billing", json!({"a": 1})).await, world, signer }
    }

    async fn install(&self, pack: &Value) -> Reply {
        let path = if pack["tenant"].is_null() { "/shared-policy-packs" } else { "/policy-packs" };
        self.world.send("POST", path, self.signer.bundle(pack)).await
    }

    async fn decide(&self, environment: &str) -> Value {
        let question = json!({"environment": environment, "version": "draft"});
        self.set.send("POST", "/decide", question).await.expect(200)
    }
}

#[tokio::test]
async fn only_a_bundle_that_a_trusted_key_has_signed_is_installed_and_never_an_older_one() {
    let governed @ Governed { world, .. } = &Governed::new().await;
    let own = pack("rules", json!({"tenant": "default"}), json!([rule("deny", "false")]));
    let (stranger, install) =
        (PackSigner::generate(), async |body| world.send("POST", "/policy-packs", body).await);
    let parts = |pack: &Value| {
        let bundle = governed.signer.bundle(pack)["bundle"].take();
        Vec::from_iter(bundle.as_str().unwrap().split('.').map(str::to_owned))
    };
    let (mut changed, newer) = (parts(&own), with(own.clone(), json!({"version": 2})));
    changed[1] = parts(&newer).remove(1);

    install(json!({"bundle": own.to_string()})).await.refused(422, "bundle_unsigned");
    install(json!({"bundle": changed.join(".")})).await.refused(422, "bundle_unsigned");
    install(stranger.bundle(&own)).await.refused(403, "untrusted_signer");
    assert_eq!(world.list("/policy-packs").await.len(), 0);

    let signers = json!({"signers": {"platform": stranger.thumbprint()}});
    world.send("PUT", "/pack-signers", signers).await.expect(200);
    assert_eq!(install(stranger.bundle(&newer)).await.expect(200)["signed_by"], "platform");
    governed.install(&own).await.refused(409, "pack_outdated");
    let for_all = stranger.bundle(&with(own, json!({"tenant": null})));
    world.send("POST", "/shared-policy-packs", for_all).await.refused(403, "untrusted_signer");
}

#[tokio::test]
async fn each_level_holds_where_it_says_and_a_lower_one_can_only_tighten() {
    let governed @ Governed { world, set, .. } = &Governed::new().await;
    world.send("PATCH", "/tenants/default", json!({"edition": "pro"})).await.expect(200);
    let approvals = |count: u32| {
        json!([with(
            rule("allow_with_obligations", "true"),
            json!({"obligations": {"approvals": count}})
        )])
    };
    for one in [
        pack("all", json!({}), json!([rule("deny", "env == 'legacy'")])),
        pack("edition", json!({"edition": "pro"}), approvals(1)),
        pack("another-edition", json!({"edition": "another"}), approvals(9)),
        pack("waiver", json!({"tenant": "default"}), json!([rule("allow", "true")])),
        pack("qa", json!({"tenant": "default", "environment": "qa"}), approvals(3)),
        pack("web", json!({"tenant": "default", "sets": ["web*"]}), approvals(8)),
    ] {
        governed.install(&one).await.expect(200);
    }
    set.policy(rule("allow", "true")).await;

    let levels = world.list("/policy-packs").await;
    assert_eq!(pluck(&levels, "level"), ["global", "edition", "tenant", "tenant", "environment"]);
    for (environment, required) in [("dev", 1), ("qa", 3)] {
        let decision = governed.decide(environment).await;
        assert_eq!(decision["obligations"]["approvals"]["required"], required, "{decision}");
    }
    set.deploy(json!({"environment": "legacy"})).await.refused(403, "policy_denied");
    world.member("admin").await.send("DELETE", "/policy-packs/all", Value::Null).await.expect(404);
}

#[tokio::test]
async fn a_pack_that_arrives_while_a_deployment_waits_still_stops_it() {
    let governed @ Governed { world, set, .. } = &Governed::new().await;
    let waiting = set.publish("prod").await;
    governed.install(&pack("stop", json!({}), json!([rule("deny", "true")]))).await.expect(200);

    world.member("approver").await.vote(&waiting, "approve").await;
    assert_ne!(world.deployment(&waiting).await["status"], "succeeded");
    set.ask("env=prod").await.expect(404);
}

#[tokio::test]
async fn a_shared_schema_cannot_be_loosened_and_its_keywords_warn_and_weigh() {
    let governed @ Governed { set, .. } = &Governed::new().await;
    let port = |schema: Value| json!({"schemas": {"port": schema}});
    governed.install(&pack("types", port(json!({"maximum": 9})), json!([]))).await.expect(200);
    let looser = with(port(json!({})), json!({"tenant": "default"}));
    governed.install(&pack("looser", looser, json!([]))).await;
    let properties = json!({
        "a": {"$ref": "urn:scanplane:schema:port"},
        "old": {"x-ecs-deprecated": true},
        "core": {"x-ecs-maxBlastRadius": 2},
    });
    set.policy(json!({"kind": "schema", "schema": {"properties": properties}})).await;

    set.put(json!({"old": 1, "core": 1})).await;
    let wide = set.deploy(json!({"environment": "dev", "affected_services": 3})).await.expect(202);
    let decision = wide["policy_eval"].to_string();
    assert!(
        decision.contains("deprecated") && decision.contains("high_blast_radius"),
        "{decision}"
    );
    set.put(json!({"a": 10})).await;
    assert_eq!(governed.decide("dev").await["code"], "schema_violation");
}

#[tokio::test]
async fn a_lower_level_cannot_lighten_a_weight_of_risk() {
    let governed @ Governed { set, .. } = &Governed::new().await;
    set.release("dev", json!({"b": 1})).await;
    set.put(json!({"b": "retyped"})).await;
    let weighing = |points: i32| json!({"kind": "risk", "weights": {"breaking_change": points}});
    let score = async || governed.decide("dev").await["risk"]["score"].take();

    assert_eq!(score().await, 30);
    governed.install(&pack("weights", json!({}), json!([weighing(40)]))).await.expect(200);
    set.send("POST", "/policies", weighing(29)).await.expect(422);
    set.policy(weighing(35)).await;
    assert_eq!(score().await, 40);
    set.policy(weighing(50)).await;
    assert_eq!(score().await, 50);
}

#[tokio::test]
async fn a_budget_of_changes_is_used_up_but_never_stops_a_rollback() {
    let Governed { world, set, .. } = &Governed::new().await;
    set.policy(json!({"kind": "budget", "environment": "dev", "changes": 2, "per": "1h"})).await;
    set.release("dev", json!({"a": 2})).await;
    // A pipeline that runs again changes nothing.
    set.publish("dev").await;
    set.release("dev", json!({"a": 3})).await;
    set.publish("dev").await;
    set.put(json!({"a": 4})).await;

    let refusal = set.deploy(json!({"environment": "dev"})).await.refused(403, "quota_exceeded");
    assert!(refusal.contains("2027-01-04T10:00:00Z"), "{refusal}");
    set.publish("qa").await;
    set.roll_back("dev", "v1.0.0").await.expect(202);
    world.advance(3600);
    set.publish("dev").await;
}

#[tokio::test]
async fn declared_environments_are_the_only_ones_in_their_order_and_with_their_protection() {
    let Governed { world, set, .. } = &Governed::new().await;
    let declare =
        async |all: Value| world.send("PUT", "/environments", json!({"environments": all})).await;
    let live = json!({"name": "live", "protected": true, "after": "dev"});
    declare(json!([live, {"name": "dev"}])).await.expect(422);
    declare(json!([{"name": "dev"}, live, {"name": "prod"}])).await.expect(200);
    let refusal = async |environment: &str| {
        set.deploy(json!({"environment": environment})).await.refused(403, "policy_denied")
    };

    assert!(refusal("lvie").await.contains("not one of the tenant's declared"));
    assert!(refusal("live").await.contains("in dev before"));
    assert_eq!(set.publish("dev").await["status"], "succeeded");
    // The operator protects `prod`, whatever the tenant says.
    for protected in ["live", "prod"] {
        assert_eq!(set.publish(protected).await["status"], "awaiting_approval");
    }
}

#[tokio::test]
async fn the_command_signs_and_installs_the_example_which_keeps_plain_secrets_from_prod() {
    let shell = Shell::new();
    let example = scanplane_tests::emulator::repository().join("examples/policy-pack.yaml");
    shell.write("pack.yaml", std::fs::read(example).unwrap());
    shell.text("config pack keygen key.pem").await;
    shell.text("config pack trust security key.pem").await;
    let bundle = shell.text("config pack sign pack.yaml --key key.pem").await;
    shell.write("pack.jws", Vec::from_iter(bundle.as_bytes().chunks(76)).join(&b"\r\n"[..]));
    shell.text("config pack install pack.jws").await;
    shell.text("config create billing").await;
    shell.text("config set billing db/password hunter2").await;

    shell.text("config publish billing --env dev").await;
    let refusal = shell.run("config publish billing --env prod").await;
    assert!(refusal.code != 0 && refusal.stderr.contains("baseline/no-plain-secrets"));
    shell.write(
        "slip.yaml",
        "{name: a, version: 1, policies: [{kind: rule, effect: deny, expression: evn == 1}]}",
    );
    assert!(shell.error("config pack sign slip.yaml --key key.pem").await.contains("`env`"));
}

#[tokio::test]
async fn a_plain_secret_counts_when_a_reader_would_get_it_and_only_then() {
    let Governed { set, .. } = &Governed::new().await;
    set.policy(rule("deny", "change.plaintext_secrets > 0")).await;
    let cover = "_overlays/environment/dev/db/password";
    set.release("dev", json!({"db/password": "hunter2", cover: "kvref://vault/billing/db"})).await;

    set.send("DELETE", &format!("/items/{cover}"), Value::Null).await.expect(200);
    set.deploy(json!({"environment": "dev"})).await.refused(403, "policy_denied");
}

#[tokio::test]
async fn a_pack_that_would_govern_nothing_is_refused() {
    let governed @ Governed { world, .. } = &Governed::new().await;
    world
        .send("PUT", "/environments", json!({"environments": [{"name": "dev"}]}))
        .await
        .expect(200);
    let budget = json!({"kind": "budget", "environment": "prod", "changes": 1, "per": "7d"});
    let schema = json!({"kind": "schema", "schema": {"$ref": "urn:scanplane:schema:absent"}});
    for (target, policy, cause) in [
        (json!({"environment": "dev"}), budget, "must be the pack's"),
        (
            json!({"tenant": "default", "environment": "dve"}),
            rule("deny", "true"),
            "not a declared",
        ),
        (json!({"sets": ["*-api"]}), rule("deny", "true"), "only at the end"),
        (json!({}), schema, "`absent`, which no pack offers"),
    ] {
        let refusal = governed.install(&pack("slip", target, json!([policy]))).await.expect(422);
        assert!(refusal.to_string().contains(cause), "{refusal}");
    }
}

#[tokio::test]
async fn a_caller_that_is_limited_by_set_sees_the_packs_of_its_sets_and_no_other_sets_name() {
    let governed = Governed::new().await;
    for (name, sets) in [("ours", json!(["bill*", "payroll"])), ("theirs", json!(["payroll"]))] {
        let target = json!({"tenant": "default", "sets": sets});
        governed.install(&pack(name, target, json!([rule("deny", "true")]))).await.expect(200);
    }
    let caller = governed.world.holder("team", &["policy.read:sets=billing"]).await;
    let packs = caller.list("/policy-packs").await;
    assert_eq!((pluck(&packs, "name"), &packs[0]["sets"]), (vec!["ours"], &json!(["billing"])));
}
