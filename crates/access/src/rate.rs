//! Requests per tenant and minute. The counter is in the table, so it holds across processes.

use std::convert::Infallible;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering};

use quick_cache::sync::Cache;
use scanplane_platform::limits::Limit;
use scanplane_platform::prelude::*;

const WINDOW_SECONDS: i64 = 60;

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct RateLimit {
    pub requests_per_minute: u32,
    /// Of configuration and flags, which each process counts for itself.
    pub reads_per_second: u32,
}

impl Default for RateLimit {
    fn default() -> Self {
        Self { requests_per_minute: 6000, reads_per_second: 100_000 }
    }
}

/// Where a counter stands, this request included.
#[derive(Clone, Copy, Debug)]
pub struct RateUsage {
    pub limit: u64,
    pub used: u64,
    pub resets_in_seconds: u64,
}

impl RateLimit {
    pub async fn count(self, platform: &Platform, tenant: &Tenant) -> StoreResult<RateUsage> {
        let limit =
            platform.editions.in_force(tenant, Limit::RequestsPerMinute, self.requests_per_minute);
        RateUsage::count(platform, &tenant.id, "requests", limit).await
    }
}

impl RateUsage {
    pub(crate) async fn count(
        platform: &Platform,
        tenant: &TenantId,
        counter: &str,
        limit: u32,
    ) -> StoreResult<Self> {
        let now = platform.now().as_second();
        let ends = (now / WINDOW_SECONDS + 1) * WINDOW_SECONDS;
        let key = Partition::new(tenant, "rates").key(format_args!("{counter}#{ends}"));
        let useless_by = Timestamp::from_second(ends + WINDOW_SECONDS).unwrap_or(Timestamp::MAX);
        let used = match platform.table.count(&key, useless_by).await {
            Err(StoreError::DiskFull) => count_in_memory(&key),
            counted => counted?,
        };
        Ok(Self { limit: limit.into(), used, resets_in_seconds: ends.abs_diff(now) })
    }

    pub fn is_over(self) -> bool {
        self.used > self.limit
    }

    pub fn has_just_gone_over(self) -> bool {
        self.used == self.limit + 1
    }
}

/// Keeps reads going, and limited, while the disk is full. A store with a disk has only one process.
fn count_in_memory(key: &Key) -> u64 {
    static COUNTERS: LazyLock<Cache<Key, Arc<AtomicU64>>> = LazyLock::new(|| Cache::new(10_000));
    let Ok(counter) = COUNTERS.get_or_insert_with(key, || Ok::<_, Infallible>(Arc::default()));
    counter.fetch_add(1, Ordering::Relaxed) + 1
}
