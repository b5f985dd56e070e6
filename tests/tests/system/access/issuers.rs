//! Several issuers, and what a tenant's mappings give to their tokens.

use jsonwebtoken::Algorithm;
use scanplane_tests::http::{Client, Reply};
use scanplane_tests::images::with;
use scanplane_tests::issuer::{Issuer, NOW};
use scanplane_tests::pluck;
use scanplane_tests::process::{NOWHERE, Server};
use scanplane_tests::shell::Shell;
use scanplane_tests::world::World;
use serde_json::{Value, json};

async fn two_issuers() -> (World, Issuer, Issuer) {
    let (corp, github) = (Issuer::start().await, Issuer::start().await);
    let settings = corp.settings("corp", "tenant = 'default'")
        + &github.settings("github", "preset = 'github'");
    (World::with_settings(Default::default(), &settings).await, corp, github)
}

async fn map(api: &Client, name: &str, mapping: Value) {
    api.send("PUT", &format!("/identity-mappings/{name}"), mapping).await.expect(200);
}

async fn me(world: &World, token: &str) -> Reply {
    world.token(token).send("GET", "/me", Value::Null).await
}

#[tokio::test]
async fn a_groups_grants_go_to_its_members_from_that_issuer_alone() {
    let (world, corp, github) = two_issuers().await;
    let grants = json!([{"permission": "config.read", "environments": ["dev"]}]);
    map(&world, "dev", json!({"issuer": "corp", "group": "Dev Team", "grants": grants})).await;
    let claims = json!({"sub": "bo", "groups": ["Dev Team"], "roles": ["admin"]});

    let shown = me(&world, &corp.token(claims.clone())).await.expect(200);
    assert_eq!((&shown["grants"], &shown["credential"]), (&grants, &json!("oidc:corp")));
    for stranger in [github.token(claims.clone()), corp.token(json!({"sub": "cy"}))] {
        assert!(
            me(&world, &stranger).await.refused(403, "forbidden").contains("no identity mapping")
        );
    }
    let forged = github.token(with(claims.clone(), json!({"iss": corp.server.url})));
    me(&world, &forged).await.refused(401, "unauthenticated");
    assert_eq!(world.audited("result eq 'denied'").await.len(), 3);

    world.send("DELETE", "/identity-mappings/dev", Value::Null).await.expect(200);
    me(&world, &corp.token(claims)).await.refused(403, "forbidden");
}

#[tokio::test]
async fn an_address_that_the_issuer_has_not_verified_matches_no_mapping() {
    let (world, corp, _github) = two_issuers().await;
    let claims = json!({"email": "ada@example.com"});
    map(&world, "ada", json!({"issuer": "corp", "claims": claims, "roles": ["admin"]})).await;
    for (is_verified, status) in [(true, 200), (false, 403)] {
        let own = with(claims.clone(), json!({"sub": "1", "email_verified": is_verified}));
        me(&world, &corp.token(own)).await.expect(status);
    }
}

#[tokio::test]
async fn a_github_job_gets_what_its_repository_and_branch_are_given_in_the_tenant_it_names() {
    let (world, _corp, github) = two_issuers().await;
    world.create("/tenants", json!({"id": "other"})).await;
    let mapping = |claims| json!({"issuer": "github", "claims": claims, "roles": ["editor"]});
    for open in [json!({"ref": "refs/heads/main"}), json!({"repository": "acme*"})] {
        let refusal = world.send("PUT", "/identity-mappings/ci", mapping(open)).await.expect(422);
        assert!(refusal.to_string().contains("anyone can get a token"));
    }
    map(&world, "ci", mapping(json!({"repository": "acme/*", "ref": "refs/heads/main"}))).await;
    let job = |repository: &str, branch: &str| {
        let reference = format!("refs/heads/{branch}");
        let subject = format!("repo:{repository}:ref:{reference}");
        github.token(json!({"sub": subject, "repository": repository, "ref": reference}))
    };

    let shown = me(&world, &job("acme/api", "main")).await.expect(200);
    assert_eq!(shown["subject"], "repo:acme/api:ref:refs/heads/main");
    me(&world, &job("acme/api", "fork")).await.expect(403);
    me(&world, &job("acme-fans/api", "main")).await.expect(403);
    let own = world.token(&job("acme/api", "main"));
    own.tenant("other").send("GET", "/me", Value::Null).await.expect(403);
    let unnamed = own.without("x-tenant-id").send("GET", "/me", Value::Null).await;
    assert!(unnamed.refused(401, "unauthenticated").contains("X-Tenant-Id"));
}

