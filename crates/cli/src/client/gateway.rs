//! Sending a request so that its path also survives API Gateway, which decodes it.

use anyhow::{Context, Result};
use axum::body::Bytes;
use axum::http::{Request, StatusCode};

/// `request` has only a path and a query.
pub(super) async fn send(
    client: &reqwest::Client,
    root: &str,
    mut request: Request<Bytes>,
) -> Result<reqwest::Response> {
    let uri = request.uri().clone();
    let Some((plain, _)) = uri.path().split_once('%') else {
        return execute(client, root, &uri.to_string(), request).await;
    };
    request.headers_mut().insert("scanplane-path", uri.path().parse()?);
    let response = execute(client, root, &uri.to_string(), request.clone()).await?;
    let is_gateways = !response.headers().contains_key("x-api-version");
    if !(is_gateways && response.status() == StatusCode::BAD_REQUEST) {
        return Ok(response);
    }
    // The gateway refuses most names with a `%`. The header has the rest of the path, and a server
    // that ignores the header finds nothing at a path that ends in a slash.
    let start = plain.trim_end_matches(|letter| letter != '/');
    let query = uri.query().map(|query| format!("?{query}")).unwrap_or_default();
    execute(client, root, &format!("{start}{query}"), request).await
}

async fn execute(
    client: &reqwest::Client,
    root: &str,
    target: &str,
    mut request: Request<Bytes>,
) -> Result<reqwest::Response> {
    *request.uri_mut() = format!("{root}{target}").parse()?;
    let response = client.execute(request.try_into()?).await.map_err(reqwest::Error::without_url);
    response.with_context(|| format!("cannot reach {root}"))
}
