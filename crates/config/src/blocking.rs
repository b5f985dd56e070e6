//! Room for work whose length and depth a tenant chooses.

use scanplane_expr::with_deep_stack;
use scanplane_platform::{StoreError, StoreResult, capacity};

/// Runs `work` where it holds up no reader.
pub(crate) async fn spawn_with_large_stack<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
) -> StoreResult<T> {
    // One large stack for all of it, rather than one for each condition.
    capacity::spawn_blocking(|| with_deep_stack(work))
        .await
        .map_err(|panic| StoreError::unavailable("evaluating", &panic))
}
