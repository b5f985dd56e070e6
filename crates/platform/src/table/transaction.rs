//! Reading, deciding and writing as one step, which starts over if another writer got there first.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use super::{Backoff, Commit, Table, Write};
use crate::{StoreError, StoreResult};

/// One attempt of [`transact`].
pub struct Transaction<'a> {
    table: &'a Table,
    must_retry: Arc<AtomicBool>,
}

/// Runs `attempt`, and runs it again after a pause whenever one of its commits is refused. Gives
/// up with [`StoreError::Contended`].
///
/// An attempt must read what it decides on, so that the next one sees what the winner wrote.
pub async fn transact<'a, T, E: From<StoreError>, F: Future<Output = Result<T, E>>>(
    table: &'a Table,
    attempt: impl Fn(Transaction<'a>) -> F,
) -> Result<T, E> {
    let (must_retry, mut backoff) = (Arc::<AtomicBool>::default(), Backoff::default());
    loop {
        match attempt(Transaction { table, must_retry: Arc::clone(&must_retry) }).await {
            Err(_) if must_retry.swap(false, Relaxed) => {}
            outcome => return outcome,
        }
        backoff.wait().await?;
    }
}

impl Transaction<'_> {
    /// Applies all of `writes`. If a condition fails, passing the error on starts the next attempt.
    pub async fn commit(&self, writes: impl IntoIterator<Item = Write>) -> StoreResult<()> {
        self.require(&self.table.commit(writes).await?)
    }

    /// For a commit that the caller has made itself, in order to see which record refused it.
    pub fn require(&self, commit: &Commit) -> StoreResult<()> {
        if commit.is_applied() { Ok(()) } else { Err(self.retry()) }
    }

    /// The error that starts the next attempt.
    pub fn retry(&self) -> StoreError {
        self.must_retry.store(true, Relaxed);
        StoreError::Contended
    }
}
