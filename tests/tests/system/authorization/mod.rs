//! Every route in the OpenAPI document, tried by everyone who must be refused.

mod config;
mod objects;
mod routes;

use std::collections::BTreeSet;

use scanplane_tests::http::Client;
use scanplane_tests::world::World;
use serde_json::json;

use self::objects::Objects;
use self::routes::ROUTES;

const ROLES: [&str; 4] = ["viewer", "editor", "approver", "admin"];

#[tokio::test]
async fn every_documented_route_has_its_checks_here() {
    let world = World::new().await;
    let document = world.send_bytes("GET", "/openapi.json", Vec::new()).await.expect(200);
    assert_eq!(document["openapi"], "3.1.0");
    let mut documented = BTreeSet::new();
    for (path, operations) in document["paths"].as_object().unwrap() {
        for (method, operation) in operations.as_object().unwrap() {
            let route = format!("{} {}", method.to_uppercase(), path.trim_start_matches("/api/v1"));
            documented.insert((route, operation["x-role"].as_str().unwrap_or("anyone")));
        }
    }
    assert_eq!(documented, ROUTES.iter().map(|(route, role)| (route.to_string(), *role)).collect());
}

#[tokio::test]
async fn every_route_refuses_no_credential_a_weak_role_and_another_tenant() {
    let world = World::over(scanplane_connectors::sample::SampleAws::bundled()).await;
    let objects = Objects::made_in(&world).await;
    let mut members = Vec::new();
    for role in ROLES {
        members.push((role, world.member(role).await));
    }
    world.create("/tenants", json!({"id": "other"})).await;
    let outsider = world.tenant("other").member("admin").await;

    for &(route, needed) in ROUTES.iter().filter(|(_, needed)| *needed != "anyone") {
        let (method, path, body) = objects.request(route);
        let send = async |client: &Client| client.send(method, &path, body.clone()).await;
        for stranger in [
            world.without("authorization"),
            world.token("guess"),
            world.token("spk_default.ak-1.x"),
        ] {
            assert_eq!(send(&stranger).await.status, 401, "{route}");
        }
        if needed == "worker" {
            // Only a run's own token will do, as the callback tests show.
            for client in members.iter().map(|(_, member)| member).chain([&outsider, &*world]) {
                assert_eq!(send(client).await.status, 401, "{route}");
            }
            continue;
        }
        let is_enough = |role: &str| {
            needed != "operator" && (role == needed || role == "admin" || needed == "viewer")
        };
        for (role, member) in members.iter().filter(|(role, _)| !is_enough(role)) {
            assert_eq!(send(member).await.status, 403, "{route} as {role}");
        }

        assert_eq!(send(&outsider.tenant("default")).await.status, 403, "{route}");
        let reply = send(&outsider).await;
        if needed == "operator" {
            assert_eq!(reply.status, 403, "{route}");
        } else if path == "/resolve:batch" {
            assert_eq!(reply.body["items"][0]["error"]["status"], 404);
        } else if objects.is_named_in(&format!("{path} {body}")) {
            assert_eq!(reply.status, 404, "{route}");
        } else {
            // The audit trail rightly holds the paths that the outsider itself was refused.
            let items = reply.body["items"].as_array().into_iter().flatten();
            let mut items = items.filter(|item| item["type"] != "scanplane.access.v1.AccessDenied");
            assert!(
                reply.status < 300 && !items.any(|item| objects.is_named_in(&item.to_string())),
                "{route}"
            );
        }

        // The control: with the role, the same request works.
        let allowed =
            members.iter().find(|(role, _)| *role == needed).map_or(&*world, |(_, member)| member);
        if path.starts_with("/sse") {
            // It would not end. The tests of resolving open one as a viewer.
            continue;
        }
        let reply = send(allowed).await;
        assert!(reply.status < 300, "{route}: {}", reply.body);
    }
}
