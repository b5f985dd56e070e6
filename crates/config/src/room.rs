//! Room for work whose length and depth a tenant chooses.

use scanplane_platform::{StoreError, capacity};

/// The deepest condition needs about 20 MiB in an unoptimised build, and a thread has 2.
const STACK_NEEDED: usize = 32 << 20;

/// Runs `work` where it holds up no reader.
pub(crate) async fn aside<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<T, StoreError> {
    // One large stack for all of it, rather than one for each condition.
    capacity::aside(|| with_deep_stack(work))
        .await
        .map_err(|panic| StoreError::unavailable("evaluating", &panic))
}

/// For libraries that recurse: an overflow cannot be caught, and would end every tenant's requests.
pub(crate) fn with_deep_stack<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(STACK_NEEDED, 2 * STACK_NEEDED, work)
}
