//! The one DynamoDB table, as typed documents with optimistic concurrency.
//!
//! A feature reads records, decides in a pure function, and commits [`Write`]s that apply only if
//! what it read is still there. This module is the only one that speaks DynamoDB.

mod limits;
mod read;
mod receipt;
mod record;
mod schema;
mod transaction;
mod write;

use std::sync::Arc;
use std::time::Duration;

use backon::{BackoffBuilder, ExponentialBackoff, ExponentialBuilder};
pub use limits::batch_size;
pub(crate) use read::IndexEntry;
pub use read::{DueEntry, Query};
pub(crate) use receipt::with_receipt;
pub use record::{Key, Partition, Record, Revision, Stored};
pub use schema::GroupIndex;
pub use transaction::{Transaction, transact};
pub use write::{Commit, Write};

use crate::{StoreError, StoreResult};

#[derive(Clone)]
pub struct Table {
    client: aws_sdk_dynamodb::Client,
    name: Arc<str>,
}

impl Table {
    pub fn new(client: aws_sdk_dynamodb::Client, name: &str) -> Self {
        Self { client, name: name.into() }
    }
}

/// Paces and bounds the attempts of a loop that cannot be a [`transact`], because each attempt goes
/// on from the last.
pub struct Backoff(ExponentialBackoff);

impl Default for Backoff {
    fn default() -> Self {
        let pauses = ExponentialBuilder::new()
            .with_min_delay(Duration::from_millis(2))
            .with_max_delay(Duration::from_millis(250))
            .with_max_times(24)
            .with_jitter();
        Self(pauses.build())
    }
}

impl Backoff {
    pub async fn wait(&mut self) -> StoreResult<()> {
        tokio::time::sleep(self.0.next().ok_or(StoreError::Contended)?).await;
        Ok(())
    }
}
