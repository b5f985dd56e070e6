//! Letting in the services that read their configuration. They call too often to be looked up and
//! counted in the table each time, and must still be let in while it is down.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use jiff::Timestamp;
use quick_cache::sync::Cache;
use scanplane_platform::ttl_cache::TtlCache;
use scanplane_platform::{StoreResult, TenantId, tenants};
use sha2::{Digest, Sha256};

use crate::{AuthenticationError, Authorizer, Identity, RateUsage};

const KEPT: usize = 50_000;

pub struct ReaderCache {
    /// By the token's hash and the tenant that was named with it.
    known: TtlCache<([u8; 32], Option<TenantId>), Option<ConfigReader>>,
    generation: AtomicU64,
    /// Each tenant's current second, and its reads in it.
    counters: Cache<TenantId, Arc<Mutex<(i64, u64)>>>,
}

#[derive(Clone)]
pub struct ConfigReader {
    pub tenant: TenantId,
    reads_per_second: u32,
    expires_at: Option<Timestamp>,
}

impl Default for ReaderCache {
    fn default() -> Self {
        Self {
            known: TtlCache::new(KEPT),
            generation: AtomicU64::default(),
            counters: Cache::new(KEPT),
        }
    }
}

impl Authorizer {
    /// `None` if the token may not read, in which case [`authorize`](Self::authorize) says why.
    pub async fn admit_reader(
        &self,
        token: &str,
        named: Option<TenantId>,
    ) -> StoreResult<Option<ConfigReader>> {
        let Self { platform, authenticator, rate_limit: rate, readers } = self;
        let key = (Sha256::digest(token).into(), named);
        let look_up = || async {
            let found = match (authenticator.identify(platform, token).await, &key.1) {
                (Err(AuthenticationError::Unavailable(error)), _) => return Err(error),
                (Ok(Identity::Operator), Some(named)) => {
                    tenants::find(platform, named).await?.map(|tenant| (tenant, None))
                }
                (Ok(Identity::Member(member)), named)
                    if !member.roles.is_empty()
                        && named.as_ref().is_none_or(|named| *named == member.tenant.id) =>
                {
                    Some((member.tenant, member.expires_at))
                }
                _ => None,
            };
            Ok(found.map(|(tenant, expires_at)| ConfigReader {
                reads_per_second: platform
                    .editions
                    .of(&tenant)
                    .reads_per_second
                    .unwrap_or(rate.reads_per_second),
                tenant: tenant.id,
                expires_at,
            }))
        };
        let generation = readers.generation.load(Ordering::SeqCst);
        let known = readers.known.get(&key, (&*platform.clock, generation), look_up).await?;
        Ok(known
            .value
            .filter(|reader| reader.expires_at.is_none_or(|expiry| platform.now() < expiry)))
    }
}

impl ReaderCache {
    pub fn count(&self, reader: &ConfigReader, now: Timestamp) -> RateUsage {
        let Ok(counter) = self.counters.get_or_insert_with(&reader.tenant, || {
            Ok::<_, std::convert::Infallible>(Arc::default())
        });
        let (second, used) = &mut *counter.lock().unwrap_or_else(PoisonError::into_inner);
        *used = if *second == now.as_second() { *used + 1 } else { 1 };
        *second = now.as_second();
        RateUsage { limit: reader.reads_per_second.into(), used: *used, resets_in_seconds: 1 }
    }

    /// Has every token looked up again, so that a revocation made here holds here at once.
    pub fn forget(&self) {
        self.generation.fetch_add(1, Ordering::SeqCst);
    }
}
