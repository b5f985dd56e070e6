//! `Idempotency-Key`: a POST that is sent again gets its first reply, and does nothing more.

use axum::body::Body;
use axum::extract::Request;
use axum::http::header::{CONTENT_TYPE, ETAG};
use axum::http::{Method, StatusCode};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use scanplane_core::input::Violations;
use scanplane_platform::idempotency::{self, IdempotencyReservation, KeyState, StoredReply};
use scanplane_platform::{Actor, Platform, StoreError};

use crate::body::MAX_BULK_BYTES;
use crate::intake::BodyMemory;
use crate::problem::Problem;

pub(crate) const KEY_HEADER: &str = "Idempotency-Key";
const MAX_KEY_BYTES: usize = 255;
/// Beginnings of the paths whose requests take several commits, and are safe to repeat. Sent again
/// after a failure, they go on where they stopped.
const RESUMABLE: [&str; 5] =
    ["/apply", "/ingest/", "/scan-runs/", "/scheduler/runs/", "/task-claims"];

/// What to remember instead of a reply that holds a secret.
#[derive(Clone)]
pub(crate) struct Redacted(pub String);

pub(crate) async fn once(
    platform: &Platform,
    actor: Option<&Actor>,
    may_change: bool,
    request: Request,
    next: Next,
) -> Result<Response, Problem> {
    let key = request.headers().get(KEY_HEADER).filter(|_| request.method() == Method::POST);
    let Some(key) = key.cloned() else { return Ok(next.run(request).await) };
    let key = key.to_str().ok().filter(|key| (1..=MAX_KEY_BYTES).contains(&key.len()));
    let key = key.ok_or_else(|| {
        Violations::of(KEY_HEADER, format!("must be 1 to {MAX_KEY_BYTES} ASCII characters"))
    })?;

    let (head, body) = request.into_parts();
    let body = BodyMemory::of(&head.extensions)?.receive(body, MAX_BULK_BYTES).await?;
    let caller = actor.map(|actor| format!("{} {}", actor.credential, actor.subject));
    let name = [caller.as_deref().unwrap_or_default(), head.uri.path(), key];
    let conflict = |code, detail| Err(Problem::new(StatusCode::CONFLICT, code, detail));
    let begun = idempotency::begin(platform, actor.map(|actor| &actor.tenant), &name, &body).await;
    let path = head.uri.path().trim_start_matches("/api/v1");
    // Retrying starts a run each time, and pruning goes on with what is left.
    let is_resumable = (RESUMABLE.iter().any(|start| path.starts_with(start))
        && !path.ends_with("/retry"))
        || path.ends_with("/prune");
    let request = Request::from_parts(head, body.into());
    let begun = match begun {
        // Some reads are POSTs, and go on like the others.
        Err(StoreError::DiskFull) if !may_change => return Ok(next.run(request).await),
        begun => begun?,
    };
    match begun {
        KeyState::Repeated(reply) => Ok(replay(reply)),
        KeyState::AnotherBody => {
            conflict("idempotency_key_reused", "this key was used with another body")
        }
        KeyState::StillRunning => conflict(
            "request_in_progress",
            "the first request with this key has not ended; try again",
        ),
        KeyState::ReplyLost { resource } => {
            let detail = format!(
                "the first request with this key took effect on {resource}, but its reply was lost; it was not carried out again"
            );
            Err(Problem::conflict_with("already_applied", resource, detail))
        }
        KeyState::First(reservation) => {
            let response = match is_resumable {
                true => next.run(request).await,
                false => reservation.note_changes_of(next.run(request)).await,
            };
            remember(platform, reservation, response).await
        }
    }
}

/// Only a success is remembered, so a refused request can be sent again once its cause is gone.
/// So can one that failed, unless it took effect.
async fn remember(
    platform: &Platform,
    reservation: IdempotencyReservation,
    response: Response,
) -> Result<Response, Problem> {
    let (head, body) = response.into_parts();
    let body = axum::body::to_bytes(body, usize::MAX).await;
    let body = body.map_err(|error| StoreError::unavailable("reading a reply", &error))?;
    let settled = if head.status.is_success() {
        let redacted = head.extensions.get::<Redacted>().map(|redacted| redacted.0.clone());
        let reply = StoredReply {
            status: head.status.as_u16(),
            etag: head.headers.get(ETAG).and_then(|tag| tag.to_str().ok()).map(str::to_owned),
            body: redacted.unwrap_or_else(|| String::from_utf8_lossy(&body).into_owned()),
        };
        reservation.finish(platform, reply).await
    } else if head.status.is_server_error() {
        reservation.fail(platform).await
    } else {
        reservation.abandon(platform).await
    };
    // The request has been carried out, and its caller is better off knowing.
    if let Err(error) = settled {
        tracing::error!(%error, "a reply could not be remembered");
    }
    Ok(Response::from_parts(head, Body::from(body)))
}

fn replay(StoredReply { status, etag, body }: StoredReply) -> Response {
    let status = StatusCode::from_u16(status).unwrap_or_default();
    let headers = [(CONTENT_TYPE.as_str(), "application/json"), ("idempotent-replay", "true")];
    (status, headers, etag.map(|tag| [(ETAG, tag)]), body).into_response()
}
