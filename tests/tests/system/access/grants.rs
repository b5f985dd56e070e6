//! Issuing narrow, time-boxed, bound and rotated keys.

use scanplane_tests::images::{LODASH, digest, openvex, sbom, with};
use scanplane_tests::process::{NOWHERE, Server};
use scanplane_tests::shell::Shell;
use scanplane_tests::world::World;
use scanplane_tests::{id, pluck};
use serde_json::{Value, json};

fn key(fields: Value) -> Value {
    with(json!({"name": "k", "subject": "k"}), fields)
}

#[tokio::test]
async fn a_grant_that_would_not_mean_what_it_says_is_refused() {
    let world = World::new().await;
    let grant = |grant: Value| json!({"grants": [grant]});
    let for_dev = json!({"permission": "config.read", "environments": ["dev"]});
    for (fields, cause) in [
        (grant(json!({"permission": "config.raed"})), "`config.read`"),
        (grant(json!({"permission": "config.read", "environment": ["dev"]})), "environments"),
        (grant(json!({"permission": "config.read", "environments": []})), "1 to 100"),
        (grant(json!({"permission": "config.read", "accounts": ["1"]})), "limited only by"),
        (grant(json!({"permission": "vex.write", "repositories": ["a"]})), "cannot be limited"),
        (grant(json!({"permission": "images.read", "repositories": ["*/a"]})), "only at its end"),
        (
            grant(json!({"permission": "images.read", "repositories": ["a:latest"]})),
            "without a tag",
        ),
        (json!({"roles": ["viewer"], "grants": [for_dev]}), "limits nothing"),
        (json!({}), "at least one"),
    ] {
        let refusal = world.send("POST", "/api-keys", key(fields)).await.expect(422).to_string();
        assert!(refusal.contains(cause), "{cause}: {refusal}");
    }
}

#[tokio::test]
async fn nobody_gives_what_they_do_not_hold() {
    let world = World::new().await;
    let lead = world.holder("lead", &["tenant.admin", "config.read:env=dev,qa"]).await;
    let reading = |names: Value| {
        key(json!({"grants": [{"permission": "config.read", "environments": names}]}))
    };
    lead.create("/api-keys", reading(json!(["dev"]))).await;
    for wider in [reading(json!(["prod"])), reading(Value::Null), key(json!({"roles": ["admin"]}))]
    {
        lead.send("POST", "/api-keys", wider).await.refused(403, "forbidden");
    }
    let admins = world.create("/api-keys", key(json!({"roles": ["admin"]}))).await;
    lead.act("api-keys", &admins, "rotate").await.refused(403, "forbidden");
}

#[tokio::test]
async fn a_pipeline_adds_its_own_images_and_cannot_suppress_their_findings() {
    let world = World::new().await;
    let ci = world.holder("ci", &["images.read,images.write:repositories=team/*"]).await;
    ci.add_image(1, "repository=team/api", &[LODASH]).await;
    for beyond in ["repository=other/api", ""] {
        ci.put_sbom(2, beyond, sbom(&[LODASH]).to_string()).await.refused(403, "forbidden");
    }
    let suppression = openvex("A-1", LODASH, "not_affected");
    assert!(
        ci.send("POST", "/vex", suppression).await.refused(403, "forbidden").contains("vex.write")
    );
    assert_eq!(pluck(&world.audited("result eq 'denied'").await, "actor"), ["ci"; 3]);
}

