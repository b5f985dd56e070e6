//! Signing in: through an identity provider, or with a token.

mod page;
mod provider;

use std::sync::Arc;

use axum::Router;
use axum::extract::{Request, State};
use axum::http::StatusCode;
use axum::response::{AppendHeaders, IntoResponse, Redirect, Response};
use axum::routing::get;
use scanplane_access::sessions::{OpenedSession, SignInError};
use scanplane_access::{AccessRequest, Authorizer};
use scanplane_api::ProblemDocument;
use scanplane_core::ids::random_token;
use scanplane_platform::TenantId;

pub use self::page::{SessionEnd, address, refused};
use crate::backend::PageError;
use crate::fields::Fields;
use crate::screen;
use crate::session::{ConsoleSession, SetCookie, Site};

pub const PATH: &str = "/sign-in";
const MAX_TOKEN_BYTES: usize = 16 << 10;

pub fn routes(authorizer: Arc<Authorizer>) -> Router {
    Router::new()
        .route(PATH, get(ask).post(submit))
        .route(provider::START, get(provider::start))
        .route(provider::CALLBACK, get(provider::finish))
        .with_state(authorizer)
}

async fn ask(State(authorizer): State<Arc<Authorizer>>, mut request: Request) -> Response {
    let fields = Fields::take_from(&mut request).await.unwrap_or_default();
    screen::render(None, page::form(&authorizer, &fields))
}

async fn submit(State(authorizer): State<Arc<Authorizer>>, mut request: Request) -> Response {
    let fields = match Fields::take_from(&mut request).await {
        Ok(fields) => fields,
        Err(refusal) => return refused(&authorizer, &Fields::default(), refusal),
    };
    let site = Site::of(&authorizer, &request.into_parts().0);
    match with_token(&authorizer, fields.text("token")).await {
        Ok(opened) => enter(opened, &site, fields.text("next"), None),
        Err(refusal) => refused(&authorizer, &fields, refusal),
    }
}

/// Only the operator is asked to name a tenant, or can name one that is not there.
pub fn is_operator(refusal_of_me: &PageError) -> bool {
    matches!(refusal_of_me.status, StatusCode::UNPROCESSABLE_ENTITY | StatusCode::NOT_FOUND)
}

async fn with_token(authorizer: &Authorizer, token: &str) -> Result<OpenedSession, PageError> {
    if !(1..=MAX_TOKEN_BYTES).contains(&token.len())
        || !token.bytes().all(|byte| byte.is_ascii_graphic())
    {
        let cause = format!("must be 1 to {MAX_TOKEN_BYTES} ASCII characters, without spaces");
        return Err(PageError::invalid("token", cause));
    }
    let trace_id = random_token();
    Ok(authorizer
        .sign_in_with_token(&AccessRequest::bearer(token, "POST", PATH, &trace_id))
        .await?)
}

fn enter(opened: OpenedSession, site: &Site, next: &str, also: Option<SetCookie>) -> Response {
    let session =
        ConsoleSession { token: opened.token, tenant: opened.is_operator.then(TenantId::default) };
    let cookies = AppendHeaders([session.begin(site)].into_iter().chain(also));
    (cookies, Redirect::to(within_console(next))).into_response()
}

/// Browsers take `//host` and `/\host` for other sites.
fn within_console(next: &str) -> &str {
    let is_local = next.starts_with('/')
        && !next.starts_with("//")
        && next.bytes().all(|byte| byte.is_ascii_graphic() && byte != b'\\');
    if is_local { next } else { "/" }
}

impl From<SignInError> for PageError {
    fn from(error: SignInError) -> Self {
        match error {
            SignInError::Denied(denied) => ProblemDocument::of(denied).into(),
            SignInError::Failed(error) => ProblemDocument::of(error).into(),
            SignInError::ProviderUnavailable(cause) => Self::new(
                StatusCode::BAD_GATEWAY,
                format!("the identity provider cannot be used just now: {cause}"),
            ),
        }
    }
}
