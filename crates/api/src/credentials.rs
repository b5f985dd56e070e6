//! What a request says of who sends it, and to where.

use axum::http::HeaderMap;
use axum::http::header::{AUTHORIZATION, HOST};
use axum::http::request::Parts;
use scanplane_access::{Authorizer, Scheme};
use scanplane_core::input::Violations;
use scanplane_platform::TenantId;

pub(crate) const TENANT_HEADER: &str = "X-Tenant-Id";

/// Marks a request that the console makes in this process. Only those can carry a session's token,
/// so a copied cookie is no key to the API.
#[derive(Clone)]
pub struct FromConsole;

/// Marks a request that came over this process's own TLS.
#[derive(Clone)]
pub struct OverTls;

pub(crate) fn token(headers: &HeaderMap) -> Option<(Scheme, &str)> {
    let (scheme, token) = headers.get(AUTHORIZATION)?.to_str().ok()?.split_once(' ')?;
    let known = [("bearer", Scheme::Bearer), ("dpop", Scheme::Dpop)];
    let (_, scheme) = known.into_iter().find(|(name, _)| scheme.eq_ignore_ascii_case(name))?;
    Some((scheme, token.trim()))
}

pub(crate) fn named_tenant(headers: &HeaderMap) -> Result<Option<TenantId>, Violations> {
    let header = headers.get(TENANT_HEADER).filter(|header| !header.is_empty());
    let named = header.map(|header| String::from_utf8_lossy(header.as_bytes()).parse());
    named.transpose().map_err(|error| Violations::of(TENANT_HEADER, error))
}

/// The settings' `public_url`, or else where the request says that it was sent. A caller gains
/// nothing by lying: a DPoP proof also needs our nonce, and a provider checks a redirect's URL.
pub fn origin_of(authorizer: &Authorizer, request: &Parts) -> String {
    // Each proxy on the way adds its own value, after the first one's.
    let header = |name: &str| {
        let value = request.headers.get(name)?.to_str().ok()?;
        value.split(',').next().map(str::trim)
    };
    authorizer.public_url.clone().unwrap_or_else(|| {
        let is_secure = request.extensions.get::<OverTls>().is_some()
            || header("x-forwarded-proto") == Some("https");
        let authority = request.uri.authority().map(|authority| authority.as_str());
        let host = header("x-forwarded-host").or(header(HOST.as_str())).or(authority);
        format!("{}://{}", if is_secure { "https" } else { "http" }, host.unwrap_or("localhost"))
    })
}
