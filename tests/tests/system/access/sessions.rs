//! The console's sessions. Those of a provider are tested in a browser.

use scanplane_tests::console::Visitor;
use scanplane_tests::world::World;
use scanplane_tests::{id, pluck};
use serde_json::Value;

async fn is_signed_in(visitor: &Visitor) -> bool {
    visitor.get("/access").await.status == 200
}

#[tokio::test]
async fn neither_the_cookie_nor_the_table_has_the_token() {
    let world = World::new().await;
    let token = world.issue("viewer").await;
    let reply = Visitor::new(&world).post("/sign-in", &[("token", &token)]).await;
    let set = reply.headers["set-cookie"].to_str().unwrap();
    let cookie = set.split(['=', '&']).find(|part| part.starts_with("sps_")).unwrap();

    let secrets = [&token, cookie].map(|own| own.rsplit('.').next().unwrap());
    assert!(!set.contains(secrets[0]));
    let written = String::from_iter(world.seam.take_requests().into_iter().map(|(_, body)| body));
    assert!(written.contains("#sessions") && !secrets.iter().any(|it| written.contains(it)));
    for scheme in ["Bearer", "Session"] {
        let caller = world.with("authorization", &format!("{scheme} {cookie}"));
        caller.send("GET", "/me", Value::Null).await.expect(401);
    }
}

#[tokio::test]
async fn a_session_ends_when_it_is_ended_with_its_key_and_after_twelve_hours() {
    let world = World::new().await;
    let mut visitors = Vec::new();
    for role in ["viewer", "editor", "approver"] {
        visitors.push(Visitor::sign_in(&world, &world.issue(role).await).await);
    }
    let sessions = world.list("/sessions").await;
    let of = |subject: &str| sessions.iter().find(|own| own["subject"] == subject).unwrap();
    let ended = format!("/sessions/{}", id(of("viewer")));
    let revoked = format!("/api-keys/{}", of("editor")["credential"].as_str().unwrap());

    for (visitor, path) in visitors.iter().zip([ended, revoked]) {
        assert!(is_signed_in(visitor).await);
        world.send("DELETE", &path, Value::Null).await.expect(200);
        assert!(!is_signed_in(visitor).await);
    }
    world.advance(12 * 3600 - 1);
    assert!(is_signed_in(&visitors[2]).await);
    world.advance(1);
    assert!(!is_signed_in(&visitors[2]).await);
    assert_eq!(world.list("/sessions").await.len(), 0);
    let signed_in = world.audited("action eq 'signed_in'").await;
    assert_eq!(pluck(&signed_in, "actor"), ["viewer", "editor", "approver"]);
}
