//! Deleting blobs that nothing points to, without ever listing the bucket.
//!
//! A blob's deletion is scheduled before it is written, and called off by the transaction that
//! points to it. So a writer that dies or is fenced out leaves nothing behind for good.

use futures::TryStreamExt;
use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

use crate::blobs::{Blob, BlobKey};
use crate::table::{Key, Partition, Record, Write};
use crate::{Platform, StoreError, TenantId, ids};

/// Longer than any request or invocation that may still be reading or about to commit.
pub const GRACE: SignedDuration = SignedDuration::from_hours(1);

#[derive(Clone, Serialize, Deserialize)]
struct Disposal {
    tenant_id: TenantId,
    id: String,
    blobs: Vec<BlobKey>,
    at: Timestamp,
}

impl Disposal {
    fn new(tenant: &TenantId, blobs: Vec<BlobKey>, at: Timestamp) -> Self {
        Self { tenant_id: tenant.clone(), id: ids::random_token(), blobs, at }
    }
}

impl Record for Disposal {
    const KIND: &'static str = "disposal";

    fn key(&self) -> Key {
        Partition::new(&self.tenant_id, "disposals").key(&self.id)
    }

    fn due_at(&self) -> Option<Timestamp> {
        Some(self.at)
    }
}

/// Writes `blobs`, and returns the write that keeps them. Commit it with what points to them.
///
/// If that is refused they will be deleted, which is why another attempt cannot have them back.
pub async fn stage(
    platform: &Platform,
    tenant: &TenantId,
    blobs: Vec<Blob>,
) -> Result<Option<Write>, StoreError> {
    if blobs.is_empty() {
        return Ok(None);
    }
    let keys = blobs.iter().map(|blob| blob.key.clone()).collect();
    let disposal = Disposal::new(tenant, keys, platform.now() + GRACE);
    let disposal = platform.table.save(None, disposal).await?.ok_or(StoreError::Contended)?;
    futures::future::try_join_all(blobs.iter().map(|blob| platform.blobs.put(blob))).await?;
    Ok(Some(Write::delete(&disposal)))
}

/// The write that has `blobs` deleted at `at`. Commit it with what stops pointing to them.
pub fn schedule(tenant: &TenantId, blobs: Vec<BlobKey>, at: Timestamp) -> Option<Write> {
    (!blobs.is_empty()).then(|| Write::create(&Disposal::new(tenant, blobs, at)))
}

/// Deletes the blobs whose time has come. Safe to interrupt, repeat and run concurrently.
pub async fn collect(platform: &Platform) -> Result<(), StoreError> {
    let due = platform.table.due::<Disposal>(platform.now());
    due.try_for_each_concurrent(8, |due| async move {
        let Some(read) = platform.table.get::<Disposal>(&due.key).await? else { return Ok(()) };
        // Rewriting the record first refuses a very late writer that still hoped to keep its blobs.
        let Some(claimed) = platform.table.save(Some(&read), (*read).clone()).await? else {
            return Ok(());
        };
        for blob in &claimed.blobs {
            platform.blobs.delete(blob).await?;
        }
        platform.table.commit([Write::delete(&claimed)]).await.map(drop)
    })
    .await
}
