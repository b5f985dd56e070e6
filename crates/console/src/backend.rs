//! The API, as one visitor calls it.

use axum::Router;
use axum::body::Body;
use axum::http::header::{AUTHORIZATION, IF_MATCH};
use axum::http::{Method, Request, StatusCode};
use scanplane_api::{ProblemDocument, is_read_only};
use scanplane_core::filter::quoted;
pub use scanplane_core::input::segment;
use serde::de::DeserializeOwned;
use serde_json::Value;
use tower::ServiceExt;

pub use crate::refusal::PageError;
use crate::session::ConsoleSession;

#[derive(Clone)]
pub struct Backend {
    router: Router,
    session: ConsoleSession,
    if_match: Option<String>,
    idempotency_key: Option<String>,
}

impl Backend {
    pub fn new(router: Router, session: ConsoleSession) -> Self {
        Self { router, session, if_match: None, idempotency_key: None }
    }

    /// Each POST that changes something takes effect once under `idempotency_key`.
    pub fn once(self, idempotency_key: Option<String>) -> Self {
        Self { idempotency_key, ..self }
    }

    /// Its requests hold only at `version`, if a form has brought one.
    pub fn at_version(&self, version: Option<&str>) -> Self {
        Self { if_match: version.map(|version| format!("\"{version}\"")), ..self.clone() }
    }

    pub async fn get<T: DeserializeOwned>(&self, path: &str) -> Result<T, PageError> {
        self.send(Method::GET, path, Value::Null).await
    }

    pub async fn query<T: DeserializeOwned>(
        &self,
        path: &str,
        query: &[(&str, &str)],
    ) -> Result<T, PageError> {
        self.get(&with_query(path, query)).await
    }

    pub async fn post<T: DeserializeOwned>(&self, path: &str, body: Value) -> Result<T, PageError> {
        self.send(Method::POST, path, body).await
    }

    pub async fn send<T: DeserializeOwned>(
        &self,
        method: Method,
        path: &str,
        body: Value,
    ) -> Result<T, PageError> {
        Ok(self.exchange(method, path, body).await?.0)
    }

    /// The document, and the version in its `ETag`.
    pub async fn exchange<T: DeserializeOwned>(
        &self,
        method: Method,
        path: &str,
        body: Value,
    ) -> Result<(T, String), PageError> {
        let mut request = Request::builder().method(&method).uri(format!("/api/v1{path}"));
        request = request.header(AUTHORIZATION, format!("Bearer {}", self.session.token));
        if let Some(tenant) = &self.session.tenant {
            request = request.header("x-tenant-id", tenant.as_str());
        }
        if let Some(etag) = &self.if_match {
            request = request.header(IF_MATCH, etag);
        }
        // A question is left out, or a form that is sent again would be shown its old answer.
        if let Some(key) = &self.idempotency_key
            && method == Method::POST
            && !is_read_only(&method, path)
        {
            request = request.header("idempotency-key", key);
        }
        let body = if body.is_null() { Body::empty() } else { body.to_string().into() };
        let request =
            request.body(body).map_err(|cause| PageError::new(StatusCode::BAD_REQUEST, cause))?;

        let Ok(response) = self.router.clone().oneshot(request).await;
        let (mut head, body) = response.into_parts();
        if let Some(problem) = head.extensions.remove::<ProblemDocument>() {
            return Err(problem.into());
        }
        let unreadable = |cause: String| {
            PageError::new(
                StatusCode::BAD_GATEWAY,
                format!("the API's reply cannot be read: {cause}"),
            )
        };
        let bytes = axum::body::to_bytes(body, usize::MAX)
            .await
            .map_err(|cause| unreadable(cause.to_string()))?;
        let etag = head.headers.get("etag").and_then(|etag| etag.to_str().ok()).unwrap_or_default();
        let document =
            serde_json::from_slice(&bytes).map_err(|cause| unreadable(cause.to_string()))?;
        Ok((document, etag.trim_matches('"').to_owned()))
    }
}

/// Empty parameters are left out.
pub fn with_query(path: &str, query: &[(&str, &str)]) -> String {
    let given = query.iter().filter(|(_, value)| !value.is_empty());
    match form_urlencoded::Serializer::new(String::new()).extend_pairs(given).finish() {
        none if none.is_empty() => path.to_owned(),
        query => format!("{path}?{query}"),
    }
}

/// An API filter that takes each test for which a value is given, as in `("name eq", "prod")`.
pub fn filter(tests: &[(&str, &str)]) -> String {
    let given = tests.iter().filter(|(_, value)| !value.is_empty());
    Vec::from_iter(given.map(|(test, value)| format!("{test} {}", quoted(value)))).join(" and ")
}

/// A pattern for `like`, or nothing.
pub fn containing(text: &str) -> String {
    if text.is_empty() { String::new() } else { format!("%{text}%") }
}
