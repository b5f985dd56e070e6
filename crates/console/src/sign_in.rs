use axum::Router;
use axum::extract::{Request, State};
use axum::http::StatusCode;
use axum::response::{IntoResponse, Redirect, Response};
use maud::html;
use scanplane_api::Me;
use scanplane_platform::TenantId;

use crate::backend::{Backend, Refusal};
use crate::fields::Fields;
use crate::screen::{self, Screen};
use crate::session::{MAX_TOKEN_BYTES, Session};

pub const PATH: &str = "/sign-in";

pub async fn ask(mut request: Request) -> Response {
    screen::render(None, form(&Fields::take_from(&mut request).await.unwrap_or_default()))
}

pub async fn submit(State(api): State<Router>, mut request: Request) -> Response {
    let fields = Fields::take_from(&mut request).await.unwrap_or_default();
    match open_session(api, fields.text("token")).await {
        Ok(session) => {
            (session.begin(request.headers()), Redirect::to(within_console(fields.text("next"))))
                .into_response()
        }
        Err(refusal) => screen::render(None, form(&fields).refused(refusal)),
    }
}

/// Only the operator is asked to name a tenant, or can name one that is not there.
pub fn is_operator(refusal_of_me: &Refusal) -> bool {
    matches!(refusal_of_me.status, StatusCode::UNPROCESSABLE_ENTITY | StatusCode::NOT_FOUND)
}

async fn open_session(api: Router, token: &str) -> Result<Session, Refusal> {
    if !(1..=MAX_TOKEN_BYTES).contains(&token.len())
        || !token.bytes().all(|byte| byte.is_ascii_graphic())
    {
        return Err(Refusal::invalid(
            "token",
            format!("must be 1 to {MAX_TOKEN_BYTES} ASCII characters, without spaces"),
        ));
    }
    let session = Session { token: token.to_owned(), tenant: None };
    match Backend::new(api, session.clone()).get::<Me>("/me").await {
        Ok(_) => Ok(session),
        Err(refusal) if is_operator(&refusal) => {
            Ok(Session { tenant: Some(TenantId::default()), ..session })
        }
        Err(refusal) => Err(refusal),
    }
}

/// Browsers take `//host` and `/\host` for other sites.
fn within_console(next: &str) -> &str {
    let is_local = next.starts_with('/')
        && !next.starts_with("//")
        && next.bytes().all(|byte| byte.is_ascii_graphic() && byte != b'\\');
    if is_local { next } else { "/" }
}

fn form(fields: &Fields) -> Screen {
    Screen::new(
        "Sign in",
        html! {
            form #sign-in .card.stack method="post" action=(PATH) {
                input type="hidden" name="next" value=(fields.text("next"));
                label { "Token or API key" input type="password" name="token" required autofocus autocomplete="current-password"; }
                button .primary { "Sign in" }
            }
            p .muted {
                "An administrator issues keys. On the machine that serves this, "
                code { "scanplane console" } " signs you in as the operator."
            }
        },
    )
}
