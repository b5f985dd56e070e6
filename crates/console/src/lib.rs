//! The web console: pages rendered on the server from what the API answers.
//!
//! It touches no store. Each page calls the API's own router in this process with the visitor's
//! token, so roles, tenants, rate limits and the audit trail hold here with no code of their own.

mod assets;
mod backend;
mod connection;
mod fields;
mod gate;
mod html;
mod pages;
mod refusal;
mod screen;
mod session;
mod sign_in;

use std::path::Path;

use axum::extract::Request;
use axum::http::StatusCode;
use axum::http::header::ACCEPT;
use axum::response::Response;
use axum::routing::get;
use axum::{Router, middleware};
use tower::ServiceExt;

use self::backend::PageError;
use self::gate::ConsoleState;

/// The API, with the console at `/`.
pub fn around(api: Router) -> Router {
    at(ConsoleState { api, data_folder: None })
}

/// Like [`around`], for a server of `data_folder`, which the commands on its pages then name.
pub fn around_folder(api: Router, data_folder: &Path) -> Router {
    let path = std::path::absolute(data_folder).ok();
    at(ConsoleState { api, data_folder: path.and_then(|path| path.to_str().map(Into::into)) })
}

fn at(site: ConsoleState) -> Router {
    let api = site.api.clone();
    let console = (pages::all().route_layer(middleware::from_fn_with_state(site, gate::admit)))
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
            PageError::new(StatusCode::NOT_FOUND, "there is no such page").into(),
        );
    }
    let Ok(response) = api.oneshot(request).await;
    response
}
