//! What stands in front of every page: the browser's defences, the session and the form's token.

use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode, Uri};
use axum::middleware::Next;
use axum::response::{IntoResponse, Redirect, Response};
use axum::{Extension, Router};
use maud::{Markup, html};
use scanplane_access::{Authorizer, Permission, Role};
use scanplane_api::ProblemDocument;
use scanplane_api::endpoints::*;
use scanplane_api::messages::Me;
use sha2::{Digest, Sha256};

use crate::backend::{self, Backend, PageError, with_query};
use crate::connection::ConnectionInfo;
use crate::fields::Fields;
use crate::screen::{self, Screen};
use crate::session::{ConsoleSession, Site};
use crate::sign_in::{self, SessionEnd};

pub const SIGN_OUT: &str = "/sign-out";
pub const FORM_TOKEN: &str = "form_token";
/// Made anew each time that a form is shown.
pub const FORM_ID: &str = "form_id";
const HEADERS: [(&str, &str); 5] = [
    (
        "content-security-policy",
        "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    ),
    ("x-content-type-options", "nosniff"),
    ("referrer-policy", "same-origin"),
    ("cross-origin-opener-policy", "same-origin"),
    ("cache-control", "no-store"),
];

/// What the console stands in front of.
#[derive(Clone)]
pub struct ConsoleState {
    pub api: Router,
    pub authorizer: Arc<Authorizer>,
    pub data_folder: Option<Arc<str>>,
}

/// One request by someone who has signed in.
pub struct PageContext {
    pub api: Backend,
    pub session: ConsoleSession,
    pub site: Site,
    /// `None` for an operator who has no tenant yet.
    pub me: Option<Me>,
    pub path: String,
    /// What was posted, or else the query. It may hold a secret, so no link is made from it.
    pub fields: Fields,
    query: Fields,
    pub connection: ConnectionInfo,
}

pub type SignedInPage = Extension<Arc<PageContext>>;

impl PageContext {
    /// Only decides what is shown. The API decides what is done.
    pub fn may(&self, needed: Permission) -> bool {
        self.holds(needed)
            && (needed.only_reads() || self.me.iter().all(|me| me.tenant.is_active()))
    }

    /// Whatever the tenant's status, for the buttons that take access away or stop work.
    pub fn holds(&self, needed: Permission) -> bool {
        self.me.iter().any(|me| me.grants.has(needed))
    }

    pub fn may_everywhere(&self, needed: Permission) -> bool {
        self.may(needed) && self.me.iter().any(|me| me.grants.reach(needed).is_whole())
    }

    /// To an instance or a run, which may span accounts that a limited visitor cannot see.
    pub fn link_to_scan(&self, path: String, label: Markup) -> Markup {
        html! { @if self.may_everywhere(Permission::ScansRead) { a href=(path) { (label) } } @else { (label) } }
    }

    pub fn subject(&self) -> &str {
        self.me.as_ref().map_or("", |me| &me.subject)
    }

    pub fn is_operator(&self) -> bool {
        self.me.as_ref().is_none_or(|me| me.credential == "operator")
    }

    /// For a page that is nothing but a form.
    pub fn require(&self, needed: Permission) -> Result<(), PageError> {
        let role = Role::least_with(needed);
        let cause = format!("this takes the role `{role}`, or the permission `{needed}`");
        self.holds(needed).then_some(()).ok_or_else(|| PageError::new(StatusCode::FORBIDDEN, cause))
    }

    pub fn cursor(&self) -> (&'static str, &str) {
        ("cursor", self.fields.text("cursor"))
    }

    /// This page from its start, with `name` set to `value`. It keeps the query, and nothing posted.
    pub fn here_with(&self, name: &str, value: &str) -> String {
        let kept = self.query.pairs().filter(|(own, _)| ![name, "cursor"].contains(own));
        with_query(&self.path, &Vec::from_iter(kept.chain([(name, value)])))
    }
}

pub async fn shield(request: Request, next: Next) -> Response {
    let mut response = match request.method().is_safe() || is_from_here(request.headers()) {
        true => next.run(request).await,
        false => screen::render(
            None,
            PageError::new(StatusCode::FORBIDDEN, "this form was sent by another site").into(),
        ),
    };
    for (name, value) in HEADERS {
        response.headers_mut().entry(name).or_insert(HeaderValue::from_static(value));
    }
    response
}

/// This alone guards the sign-in form, which has no session to make a token from.
fn is_from_here(headers: &HeaderMap) -> bool {
    let header = |name: &str| headers.get(name).map(|value| value.to_str().unwrap_or_default());
    match (header("sec-fetch-site"), header("origin")) {
        (Some(site), _) => matches!(site, "same-origin" | "none"),
        (None, Some(origin)) => {
            origin.split_once("://").is_some_and(|(_, host)| Some(host) == header("host"))
        }
        (None, None) => true,
    }
}

/// The console's own page that the request came from.
fn referring_page(headers: &HeaderMap) -> Option<String> {
    let header = |name: &str| headers.get(name)?.to_str().ok();
    let page: Uri = header("referer")?.parse().ok()?;
    let is_own = header("sec-fetch-site") == Some("same-origin")
        || page.authority().is_some_and(|host| Some(host.as_str()) == header("host"));
    let wanted = page.path_and_query().filter(|_| is_own && page.path() != sign_in::PATH)?;
    Some(wanted.as_str().to_owned())
}

/// To the sign-in form, which leads back to the page that was asked for, or that held the form.
fn ask_to_sign_in(request: &Request, ended: Option<SessionEnd>) -> Redirect {
    if request.uri().path() == SIGN_OUT {
        return Redirect::to(sign_in::PATH);
    }
    let (from, is_form) = (referring_page(request.headers()), !request.method().is_safe());
    // Only someone who was signed in can have been on a page, or have sent its form.
    let ended = ended.or((is_form || from.is_some()).then_some(SessionEnd::Cookie));
    let wanted = match is_form {
        true => from,
        false => request.uri().path_and_query().map(|wanted| wanted.as_str().to_owned()),
    };
    Redirect::to(&sign_in::address(&wanted.unwrap_or_default(), ended, is_form))
}

/// The same for as long as one showing of a form is sent with the same values.
fn idempotency_key(posted: &Fields) -> Option<String> {
    posted.given(FORM_ID)?;
    Some(hex::encode(Sha256::digest(with_query("", &Vec::from_iter(posted.pairs())))))
}

async fn sign_out(authorizer: &Authorizer, session: &ConsoleSession, site: &Site) -> Response {
    match authorizer.sign_out(&session.token).await {
        Ok(()) => ([ConsoleSession::end(site)], Redirect::to(sign_in::PATH)).into_response(),
        // The cookie stays, so that the visitor can try again.
        Err(error) => screen::render(None, PageError::from(ProblemDocument::of(error)).into()),
    }
}

pub async fn admit(State(console): State<ConsoleState>, request: Request, next: Next) -> Response {
    let (head, body) = request.into_parts();
    let site = Site::of(&console.authorizer, &head);
    let mut request = Request::from_parts(head, body);
    let Some(session) = ConsoleSession::of(request.headers()) else {
        return ask_to_sign_in(&request, None).into_response();
    };
    let fields = match Fields::take_from(&mut request).await {
        Ok(fields) if request.method().is_safe() || session.has_made(fields.text(FORM_TOKEN)) => {
            fields
        }
        Ok(_) => {
            let cause = "this form was opened under another sign-in or tenant, so nothing was done; open it again";
            return screen::render(None, PageError::new(StatusCode::FORBIDDEN, cause).into());
        }
        Err(refusal) => return screen::render(None, refusal.into()),
    };

    if request.uri().path() == SIGN_OUT && request.method() == Method::POST {
        return sign_out(&console.authorizer, &session, &site).await;
    }

    let key = idempotency_key(&fields).filter(|_| request.method() == Method::POST);
    let api = backend::connect(console.api, session.clone(), key);
    let path = request.uri().path().to_owned();
    let me: Option<Me> = match api.call(GET_ME, ()).await {
        Ok(me) => Some(me),
        Err(refusal) if refusal.status == StatusCode::UNAUTHORIZED => {
            let ask = ask_to_sign_in(&request, Some(SessionEnd::Token));
            return ([ConsoleSession::end(&site)], ask).into_response();
        }
        Err(refusal) if refusal.status == StatusCode::FORBIDDEN => {
            return sign_in::refused(&console.authorizer, &Fields::default(), refusal);
        }
        Err(refusal) if !sign_in::is_operator(&refusal) => {
            return screen::render(None, refusal.into());
        }
        Err(_) if path.starts_with("/tenants") => None,
        Err(_) => return Redirect::to("/tenants").into_response(),
    };
    let query = Fields::parse(request.uri().query().unwrap_or_default().as_bytes());
    let connection =
        ConnectionInfo::of(&request, &site, console.data_folder.as_deref(), me.as_ref());
    let visit = Arc::new(PageContext { api, session, site, me, path, fields, query, connection });
    request.extensions_mut().insert(Arc::clone(&visit));
    let mut response = next.run(request).await;
    match response.extensions_mut().remove::<Screen>() {
        Some(screen) => screen::render(Some(&visit), screen),
        None => response,
    }
}
