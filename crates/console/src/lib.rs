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

use axum::routing::get;
use axum::{Router, middleware};

/// The API, with the console at `/`.
pub fn around(api: Router) -> Router {
    let console = (pages::all()
        .route_layer(middleware::from_fn_with_state(api.clone(), gate::admit)))
    .route(sign_in::PATH, get(sign_in::ask).post(sign_in::submit).with_state(api.clone()))
    .merge(assets::all())
    .route_layer(middleware::from_fn(gate::shield));
    api.merge(console)
}
