//! Calls from other sites' pages, and compressed replies.

use std::io::Read;

use axum::body::{Body, to_bytes};
use axum::http::Request;
use scanplane_tests::http::{Client, OPERATOR_TOKEN};
use scanplane_tests::world::World;
use serde_json::{Value, json};
use tower::ServiceExt;

const SHOP: &str = "https://shop.example.com";

async fn allowed_origin(client: &Client, method: &str, origin: &str) -> Option<String> {
    let client = client.with("origin", origin).with("access-control-request-method", "GET");
    let headers = client.send(method, "/me", Value::Null).await.headers;
    assert!(headers.get_all("vary").iter().any(|name| name == "origin"));
    headers.get("access-control-allow-origin").map(|own| own.to_str().unwrap().to_owned())
}

#[tokio::test]
async fn a_page_reads_only_the_replies_of_a_tenant_that_lists_its_origin() {
    let world = World::new().await;
    world.create("/tenants", json!({"id": "other"})).await;
    let (own, other) = (world.member("viewer").await, world.tenant("other").member("viewer").await);
    let allow = async |origins: Value| {
        world.send("PUT", "/access-settings", json!({"allowed_origins": origins})).await.status
    };
    for wrong in ["*", "https://*.example.com", "https://shop.example.com/app", "shop", "null"] {
        assert_eq!(allow(json!([wrong])).await, 422, "{wrong}");
    }
    assert_eq!(allow(json!(["HTTPS://Shop.example.com:443/"])).await, 200);

    let tokenless = world.without("authorization");
    assert_eq!(allowed_origin(&tokenless, "OPTIONS", SHOP).await.unwrap(), SHOP);
    assert_eq!(allowed_origin(&own, "GET", SHOP).await.unwrap(), SHOP);
    assert_eq!(allowed_origin(&other, "GET", SHOP).await, None);
    for (client, method) in [(&tokenless, "OPTIONS"), (&own, "GET")] {
        assert_eq!(allowed_origin(client, method, "https://other.example.com").await, None);
    }

    assert_eq!(allow(json!([])).await, 200);
    world.advance(60);
    assert_eq!(allowed_origin(&own, "GET", SHOP).await, None);
}

#[tokio::test]
async fn a_large_reply_is_compressed_for_whoever_asks() {
    let world = World::new().await;
    let set = world.config_set("billing", json!({})).await;
    set.release("dev", json!({"small": 1, "large": "text ".repeat(2000)})).await;
    let get = async |query: &str, encodings: &str| {
        let request = Request::get(format!("/api/v1/resolve?set=billing&env=dev{query}"))
            .header("authorization", format!("Bearer {OPERATOR_TOKEN}"))
            .header("x-tenant-id", "default")
            .header("accept-encoding", encodings);
        let reply = world.router.clone().oneshot(request.body(Body::empty()).unwrap()).await;
        let (head, body) = reply.unwrap().into_parts();
        (head.headers.contains_key("content-encoding"), to_bytes(body, usize::MAX).await.unwrap())
    };

    let ((false, plain), (true, packed)) = (get("", "identity").await, get("", "br, gzip").await)
    else {
        panic!("only the reply that was asked for in gzip is compressed");
    };
    let mut unpacked = Vec::new();
    flate2::read::GzDecoder::new(&*packed).read_to_end(&mut unpacked).unwrap();
    assert!(unpacked == plain && packed.len() < plain.len() / 10);
    assert_eq!(get("&path=small", "gzip").await, (false, "1".into()));
}
