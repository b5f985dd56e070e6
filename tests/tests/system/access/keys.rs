//! API keys, rate limits, and what a tenant may not do with the service's identity.

use scanplane_access::{Access, AccessRequest, Denied, Permission, Role};
use scanplane_tests::http::{scope_request, target};
use scanplane_tests::world::{A, B, US, World};
use scanplane_tests::{id, pluck};
use serde_json::{Value, json};

#[tokio::test]
async fn a_token_is_shown_once_and_never_stored() {
    let world = World::new().await;
    let (once, request) = (
        world.with("idempotency-key", "k"),
        json!({"name": "ci", "subject": "ci", "roles": ["editor"]}),
    );
    let key = once.create("/api-keys", request.clone()).await;
    let again = once.create("/api-keys", request).await;
    let token = key["token"].as_str().unwrap();

    assert_eq!(world.token(token).get("/me").await["subject"], "ci");
    assert_eq!((&again["id"], &again["token"]), (&key["id"], &Value::Null));
    let shown =
        json!([world.list("/api-keys").await, world.list("/audit/events").await]).to_string();
    let secret = token.rsplit('.').next().unwrap();
    assert!(
        !shown.contains(secret)
            && world.seam.take_requests().iter().all(|(_, body)| !body.contains(secret))
    );
    world
        .token(&token.replace(secret, &"0".repeat(64)))
        .send("GET", "/me", Value::Null)
        .await
        .expect(401);
}

#[tokio::test]
async fn a_key_stops_at_its_expiry_or_revocation_and_cannot_flood_the_trail() {
    let world = World::new().await;
    let request = json!({"name": "a", "subject": "a", "roles": ["viewer"], "expires_at": "2027-01-04T09:01:00Z"});
    let expiring =
        world.token(world.create("/api-keys", request.clone()).await["token"].as_str().unwrap());
    let revoked = world.member("viewer").await;
    let key = revoked.get("/me").await["credential"].take();
    world
        .send("DELETE", &format!("/api-keys/{}", key.as_str().unwrap()), Value::Null)
        .await
        .expect(200);
    for _ in 0..15 {
        assert_eq!(
            revoked.send("GET", "/me", Value::Null).await.expect(401)["detail"],
            "the key has been revoked"
        );
    }
    assert_eq!(world.audited("result eq 'denied'").await.len(), 10);

    world.advance(59);
    assert_eq!(
        expiring.send("GET", "/me", Value::Null).await.headers["ratelimit-remaining"],
        "5998"
    );
    world.advance(1);
    assert_eq!(
        expiring.send("GET", "/me", Value::Null).await.expect(401)["detail"],
        "the key has expired"
    );
    world.send("POST", "/api-keys", request).await.expect(422);
}

#[tokio::test]
async fn a_tenant_over_its_rate_waits_for_the_next_minute_and_holds_up_no_other() {
    let world = World::new().await;
    world.create("/tenants", json!({"id": "busy", "requests_per_minute": 3})).await;
    let busy = world.tenant("busy");
    let (first, second, calm) =
        (busy.member("viewer").await, busy.member("editor").await, world.member("viewer").await);
    world.advance(20);
    for member in [&first, &second, &first] {
        member.get("/overview").await;
    }
    for _ in 0..3 {
        let refusal = second.send("GET", "/overview", Value::Null).await;
        assert_eq!(refusal.headers["retry-after"], "40");
        assert_eq!(refusal.expect(429)["code"], "rate_limited");
    }

    calm.get("/overview").await;
    assert_eq!(pluck(&busy.audited("result eq 'denied'").await, "actor"), ["editor"]);
    world.advance(40);
    second.get("/overview").await;
}

fn instance_with(targets: Value) -> Value {
    json!({"connector_kind": "aws", "display_name": "mine", "source_system_targets": targets})
}

fn role_of(account: &str) -> Value {
    let mut role = target(account);
    role.as_object_mut().unwrap().remove("external_id");
    role
}

#[tokio::test]
async fn a_role_is_assumed_with_the_external_id_that_the_service_issued() {
    let world = World::new().await;
    let editor = world.member("editor").await;
    let issued = editor.get("/me").await["tenant"]["external_id"].take();
    assert_ne!(world.create("/tenants", json!({"id": "other"})).await["external_id"], issued);

    let instance = editor.create("/connector-instances", instance_with(json!([role_of(A)]))).await;
    world
        .scan(&editor.create("/scan-scopes", scope_request(&instance, &[US], &["sns"])).await)
        .await;
    let calls = world.aws.calls();
    let assumed = calls.iter().find(|call| call.name == "sts:AssumeRole").unwrap();
    assert!(
        assumed.text.contains(&format!("ExternalId={}", issued.as_str().unwrap())),
        "{}",
        assumed.text
    );
}

#[tokio::test]
async fn only_the_operator_may_set_another_external_id_or_use_the_services_identity() {
    let world = World::new().await;
    let admin = world.member("admin").await;
    let own_identity = json!({"kind": "aws_account", "account_id": A});
    for reserved in [target(A), own_identity.clone()] {
        let instance = instance_with(json!([reserved]));
        let refusal =
            admin.send("POST", "/connector-instances", instance.clone()).await.expect(403);
        assert_eq!(refusal["violations"][0]["field"], "source_system_targets[0]");
        admin.send("POST", "/apply", json!({"instances": [instance]})).await.expect(403);
    }
    assert_eq!(world.audited("result eq 'denied'").await.len(), 4);

    // What the operator gave it, a tenant may keep. It may not change it, or empty the list to
    // fall back on the service's identity.
    let given = world.create("/connector-instances", instance_with(json!([own_identity]))).await;
    let scope = scope_request(&given, &[US], &["sns"]);
    let patch = async |targets| {
        let path = format!("/connector-instances/{}", id(&given));
        admin.send("PATCH", &path, json!({"source_system_targets": targets})).await.status
    };
    assert_eq!(patch(json!([own_identity, role_of(B)])).await, 200);
    assert_eq!(patch(json!([own_identity, target(B)])).await, 403);
    admin.create("/scan-scopes", scope.clone()).await;
    assert_eq!(patch(json!([])).await, 200);
    assert_eq!(admin.list("/scan-scopes").await.len(), 0);
    admin.send("POST", "/scan-scopes", scope).await.expect(403);
}

#[tokio::test]
async fn a_transport_other_than_http_gets_the_same_decisions_and_audit_trail() {
    let world = World::new().await;
    let key = world
        .create("/api-keys", json!({"name": "reader", "subject": "reader", "roles": ["viewer"]}))
        .await;
    let authorizer = world.app.authorizer(Vec::new());
    let authorize = async |permission, token| {
        let request = AccessRequest::bearer(token, "rpc", "Edit", "");
        authorizer.authorize(Access::Tenant(permission), &request).await.unwrap().outcome
    };
    let token = key["token"].as_str().unwrap();

    let admitted = authorize(Permission::ScansRead, token).await.unwrap().unwrap();
    assert_eq!((admitted.actor.tenant.as_str(), admitted.roles), ("default", vec![Role::Viewer]));
    let denied = authorize(Permission::ScansWrite, token).await.err();
    let reason = "this takes the role `editor`, or the permission `scans.write`";
    assert_eq!(denied, Some(Denied::Forbidden(reason.to_owned())));
    assert!(matches!(
        authorize(Permission::ScansRead, "guess").await,
        Err(Denied::Unauthenticated(_))
    ));

    world.settle().await;
    assert_eq!(scanplane_tests::pluck(&world.events("AccessDenied"), "method"), ["rpc"]);
}
