//! The web console: pages rendered on the server from what the API answers.
//!
//! It touches no store. Each page calls the API's own router in this process with the visitor's
//! session, so permissions, tenants, rate limits and the audit trail hold here with no code of their own.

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
use std::sync::Arc;

use axum::extract::Request;
use axum::http::StatusCode;
use axum::http::header::ACCEPT;
use axum::response::Response;
use axum::{Router, middleware};
use scanplane_access::Authorizer;
use scanplane_api::App;
use tower::ServiceExt;

use self::backend::PageError;
use self::gate::ConsoleState;

/// The API, with the console at `/`. The commands on its pages name `data_folder`, if there is one.
pub fn with_api(app: App, authorizer: Arc<Authorizer>, data_folder: Option<&Path>) -> Router {
    let path = data_folder.and_then(|folder| std::path::absolute(folder).ok());
    let data_folder = path.and_then(|path| path.to_str().map(Into::into));
    let api = scanplane_api::router(app, Arc::clone(&authorizer));
    let state = ConsoleState { api: api.clone(), authorizer: Arc::clone(&authorizer), data_folder };
    let console = (pages::all().route_layer(middleware::from_fn_with_state(state, gate::admit)))
        .merge(sign_in::routes(authorizer))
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
