//! The HTTP API: one router, served by `scanplane serve` and by the Lambda alike.
//!
//! A handler decodes, calls one operation of a feature crate, and encodes. It decides nothing. Its
//! signature is also its OpenAPI description, and its line in `routes` says who may call it.

mod body;
mod document;
mod extract;
mod guard;
mod idempotent;
mod intake;
mod open_requests;
mod openapi;
mod problem;
mod read_only;
mod reply;
mod route_table;
mod routes;
mod services;
mod settings;
mod trace;
mod upload;

use std::sync::Arc;

use axum::{Router, middleware};
use scanplane_access::{Gate, RateLimit, Readers};
pub use scanplane_access::{MaxWaiters, OperatorToken};
use scanplane_config::Config;
use scanplane_platform::Platform;
use scanplane_rescans::Rescans;
use scanplane_scans::Scans;
use scanplane_scans::catalog::Catalog;
use scanplane_scans::connector::{ByKind, Kind};
use scanplane_scans::outside::{Declared, INGEST_KIND};

pub use self::body::MAX_BODY_BYTES;
pub use self::intake::{NotReceived, SMALL_BODY_BYTES, receive};
pub use self::open_requests::OpenRequest;
use self::problem::Problem;
pub use self::problem::ProblemDocument;
pub use self::read_only::is_read_only;
pub use self::routes::{Buffered, Exported, Found, Me, PathMayBeCut, Reached, Rebuilt, Released};
pub use self::services::{Services, Warm};
pub use self::settings::Settings;

struct Api {
    scans: Scans,
    rescans: Rescans,
    catalog: Catalog,
    config: Config,
    readers: Arc<Readers>,
    gate: Gate,
    rate_limit: RateLimit,
}

impl Api {
    fn platform(&self) -> &Platform {
        &self.scans.platform
    }
}

type State = axum::extract::State<Arc<Api>>;

/// Any of `operator_tokens` is the operator's.
pub fn router(
    Services { rescans, config, readers }: Services,
    mut kinds: ByKind<dyn Kind>,
    settings: &Settings,
    operator_tokens: Vec<OperatorToken>,
) -> Router {
    let ingest = INGEST_KIND.parse().ok().map(|name| (name, Declared::INGEST));
    for (name, declared) in settings.connectors.clone().into_iter().chain(ingest) {
        kinds.insert(name, Arc::new(declared));
    }
    kinds.extend([scanplane_rescans::kind(&settings.rescans)]);
    let scans = rescans.scans.clone();
    let catalog = Catalog { platform: scans.platform.clone(), kinds };
    let gate = Gate::new(operator_tokens, settings.oidc.clone());
    let api = Arc::new(Api {
        scans,
        rescans,
        catalog,
        config,
        readers,
        gate,
        rate_limit: settings.rate_limit,
    });
    (routes::all(&api).into_router())
        .fallback(async || Problem::no_such_route())
        .method_not_allowed_fallback(async || Problem::wrong_method())
        .layer(middleware::from_fn(trace::trace))
        .with_state(api)
}
