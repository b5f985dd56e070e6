//! A cap on the requests that wait for a change, where each one occupies a whole process.
//!
//! Processes share only the table, so a waiter leases one of a fixed number of slots there.

use std::time::Duration;

use scanplane_core::ids;
use scanplane_platform::prelude::*;

/// Longer than a request can live on Lambda, so it ends only the lease of a waiter that has died.
const LEASE: SignedDuration = SignedDuration::from_secs(30);
/// Bounds what it costs to turn a waiter away, however many slots there are.
const SLOTS_TRIED: u64 = 4;
/// Readers must be answered while the table is down or slow.
const TABLE_TIMEOUT: Duration = Duration::from_secs(1);

/// How many requests may wait at once, in all processes and for all tenants together.
#[derive(Clone, Copy, Debug)]
pub struct MaxWaiters(pub u32);

#[derive(Serialize, Deserialize)]
struct WaiterSlot {
    number: u64,
    until: Timestamp,
}

impl Record for WaiterSlot {
    const KIND: &'static str = "waiter";

    fn key(&self) -> Key {
        Partition::new(&TenantId::shared(), "waiters").key(self.number)
    }

    fn expires_at(&self) -> Option<Timestamp> {
        Some(self.until)
    }
}

impl MaxWaiters {
    /// Runs `wait` in a slot. `None`, without running it, if no slot is known to be free.
    pub async fn admit<T>(self, platform: &Platform, wait: impl Future<Output = T>) -> Option<T> {
        let slot = tokio::time::timeout(TABLE_TIMEOUT, self.take_slot(platform)).await.ok()?;
        let slot =
            slot.inspect_err(|error| tracing::warn!(%error, "no reader can wait")).ok()??;
        let done = wait.await;
        // If this fails, the lease runs out.
        let freeing = platform.table.commit([Write::delete(&slot)]);
        let _ = tokio::time::timeout(TABLE_TIMEOUT, freeing).await;
        Some(done)
    }

    async fn take_slot(self, platform: &Platform) -> StoreResult<Option<Stored<WaiterSlot>>> {
        let (slots, now) = (u64::from(self.0), platform.now());
        let first = ids::stable_hash(&ids::random_token()) % slots.max(1);
        for step in 0..slots.min(SLOTS_TRIED) {
            let slot = WaiterSlot { number: (first + step) % slots, until: now + LEASE };
            let read = platform.table.get::<WaiterSlot>(&slot.key()).await?;
            if read.as_ref().is_none_or(|read| read.until <= now)
                && let Some(taken) = platform.table.save(read.as_ref(), slot).await?
            {
                return Ok(Some(taken));
            }
        }
        Ok(None)
    }
}
