use axum::Router;
use axum::extract::{Request, State};
use axum::http::StatusCode;
use axum::response::{IntoResponse, Redirect, Response};
use maud::html;
use scanplane_api::endpoints::*;
use scanplane_platform::TenantId;

use crate::backend::{self, PageError, with_query};
use crate::fields::Fields;
use crate::screen::{self, Screen};
use crate::session::{ConsoleSession, LIFETIME_HOURS, MAX_TOKEN_BYTES};

pub const PATH: &str = "/sign-in";

/// What of a session was found to be gone.
#[derive(Clone, Copy)]
pub enum SessionEnd {
    Cookie,
    Token,
}

/// The form, saying why it is shown. `is_form_lost` if one was sent, and not carried out.
pub fn address(next: &str, ended: Option<SessionEnd>, is_form_lost: bool) -> String {
    let ended = match ended {
        Some(SessionEnd::Cookie) => "session",
        Some(SessionEnd::Token) => "token",
        None => "",
    };
    let (next, lost) =
        (if next == "/" { "" } else { next }, if is_form_lost { "form" } else { "" });
    with_query(PATH, &[("next", next), ("ended", ended), ("lost", lost)])
}

pub async fn ask(mut request: Request) -> Response {
    screen::render(None, form(&Fields::take_from(&mut request).await.unwrap_or_default()))
}

pub async fn submit(State(api): State<Router>, mut request: Request) -> Response {
    let fields = match Fields::take_from(&mut request).await {
        Ok(fields) => fields,
        Err(refusal) => return screen::render(None, form(&Fields::default()).refused(refusal)),
    };
    match open_session(api, fields.text("token")).await {
        Ok(session) => {
            (session.begin(request.headers()), Redirect::to(within_console(fields.text("next"))))
                .into_response()
        }
        Err(refusal) => screen::render(None, form(&fields).refused(refusal)),
    }
}

/// Only the operator is asked to name a tenant, or can name one that is not there.
pub fn is_operator(refusal_of_me: &PageError) -> bool {
    matches!(refusal_of_me.status, StatusCode::UNPROCESSABLE_ENTITY | StatusCode::NOT_FOUND)
}

async fn open_session(api: Router, token: &str) -> Result<ConsoleSession, PageError> {
    if !(1..=MAX_TOKEN_BYTES).contains(&token.len())
        || !token.bytes().all(|byte| byte.is_ascii_graphic())
    {
        return Err(PageError::invalid(
            "token",
            format!("must be 1 to {MAX_TOKEN_BYTES} ASCII characters, without spaces"),
        ));
    }
    let session = ConsoleSession { token: token.to_owned(), tenant: None };
    match backend::connect(api, session.clone(), None).call(GET_ME, ()).await {
        Ok(_) => Ok(session),
        Err(refusal) if is_operator(&refusal) => {
            Ok(ConsoleSession { tenant: Some(TenantId::default()), ..session })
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
            @if let Some(ended) = fields.given("ended") {
                div .notice.warn role="status" {
                    p {
                        strong { "Your session has ended." } " "
                        @if ended == "token" { "Its key or token has expired or been revoked, or the server whose link signed you in has stopped." }
                        @else { "A sign-in lasts " (LIFETIME_HOURS) " hours, or until you sign out in any tab." }
                    }
                    @if fields.given("lost").is_some() { p { "The form that you sent was not carried out. Sign in, and fill it in again." } }
                }
            }
            form #sign-in .metadata.stack method="post" action=(PATH) {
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
