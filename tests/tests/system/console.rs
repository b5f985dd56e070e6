//! The console's guards. What it shows is tested in a browser.

use scanplane_tests::console::{Visitor, text};
use scanplane_tests::http::OPERATOR_TOKEN;
use scanplane_tests::id;
use scanplane_tests::world::{A, US, World};
use serde_json::{Value, json};

#[tokio::test]
async fn signing_in_sets_a_guarded_cookie_and_leads_only_to_the_console() {
    let world = World::new().await;
    let stranger = Visitor::new(&world);
    let asked = stranger.get("/runs?status=failed").await;
    assert_eq!(asked.location(), "/sign-in?next=%2Fruns%3Fstatus%3Dfailed");
    assert!(
        asked.headers["content-security-policy"]
            .to_str()
            .unwrap()
            .starts_with("default-src 'none';")
    );

    for (token, status) in [("guess", 401), ("", 422), ("ż\r\n", 422)] {
        let refused = stranger.post("/sign-in", &[("token", token)]).await;
        assert_eq!((refused.status, refused.headers.get("set-cookie")), (status, None));
    }
    for (next, location) in [
        ("/runs?status=failed", "/runs?status=failed"),
        ("//other.example", "/"),
        ("/\\other.example", "/"),
        ("/\t/other.example", "/"),
        ("https://other.example", "/"),
    ] {
        assert_eq!(
            stranger
                .post("/sign-in", &[("token", OPERATOR_TOKEN), ("next", next)])
                .await
                .location(),
            location
        );
    }
    let secure = stranger
        .with("x-forwarded-proto", "https")
        .post("/sign-in", &[("token", OPERATOR_TOKEN)])
        .await;
    assert!(
        secure.headers["set-cookie"]
            .to_str()
            .unwrap()
            .ends_with("; HttpOnly; SameSite=Lax; Secure")
    );

    let operator = Visitor::sign_in(&world, OPERATOR_TOKEN).await;
    assert!(!operator.page("/").await.contains(OPERATOR_TOKEN));
    assert_eq!(operator.get("/api/v1/me").await.status, 401);
}

#[tokio::test]
async fn a_form_from_another_site_session_or_tenant_does_nothing() {
    let world = World::new().await;
    world.create("/tenants", json!({"id": "other"})).await;
    let operator = Visitor::sign_in(&world, OPERATOR_TOKEN).await;
    let foreign = Visitor::sign_in(&world, &world.issue("editor").await).await;
    let switched = operator.after(&operator.post("/tenants/other/switch", &[]).await).await;

    for forged in [
        operator.holding_form_token(""),
        operator.holding_form_token(&foreign.form_token),
        switched.holding_form_token(&operator.form_token),
        operator.with("sec-fetch-site", "same-site"),
        operator.with("host", "console.example").with("origin", "https://other.example"),
    ] {
        assert_eq!(forged.post("/config", &[("name", "forged")]).await.status, 403);
    }
    assert_eq!(
        operator
            .with("sec-fetch-site", "cross-site")
            .post("/sign-in", &[("token", OPERATOR_TOKEN)])
            .await
            .status,
        403
    );

    switched.post("/config", &[("name", "genuine")]).await.location();
    assert_eq!(
        (
            world.list("/config-sets").await.len(),
            world.tenant("other").list("/config-sets").await.len()
        ),
        (0, 1)
    );
}

