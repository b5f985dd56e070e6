//! Extractors for what other tools have written: files, and signed exports.

use std::sync::Arc;

use axum::extract::{FromRequest, FromRequestParts, Request};
use axum::http::StatusCode;
use axum::http::request::Parts;
use scanplane_core::input;
use scanplane_matcher::Unreadable;
use scanplane_matcher::sbom::{self, Sbom};
use scanplane_rescans::exports::{SIGNATURE_HEADER, TIMESTAMP_HEADER};
use scanplane_rescans::images::Placement;
use serde::de::DeserializeOwned;
use serde_json::json;

use crate::Api;
use crate::body::{MAX_BULK_BYTES, RawBody};
use crate::extract::query_pairs;
use crate::problem::Problem;

/// A body as its tool wrote it, whatever the content type says.
pub struct FileBody(RawBody);

impl<S: Sync> FromRequest<S> for FileBody {
    type Rejection = Problem;

    async fn from_request(request: Request, _: &S) -> Result<Self, Problem> {
        RawBody::of(request, MAX_BULK_BYTES).await.map(Self)
    }
}

impl FileBody {
    pub async fn read<T>(
        self,
        reader: impl FnOnce(&[u8]) -> Result<T, Unreadable>,
    ) -> Result<T, Problem> {
        let length = self.length().await;
        self.0.intake.read(length, || reader(&self.0.bytes)).await?.map_err(refusal)
    }

    /// A payload in an envelope may be compressed again, and so be far longer than its file. Such a
    /// file is read a second time, with room for the longest.
    pub async fn read_sbom(self) -> Result<Sbom, Problem> {
        let (length, RawBody { intake, bytes }) = (self.length().await, &self.0);
        match intake.read(length, || sbom::read_within(bytes, length)).await? {
            Err(Unreadable::TooLarge(_)) if length < MAX_BULK_BYTES => {
                intake.settle(0)?;
                intake.read(MAX_BULK_BYTES, || sbom::read(bytes)).await?.map_err(refusal)
            }
            read => read.map_err(refusal),
        }
    }

    /// The reader says what is wrong with a file that cannot be expanded.
    async fn length(&self) -> usize {
        match self.0.bytes.starts_with(b"PK") {
            true => MAX_BULK_BYTES,
            false => self.0.expanded_size().await.unwrap_or(MAX_BULK_BYTES),
        }
    }
}

pub(crate) fn refusal(cause: Unreadable) -> Problem {
    match cause {
        Unreadable::TooLarge(_) => {
            Problem::bad_body(StatusCode::PAYLOAD_TOO_LARGE, "body_too_large", cause)
        }
        Unreadable::Malformed(_) => {
            Problem::bad_body(StatusCode::UNPROCESSABLE_ENTITY, "unreadable_file", cause)
        }
    }
}

/// The query of an upload, in which `tag` and `label` may be repeated.
pub struct PlacementQuery(pub Placement);

impl<S: Sync> FromRequestParts<S> for PlacementQuery {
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
pub struct SignedBody<T>(pub T);

impl<T: DeserializeOwned + Send + 'static> FromRequest<Arc<Api>> for SignedBody<T> {
    type Rejection = Problem;

    async fn from_request(request: Request, api: &Arc<Api>) -> Result<Self, Problem> {
        let headers = request.headers().clone();
        let header = |name: &str| {
            headers.get(name).and_then(|value| value.to_str().ok()).unwrap_or_default()
        };
        let body = RawBody::of(request, MAX_BULK_BYTES).await?;
        let (timestamp, signature) = (header(TIMESTAMP_HEADER), header(SIGNATURE_HEADER));
        let check = || api.rescans.check_signature(timestamp, signature, &body.bytes);
        body.intake.compute(check).await.map_err(|cause| Problem::unauthenticated(&cause))?;
        body.decode_bulk().await.map(Self)
    }
}
