//! Schemas, and the secrets that they keep out.

use scanplane_tests::config::upserts;
use scanplane_tests::mock::Mock;
use scanplane_tests::world::World;
use serde_json::{Value, json};

use super::policy::live_set;

#[tokio::test]
async fn a_plaintext_secret_is_refused_wherever_it_is_put_and_never_echoed() {
    let world = World::new().await;
    let set = live_set(&world).await;
    set.policy(json!({"kind": "schema", "schema": {"properties": {"db": {"properties": {"password": {"x-secret-ref": true}}}}}})).await;

    let validation = set
        .send("POST", "/validate", json!({"content": {"db": {"password": "hunter2"}}}))
        .await
        .expect(200);
    assert_eq!(
        [&validation["valid"], &validation["violations"][0]["code"]],
        [&json!(false), &json!("schema_secret_ref")]
    );
    for (method, rest, body) in [
        ("PUT", "/items/db/password", json!({"value": "hunter2"})),
        ("PUT", "/items/token", json!({"value": "hunter2", "is_secret": true})),
        (
            "POST",
            "/items:batch",
            upserts(json!({"_overlays/service/api/db": {"password": "hunter2"}})),
        ),
        ("POST", "/imports", json!({"source": "a.yaml", "content": "db: {password: hunter2}"})),
    ] {
        assert!(
            !set.send(method, rest, body)
                .await
                .refused(422, "schema_secret_ref")
                .contains("hunter2")
        );
    }
    assert!(!world.seam.take_requests().iter().any(|(_, body)| body.contains("hunter2")));
    set.release("prod", json!({"db/password": "kvref://vault/billing/db#v3"})).await;
}

#[tokio::test]
async fn a_schema_holds_for_each_readers_value_and_for_a_rollback() {
    let world = World::new().await;
    let set = live_set(&world).await;
    set.release("prod", json!({"db/size": 5})).await;
    set.policy(json!({"kind": "schema", "schema": {"properties": {"db": {"properties": {"size": {"maximum": 8}}}}}})).await;

    assert!(
        set.roll_back("prod", "v1.0.0").await.refused(422, "schema_violation").contains("db/size")
    );
    set.put(json!({"_overlays/service/api/db/size": 9})).await;
    assert!(
        set.deploy(json!({"environment": "dev"}))
            .await
            .refused(422, "schema_violation")
            .contains("for api")
    );
    set.put(json!({"db/size": 9})).await;
    set.send("POST", "/snapshots", Value::Null).await.refused(422, "schema_violation");
}

#[tokio::test]
async fn a_policy_that_cannot_work_is_refused_and_no_reference_is_fetched() {
    let (world, elsewhere) = (World::new().await, Mock::start().await);
    let set = world.config_set("billing", json!({})).await;
    for (policy, cause) in [
        (
            json!({"kind": "schema", "schema": {"$ref": format!("{}/schema.json", elsewhere.url)}}),
            "only a $ref within",
        ),
        (json!({"kind": "schema", "schema": {"type": "integr"}}), "cannot be used"),
        (json!({"kind": "rule", "effect": "deny", "expression": "env =="}), "is not CEL"),
        (json!({"kind": "rule", "effect": "deny", "expression": "true", "mesage": ""}), "mesage"),
        (
            json!({"kind": "window", "environment": "prod", "cron": "0 9 * * *", "duration": "1h", "timezone": "Mars"}),
            "IANA",
        ),
        (
            json!({"kind": "freeze", "environment": "prod", "from": "2027-02-01T00:00", "until": "2027-01-01T00:00"}),
            "after",
        ),
    ] {
        let detail = set.send("POST", "/policies", policy).await.refused(422, "invalid_request");
        assert!(detail.contains(cause), "{detail}");
    }
    assert!(elsewhere.take().is_empty());
}

#[tokio::test]
async fn a_secret_stays_one_among_alternatives_and_in_overlays() {
    let world = World::new().await;
    let set = world.config_set("billing", json!({"password": null})).await;
    set.policy(json!({"kind": "schema", "schema": {"properties": {"password": {"anyOf": [{"type": "null"}, {"x-secret-ref": true}]}}}})).await;
    set.send("PUT", "/items/token", json!({"value": "kvref://vault/a", "is_secret": true}))
        .await
        .expect(200);
    let overlaid = json!({"value": "kvref://vault/b", "is_secret": true});
    set.send("PUT", "/items/_overlays/environment/prod/pin", overlaid).await.expect(200);
    for key in [
        "password",
        "_overlays/service/web/password",
        "_overlays/environment/prod/token",
        "pin",
        "_overlays/service/web/pin",
    ] {
        set.send("PUT", &format!("/items/{key}"), json!({"value": "hunter2"}))
            .await
            .refused(422, "schema_secret_ref");
    }
}

