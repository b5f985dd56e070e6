//! Giving the router the path that the caller sent, which API Gateway has changed.
//!
//! An HTTP API decodes a path's escapes before it calls the function, and cuts it at a decoded `?`.
//! `lambda_http` then parses the result as a URL, which cuts it at `#`. Left so, deleting a key of
//! the config set `shop#2` would archive the set `shop`.

use axum::Router;
use axum::body::{Body, Bytes};
use axum::http::request::Parts;
use axum::http::{Request, StatusCode, Uri};
use axum::response::Response;
use lambda_http::RequestExt;
use lambda_http::tower::ServiceExt;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use scanplane_api::PathMayBeCut;

/// In this header a caller repeats its path, since the gateway leaves headers alone.
const PATH_HEADER: &str = "scanplane-path";
/// The paths that go on with a config set's name, which may hold slashes.
const BEFORE_A_NAME: [&str; 4] =
    ["/api/v1/config-sets/", "/api/v1/config-defaults/", "/api/v1/flags/", "/config/"];
/// Each slash may cost a call to the router.
const MAX_SLASHES_IN_A_NAME: usize = 16;
const NO_ROUTE: &str = "/api/v1/";
const ESCAPED: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'/').remove(b'-').remove(b'_').remove(b'.').remove(b':');

pub(crate) async fn forward(router: Router, request: lambda_http::Request) -> Response {
    let (mut head, body) = request.into_parts();
    if !head.headers.contains_key(PATH_HEADER) {
        head.extensions.insert(PathMayBeCut);
    }
    let body = Bytes::copy_from_slice(&body);
    let send = |path: &str| {
        let mut request = Request::from_parts(head.clone(), Body::from(body.clone()));
        *request.uri_mut() = uri_with(&head, path);
        call(router.clone(), request)
    };

    let arrived = match head.raw_http_path() {
        "" => head.uri.path().to_owned(),
        decoded => encode(decoded),
    };
    if let Some(repeated) = head.headers.get(PATH_HEADER) {
        let repeated = repeated.to_str().ok().filter(|path| may_arrive_as(path, &arrived));
        return send(repeated.unwrap_or(NO_ROUTE)).await;
    }
    let response = send(&arrived).await;
    if response.status() == StatusCode::NOT_FOUND
        && let Some(path) = with_slashes_in_its_name(&router, &arrived).await
    {
        return send(&path).await;
    }
    response
}

async fn call(router: Router, request: Request<Body>) -> Response {
    let Ok(response) = router.oneshot(request).await;
    response
}

/// Some gateways leave `%25` as it is, so that one escape is taken for a `%`.
fn encode(decoded: &str) -> String {
    let parts = decoded.split("%25").map(|part| utf8_percent_encode(part, ESCAPED).to_string());
    Vec::from_iter(parts).join("%25")
}

/// The header may only spell out the path from its first escaped segment on. So it cannot lead a
/// request away from what the gateway has logged and let through.
fn may_arrive_as(path: &str, arrived: &str) -> bool {
    match path.split_once('%').and_then(|(plain, _)| plain.rfind('/')) {
        Some(slash) => arrived.starts_with(&encode(&path[..=slash])) && !path.contains(['?', '#']),
        None => encode(path) == arrived,
    }
}

/// If no route has `path`, the path with the shortest name that one does have.
async fn with_slashes_in_its_name(router: &Router, path: &str) -> Option<String> {
    let (before, rest) =
        BEFORE_A_NAME.iter().find_map(|before| Some((before, path.strip_prefix(before)?)))?;
    for slashes in 0..=rest.matches('/').count().min(MAX_SLASHES_IN_A_NAME) {
        let candidate = format!("{before}{}", rest.replacen('/', "%2F", slashes));
        // No handler takes this method, so it only shows whether the path has a route.
        let probe = Request::options(&candidate).body(Body::empty()).ok()?;
        if call(router.clone(), probe).await.status() != StatusCode::NOT_FOUND {
            return (slashes > 0).then_some(candidate);
        }
    }
    None
}

fn uri_with(head: &Parts, path: &str) -> Uri {
    // After a `#` or `?` in the path, the URL that `lambda_http` made has lost the query.
    let query = match head.raw_http_path().contains(['#', '?']) {
        true => head.query_string_parameters().to_query_string(),
        false => head.uri.query().unwrap_or_default().to_owned(),
    };
    let mut parts = head.uri.clone().into_parts();
    let text = if query.is_empty() { path.to_owned() } else { format!("{path}?{query}") };
    parts.path_and_query = text.parse().ok();
    let uri = parts.path_and_query.is_some().then(|| Uri::from_parts(parts).ok());
    uri.flatten().unwrap_or_else(|| Uri::from_static(NO_ROUTE))
}
