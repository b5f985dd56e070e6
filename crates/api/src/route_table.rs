//! The only way to add a route, so that none is without its guard or its description.

use std::sync::Arc;

use axum::handler::Handler;
use axum::http::Method;
use axum::http::header::CONTENT_TYPE;
use axum::routing::{self, MethodFilter};
use axum::{Router, middleware};
use scanplane_access::Access;

use crate::openapi::{OpenApiDocument, Signature};
use crate::{Api, guard};

pub(crate) struct RouteTable<'a> {
    api: &'a Arc<Api>,
    router: Router<Arc<Api>>,
    /// Each is put off until someone asks for the document, which keeps a cold start short.
    descriptions: Vec<Description>,
}

type Description = Box<dyn Fn(&mut OpenApiDocument) + Send + Sync>;

impl<'a> RouteTable<'a> {
    pub fn new(api: &'a Arc<Api>) -> Self {
        Self { api, router: Router::new(), descriptions: Vec::new() }
    }

    /// `route` is a method and a path under `/api/v1`, such as `GET /scan-runs`.
    pub fn add<H, T, A>(
        &mut self,
        route: &'static str,
        access: Access,
        handler: H,
        summary: &'static str,
    ) where
        H: Handler<T, Arc<Api>> + Signature<A>,
        T: 'static,
    {
        let (method, path) = route.split_once(' ').expect("a route is a method and a path");
        let (method, path) =
            (method.parse::<Method>().expect("a known method"), format!("/api/v1{path}"));
        let guard = middleware::from_fn_with_state((Arc::clone(self.api), access), guard::guard);
        let filter = MethodFilter::try_from(method.clone()).expect("a routable method");
        self.router = std::mem::take(&mut self.router)
            .route(&path, routing::on(filter, handler).route_layer(guard));
        self.descriptions.push(Box::new(move |document| {
            document.add::<H, A>(&method, &path.replace('*', ""), Some(access), summary)
        }));
    }

    /// A `GET` outside `/api/v1` that needs no token, and so must say nothing about any tenant.
    pub fn add_open<H, T, A>(&mut self, path: &'static str, handler: H, summary: &'static str)
    where
        H: Handler<T, Arc<Api>> + Signature<A>,
        T: 'static,
    {
        self.router = std::mem::take(&mut self.router).route(path, routing::get(handler));
        self.descriptions.push(Box::new(move |document| {
            document.add::<H, A>(&Method::GET, path, None, summary)
        }));
    }

    pub fn into_router(self) -> Router<Arc<Api>> {
        let (descriptions, triggers) = (self.descriptions, self.api.catalog.kinds.triggers());
        let text = Arc::new(std::sync::LazyLock::new(move || {
            let mut document = OpenApiDocument::default();
            descriptions.iter().for_each(|describe| describe(&mut document));
            document.finish(&triggers).to_string()
        }));
        let serve = async move || ([(CONTENT_TYPE, "application/json")], String::clone(&text));
        self.router.route("/openapi.json", routing::get(serve))
    }
}
