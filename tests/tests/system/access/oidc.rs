//! Bearer tokens from an issuer on loopback.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use jsonwebtoken::{Algorithm, EncodingKey, Header};
use scanplane_tests::images::with;
use scanplane_tests::issuer::{Issuer, NOW, Signer};
use scanplane_tests::world::World;
use serde_json::{Value, json};

/// A world that has the issuer as its table `[oidc]`.
struct Trusting {
    own: Issuer,
    world: World,
}

impl Trusting {
    async fn publishing(signers: &[&Signer]) -> Self {
        let own = Issuer::start().await;
        own.publish(signers);
        let settings = format!("[oidc]\nissuer = '{}'\naudience = 'scanplane'", own.server.url);
        Self { world: World::with_settings(Default::default(), &settings).await, own }
    }

    fn token(&self, signer: &Signer, changes: Value) -> String {
        let usual =
            json!({"sub": "user-1", "tenant_id": "default", "roles": ["editor", "billing"]});
        self.own.token_by(signer, with(usual, changes))
    }

    async fn me(&self, token: &str) -> (u16, Value) {
        let reply =
            self.world.token(token).without("x-tenant-id").send("GET", "/me", Value::Null).await;
        (reply.status, reply.body)
    }

    async fn status_for(&self, signer: &Signer) -> u16 {
        self.me(&self.token(signer, json!({}))).await.0
    }
}

#[tokio::test]
async fn a_token_counts_only_if_everything_about_it_is_right() {
    let (rsa, curve) =
        (Signer::new(Algorithm::RS256, "rsa"), Signer::new(Algorithm::ES256, "curve"));
    let issuer = Trusting::publishing(&[&rsa, &curve]).await;
    let with = |changes| issuer.token(&rsa, changes);
    let laxly = json!({"aud": ["other", "scanplane"], "tenant_id": null, "tid": "default", "roles": "editor"});
    for token in [with(json!({})), issuer.token(&curve, laxly)] {
        let (_, me) = issuer.me(&token).await;
        assert_eq!((&me["subject"], &me["roles"]), (&json!("user-1"), &json!(["editor"])), "{me}");
    }
    assert_eq!(
        Vec::from_iter(issuer.own.server.take().into_iter().map(|one| one.path)),
        ["/.well-known/openid-configuration", "/keys"]
    );
    assert_eq!(issuer.me(&with(json!({"roles": null}))).await.0, 403);

    let signed_as = |alg, key| {
        issuer.token(&Signer { header: Header { alg, ..rsa.header.clone() }, key }, json!({}))
    };
    let public_as_secret =
        EncodingKey::from_secret(rsa.public()["n"].as_str().unwrap().as_bytes()).unwrap();
    let payload = with(json!({})).split('.').nth(1).unwrap().to_owned();
    for (token, reason) in [
        (with(json!({"iss": "https://elsewhere.invalid"})), "another issuer"),
        (with(json!({"iss": null})), "no `iss`"),
        (with(json!({"aud": "other"})), "another audience"),
        (with(json!({"aud": null})), "no `aud`"),
        (with(json!({"exp": NOW})), "has expired"),
        (with(json!({"exp": null})), "no expiry"),
        (with(json!({"nbf": NOW + 61})), "not valid yet"),
        (with(json!({"tenant_id": "absent"})), "does not exist"),
        (with(json!({"sub": "a\nb"})), "control characters"),
        (issuer.token(&Signer::new(Algorithm::ES256, "curve"), json!({})), "signature is wrong"),
        (
            issuer.token(&Signer::new(Algorithm::ES256, "stranger"), json!({})),
            "not signed with a key of the issuer",
        ),
        (signed_as(Algorithm::HS256, public_as_secret), "HS256 is not allowed"),
        (signed_as(Algorithm::RS512, rsa.key.clone()), "RS512 is not allowed"),
        (format!("{}.{payload}.", URL_SAFE_NO_PAD.encode(r#"{"alg":"none"}"#)), "not known"),
    ] {
        let (status, problem) = issuer.me(&token).await;
        assert!(
            status == 401 && problem["detail"].as_str().unwrap().contains(reason),
            "{reason}: {problem}"
        );
    }
}

#[tokio::test]
async fn keys_roll_over_and_outlast_a_short_outage_of_the_issuer() {
    let (old, new) = (Signer::new(Algorithm::ES256, "old"), Signer::new(Algorithm::ES256, "new"));
    let issuer = Trusting::publishing(&[&old]).await;
    assert_eq!(issuer.status_for(&old).await, 200);
    issuer.own.publish(&[&old, &new]);
    assert_eq!((issuer.status_for(&new).await, issuer.status_for(&old).await), (200, 200));

    issuer.own.publish(&[&new]);
    issuer.world.advance(300);
    assert_eq!((issuer.status_for(&old).await, issuer.status_for(&new).await), (401, 200));

    issuer.own.server.answer(500, Value::Null);
    issuer.world.advance(1800);
    assert_eq!(issuer.status_for(&new).await, 200);
    issuer.world.advance(1800);
    assert_eq!(issuer.status_for(&new).await, 503);
}