fn nest(levels: usize, innermost: Value, wrap: impl Fn(Value) -> Value) -> Value {
    (0..levels).fold(innermost, |inner, _| wrap(inner))
}

/// Definitions that each lead to the next by its anchor. The last asks for text.
fn chain(links: usize, link: impl Fn(Value) -> Value) -> Value {
    let to = |index: usize| json!({"$ref": format!("#link{index}")});
    let definition = |index: usize| {
        let mut schema =
            if index < links { link(to(index + 1)) } else { json!({"type": "string"}) };
        schema["$anchor"] = format!("link{index}").into();
        (index.to_string(), schema)
    };
    json!({"$ref": "#link0", "$defs": Value::from_iter((0..=links).map(definition))})
}

#[tokio::test]
async fn a_schema_that_would_not_end_or_fit_is_refused() {
    let world = World::new().await;
    let set = world.config_set("billing", json!({})).await;
    for (schema, cause) in [
        (chain(40, |next| json!({"allOf": [next, next]})), "2000000 steps"),
        (chain(300, |next| next), "256 deep"),
        (chain(20, |next| nest(58, next, |inner| json!({"not": inner}))), "256 deep"),
        (json!({"allOf": [{"$dynamicRef": "#"}]}), "256 deep"),
        (nest(64, json!({}), |inner| json!({"not": inner})), "64 deep"),
    ] {
        let reply =
            set.send("POST", "/policies", json!({"kind": "schema", "schema": schema})).await;
        let detail = reply.refused(422, "invalid_request");
        assert!(detail.contains(cause), "{detail}");
    }
}

#[tokio::test]
async fn a_schema_may_use_itself_until_a_value_makes_that_too_much() {
    let world = World::new().await;
    let set = world.config_set("billing", json!({})).await;
    let members = json!({"type": "object", "additionalProperties": {"$ref": "#"}});
    set.policy(
        json!({"kind": "schema", "schema": {"anyOf": [{"type": "string"}, members, members]}}),
    )
    .await;

    for (levels, leaf, violation) in [
        (8, json!("text"), None),
        (8, json!(1), Some("anyOf")),
        (30, json!(1), Some("2000000 steps")),
    ] {
        let content = nest(levels, leaf, |inner| json!({"a": inner}));
        let validation =
            set.send("POST", "/validate", json!({"content": content})).await.expect(200);
        assert_eq!(validation["valid"], violation.is_none(), "{validation}");
        assert!(validation.to_string().contains(violation.unwrap_or_default()), "{validation}");
    }
}

#[tokio::test]
async fn overlays_that_pass_alone_are_also_checked_together() {
    for (policy, status, code, cause) in [
        (
            json!({"kind": "schema", "schema": {"not": {"required": ["debug", "public"]}}}),
            422,
            "schema_violation",
            "for api on edge-1",
        ),
        (
            json!({"kind": "rule", "effect": "deny", "expression": "has(config.debug) && has(config.public)"}),
            403,
            "policy_denied",
            "config.debug",
        ),
    ] {
        let world = World::new().await;
        let set = world.config_set("billing", json!({"_overlays/service/api/debug": true})).await;
        set.policy(policy).await;
        assert_eq!(set.publish("dev").await["status"], "succeeded");

        set.put(json!({"_overlays/instance/edge-1/public": true})).await;
        let detail = set.deploy(json!({"environment": "dev"})).await.refused(status, code);
        assert!(detail.contains(cause), "{detail}");
    }
}

#[tokio::test]
async fn overlays_cannot_combine_in_more_ways_than_are_checked() {
    let overlays = |kind: &'static str, count| {
        (0..count).map(move |n| (format!("_overlays/{kind}/n{n}/a"), n))
    };
    let world = World::new().await;
    let most = Value::from_iter(overlays("service", 39).chain(overlays("instance", 24)));
    let set = world.config_set("billing", most).await;

    let reply = set.send("PUT", "/items/_overlays/instance/more/a", json!({"value": 1})).await;
    assert!(reply.refused(422, "invalid_request").contains("1040 ways"));
}
