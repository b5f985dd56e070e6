//! The authorization code flow with PKCE: off to the provider, and back.

use std::sync::Arc;

use axum::extract::State;
use axum::http::StatusCode;
use axum::http::request::Parts;
use axum::response::{IntoResponse, Redirect, Response};
use scanplane_access::oidc::client::{ProviderError, SignInSecret};
use scanplane_access::sessions::{OpenedSession, ProviderReply};
use scanplane_access::{AccessRequest, Authorizer};
use scanplane_core::ids::random_token;
use scanplane_platform::TenantId;

use super::{enter, refused};
use crate::backend::PageError;
use crate::fields::Fields;
use crate::session::{Site, cookie};

pub const START: &str = "/sign-in/start";
pub const CALLBACK: &str = "/sign-in/callback";
const COOKIE: &str = "scanplane_sign_in";
const SECONDS_TO_FINISH: i64 = 600;
/// Browsers keep no cookie past 4 KB.
const MAX_NEXT_BYTES: usize = 1000;

fn query_of(request: &Parts) -> Fields {
    Fields::parse(request.uri.query().unwrap_or_default().as_bytes())
}

fn tenant_in(fields: &Fields) -> Result<Option<TenantId>, PageError> {
    fields
        .given("tenant")
        .map(str::parse)
        .transpose()
        .map_err(|it| PageError::invalid("tenant", it))
}

pub async fn start(State(authorizer): State<Arc<Authorizer>>, request: Parts) -> Response {
    let (query, site) = (query_of(&request), Site::of(&authorizer, &request));
    let (secret, issuer) = (SignInSecret::generate(), query.text("issuer"));
    let begin = async {
        tenant_in(&query)?;
        Ok(authorizer.begin_sign_in(issuer, &secret, &format!("{}{CALLBACK}", site.origin)).await?)
    };
    let url = match begin.await {
        Ok(url) => url,
        Err(refusal) => return refused(&authorizer, &query, refusal),
    };
    let next = query.given("next").filter(|next| next.len() <= MAX_NEXT_BYTES).unwrap_or_default();
    let kept = [
        ("secret", &*secret.0),
        ("issuer", issuer),
        ("tenant", query.text("tenant")),
        ("next", next),
    ];
    ([site.set_cookie(COOKIE, &kept, SECONDS_TO_FINISH)], Redirect::to(&url)).into_response()
}

pub async fn finish(State(authorizer): State<Arc<Authorizer>>, request: Parts) -> Response {
    let site = Site::of(&authorizer, &request);
    let kept = cookie(&request.headers, COOKIE).unwrap_or_default();
    match redeem(&authorizer, &site, &kept, &query_of(&request)).await {
        Ok(opened) => enter(opened, &site, kept.text("next"), Some(site.clear_cookie(COOKIE))),
        Err(refusal) => refused(&authorizer, &kept, refusal),
    }
}

async fn redeem(
    authorizer: &Authorizer,
    site: &Site,
    kept: &Fields,
    query: &Fields,
) -> Result<OpenedSession, PageError> {
    let unauthorized =
        |cause: &dyn ToString| PageError::new(StatusCode::UNAUTHORIZED, cause.to_string());
    let Some(secret) = kept.given("secret").map(|secret| SignInSecret(secret.to_owned())) else {
        return Err(unauthorized(
            &"this sign-in was finished already, took too long, or began in another browser; start again",
        ));
    };
    // Anyone can write a link with an error in it, so only the provider's own is shown.
    if let Some(code) = query.given("error").filter(|_| query.text("state") == secret.state()) {
        let (code, description) = (code.to_owned(), query.text("error_description").to_owned());
        return Err(unauthorized(&ProviderError::Refused { code, description }));
    }
    let reply = ProviderReply {
        issuer: kept.text("issuer"),
        secret: &secret,
        redirect_uri: &format!("{}{CALLBACK}", site.origin),
        state: query.text("state"),
        code: query.text("code"),
        iss: query.given("iss"),
    };
    let (trace_id, tenant) = (random_token(), Ok(tenant_in(kept)?));
    let request = AccessRequest { tenant, ..AccessRequest::bearer("", "GET", CALLBACK, &trace_id) };
    Ok(authorizer.finish_sign_in(&reply, &request).await?)
}
