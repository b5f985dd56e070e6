//! The files that pages refer to, compiled in.

use std::sync::LazyLock;

use axum::Router;
use axum::http::header::{CACHE_CONTROL, CONTENT_TYPE};
use axum::routing::get;
use scanplane_core::ids::stable_hash;

const STYLE: &str =
    concat!(include_str!("../assets/base.css"), include_str!("../assets/parts.css"));
const FILES: [(&str, &str, &str); 3] = [
    ("console.css", "text/css; charset=utf-8", STYLE),
    ("console.js", "text/javascript; charset=utf-8", include_str!("../assets/console.js")),
    ("icon.svg", "image/svg+xml", include_str!("../assets/icon.svg")),
];

static VERSION: LazyLock<u64> =
    LazyLock::new(|| FILES.iter().fold(0, |version, (_, _, text)| version ^ stable_hash(text)));

/// It changes with the content, so browsers may keep the file.
pub fn url(name: &str) -> String {
    format!("/assets/{name}?v={:x}", *VERSION)
}

pub fn all() -> Router {
    FILES.into_iter().fold(Router::new(), |router, (name, media_type, text)| {
        let headers = [(CONTENT_TYPE, media_type), (CACHE_CONTROL, "public, max-age=604800")];
        router.route(&format!("/assets/{name}"), get(async move || (headers, text)))
    })
}
