//! Taking in a request's body: in time, and only when there is memory for it.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use axum::body::{Body, Bytes, HttpBody};
use axum::extract::Request;
use axum::http::{Extensions, StatusCode};
use http_body_util::BodyExt;
use scanplane_core::json::MAX_GROWTH;
use scanplane_platform::TenantId;
use scanplane_platform::capacity::{Capacity, FairSemaphore, Reservation};
use tokio::time::{Instant, timeout, timeout_at};

use crate::problem::Problem;

/// A body of at most this many bytes waits for nothing. The cap on connections bounds them all.
pub const SMALL_BODY_BYTES: usize = 8 << 10;
/// Short of API Gateway's thirty seconds, so that the caller hears why.
const WAIT_FOR_MEMORY: Duration = Duration::from_secs(20);
const SILENCE: Duration = Duration::from_secs(15);
/// On average, after as long as one silence.
const MIN_BYTES_PER_SECOND: f64 = 32.0 * 1024.0;

/// The memory that one request holds. The guard keeps it until the handler has returned.
#[derive(Clone)]
pub(crate) struct BodyMemory(Arc<BodyMemoryInner>);

struct BodyMemoryInner {
    capacity: Capacity,
    tenant: TenantId,
    body: Mutex<Option<Reservation>>,
    work: Mutex<Option<Reservation>>,
}

impl BodyMemory {
    pub fn attach(capacity: &Capacity, tenant: &TenantId, request: &mut Request) -> Option<Self> {
        if request.method().is_safe() {
            return None;
        }
        let (capacity, tenant, (body, work)) =
            (capacity.clone(), tenant.clone(), Default::default());
        let intake = Self(Arc::new(BodyMemoryInner { capacity, tenant, body, work }));
        request.extensions_mut().insert(intake.clone());
        Some(intake)
    }

    pub fn of(extensions: &Extensions) -> Result<Self, Problem> {
        extensions.get().cloned().ok_or_else(Problem::wrong_method)
    }

    /// A body that was received and put back is not reserved for twice.
    pub async fn receive(&self, body: Body, limit: usize) -> Result<Bytes, Problem> {
        let BodyMemoryInner { capacity, body: held, .. } = &*self.0;
        let announced = body.size_hint().upper().map_or(limit, |bytes| bytes as usize);
        let is_held = held.lock().unwrap_or_else(PoisonError::into_inner).is_some();
        if announced > limit {
            discard(body, limit).await;
            return Err(NotReceived::TooLarge(limit).into());
        }
        if announced > SMALL_BODY_BYTES
            && !is_held
            && let Err(busy) = self.reserve(&capacity.bodies, announced, held).await
        {
            discard(body, limit).await;
            return Err(busy);
        }
        let bytes = receive(body, limit).await?;
        shrink(held, bytes.len());
        Ok(bytes)
    }

    /// Runs `read` on a text of `length` bytes, once there is room for the most that it could build.
    pub async fn read<T>(&self, length: usize, read: impl FnOnce() -> T) -> Result<T, Problem> {
        self.read_with_room_for(1, length, read).await
    }

    /// Like [`read`](Self::read), with room for that many `copies` of what it builds.
    pub async fn read_with_room_for<T>(
        &self,
        copies: usize,
        length: usize,
        read: impl FnOnce() -> T,
    ) -> Result<T, Problem> {
        if length <= SMALL_BODY_BYTES {
            return Ok(read());
        }
        let BodyMemoryInner { capacity, work, .. } = &*self.0;
        let bytes = length.saturating_mul(copies * MAX_GROWTH);
        let is_small = bytes <= capacity.small_work.share();
        self.reserve(if is_small { &capacity.small_work } else { &capacity.work }, bytes, work)
            .await?;
        Ok(self.compute(read).await)
    }

    pub async fn compute<T>(&self, work: impl FnOnce() -> T) -> T {
        self.0.capacity.compute(&self.0.tenant, work).await
    }

