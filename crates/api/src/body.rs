//! Extractors for JSON bodies. Each is measured before anything is built from it.

use axum::body::Bytes;
use axum::extract::{FromRequest, Request};
use axum::http::StatusCode;
use scanplane_core::input::{self, NotExpanded};
use scanplane_core::json::{JsonLimit, JsonSize};
use scanplane_scans::external::HoldsGraphs;
use serde::de::{DeserializeOwned, IgnoredAny};

use crate::intake::{BodyMemory, NotReceived};
use crate::problem::Problem;

pub const MAX_BODY_BYTES: usize = 1 << 20;
pub(crate) const MAX_BULK_BYTES: usize = 64 << 20;
/// Any field of a body may be a tree of values, and a handler may make one copy of it.
const TREE_COPIES: usize = 2;

/// A request's body as it was sent, and the memory that is held for it.
pub(crate) struct RawBody {
    pub intake: BodyMemory,
    pub bytes: Bytes,
}

impl RawBody {
    pub async fn of(request: Request, limit: usize) -> Result<Self, Problem> {
        let intake = BodyMemory::of(request.extensions())?;
        Ok(Self { bytes: intake.receive(request.into_body(), limit).await?, intake })
    }

    pub async fn decode<T: DeserializeOwned>(&self) -> Result<T, Problem> {
        let read = || self.tree(&self.bytes);
        self.intake.read_with_room_for(TREE_COPIES, self.bytes.len(), read).await?
    }

    /// Like [`decode`](Self::decode), for a body that may be compressed.
    pub async fn decode_bulk<T: DeserializeOwned>(&self) -> Result<T, Problem> {
        self.expanded(TREE_COPIES, |plain| self.tree(plain)).await
    }

    pub async fn expanded_size(&self) -> Result<usize, NotExpanded> {
        self.intake.compute(|| input::expanded_size(&self.bytes, MAX_BULK_BYTES)).await
    }

    async fn expanded<T>(
        &self,
        copies: usize,
        decode: impl FnOnce(&[u8]) -> Result<T, Problem>,
    ) -> Result<T, Problem> {
        let length = self.expanded_size().await?;
        let read = || decode(&input::expand(&self.bytes, length)?);
        self.intake.read_with_room_for(copies, length, read).await?
    }

    fn tree<T: DeserializeOwned>(&self, bytes: &[u8]) -> Result<T, Problem> {
        decode(bytes, |size| self.intake.settle(TREE_COPIES * size.as_tree()))
            .map(|(document, _)| document)
    }
}

impl From<NotExpanded> for Problem {
    fn from(cause: NotExpanded) -> Self {
        match cause {
            NotExpanded::TooLarge => NotReceived::TooLarge(MAX_BULK_BYTES).into(),
            NotExpanded::Damaged(error) => malformed(format!("cannot be decompressed: {error}")),
        }
    }
}

fn malformed(cause: String) -> Problem {
    Problem::bad_body(StatusCode::BAD_REQUEST, "malformed_body", cause)
}

fn decode<T: DeserializeOwned>(
    bytes: &[u8],
    allow: impl FnOnce(JsonSize) -> Result<(), Problem>,
) -> Result<(T, JsonSize), Problem> {
    let text = input::decode_text(bytes).map_err(|cause| malformed(cause.to_owned()))?;
    let size = JsonSize::of(text.as_bytes()).within(JsonLimit::DOCUMENT).map_err(|cause| {
        Problem::bad_body(StatusCode::PAYLOAD_TOO_LARGE, "body_too_large", cause)
    })?;
    allow(size)?;
    serde_json::from_str::<IgnoredAny>(&text)
        .map_err(|error| malformed(format!("is not JSON: {error}")))?;
    if !text.trim_start().starts_with('{') {
        return Err(malformed("must be a JSON object".to_owned()));
    }
    Ok((input::decode("", &mut serde_json::Deserializer::from_str(&text))?, size))
}

/// A JSON object, whatever the content type says and however a shell or editor encoded it.
pub struct Body<T>(pub T);

impl<S: Sync, T: DeserializeOwned + Send> FromRequest<S> for Body<T> {
    type Rejection = Problem;

    async fn from_request(request: Request, _: &S) -> Result<Self, Problem> {
        RawBody::of(request, MAX_BODY_BYTES).await?.decode().await.map(Self)
    }
}

/// A [`Body`] that may be left out.
pub struct OptionalBody<T>(pub T);

impl<S: Sync, T: DeserializeOwned + Default + Send> FromRequest<S> for OptionalBody<T> {
    type Rejection = Problem;

    async fn from_request(request: Request, _: &S) -> Result<Self, Problem> {
        let body = RawBody::of(request, MAX_BODY_BYTES).await?;
        Ok(Self(if body.bytes.trim_ascii().is_empty() {
            T::default()
        } else {
            body.decode().await?
        }))
    }
}

/// A [`Body`] that may be large, and compressed with gzip or zstd.
pub struct BulkBody<T>(pub T);

impl<S: Sync, T: DeserializeOwned + Send> FromRequest<S> for BulkBody<T> {
    type Rejection = Problem;

    async fn from_request(request: Request, _: &S) -> Result<Self, Problem> {
        RawBody::of(request, MAX_BULK_BYTES).await?.decode_bulk().await.map(Self)
    }
}

/// A [`BulkBody`] body of nodes and edges, which never become a tree and so can be many more.
pub struct GraphBody<T>(pub T);

impl<S: Sync, T: DeserializeOwned + HoldsGraphs + Send> FromRequest<S> for GraphBody<T> {
    type Rejection = Problem;

    async fn from_request(request: Request, _: &S) -> Result<Self, Problem> {
        let body = RawBody::of(request, MAX_BULK_BYTES).await?;
        let read = |plain: &[u8]| {
            let (graphs, size) =
                decode::<T>(plain, |size| body.intake.allow(T::parsing_footprint(size)))?;
            body.intake.settle(graphs.footprint(size)).map(|()| graphs)
        };
        body.expanded(1, read).await.map(Self)
    }
}
