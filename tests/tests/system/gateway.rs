//! Behind API Gateway, which decodes a path, a request means what it does on `serve`.

use axum::http::{HeaderMap, Method, StatusCode, Uri};
use percent_encoding::percent_decode_str;
use scanplane_core::input::segment;
use scanplane_tests::config::Set;
use scanplane_tests::emulator::repository;
use scanplane_tests::http::OPERATOR_TOKEN;
use scanplane_tests::id;
use scanplane_tests::shell::Shell;
use scanplane_tests::world::World;
use serde_json::{Value, json};

/// What an HTTP API makes of a path: it decodes it, cuts it at a `?`, and decodes it again.
fn delivered(path: &str) -> String {
    let decode = |text: &str| percent_decode_str(text).decode_utf8_lossy().into_owned();
    decode(decode(path).split('?').next().unwrap())
}

fn event(method: &str, path: &str, body: Value) -> Value {
    let sample = std::fs::read_to_string(repository().join("events/api.json")).unwrap();
    let mut event: Value =
        serde_json::from_str(&sample.replace("OPERATOR_TOKEN", OPERATOR_TOKEN)).unwrap();
    let (path, query) = path.split_once('?').unwrap_or((path, ""));
    event["rawPath"] = delivered(path).into();
    event["rawQueryString"] = query.into();
    event["requestContext"]["http"]["method"] = method.into();
    event["body"] = json!((!body.is_null()).then(|| body.to_string()));
    event
}

async fn invoke(world: &World, event: Value) -> (u16, Value) {
    let request = lambda_http::request::from_str(&event.to_string()).unwrap();
    let (head, body) =
        scanplane_api_function::respond(world.router.clone(), request).await.into_parts();
    let body = axum::body::to_bytes(body, usize::MAX).await.unwrap();
    (head.status.as_u16(), serde_json::from_slice(&body).unwrap_or_default())
}

/// As `serve` is asked for it.
async fn named(world: &World, name: &str, items: Value) -> Set {
    world.create("/config-sets", json!({"name": name})).await;
    let set = world.on_set(&segment(name));
    set.put(items).await;
    set
}

fn item(set: &str, key: &str) -> String {
    format!("/api/v1/config-sets/{}/items/{}", segment(set), segment(key))
}

async fn assert_untouched(shop: &Set) {
    assert_eq!(shop.get("").await["status"], "active");
    assert_eq!(shop.draft().await, json!({"a": 1, "k": 1}));
}

#[tokio::test]
async fn a_decoded_name_or_key_is_still_the_one_that_was_meant() {
    let world = World::new().await;
    let shop = named(&world, "shop", json!({"a": 1, "k": 1})).await;
    for name in ["shop#2", "team/app", "shop/eu/2", "x/../shop", "x\\..\\shop", "sklep żółw", "5%"]
    {
        let set = named(&world, name, json!({"a": 1, "k": 1})).await;
        assert_eq!(invoke(&world, event("DELETE", &item(name, "k"), Value::Null)).await.0, 200);
        let put = event("PUT", &item(name, "a#b"), json!({"value": 2}));
        assert_eq!(invoke(&world, put).await.1["key"], "a#b", "{name}");

        assert_eq!(set.draft().await, json!({"a": 1, "a#b": 2}), "{name}");
        assert_untouched(&shop).await;
    }
}

#[tokio::test]
async fn every_route_with_a_name_answers_as_on_serve() {
    let world = World::new().await;
    for name in ["team/app", "shop#2"] {
        let set = named(&world, name, json!({})).await;
        set.release("dev", json!({"a": 1, "b": 2, "features": {"a#b": true}})).await;
        let name = segment(name);
        world.send("PUT", &format!("/config-defaults/{name}"), json!({})).await.expect(200);
        for (method, path, status) in [
            ("GET", format!("/config-sets/{name}"), 200),
            ("GET", format!("/config-sets/{name}/items?limit=1"), 200),
            ("GET", format!("/config-sets/{name}/snapshots/latest/content"), 200),
            ("GET", format!("/config-defaults/{name}"), 200),
            ("POST", format!("/flags/{name}/dev/ofrep/v1/evaluate/flags/a%23b"), 200),
            ("GET", format!("/config-sets/{name}/items/absent"), 404),
            ("GET", format!("/config-sets/{name}/no/such/route"), 404),
        ] {
            let body = if method == "GET" { Value::Null } else { json!({}) };
            let direct = world.send(method, &path, body.clone()).await.expect(status);
            let behind = invoke(&world, event(method, &format!("/api/v1{path}"), body)).await;
            assert_eq!(behind.0, status, "{path}");
            assert!(status == 404 || behind.1 == direct, "{path}: {}", behind.1);
        }
        // The console sends a stranger to sign in, if it has the page.
        let page = event("GET", &format!("/config/{name}/versions"), Value::Null);
        assert_eq!(invoke(&world, page).await.0, 303);
    }
}