#[tokio::test]
async fn a_pipeline_tags_another_teams_image_but_changes_nothing_that_they_share() {
    let world = World::new().await;
    world.add_image(1, "repository=other/api&label=team=other", &[LODASH]).await;
    world.add_image(2, "", &[LODASH]).await;
    let ci = world.holder("ci", &["images.read,images.write:repositories=team/*"]).await;
    let upload = async |image, query: &str, purl: &str| {
        ci.put_sbom(image, query, sbom(&[purl]).to_string()).await
    };

    let other_packages = upload(1, "repository=team/api", "pkg:npm/lodash@9.0.0").await;
    assert!(other_packages.refused(403, "forbidden").contains("has other packages"));
    for (image, query) in [(1, "tag=v1"), (1, "repository=other/api"), (2, "repository=team/api")] {
        upload(image, query, LODASH).await.refused(403, "forbidden");
    }
    let stored = upload(1, "repository=team/api&tag=v1&label=team=ours", LODASH).await.expect(200);
    assert!(stored["warnings"].to_string().contains("labels were not changed"), "{stored}");

    let (own, whole) = (ci.image(1).await, world.image(1).await);
    assert_eq!([&own["tags"], &own["labels"]], [&json!(["v1"]), &json!({})]);
    assert_eq!(whole["labels"], json!({"team": "other"}));
    assert_eq!(pluck(whole["also_in"].as_array().unwrap(), "repository"), ["other/api"]);
}

#[tokio::test]
async fn a_limited_command_removes_only_its_own_and_says_when_it_shows_a_part() {
    let mut host = Shell::new();
    host.write("sbom.json", sbom(&[LODASH]).to_string());
    for repository in ["other/api", "team/api"] {
        host.text(&format!("image add {repository}:v1@{} sbom.json", digest(1))).await;
    }
    host.text("config create billing").await;
    host.text("config set billing pool 1").await;
    let grants = "--grant images.read,images.write:repositories=team/* \
        --grant scans.read,inventory.read:accounts=1 --grant config.read,audit.read:environments=dev";
    let token = host.json(&format!("key create --name ci {grants}")).await["token"].take();
    host.variables.push(("SCANPLANE_TOKEN", token.as_str().unwrap().to_owned()));

    host.text("image remove team/api:v1").await;
    for (line, note) in [
        ("config get billing", "config.read only for environments dev"),
        ("config export billing", "only the overlays of dev"),
        ("config list", "config.read only for environments dev"),
        ("image list", "images.read only for repositories team/*"),
        ("entity list", "inventory.read only for accounts 1"),
        ("instance list", "scans.read only for accounts 1"),
        ("scope list", "scans.read only for accounts 1"),
        ("run list", "scans.read only for accounts 1"),
        ("audit list", "audit.read only for environments dev"),
    ] {
        let said = host.run(line).await.expect(0).stderr;
        assert!(said.contains(note), "{line}: {said}");
    }
    host.variables.clear();
    assert_eq!(host.json("image show other/api:v1").await["also_in"], json!([]));
}

#[tokio::test]
async fn an_auditor_reads_who_has_access_and_support_ends_within_a_working_day() {
    let world = World::new().await;
    let auditor = world.member("auditor").await;
    assert_eq!(auditor.list("/api-keys").await.len(), 1);
    let held = auditor.get("/me").await["grants"].take();
    assert!(pluck(held.as_array().unwrap(), "permission").iter().all(|it| it.ends_with(".read")));

    let support = |fields| key(with(json!({"roles": ["support"]}), fields));
    for (fields, missing) in [
        (json!({"expires_at": "2027-01-04T17:00:00Z"}), "ticket"),
        (json!({"ticket": "T-1"}), "expires_at"),
        (json!({"ticket": "T-1", "expires_at": "2027-01-04T18:00:00Z"}), "expires_at"),
    ] {
        let refusal = world.send("POST", "/api-keys", support(fields)).await.expect(422);
        assert_eq!(refusal["violations"][0]["field"], missing);
    }
    let boxed = support(json!({"ticket": "T-1", "expires_at": "2027-01-04T17:00:00Z"}));
    world.create("/api-keys", boxed).await;
}

#[tokio::test]
async fn a_tenant_can_limit_how_long_new_keys_last() {
    let world = World::new().await;
    world.send("PUT", "/access-settings", json!({"max_key_days": 90})).await.expect(200);
    for (expiry, status) in
        [(None, 422), (Some("2027-04-05T09:00:00Z"), 422), (Some("2027-04-04T09:00:00Z"), 201)]
    {
        let new = key(json!({"roles": ["viewer"], "expires_at": expiry}));
        assert_eq!(world.send("POST", "/api-keys", new).await.status, status, "{expiry:?}");
    }
}

