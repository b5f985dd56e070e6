//! The API, as one visitor calls it.

use axum::Router;
use axum::body::{Body, Bytes};
use axum::http::{Method, Request, Response, StatusCode};
use scanplane_api::{FromConsole, is_read_only};
use scanplane_client::{ApiClient, ClientError, Transport};
use scanplane_core::filter::quoted;
pub use scanplane_core::input::segment;
use tower::ServiceExt;

pub use crate::refusal::PageError;
use crate::session::ConsoleSession;

pub type Backend = ApiClient<InProcess>;

/// Hands requests to the API's router.
#[derive(Clone)]
pub struct InProcess {
    router: Router,
    /// Each POST that changes something takes effect once under this key.
    form_key: Option<String>,
}

pub fn connect(router: Router, session: ConsoleSession, form_key: Option<String>) -> Backend {
    let ConsoleSession { token, tenant } = session;
    ApiClient { transport: InProcess { router, form_key }, token, tenant }
}

impl Transport for InProcess {
    type Error = PageError;

    async fn send(&self, mut request: Request<Bytes>) -> Result<Response<Bytes>, PageError> {
        let (method, path) = (request.method(), request.uri().path().trim_start_matches("/api/v1"));
        // A question is left out, or a form that is sent again would be shown its old answer.
        if method == Method::POST && !is_read_only(method, path) {
            let key = self.form_key.as_ref().and_then(|key| key.parse().ok());
            key.map(|key| request.headers_mut().insert("idempotency-key", key));
        }
        request.extensions_mut().insert(FromConsole);
        let Ok(response) = self.router.clone().oneshot(request.map(Body::from)).await;
        let (head, body) = response.into_parts();
        let body = axum::body::to_bytes(body, usize::MAX).await;
        let body = body.map_err(|cause| ClientError::Unreadable(cause.to_string()))?;
        Ok(Response::from_parts(head, body))
    }
}

impl From<ClientError> for PageError {
    fn from(error: ClientError) -> Self {
        match error {
            ClientError::Refused(problem) => (*problem).into(),
            ClientError::Unsendable(_) => Self::new(StatusCode::BAD_REQUEST, error),
            _ => Self::new(StatusCode::BAD_GATEWAY, error),
        }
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
