//! The cookie. It holds the visitor's own token, so a session ends when that is revoked, and the
//! server keeps nothing.

use axum::http::header::{COOKIE, SET_COOKIE};
use axum::http::{HeaderMap, HeaderName};
use hmac::{Hmac, KeyInit, Mac};
use scanplane_platform::TenantId;
use sha2::Sha256;

use crate::fields::Fields;

const NAME: &str = "scanplane_session";
pub const LIFETIME_HOURS: u32 = 12;
/// Browsers keep no cookie past 4 KB.
pub const MAX_TOKEN_BYTES: usize = 3800;

#[derive(Clone)]
pub struct ConsoleSession {
    pub token: String,
    /// The one that the operator has chosen.
    pub tenant: Option<TenantId>,
}

impl ConsoleSession {
    pub fn of(headers: &HeaderMap) -> Option<Self> {
        let cookies = headers
            .get_all(COOKIE)
            .iter()
            .filter_map(|header| header.to_str().ok())
            .flat_map(|all| all.split(';'));
        let value = cookies
            .filter_map(|cookie| cookie.trim().split_once('='))
            .find(|(name, _)| *name == NAME)?
            .1;
        let fields = Fields::parse(value.as_bytes());
        Some(Self {
            token: fields.given("token")?.to_owned(),
            tenant: fields.text("tenant").parse().ok(),
        })
    }

    pub fn begin(&self, request: &HeaderMap) -> [(HeaderName, String); 1] {
        let tenant = self.tenant.as_ref().map_or("", TenantId::as_str);
        let value = form_urlencoded::Serializer::new(String::new())
            .extend_pairs([("token", &*self.token), ("tenant", tenant)])
            .finish();
        cookie(&value, LIFETIME_HOURS * 3600, request)
    }

    pub fn end(request: &HeaderMap) -> [(HeaderName, String); 1] {
        cookie("", 0, request)
    }

    /// What each form carries. Another site cannot work it out, and a form that was opened for
    /// one tenant cannot be sent to another.
    pub fn form_token(&self) -> String {
        self.signer().map(|signer| hex::encode(signer.finalize().into_bytes())).unwrap_or_default()
    }

    pub fn has_made(&self, form_token: &str) -> bool {
        self.signer()
            .zip(hex::decode(form_token).ok())
            .is_some_and(|(signer, given)| signer.verify_slice(&given).is_ok())
    }

    fn signer(&self) -> Option<Hmac<Sha256>> {
        let signer = Hmac::new_from_slice(self.token.as_bytes()).ok()?;
        Some(Mac::chain_update(
            signer,
            format!("form {}", self.tenant.as_ref().map_or("", TenantId::as_str)),
        ))
    }
}

fn cookie(value: &str, seconds: u32, request: &HeaderMap) -> [(HeaderName, String); 1] {
    let is_secure = ["x-forwarded-proto", "origin"]
        .iter()
        .any(|name| request.get(*name).is_some_and(|said| said.as_bytes().starts_with(b"https")));
    let secure = if is_secure { "; Secure" } else { "" };
    [(
        SET_COOKIE,
        format!("{NAME}={value}; Path=/; Max-Age={seconds}; HttpOnly; SameSite=Lax{secure}"),
    )]
}
