//! Every route in the OpenAPI document, tried by everyone who must be refused.

use std::collections::BTreeSet;

use scanplane_tests::http::{Client, scope_request};
use scanplane_tests::id;
use scanplane_tests::images::{LODASH, digest, lodash_advisory, sbom};
use scanplane_tests::world::{A, EU, US, World};
use serde_json::{Value, json};

/// Who may call each route, stated apart from the code under test.
const ROUTES: &[(&str, &str)] = &[
    ("GET /health/live", "anyone"),
    ("GET /health/ready", "anyone"),
    ("POST /tenants", "operator"),
    ("GET /tenants", "operator"),
    ("GET /tenants/{id}", "operator"),
    ("PATCH /tenants/{id}", "operator"),
    ("GET /me", "viewer"),
    ("POST /api-keys", "admin"),
    ("GET /api-keys", "admin"),
    ("GET /api-keys/{id}", "admin"),
    ("GET /overview", "viewer"),
    ("GET /overview/{id}", "viewer"),
    ("POST /overview/{id}/rebuild", "editor"),
    ("POST /apply", "editor"),
    ("POST /connector-instances", "editor"),
    ("GET /connector-instances", "viewer"),
    ("GET /connector-instances/{id}", "viewer"),
    ("PATCH /connector-instances/{id}", "editor"),
    ("POST /connector-instances/{id}/pause", "editor"),
    ("POST /connector-instances/{id}/resume", "editor"),
    ("POST /connector-instances/{id}/discover", "editor"),
    ("GET /connector-instances/{id}/accounts", "viewer"),
    ("POST /connector-instances/{id}/checks", "editor"),
    ("GET /connector-instances/{id}/checks", "viewer"),
    ("POST /ingest/change-event", "editor"),
    ("POST /scan-scopes", "editor"),
    ("GET /scan-scopes", "viewer"),
    ("GET /scan-scopes/{id}", "viewer"),
    ("PATCH /scan-scopes/{id}", "editor"),
    ("POST /scan-scopes/{id}/pause", "editor"),
    ("POST /scan-scopes/{id}/resume", "editor"),
    ("POST /schedule-previews", "viewer"),
    ("GET /scan-runs", "viewer"),
    ("GET /scan-runs/{id}", "viewer"),
    ("GET /scan-runs/{id}/tasks", "viewer"),
    ("GET /scan-runs/{id}/changes", "viewer"),
    ("POST /scan-runs/{id}/release-deletions", "editor"),
    ("POST /scan-runs/{id}/cancel", "editor"),
    ("POST /scan-runs", "editor"),
    ("POST /task-claims", "editor"),
    ("POST /scan-runs/{id}/category", "worker"),
    ("POST /scan-runs/{id}/complete", "worker"),
    ("POST /ingest/normalized-graph", "editor"),
    ("POST /ingest/connector-report", "editor"),
    ("GET /syncs", "viewer"),
    ("GET /syncs/{id}", "viewer"),
    ("GET /entities", "viewer"),
    ("GET /recent-use", "viewer"),
    ("GET /cells", "viewer"),
    ("GET /images", "viewer"),
    ("GET /images/{id}", "viewer"),
    ("PUT /images/{id}/usage", "editor"),
    ("GET /images/{id}/findings", "viewer"),
    ("GET /affected-images", "viewer"),
    ("DELETE /images/{id}", "editor"),
    ("PUT /images/{id}/sbom", "editor"),
    ("POST /advisories", "operator"),
    ("GET /advisories", "viewer"),
    ("PUT /kev", "operator"),
    ("POST /vex", "editor"),
    ("POST /scheduler/events/feedser-export", "editor"),
    ("POST /scheduler/events/vexer-export", "editor"),
    ("GET /scheduler/schedules", "viewer"),
    ("GET /scheduler/schedules/{id}", "viewer"),
    ("PATCH /scheduler/schedules/{id}", "editor"),
    ("DELETE /scheduler/schedules/{id}", "editor"),
    ("POST /scheduler/schedules", "editor"),
    ("GET /scheduler/runs", "viewer"),
    ("GET /scheduler/runs/{id}", "viewer"),
    ("POST /scheduler/runs/{id}/cancel", "editor"),
    ("POST /scheduler/run", "editor"),
    ("POST /scheduler/preview/impact", "viewer"),
    ("GET /events", "viewer"),
    ("GET /audit/events", "viewer"),
    ("GET /audit/verification", "viewer"),
    ("DELETE /scan-scopes/{id}", "editor"),
    ("DELETE /connector-instances/{id}", "editor"),
    ("DELETE /api-keys/{id}", "admin"),
];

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
    let world = World::over(scanplane_connectors::sample::Estate::bundled()).await;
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
        let reply = send(allowed).await;
        assert!(reply.status < 300, "{route}: {}", reply.body);
    }
}

