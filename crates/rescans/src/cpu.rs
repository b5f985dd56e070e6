//! Keeping long computations off the async threads, which every tenant's requests share.

use scanplane_platform::{StoreError, StoreResult, capacity};

/// So few packages, advisories or statements take less time than handing them to a thread does.
const FEW: usize = 100;
const JSON_BYTES_PER_ITEM: usize = 128;

/// `items` is about how many things `work` goes through.
pub(crate) async fn run<T: Send + 'static>(
    items: usize,
    work: impl FnOnce() -> T + Send + 'static,
) -> StoreResult<T> {
    if items <= FEW {
        return Ok(work());
    }
    capacity::spawn_blocking(work).await.map_err(|error| match error.try_into_panic() {
        Ok(panic) => std::panic::resume_unwind(panic),
        Err(cancelled) => StoreError::unavailable("a computation", &cancelled),
    })
}

pub(crate) fn items_in(bytes: &[u8]) -> usize {
    bytes.len() / JSON_BYTES_PER_ITEM
}

#[cfg(test)]
mod tests {
    use std::thread;

    use super::*;

    #[tokio::test]
    async fn only_long_work_leaves_the_async_thread() {
        let own = thread::current().id();
        assert_eq!(run(FEW, || thread::current().id()).await.unwrap(), own);
        assert_ne!(run(FEW + 1, || thread::current().id()).await.unwrap(), own);
    }
}
