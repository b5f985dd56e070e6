//! The web console: pages rendered on the server from what the API answers.
//!
//! It touches no store. Each page calls the API's own router in this process with the visitor's
//! token, so roles, tenants, rate limits and the audit trail hold here with no code of their own.

mod assets;
mod backend;
mod fields;
mod gate;
mod html;
mod pages;
mod screen;
mod session;
mod sign_in;

use axum::extract::Request;
use axum::http::StatusCode;
use axum::http::header::ACCEPT;
use axum::response::Response;
use axum::routing::get;
use axum::{Router, middleware};
use tower::ServiceExt;

use self::backend::Refusal;

/// The API, with the console at `/`.
pub fn around(api: Router) -> Router {
    let console = (pages::all()
        .route_layer(middleware::from_fn_with_state(api.clone(), gate::admit)))
    .route(sign_in::PATH, get(sign_in::ask).post(sign_in::submit).with_state(api.clone()))
    .merge(assets::all())
    .route_layer(middleware::from_fn(gate::shield));
    api.clone().merge(console).fallback(async move |request| nowhere(api, request).await)
}

/// A person gets a page, and a program the API's problem document.
async fn nowhere(api: Router, request: Request) -> Response {
    if request
        .headers()
        .get(ACCEPT)
        .is_some_and(|accepted| accepted.as_bytes().starts_with(b"text/html"))
    {
        return screen::render(
            None,
            Refusal::new(StatusCode::NOT_FOUND, "there is no such page").into(),
        );
    }
    let Ok(response) = api.oneshot(request).await;
    response
}
