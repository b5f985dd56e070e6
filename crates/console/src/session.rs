//! The cookies. One holds a session's token, which is of use only here and only until the server
//! ends the session. The other carries a sign-in through its provider.

use axum::http::header::{COOKIE, ORIGIN, SET_COOKIE};
use axum::http::request::Parts;
use axum::http::{HeaderMap, HeaderName};
use hmac::{Hmac, KeyInit, Mac};
use scanplane_access::Authorizer;
use scanplane_access::sessions::LIFETIME_HOURS;
use scanplane_platform::TenantId;
use sha2::Sha256;

use crate::fields::Fields;

const SESSION: &str = "scanplane_session";

pub type SetCookie = (HeaderName, String);

/// Where a request was sent, which decides how its cookies are set.
#[derive(Clone)]
pub struct Site {
    pub origin: String,
    is_secure: bool,
}

impl Site {
    pub fn of(authorizer: &Authorizer, request: &Parts) -> Self {
        let origin = scanplane_api::origin_of(authorizer, request);
        let is_secure = origin.starts_with("https")
            || request.headers.get(ORIGIN).is_some_and(|own| own.as_bytes().starts_with(b"https"));
        Self { origin, is_secure }
    }

    pub fn set_cookie(&self, name: &str, fields: &[(&str, &str)], seconds: i64) -> SetCookie {
        let value = form_urlencoded::Serializer::new(String::new()).extend_pairs(fields).finish();
        let secure = if self.is_secure { "; Secure" } else { "" };
        let terms = format!("Path=/; Max-Age={seconds}; HttpOnly; SameSite=Lax{secure}");
        (SET_COOKIE, format!("{name}={value}; {terms}"))
    }

    pub fn clear_cookie(&self, name: &str) -> SetCookie {
        self.set_cookie(name, &[], 0)
    }
}

pub fn cookie(headers: &HeaderMap, name: &str) -> Option<Fields> {
    let all = headers.get_all(COOKIE).iter().filter_map(|header| header.to_str().ok());
    let mut each = all.flat_map(|all| all.split(';')).filter_map(|it| it.trim().split_once('='));
    each.find(|(own, _)| *own == name).map(|(_, value)| Fields::parse(value.as_bytes()))
}

#[derive(Clone)]
pub struct ConsoleSession {
    pub token: String,
    /// The one that the operator has chosen.
    pub tenant: Option<TenantId>,
}

impl ConsoleSession {
    pub fn of(headers: &HeaderMap) -> Option<Self> {
        let fields = cookie(headers, SESSION)?;
        let token = fields.given("session")?.to_owned();
        Some(Self { token, tenant: fields.text("tenant").parse().ok() })
    }

    pub fn begin(&self, site: &Site) -> SetCookie {
        let tenant = self.tenant.as_ref().map_or("", TenantId::as_str);
        site.set_cookie(
            SESSION,
            &[("session", &self.token), ("tenant", tenant)],
            LIFETIME_HOURS * 3600,
        )
    }

    pub fn end(site: &Site) -> SetCookie {
        site.clear_cookie(SESSION)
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
