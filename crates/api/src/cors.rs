//! Calls from other sites' pages. Each tenant lists the origins that may make them.
//!
//! A preflight has no token, so it passes if any tenant lists its origin. The reply to the request
//! itself can be read only if the caller's own tenant does.

use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::header::{
    ACCESS_CONTROL_ALLOW_HEADERS, ACCESS_CONTROL_ALLOW_METHODS, ACCESS_CONTROL_ALLOW_ORIGIN,
    ACCESS_CONTROL_EXPOSE_HEADERS, ACCESS_CONTROL_MAX_AGE, ACCESS_CONTROL_REQUEST_HEADERS,
    ACCESS_CONTROL_REQUEST_METHOD, ORIGIN, VARY,
};
use axum::http::{HeaderValue, Method, StatusCode};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use scanplane_platform::TenantId;

use crate::Api;
use crate::problem::Problem;

/// The guard's extension of a reply, once it knows whose caller that is for.
#[derive(Clone)]
pub(crate) struct AnsweredFor(pub TenantId);

pub(crate) async fn answer(State(api): State<Arc<Api>>, request: Request, next: Next) -> Response {
    match request.headers().get(ORIGIN).cloned() {
        None => next.run(request).await,
        // Boxed, or every read would carry the room that this needs.
        Some(origin) => Box::pin(answer_page(&api, origin, request, next)).await,
    }
}

async fn answer_page(api: &Api, origin: HeaderValue, request: Request, next: Next) -> Response {
    let tenants = api.authorizer.tenants_allowing(origin.to_str().unwrap_or_default()).await;
    let is_preflight = request.method() == Method::OPTIONS
        && request.headers().contains_key(ACCESS_CONTROL_REQUEST_METHOD);
    let mut response = match &tenants {
        _ if !is_preflight => next.run(request).await,
        Ok(tenants) if tenants.is_empty() => {
            Problem::forbidden("no tenant has this origin among its `allowed_origins`")
                .into_response()
        }
        Ok(_) => {
            let headers = request.headers().get(ACCESS_CONTROL_REQUEST_HEADERS).cloned();
            let terms = [
                (ACCESS_CONTROL_ALLOW_METHODS, "GET, POST, PUT, PATCH, DELETE"),
                (ACCESS_CONTROL_MAX_AGE, "600"),
            ];
            let headers = headers.map(|asked| [(ACCESS_CONTROL_ALLOW_HEADERS, asked)]);
            (StatusCode::NO_CONTENT, terms, headers, ()).into_response()
        }
        Err(_) => StatusCode::SERVICE_UNAVAILABLE.into_response(),
    };
    // A refusal of an unknown caller is about no tenant, and a page needs it for its DPoP nonce.
    let is_allowed = tenants.is_ok_and(|tenants| match response.extensions().get() {
        Some(AnsweredFor(tenant)) => tenants.contains(tenant),
        None => !tenants.is_empty(),
    });
    let headers = response.headers_mut();
    headers.append(VARY, HeaderValue::from_static("origin"));
    if is_allowed {
        headers.insert(ACCESS_CONTROL_ALLOW_ORIGIN, origin);
        headers.insert(ACCESS_CONTROL_EXPOSE_HEADERS, HeaderValue::from_static("*"));
    }
    response
}
