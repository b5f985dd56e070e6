//! Compressing replies, for the callers that ask for gzip.

use axum::http::header::CACHE_CONTROL;
use axum::http::{Extensions, HeaderMap, StatusCode, Version};
use tower_http::CompressionLevel;
use tower_http::compression::predicate::{NotForContentType, SizeAbove};
use tower_http::compression::{CompressionLayer, Predicate};

/// A smaller reply fits one packet as it is.
const MIN_BYTES: u16 = 1400;

pub(crate) fn layer() -> CompressionLayer<impl Predicate + Send + Sync> {
    // The length of a compressed reply can give away a secret in it.
    let has_no_secret = |_: StatusCode, _: Version, headers: &HeaderMap, _: &Extensions| {
        headers.get(CACHE_CONTROL).is_none_or(|value| value != "no-store")
    };
    let predicate = SizeAbove::new(MIN_BYTES).and(NotForContentType::SSE).and(has_no_secret);
    CompressionLayer::new().quality(CompressionLevel::Fastest).compress_when(predicate)
}
