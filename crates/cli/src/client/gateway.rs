//! Sending a request so that its path also survives API Gateway, which decodes it.

use anyhow::Result;
use axum::body::Bytes;
use axum::http::{Request, StatusCode};

use super::Remote;

pub(super) const PATH_HEADER: &str = "scanplane-path";

/// `request` has only a path and a query.
pub(super) async fn send(
    server: &Remote,
    mut request: Request<Bytes>,
) -> Result<reqwest::Response> {
    let uri = request.uri().clone();
    let Some((plain, _)) = uri.path().split_once('%') else {
        return server.execute(&uri.to_string(), request).await;
    };
    request.headers_mut().insert(PATH_HEADER, uri.path().parse()?);
    let response = server.execute(&uri.to_string(), request.clone()).await?;
    let is_gateways = !response.headers().contains_key("x-api-version");
    if !(is_gateways && response.status() == StatusCode::BAD_REQUEST) {
        return Ok(response);
    }
    // The gateway refuses most names with a `%`. The header has the rest of the path, and a server
    // that ignores the header finds nothing at a path that ends in a slash.
    let start = plain.trim_end_matches(|letter| letter != '/');
    let query = uri.query().map(|query| format!("?{query}")).unwrap_or_default();
    server.execute(&format!("{start}{query}"), request).await
}
