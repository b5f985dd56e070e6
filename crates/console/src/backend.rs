//! The API, as one visitor calls it.

use axum::Router;
use axum::body::Body;
use axum::http::header::{AUTHORIZATION, IF_MATCH};
use axum::http::{Method, Request, StatusCode};
use scanplane_api::ProblemDocument;
use scanplane_platform::filter::quoted;
use scanplane_platform::input::Violations;
pub use scanplane_platform::input::segment;
use serde::de::DeserializeOwned;
use serde_json::Value;
use tower::ServiceExt;

use crate::session::Session;

#[derive(Clone)]
pub struct Backend {
    router: Router,
    session: Session,
    if_match: Option<String>,
}

/// Why something could not be shown or done.
#[derive(Clone, Debug)]
pub struct Refusal {
    pub status: StatusCode,
    pub reasons: Vec<String>,
}

impl Refusal {
    pub fn new(status: StatusCode, reason: impl ToString) -> Self {
        Self { status, reasons: vec![reason.to_string()] }
    }

    /// For a field that the console reads itself.
    pub fn invalid(field: &str, cause: impl std::fmt::Display) -> Self {
        Self::new(StatusCode::UNPROCESSABLE_ENTITY, Violations::of(field, cause))
    }

    pub fn is_absence(&self) -> bool {
        self.status == StatusCode::NOT_FOUND
    }
}

impl From<ProblemDocument> for Refusal {
    fn from(ProblemDocument { status, detail, trace_id, violations, .. }: ProblemDocument) -> Self {
        let status = StatusCode::from_u16(status).unwrap_or(StatusCode::BAD_GATEWAY);
        let reasons = match violations {
            Some(all) => all.iter().map(|one| format!("{}: {}", one.field, one.message)).collect(),
            None if status == StatusCode::PRECONDITION_FAILED => {
                vec!["Someone else has changed this since you opened it. Nothing was saved: open it again.".to_owned()]
            }
            None if status.is_server_error() => vec![format!("{detail} (trace {trace_id})")],
            None => vec![detail],
        };
        Self { status, reasons }
    }
}

impl Backend {
    pub fn new(router: Router, session: Session) -> Self {
        Self { router, session, if_match: None }
    }

    /// Its requests hold only at `version`, if a form has brought one.
    pub fn at_version(&self, version: Option<&str>) -> Self {
        Self { if_match: version.map(|version| format!("\"{version}\"")), ..self.clone() }
    }

    pub async fn get<T: DeserializeOwned>(&self, path: &str) -> Result<T, Refusal> {
        self.send(Method::GET, path, Value::Null).await
    }

    pub async fn query<T: DeserializeOwned>(
        &self,
        path: &str,
        query: &[(&str, &str)],
    ) -> Result<T, Refusal> {
        self.get(&with_query(path, query)).await
    }

    pub async fn post<T: DeserializeOwned>(&self, path: &str, body: Value) -> Result<T, Refusal> {
        self.send(Method::POST, path, body).await
    }

    pub async fn send<T: DeserializeOwned>(
        &self,
        method: Method,
        path: &str,
        body: Value,
    ) -> Result<T, Refusal> {
        Ok(self.exchange(method, path, body).await?.0)
    }

    /// The document, and the version in its `ETag`.
    pub async fn exchange<T: DeserializeOwned>(
        &self,
        method: Method,
        path: &str,
        body: Value,
    ) -> Result<(T, String), Refusal> {
        let mut request = Request::builder().method(method).uri(format!("/api/v1{path}"));
        request = request.header(AUTHORIZATION, format!("Bearer {}", self.session.token));
        if let Some(tenant) = &self.session.tenant {
            request = request.header("x-tenant-id", tenant.as_str());
        }
        if let Some(etag) = &self.if_match {
            request = request.header(IF_MATCH, etag);
        }
        let body = if body.is_null() { Body::empty() } else { body.to_string().into() };
        let request =
            request.body(body).map_err(|cause| Refusal::new(StatusCode::BAD_REQUEST, cause))?;

        let Ok(response) = self.router.clone().oneshot(request).await;
        let (mut head, body) = response.into_parts();
        if let Some(problem) = head.extensions.remove::<ProblemDocument>() {
            return Err(problem.into());
        }
        let unreadable = |cause: String| {
            Refusal::new(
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