    /// Refuses a body that takes more memory than any one may have.
    pub fn allow(&self, footprint: usize) -> Result<(), Problem> {
        let capacity = &self.0.capacity;
        if footprint <= capacity.work.share() {
            return Ok(());
        }
        let cause = format!(
            "has more values than a server with {} MiB of memory can take at once; split it",
            capacity.memory() >> 20
        );
        Err(Problem::bad_body(StatusCode::PAYLOAD_TOO_LARGE, "body_too_large", cause))
    }

    /// Like [`allow`](Self::allow), and gives back the room that the body turns out not to need.
    pub fn settle(&self, footprint: usize) -> Result<(), Problem> {
        shrink(&self.0.work, footprint);
        self.allow(footprint)
    }

    async fn reserve(
        &self,
        pool: &FairSemaphore,
        bytes: usize,
        into: &Mutex<Option<Reservation>>,
    ) -> Result<(), Problem> {
        let reserved = timeout(WAIT_FOR_MEMORY, pool.reserve(&self.0.tenant, bytes)).await;
        let detail = "other large requests have the memory that this one needs; nothing was done, so send it again";
        let reserved =
            reserved.map_err(|_| Problem::new(StatusCode::SERVICE_UNAVAILABLE, "busy", detail))?;
        *into.lock().unwrap_or_else(PoisonError::into_inner) = Some(reserved);
        Ok(())
    }
}

fn shrink(held: &Mutex<Option<Reservation>>, bytes: usize) {
    if let Some(reservation) = &mut *held.lock().unwrap_or_else(PoisonError::into_inner) {
        reservation.shrink_to(bytes);
    }
}

#[derive(Debug, thiserror::Error)]
pub enum NotReceived {
    #[error("must be at most {0} bytes")]
    TooLarge(usize),
    #[error("stopped coming for {} seconds, or came slower than 32 KiB a second", SILENCE.as_secs())]
    TooSlow,
    #[error("was cut short: {0}")]
    Broken(axum::Error),
}

impl From<NotReceived> for Problem {
    fn from(cause: NotReceived) -> Self {
        let (status, code) = match cause {
            NotReceived::TooLarge(_) => (StatusCode::PAYLOAD_TOO_LARGE, "body_too_large"),
            NotReceived::TooSlow => (StatusCode::REQUEST_TIMEOUT, "body_too_slow"),
            NotReceived::Broken(_) => (StatusCode::BAD_REQUEST, "malformed_body"),
        };
        Self::bad_body(status, code, cause)
    }
}

/// The whole of a body, unless it is too long or stalls.
pub async fn receive(body: Body, limit: usize) -> Result<Bytes, NotReceived> {
    let announced = body.size_hint().exact().map(|bytes| bytes as usize);
    let (mut whole, mut parts) = (None, Vec::new());
    each_chunk(body, limit, |chunk| match announced {
        Some(length) if length == chunk.len() => whole = Some(chunk),
        _ => {
            parts.reserve(announced.unwrap_or(0).min(limit).saturating_sub(parts.len()));
            parts.extend_from_slice(&chunk);
        }
    })
    .await?;
    Ok(whole.unwrap_or_else(|| parts.into()))
}

/// Most clients hear a refusal only once they have sent everything.
async fn discard(body: Body, limit: usize) {
    let _ = each_chunk(body, limit.saturating_mul(2), drop).await;
}

async fn each_chunk(
    mut body: Body,
    limit: usize,
    mut take: impl FnMut(Bytes),
) -> Result<(), NotReceived> {
    let (began, mut length) = (Instant::now(), 0);
    loop {
        let earned = Duration::from_secs_f64(length as f64 / MIN_BYTES_PER_SECOND);
        let deadline = Instant::now().min(began + earned) + SILENCE;
        let frame = timeout_at(deadline, body.frame()).await.map_err(|_| NotReceived::TooSlow)?;
        let Some(frame) = frame.transpose().map_err(NotReceived::Broken)? else { return Ok(()) };
        let Ok(chunk) = frame.into_data() else { continue };
        length += chunk.len();
        if length > limit {
            return Err(NotReceived::TooLarge(limit));
        }
        take(chunk);
    }
}