#[tokio::test]
async fn what_a_role_may_not_do_is_hidden_refused_and_audited() {
    let world = World::new().await;
    let scope = world.manual(&[A], &[US], &["sns"]).await;
    let run = world.trigger(&scope).await;
    let deployment = world.config_set("billing", json!({"a": 1})).await.publish("prod").await;
    let (scope, run, deployment) = (
        format!("/scopes/{}", id(&scope)),
        format!("/runs/{}", id(&run)),
        format!("/deployments/{}", id(&deployment)),
    );
    let viewer = Visitor::sign_in(&world, &world.issue("viewer").await).await;
    let admin = Visitor::sign_in(&world, &world.issue("admin").await).await;

    let policy = "{kind: rule, effect: deny, expression: 'true'}";
    let forms = [
        (&*scope, format!("{scope}/scan"), &[][..]),
        (&scope, format!("{scope}/pause"), &[]),
        (&run, format!("{run}/cancel"), &[]),
        (&deployment, deployment.clone(), &[("verb", "approve")]),
        ("/config", "/config".to_owned(), &[("name", "new")]),
        ("/config/billing", "/config/billing".to_owned(), &[("key", "b"), ("value", "2")]),
        ("/config/billing/policies", "/config/billing/policies".to_owned(), &[("policy", policy)]),
        ("/images/rescans", "/images/rescans".to_owned(), &[]),
    ];
    for (page, action, fields) in &forms {
        let posting_forms =
            async |visitor: &Visitor| visitor.page(page).await.matches(r#"method="post""#).count();
        // The one is for signing out.
        assert_eq!(posting_forms(&viewer).await, 1, "{page}");
        assert!(posting_forms(&admin).await > 1, "{page}");
        assert_eq!(viewer.post(action, fields).await.status, 403, "{action}");
    }
    assert_eq!(world.audited("result eq 'denied'").await.len(), forms.len());
    for page in ["/keys", "/tenants", "/scopes/new"] {
        assert_eq!(viewer.get(page).await.status, 403, "{page}");
    }
    assert_eq!(admin.post("/tenants/default/switch", &[]).await.status, 403);
}

#[tokio::test]
async fn a_session_sees_one_tenant_and_ends_with_its_key() {
    let world = World::new().await;
    let scope = world.manual(&[A], &[US], &["sns"]).await;
    world.create("/tenants", json!({"id": "other"})).await;
    let other = world.tenant("other");
    let visitor = Visitor::sign_in(&world, &other.issue("admin").await).await;
    assert_eq!(visitor.get(&format!("/scopes/{}", id(&scope))).await.status, 404);
    assert_eq!(visitor.get("/scopes/..%2Fapi-keys").await.status, 404);

    other
        .send(
            "DELETE",
            &format!("/api-keys/{}", id(&other.list("/api-keys").await[0])),
            Value::Null,
        )
        .await
        .expect(200);
    let ended = visitor.get("/").await;
    assert_eq!(ended.location(), "/sign-in?ended=token");
    assert!(visitor.page(ended.location()).await.contains("has expired or been revoked"));
    assert!(ended.headers["set-cookie"].to_str().unwrap().contains("Max-Age=0"));
}

#[tokio::test]
async fn a_session_that_has_ended_is_explained_and_leads_back_to_its_page() {
    let world = World::new().await;
    let stranger = Visitor::new(&world).with("host", "console.example");
    let coming_from = |page: &str| stranger.with("referer", page);
    let (own, ended) =
        (coming_from("https://console.example/config?a=b"), "Your session has ended");

    let followed = own.get("/runs").await;
    assert_eq!(followed.location(), "/sign-in?next=%2Fruns&ended=session");
    assert!(stranger.page(followed.location()).await.contains(ended));

    let posted = own.post("/config", &[("name", "hunter2")]).await;
    assert_eq!(posted.location(), "/sign-in?next=%2Fconfig%3Fa%3Db&ended=session&lost=form");
    assert!(stranger.page(posted.location()).await.contains("was not carried out"));

    for newcomer in
        [coming_from("https://other.example/"), coming_from("https://console.example/sign-in")]
    {
        assert_eq!(newcomer.get("/").await.location(), "/sign-in");
    }
    assert!(!stranger.page("/sign-in").await.contains(ended));
}

#[tokio::test]
async fn a_printed_command_names_the_server_and_the_tenant() {
    let world = World::new().await;
    world.create("/tenants", json!({"id": "other"})).await;
    let visitor = Visitor::sign_in(&world, &world.tenant("other").issue("editor").await).await;
    let visitor = visitor.with("host", "console.example").with("x-forwarded-proto", "https");
    for path in ["/", "/images"] {
        let page = text(&visitor.page(path).await);
        let flags =
            "--url https://console.example --tenant other It needs scanplane login , or your key";
        assert!(page.contains(flags) && !page.contains("demo --url"), "{page}");
    }
}

#[tokio::test]
async fn a_draft_that_has_changed_since_its_page_was_shown_is_not_published() {
    let world = World::new().await;
    let set = world.config_set("billing", json!({"a": 1})).await;
    let editor = Visitor::sign_in(&world, &world.issue("editor").await).await;
    assert!(editor.page("/config/billing").await.contains(r#"name="draft_version" value="1""#));
    set.put(json!({"a": 2})).await;

    let refused = editor
        .post(
            "/config/billing",
            &[
                ("intent", "publish"),
                ("draft_version", "1"),
                ("environment", "dev"),
                ("note", "typed"),
            ],
        )
        .await;
    assert!(refused.expect(412).as_str().unwrap().contains(r#"value="typed""#));
    assert_eq!(world.list("/deployments").await.len(), 0);
}

#[tokio::test]
async fn a_new_item_is_stored_as_typed_and_replaces_none() {
    let world = World::new().await;
    let set = world.config_set("billing", json!({"a": 1})).await;
    let editor = Visitor::sign_in(&world, &world.issue("editor").await).await;
    for (key, value, status) in
        [("a", "2", 422), ("b", "20\r\n", 303), ("c", " one\r\ntwo\r\n", 303)]
    {
        assert_eq!(
            editor.post("/config/billing", &[("key", key), ("value", value)]).await.status,
            status
        );
    }
    assert_eq!(set.draft().await, json!({"a": 1, "b": 20, "c": " one\ntwo\n"}));
    assert!(
        editor
            .with("accept", "text/html")
            .get("/nowhere")
            .await
            .expect(404)
            .as_str()
            .unwrap()
            .contains("<h1>Not found")
    );
}

#[tokio::test]
async fn the_audit_page_shows_a_broken_chain() {
    let world = World::new().await;
    world.manual(&[A], &[US], &["sns"]).await;
    let operator = Visitor::sign_in(&world, OPERATOR_TOKEN).await;
    assert!(operator.page("/audit").await.contains("The chain holds"));

    let beyond =
        scanplane_core::page::cursor_at(&json!({"sequence": 99_999, "hash": "x"})).unwrap();
    assert!(
        operator.page(&format!("/audit/verification?cursor={beyond}")).await.contains("is missing")
    );

    world
        .seam
        .tamper(("default#journal", &format!("{:020}", 2)), |record| {
            Some(record.replace("operator", "somebody"))
        })
        .await;
    for page in ["/audit", "/audit/verification"] {
        assert!(operator.page(page).await.contains("Record 2 is altered"), "{page}");
    }
}