#[tokio::test]
async fn a_caller_that_repeats_its_path_can_use_any_name() {
    let world = World::new().await;
    let shop = named(&world, "shop", json!({"a": 1, "k": 1})).await;
    for name in ["shop?2", "sho%70", "shop/items"] {
        let set = named(&world, name, json!({"a": 1, "a?b": 1, "%61": 1})).await;
        for key in ["a?b", "%61"] {
            let mut delete = event("DELETE", &item(name, key), Value::Null);
            delete["headers"]["scanplane-path"] = item(name, key).into();
            assert_eq!(invoke(&world, delete).await.0, 200, "{name} {key}");
        }
        assert_eq!(set.draft().await, json!({"a": 1}), "{name}");
        assert_untouched(&shop).await;
    }
}

#[tokio::test]
async fn a_path_that_was_cut_changes_no_other_set() {
    let world = World::new().await;
    let shop = named(&world, "shop", json!({"a": 1, "k": 1})).await;
    let meant = named(&world, "Shop?2", json!({"k": 1})).await.get("").await;
    for cut in [
        event("DELETE", &item("Shop?2", "k"), Value::Null),
        event("PATCH", "/api/v1/config-sets/Shop%3F2", json!({"status": "archived"})),
    ] {
        let (status, problem) = invoke(&world, cut).await;
        assert_eq!((status, &problem["code"]), (409, &json!("ambiguous_path")));
        assert_eq!(problem["conflicting_id"], meant["id"]);
        assert_untouched(&shop).await;
    }

    let mut repeated = event("PATCH", "/api/v1/config-sets/shop", json!({"labels": ["eu"]}));
    repeated["headers"]["scanplane-path"] = "/api/v1/config-sets/shop".into();
    assert_eq!(invoke(&world, repeated).await.1["labels"], json!(["eu"]));
    let by_id = format!("/api/v1/config-sets/{}", id(&shop.get("").await));
    assert_eq!(invoke(&world, event("DELETE", &by_id, Value::Null)).await.1["status"], "archived");
}

#[tokio::test]
async fn a_repeated_path_cannot_lead_a_request_elsewhere() {
    let world = World::new().await;
    let shop = named(&world, "shop", json!({"a": 1, "k": 1})).await;
    for (sent, repeated) in [
        ("/health/live", "/api/v1/config-sets/shop"),
        ("/api/v1/scan-runs/x", "/api/v1/config-sets/sho%70"),
        ("/api/v1/config-sets/shop", "/api/v1/config-sets/other"),
        ("/api/v1/config-sets/shop", "/api/v1/config-sets/sho%70#2"),
    ] {
        let mut delete = event("DELETE", sent, Value::Null);
        delete["headers"]["scanplane-path"] = repeated.into();
        assert_eq!(invoke(&world, delete).await.0, 404, "{repeated}");
        assert_untouched(&shop).await;
    }
}

#[tokio::test]
async fn the_cli_reaches_any_name_through_the_gateway() {
    let world = std::sync::Arc::new(World::new().await);
    let shop = named(&world, "shop", json!({"a": 1, "k": 1})).await;
    let behind = std::sync::Arc::clone(&world);
    let gateway = async move |method: Method, uri: Uri, headers: HeaderMap| {
        if delivered(uri.path()).contains('%') {
            return (StatusCode::BAD_REQUEST, json!({"message": "Bad Request"}).to_string());
        }
        let mut event = event(method.as_str(), &uri.to_string(), Value::Null);
        for (name, value) in &headers {
            event["headers"][name.as_str()] = value.to_str().unwrap().into();
        }
        let (status, body) = invoke(&behind, event).await;
        (status.try_into().unwrap(), body.to_string())
    };
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let mut shell = Shell::new();
    shell.variables = vec![
        ("SCANPLANE_URL", format!("http://{}", listener.local_addr().unwrap())),
        ("SCANPLANE_TOKEN", world.issue("editor").await),
    ];
    tokio::spawn(axum::serve(listener, axum::Router::new().fallback(gateway)).into_future());

    for name in ["shop#2", "shop?2", "shop/items", "sho%70", "shop 5%"] {
        let set = named(&world, name, json!({"a": 1, "k": 1, "a?b": 1, "5%": 1})).await;
        for key in ["k", "a?b", "5%"] {
            shell.text(&format!("config unset '{name}' '{key}'")).await;
        }
        assert_eq!(set.draft().await, json!({"a": 1}), "{name}");
        assert_untouched(&shop).await;
    }
}
