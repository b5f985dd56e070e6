//! The conditions of flags and rules: their names, their patterns, and what they may cost.

use scanplane_tests::world::World;
use serde_json::{Value, json};

const ALL: &str = "/flags/shop/dev/ofrep/v1/evaluate/flags";

fn flag(conditions: impl IntoIterator<Item = impl ToString>) -> Value {
    let rules =
        conditions.into_iter().map(|when| json!({"when": when.to_string(), "variant": "on"}));
    json!({"rules": Value::from_iter(rules)})
}

#[tokio::test]
async fn a_flag_with_an_unknown_name_is_refused_wherever_it_is_saved() {
    let world = World::new().await;
    let set = world.config_set("shop", json!({})).await;
    for (when, cause) in [
        ("contxt.plan == 'pro'", "no variable `contxt`; did you mean `context`?"),
        ("context.plan.startswith('p')", "did you mean `startsWith`?"),
        ("context.tags.exists(t, t == 'a') || t == 'b'", "no variable `t`"),
        ("context.plan.matches('(pro')", "not a regular expression"),
        ("context.plan ==", "is not CEL"),
    ] {
        let flag = flag([when]);
        let file =
            json!({"source": "a.json", "content": json!({"features": {"a": flag}}).to_string()});
        for (method, rest, body) in [
            ("PUT", "/items/features/a", json!({"value": flag})),
            (
                "PUT",
                "/items/_overlays/environment/prod/features/a/rules",
                json!({"value": flag["rules"]}),
            ),
            ("POST", "/imports", file),
        ] {
            let detail = set.send(method, rest, body).await.refused(422, "schema_violation");
            assert!(detail.contains(cause), "{detail}");
        }
    }
    assert_eq!(set.draft().await, json!({}));
}

#[tokio::test]
async fn a_rule_with_an_unknown_name_is_refused_and_every_known_name_is_taken() {
    let world = World::new().await;
    let set = world.config_set("shop", json!({"a": 1})).await;
    let rule =
        |expression: &str| json!({"kind": "rule", "effect": "deny", "expression": expression});
    for (expression, cause) in [
        ("environment == 'prod'", "did you mean `env`?"),
        ("'admin' in actor.role", "did you mean `roles`?"),
        ("change['braking'] > 0", "did you mean `breaking`?"),
        ("isSecret(config.a)", "did you mean `isSecretRef`?"),
    ] {
        let detail =
            set.send("POST", "/policies", rule(expression)).await.refused(422, "invalid_request");
        assert!(detail.contains(cause), "{detail}");
    }
    for expression in [
        "size([op, env, tenant_id, edition, set, app_id, labels, config.a, risk, in_window, now]) == 0",
        "size([actor.subject, actor.roles, actor.break_glass]) == 0",
        "change.breaking + change.additive + change.neutral + change.secrets + change.affected_services < 0",
        "change.paths.exists(env, env.startsWith('b') || matches(env, '^c')) || has(config.b)",
        "type(config.a) == string || isSecretRef(config.a) || int('1') == 2",
        "[{'b': 1}].filter(actor, actor.b == 2).size() > 0 || !optional.of(1).hasValue()",
    ] {
        set.policy(rule(expression)).await;
    }
    assert_eq!(set.publish("dev").await["status"], "succeeded");
}

#[tokio::test]
async fn a_flag_whose_patterns_take_too_many_steps_is_cut_off_alone() {
    let world = World::new().await;
    let set = world.config_set("shop", json!({})).await;
    let costly = flag((0..20).map(|n| format!("context.text.matches('^b{n}[a-z]{{200}}')")));
    let cheap = flag(["context.text.matches('^a+$')"]);
    set.release("dev", json!({"features/costly": costly, "features/other": cheap})).await;
    let evaluate = async |length: usize| {
        let context = json!({"context": {"text": "a".repeat(length)}});
        world.send("POST", ALL, context).await.expect(200)["flags"].take()
    };

    assert_eq!(evaluate(10).await[0]["value"], false);
    let flags = evaluate(15_000).await;
    assert!(flags[0]["errorDetails"].to_string().contains("too many steps"), "{flags}");
    assert_eq!(flags[1]["value"], true);
}

#[tokio::test]
async fn a_hundred_flags_of_twenty_patterns_cost_an_unrelated_flag_nothing() {
    let world = World::new().await;
    let patterns = |flag| (0..20).map(move |n| format!("context.text.matches('^b{flag}-{n}.*')"));
    let mut features = Value::from_iter((0..100).map(|n| (format!("many-{n}"), flag(patterns(n)))));
    features["unrelated"] = flag(["context.text == 'a'"]);
    world.config_set("shop", json!({})).await.release("dev", json!({"features": features})).await;

    let context = json!({"context": {"text": "a"}});
    let flags = world.send("POST", ALL, context).await.expect(200)["flags"].take();
    assert_eq!([&flags[100]["key"], &flags[100]["value"]], [&json!("unrelated"), &json!(true)]);
}

#[tokio::test]
async fn endless_flags_use_up_their_own_time_and_the_requests_but_not_a_cheap_flags() {
    let world = World::new().await;
    let endless = "context.n.all(a, context.n.all(b, context.n.all(c, true))) && context.absent";
    let mut features =
        Value::from_iter((10..60).map(|n| (format!("endless-{n}"), flag([endless]))));
    features["unrelated"] = flag(["context.plans.exists(plan, plan == 'pro')"]);
    world.config_set("shop", json!({})).await.release("dev", json!({"features": features})).await;

    let context = json!({"context": {"n": Vec::from_iter(0..1000), "plans": ["pro"]}});
    let flags = world.send("POST", ALL, context).await.expect(200)["flags"].take();
    assert_eq!([&flags[50]["key"], &flags[50]["value"]], [&json!("unrelated"), &json!(true)]);
    assert!(flags[0]["errorDetails"].to_string().contains("more than 50ms"), "{}", flags[0]);
    assert!(flags[49]["errorDetails"].to_string().contains("more than 1s in all"), "{}", flags[49]);
}