#[tokio::test]
async fn a_rotated_key_has_two_tokens_until_the_overlap_ends() {
    let world = World::new().await;
    world.config_set("billing", json!({})).await.release("dev", json!({"a": 1})).await;
    let first = world.create("/api-keys", key(json!({"roles": ["viewer"]}))).await;
    let path = format!("/api-keys/{}/rotate", id(&first));
    let second = world.send("POST", &path, json!({"overlap_seconds": 600})).await.expect(200);
    let statuses = async |key: &Value| {
        let holder = world.token(key["token"].as_str().unwrap());
        let me = holder.send("GET", "/me", Value::Null).await;
        [me.status, holder.on_set("billing").ask("env=dev").await.status]
    };

    world.advance(599);
    assert_eq!((statuses(&first).await, statuses(&second).await), ([200; 2], [200; 2]));
    world.advance(1);
    assert_eq!((statuses(&first).await, statuses(&second).await), ([401; 2], [200; 2]));
    let reasons = world.audited("result eq 'denied'").await;
    assert_eq!(reasons[0]["data"]["reason"], "the key has been given a new token");
}

#[tokio::test]
async fn the_old_token_is_not_said_to_outlast_its_key() {
    let world = World::new().await;
    let brief = key(json!({"roles": ["viewer"], "expires_at": "2027-01-04T17:00:00Z"}));
    let issued = world.create("/api-keys", brief).await;
    let rotated = world.act("api-keys", &issued, "rotate").await.expect(200);
    assert_eq!(rotated["previous_token_expires_at"], issued["expires_at"]);
}

#[tokio::test]
async fn a_wrong_token_is_audited_in_the_tenant_that_it_names_and_is_not_kept() {
    let world = World::new().await;
    let token = world.issue("viewer").await;
    let wrong = format!("{}wrong-secret", &token[..token.len() - 12]);
    world.token(&wrong).without("x-tenant-id").send("GET", "/me", Value::Null).await.expect(401);

    let denials = world.audited("result eq 'denied'").await;
    assert_eq!(denials[0]["data"]["reason"], "the token is not known");
    assert!(denials.len() == 1 && !denials[0].to_string().contains("wrong-secret"));
}

#[tokio::test]
async fn the_command_issues_a_key_that_works_only_with_proofs_by_its_dpop_key() {
    let mut host = Shell::new();
    let server = Server::start(host.home.path(), NOWHERE).await;
    host.text("config pack keygen own.pem").await;
    host.text("config pack keygen other.pem").await;
    let create = "key create --name web --grant config.read:env=dev --bind-dpop-key own.pem";
    let token = host.json(create).await["token"].take();
    host.variables.push(("SCANPLANE_TOKEN", token.as_str().unwrap().to_owned()));
    let whoami = format!("whoami --url {}", server.url);

    let shown = host.text(&format!("{whoami} --dpop-key own.pem")).await;
    assert!(shown.contains("config.read") && shown.contains("environments dev"), "{shown}");
    assert_eq!(host.json("whoami --dpop-key own.pem").await["subject"], "web");
    assert!(host.error(&whoami).await.contains("bound to a DPoP key"));
    assert!(host.error(&format!("{whoami} --dpop-key other.pem")).await.contains("another key"));
}

#[tokio::test]
async fn a_proof_through_the_data_folder_is_addressed_to_the_public_url() {
    let mut host = Shell::new();
    host.write("settings.toml", "public_url = 'https://scanplane.example.com'");
    let _server = Server::start(host.home.path(), NOWHERE).await;
    host.text("config pack keygen own.pem").await;
    let key = host.json("key create --name web --roles viewer --bind-dpop-key own.pem").await;
    host.variables.push(("SCANPLANE_TOKEN", key["token"].as_str().unwrap().to_owned()));
    assert_eq!(host.json("whoami --dpop-key own.pem").await["subject"], "web");
}