struct Objects {
    instance: Value,
    scope: Value,
    run: Value,
    key: Value,
    sync: Value,
    image: Value,
    schedule: Value,
    rescan: Value,
}

impl Objects {
    async fn made_in(world: &World) -> Self {
        let instance = world.instance("one", &[A]).await;
        let scope = world
            .create("/scan-scopes", scope_request(&instance, &[US], &["sns", "cloudtrail"]))
            .await;
        world.scan(&scope).await;
        let key = world
            .create("/api-keys", json!({"name": "k", "subject": "k", "roles": ["viewer"]}))
            .await;
        let graph = json!({"syncId": "first", "connectorId": "c", "nodes": []});
        let sync = world.send("POST", "/ingest/normalized-graph", graph).await.expect(200);
        world.add_image(1, "", &[LODASH]).await;
        let (image, rescan) = (json!({"id": digest(1)}), world.rescan(json!({})).await);
        let schedule = world
            .create("/scheduler/schedules", json!({"name": "n", "when_cron": "0 2 * * *"}))
            .await;
        Self {
            run: world.trigger(&scope).await,
            instance,
            scope,
            key,
            sync,
            image,
            schedule,
            rescan,
        }
    }

    fn is_named_in(&self, text: &str) -> bool {
        [
            &self.instance,
            &self.scope,
            &self.run,
            &self.key,
            &self.sync,
            &self.image,
            &self.schedule,
            &self.rescan,
        ]
        .iter()
        .any(|object| text.contains(id(object)))
    }

    fn request<'a>(&self, route: &'a str) -> (&'a str, String, Value) {
        let (method, path) = route.split_once(' ').unwrap();
        let object = match path.split('/').nth(1).unwrap() {
            "connector-instances" | "overview" => id(&self.instance),
            "scan-scopes" => id(&self.scope),
            "scan-runs" => id(&self.run),
            "api-keys" => id(&self.key),
            "syncs" => id(&self.sync),
            "images" if path.ends_with("sbom") => &digest(2),
            "images" => id(&self.image),
            "scheduler" if path.contains("/runs") => id(&self.rescan),
            "scheduler" => id(&self.schedule),
            _ => "default",
        };
        let body = match (method, path) {
            ("POST", "/tenants") => json!({"id": "third"}),
            ("POST", "/api-keys") => json!({"name": "n", "subject": "s", "roles": ["viewer"]}),
            ("POST", "/apply") => json!({"instances": []}),
            ("POST", "/connector-instances") => {
                json!({"connector_kind": "aws", "display_name": "two"})
            }
            ("POST", "/scan-scopes") => scope_request(&self.instance, &[EU], &["sns"]),
            ("POST", "/scan-runs") => json!({"scope_id": id(&self.scope)}),
            ("POST", "/schedule-previews") => json!({"schedule": {"cadence": "manual"}}),
            ("POST", "/task-claims") => json!({"connector_kind": "aws"}),
            ("POST", "/ingest/normalized-graph") => {
                json!({"syncId": "second", "connectorId": "c", "nodes": []})
            }
            ("POST", "/ingest/connector-report") => {
                json!({"connector_kind": "c", "source_systems": []})
            }
            ("POST", "/connector-instances/{id}/checks") => json!({}),
            ("POST", "/ingest/change-event") => json!({"connector_kind": "ingest", "event": {}}),
            (_, "/images/{id}/sbom") => sbom(&[LODASH]),
            (_, "/images/{id}/usage") => json!({"purls": []}),
            (_, "/affected-images") => return (method, format!("{path}?by={LODASH}"), Value::Null),
            ("POST", "/advisories") => lodash_advisory("A-1"),
            (_, "/kev") => json!({"vulnerabilities": []}),
            (_, "/vex") => json!({"statements": []}),
            ("POST", "/scheduler/schedules") => json!({"name": "m", "when_cron": "0 2 * * *"}),
            ("POST", _) if path.ends_with("-export") => {
                json!({"exportId": "1", "changedClaims": [], "changedProductKeys": []})
            }
            (_, "/scheduler/run" | "/scheduler/preview/impact")
            | ("PATCH", "/scheduler/schedules/{id}") => json!({}),
            ("PATCH", _) => json!({"display_name": "renamed"}),
            _ => Value::Null,
        };
        (method, path.replace("{id}", object), body)
    }
}
