//! Extractors for what other tools have written: files, and signed exports.

use std::sync::Arc;

use axum::body::Bytes;
use axum::extract::{FromRequest, FromRequestParts, Request};
use axum::http::StatusCode;
use axum::http::request::Parts;
use scanplane_matcher::Unreadable;
use scanplane_platform::{StoreError, input};
use scanplane_rescans::exports::{SIGNATURE_HEADER, TIMESTAMP_HEADER};
use scanplane_rescans::images::Placement;
use serde::de::DeserializeOwned;
use serde_json::json;

use crate::Api;
use crate::extract::{MAX_BULK_BYTES, decode_bulk, query_pairs, read_body};
use crate::problem::Problem;

/// A body as its tool wrote it, whatever the content type says.
pub(crate) struct File(Bytes);

impl<S: Sync> FromRequest<S> for File {
    type Rejection = Problem;

    async fn from_request(request: Request, _: &S) -> Result<Self, Problem> {
        read_body(request.into_body(), MAX_BULK_BYTES).await.map(Self)
    }
}

impl File {
    pub async fn read<T: Send + 'static>(
        self,
        reader: impl FnOnce(&[u8]) -> Result<T, Unreadable> + Send + 'static,
    ) -> Result<T, Problem> {
        let read = tokio::task::spawn_blocking(move || reader(&self.0)).await;
        read.map_err(|panic| StoreError::unavailable("reading a file", &panic))?.map_err(|cause| {
            match cause {
                Unreadable::TooLarge(_) => {
                    Problem::bad_body(StatusCode::PAYLOAD_TOO_LARGE, "body_too_large", cause)
                }
                Unreadable::Malformed(_) => {
                    Problem::bad_body(StatusCode::UNPROCESSABLE_ENTITY, "unreadable_file", cause)
                }
            }
        })
    }
}

/// The query of an upload, in which `tag` and `label` may be repeated.
pub(crate) struct Placed(pub Placement);

impl<S: Sync> FromRequestParts<S> for Placed {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Problem> {
        let mut fields = json!({"tag": [], "label": []});
        for (name, value) in query_pairs(parts) {
            match fields[&*name].as_array_mut() {
                Some(list) => list.push(json!(value)),
                None => fields[&*name] = json!(value),
            }
        }
        Ok(Self(input::decode("", &fields)?))
    }
}

/// A JSON object that may be compressed, and whose signature is of the bytes that were sent.
pub(crate) struct Signed<T>(pub T);

impl<T: DeserializeOwned + Send + 'static> FromRequest<Arc<Api>> for Signed<T> {
    type Rejection = Problem;

    async fn from_request(request: Request, api: &Arc<Api>) -> Result<Self, Problem> {
        let (head, body) = request.into_parts();
        let bytes = read_body(body, MAX_BULK_BYTES).await?;
        let header = |name: &str| {
            head.headers.get(name).and_then(|value| value.to_str().ok()).unwrap_or_default()
        };
        let checked =
            api.rescans.check_signature(header(TIMESTAMP_HEADER), header(SIGNATURE_HEADER), &bytes);
        checked.map_err(|cause| Problem::unauthenticated(&cause))?;
        decode_bulk(bytes).await.map(Self)
    }
}
