//! Answers that are kept for a moment, so that a hot read costs the store little and outlasts it.

use std::hash::Hash;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use quick_cache::sync::Cache;
use scanplane_core::clock::Clock;

use crate::prelude::*;

/// How late another process's change may be seen.
pub const LIFETIME: SignedDuration = SignedDuration::from_millis(500);
/// How long a store gets to answer when there is an earlier answer to fall back on.
const PATIENCE: Duration = Duration::from_secs(2);

pub struct TtlCache<K, V>(Cache<K, Arc<CacheSlot<V>>>);

struct CacheSlot<V> {
    last: Mutex<Option<Cached<V>>>,
    /// Held while reading, so that concurrent misses share one read.
    reading: tokio::sync::Mutex<()>,
}

#[derive(Clone)]
pub struct Cached<V> {
    pub value: V,
    /// Whether the store failed when it was last asked.
    pub is_stale: bool,
    asked_at: Timestamp,
    generation: u64,
}

impl<K: Eq + Hash + Clone, V: Clone> TtlCache<K, V> {
    pub fn new(capacity: usize) -> Self {
        Self(Cache::new(capacity))
    }

    /// `generation` counts this process's own changes, which are seen at once.
    pub async fn get<F: Future<Output = StoreResult<V>>>(
        &self,
        key: &K,
        (clock, generation): (&dyn Clock, u64),
        read: impl FnOnce() -> F,
    ) -> StoreResult<Cached<V>> {
        let empty = || {
            Ok::<_, StoreError>(Arc::new(CacheSlot { last: Mutex::default(), reading: ().into() }))
        };
        let slot = self.0.get_or_insert_with(key, empty)?;
        let held = || slot.last.lock().unwrap_or_else(PoisonError::into_inner);
        let is_fresh = |last: &Cached<V>| {
            last.generation >= generation
                && clock.now().duration_since(last.asked_at).abs() < LIFETIME
        };
        // During an outage only one caller at a time waits to find out whether it is over.
        let is_enough = |last: &Cached<V>| {
            is_fresh(last) || (last.is_stale && slot.reading.try_lock().is_err())
        };
        if let Some(last) = held().clone().filter(is_enough) {
            return Ok(last);
        }
        let _alone = slot.reading.lock().await;
        let (last, asked_at) = (held().clone(), clock.now());
        // Boxed, or every hit would carry the room that a read needs.
        let read = Box::pin(read());
        let fresh = |value| Cached { value, is_stale: false, asked_at, generation };
        let answer = match last {
            Some(last) if is_fresh(&last) => return Ok(last),
            None => fresh(read.await?),
            Some(last) => match in_time(read).await {
                Ok(value) => fresh(value),
                Err(error) => {
                    tracing::warn!(%error, "the last good answer is served");
                    Cached { is_stale: true, asked_at: clock.now(), ..fresh(last.value) }
                }
            },
        };
        *held() = Some(answer.clone());
        Ok(answer)
    }
}

async fn in_time<V>(read: impl Future<Output = StoreResult<V>>) -> StoreResult<V> {
    tokio::time::timeout(PATIENCE, read)
        .await
        .map_err(|late| StoreError::unavailable("a read", &late))?
}