#[tokio::test]
async fn the_command_logs_in_with_a_github_jobs_own_token() {
    let (github, runner, host) = (Issuer::start().await, Issuer::start().await, Shell::new());
    host.write("settings.toml", github.settings("github", "preset = 'github'"));
    let server = Server::start(host.home.path(), NOWHERE).await;
    host.text("mapping put ci --issuer github --claim repository=acme/api --grant images.write")
        .await;
    let expiry = jiff::Timestamp::now().as_second() + 3600;
    let token = github.token(json!({"sub": "job", "repository": "acme/api", "exp": expiry}));
    runner.server.answer(200, json!({"value": token}));
    let variables = vec![
        ("SCANPLANE_URL", server.url.clone()),
        ("ACTIONS_ID_TOKEN_REQUEST_URL", format!("{}/token?api-version=2.0", runner.server.url)),
        ("ACTIONS_ID_TOKEN_REQUEST_TOKEN", "of-the-job".to_owned()),
    ];
    let job = Shell { variables, ..Shell::new() };

    job.text("login --github --tenant default").await;
    assert_eq!(job.json("whoami").await["grants"], json!([{"permission": "images.write"}]));
    assert_eq!(runner.server.take()[0].headers["authorization"], "Bearer of-the-job");
}

#[tokio::test]
async fn support_acts_for_someone_until_its_mapping_ends_and_the_trail_names_both() {
    let (world, corp, _github) = two_issuers().await;
    let support = json!({
        "issuer": "corp", "group": "support", "roles": ["support"],
        "ticket": "T-1", "expires_at": "2027-01-04T10:00:00Z",
    });
    map(&world, "support", support).await;
    let token = corp.token(json!({"sub": "bo", "groups": "support", "act": {"sub": "agent-7"}}));

    world.token(&token).send("POST", "/config-sets", json!({"name": "a"})).await.expect(403);
    let denials = world.audited("result eq 'denied'").await;
    assert_eq!((pluck(&denials, "actor"), pluck(&denials, "act")), (vec!["bo"], vec!["agent-7"]));
    assert_eq!(world.get("/audit/verification").await["valid"], true);
    me(&world, &token).await.expect(200);
    world.advance(3600);
    me(&world, &token).await.expect(403);
}

#[tokio::test]
async fn a_token_that_is_expired_unbound_or_wrongly_bound_is_refused_and_audited() {
    let strict = Issuer::signing_with(Algorithm::RS256).await;
    let settings = strict.settings("corp", "tenant = 'default'\nrequire_binding = true");
    let world = World::with_settings(Default::default(), &settings).await;
    map(&world, "all", json!({"issuer": "corp", "claims": {"sub": "*"}, "roles": ["viewer"]}))
        .await;
    let thumbprint = "A".repeat(43);

    for (claims, reason) in [
        (json!({"exp": NOW - 1}), "has expired"),
        (json!({}), "bound"),
        (json!({"cnf": {"jkt": thumbprint}}), "send it as `DPoP`"),
        (json!({"cnf": {"x5t#S256": thumbprint}}), "none was shown"),
        (json!({"cnf": {"jwe": "other"}}), "cannot be checked"),
    ] {
        let token = strict.token(with(json!({"sub": "bo"}), claims));
        for path in ["/me", "/resolve?set=a"] {
            let reply = world.token(&token).send("GET", path, Value::Null).await;
            let detail = reply.refused(401, "unauthenticated");
            let last = world.audited("result eq 'denied'").await.pop().unwrap();
            assert!(
                detail.contains(reason) && last["data"]["reason"] == detail,
                "{detail}: {last}"
            );
        }
    }
}
