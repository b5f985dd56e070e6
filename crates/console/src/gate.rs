//! What stands in front of every page: the browser's defences, the session and the form's token.

use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode};
use axum::middleware::Next;
use axum::response::{IntoResponse, Redirect, Response};
use axum::{Extension, Router};
use scanplane_access::Role;
use scanplane_api::Me;

use crate::backend::{Backend, Refusal, with_query};
use crate::fields::Fields;
use crate::screen::{self, Screen};
use crate::session::Session;
use crate::sign_in;

pub const FORM_TOKEN: &str = "form_token";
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

/// One request by someone who has signed in.
pub struct Visit {
    pub api: Backend,
    pub session: Session,
    /// `None` for an operator who has no tenant yet.
    pub me: Option<Me>,
    pub path: String,
    pub fields: Fields,
}

pub type Visiting = Extension<Arc<Visit>>;

impl Visit {
    /// Only decides what is shown. The API decides what is done.
    pub fn may(&self, needed: Role) -> bool {
        self.me.iter().flat_map(|me| &me.roles).any(|role| role.includes(needed))
    }

    pub fn is_operator(&self) -> bool {
        self.me.as_ref().is_none_or(|me| me.credential == "operator")
    }

    /// For a page that is nothing but a form.
    pub fn require(&self, needed: Role) -> Result<(), Refusal> {
        self.may(needed).then_some(()).ok_or_else(|| {
            Refusal::new(StatusCode::FORBIDDEN, format!("this takes the role `{needed}`"))
        })
    }

    pub fn cursor(&self) -> (&'static str, &str) {
        ("cursor", self.fields.text("cursor"))
    }

    /// This page from its start, with `name` set to `value`.
    pub fn here_with(&self, name: &str, value: &str) -> String {
        let kept =
            self.fields.pairs().filter(|(own, _)| ![name, "cursor", FORM_TOKEN].contains(own));
        with_query(&self.path, &Vec::from_iter(kept.chain([(name, value)])))
    }
}

pub async fn shield(request: Request, next: Next) -> Response {
    let mut response = match request.method().is_safe() || is_from_here(request.headers()) {
        true => next.run(request).await,
        false => screen::render(
            None,
            Refusal::new(StatusCode::FORBIDDEN, "this form was sent by another site").into(),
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

pub async fn admit(State(router): State<Router>, mut request: Request, next: Next) -> Response {
    let wanted = request.uri().path_and_query().filter(|_| request.method() == Method::GET);
    let wanted = wanted.map(|wanted| wanted.as_str()).filter(|wanted| *wanted != "/");
    let ask = Redirect::to(&with_query(sign_in::PATH, &[("next", wanted.unwrap_or_default())]));
    let Some(session) = Session::of(request.headers()) else { return ask.into_response() };
    let fields = match Fields::take_from(&mut request).await {
        Ok(fields) if request.method().is_safe() || session.has_made(fields.text(FORM_TOKEN)) => {
            fields
        }
        Ok(_) => {
            let cause = "this form was opened under another sign-in or tenant, so nothing was done; open it again";
            return screen::render(None, Refusal::new(StatusCode::FORBIDDEN, cause).into());
        }
        Err(refusal) => return screen::render(None, refusal.into()),
    };

    let (api, path) = (Backend::new(router, session.clone()), request.uri().path().to_owned());
    let me = match api.get("/me").await {
        Ok(me) => Some(me),
        Err(refusal) if refusal.status == StatusCode::UNAUTHORIZED => {
            return (Session::end(request.headers()), ask).into_response();
        }
        Err(_) if path == "/sign-out" => None,
        Err(refusal) if !sign_in::is_operator(&refusal) => {
            return screen::render(None, refusal.into());
        }
        Err(_) if path.starts_with("/tenants") => None,
        Err(_) => return Redirect::to("/tenants").into_response(),
    };
    let visit = Arc::new(Visit { api, session, me, path, fields });
    request.extensions_mut().insert(Arc::clone(&visit));
    let mut response = next.run(request).await;
    match response.extensions_mut().remove::<Screen>() {
        Some(screen) => screen::render(Some(&visit), screen),
        None => response,
    }
}
