//! Keeping calls within a share of their quota, and well under it once AWS has throttled them.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio::time::Instant;

use crate::CallError;

/// Throttling slows calls to no less than this part of their usual pace.
const SLOWEST: f64 = 1.0 / 16.0;
/// How much of the usual pace each success wins back.
const RECOVERY: f64 = 1.0 / 50.0;
/// Calls that were in flight together are throttled together, and count as one sign.
const THROTTLES_APART: Duration = Duration::from_secs(1);
/// Waiting calls go out together, this often. Waking for each one costs more than making it.
const ROUND: Duration = Duration::from_secs(1);
/// Longer than any allowance takes to fill again.
const FORGET_AFTER: Duration = Duration::from_secs(600);

/// A token bucket, as AWS documents it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Quota {
    pub per_second: f64,
    pub burst: f64,
}

/// The allowances of one process.
pub struct Pacer {
    share: f64,
    first_round: Instant,
    allowances: Mutex<Allowances>,
}

struct Allowances {
    by_key: HashMap<String, Arc<Allowance>>,
    pruned_at: Instant,
}

impl Pacer {
    /// `share` is the part of each quota to use, and must be finite.
    pub fn new(share: f64) -> Self {
        let now = Instant::now();
        let allowances = Allowances { by_key: HashMap::new(), pruned_at: now };
        Self { share, first_round: now, allowances: Mutex::new(allowances) }
    }

    /// `name` is an action's, or one that several actions share.
    pub fn allowance(
        &self,
        account: &str,
        region: &str,
        name: &str,
        quota: Quota,
    ) -> Arc<Allowance> {
        let (mut all, now) = (lock(&self.allowances), Instant::now());
        if now - all.pruned_at > FORGET_AFTER {
            all.by_key.retain(|_, own| now - lock(&own.bucket).filled_at < FORGET_AFTER);
            all.pruned_at = now;
        }
        let entry = all.by_key.entry(format!("{account} {region} {name}"));
        Arc::clone(entry.or_insert_with(|| {
            let burst = (quota.burst * self.share).max(1.0);
            let bucket = Bucket { tokens: burst, filled_at: now, pace: 1.0, throttled_at: None };
            Arc::new(Allowance {
                quota: Quota { per_second: quota.per_second * self.share, burst },
                first_round: self.first_round,
                queue: tokio::sync::Mutex::default(),
                bucket: Mutex::new(bucket),
            })
        }))
    }
}

/// What is left of our share of one quota, in one account and region.
pub struct Allowance {
    quota: Quota,
    first_round: Instant,
    /// Waiting callers take turns, and one that gives up has spent nothing.
    queue: tokio::sync::Mutex<()>,
    bucket: Mutex<Bucket>,
}

struct Bucket {
    tokens: f64,
    filled_at: Instant,
    /// The part of the usual rate at which it fills.
    pace: f64,
    throttled_at: Option<Instant>,
}

impl Allowance {
    /// Waits until a call may be made. Each attempt is a call.
    pub async fn take(&self) {
        let _turn = self.queue.lock().await;
        while let Some(wait) = self.try_take() {
            tokio::time::sleep(wait).await;
        }
    }

    /// A throttle halves the pace, and each success wins a little of it back.
    pub fn learn_from<T>(&self, reply: &Result<T, CallError>) {
        match reply {
            Err(CallError::Service(error)) if error.is_throttle() => self.throttled(),
            _ => self.succeeded(),
        }
    }

    fn throttled(&self) {
        let (mut bucket, now) = (lock(&self.bucket), Instant::now());
        (bucket.tokens, bucket.filled_at) = (0.0, now);
        if bucket.throttled_at.is_none_or(|last| now - last >= THROTTLES_APART) {
            (bucket.pace, bucket.throttled_at) = ((bucket.pace / 2.0).max(SLOWEST), Some(now));
        }
    }

    fn succeeded(&self) {
        let mut bucket = lock(&self.bucket);
        bucket.pace = (bucket.pace + RECOVERY).min(1.0);
    }

    /// `None` if it took a token, and otherwise how long to wait for one.
    fn try_take(&self) -> Option<Duration> {
        let (mut bucket, now) = (lock(&self.bucket), Instant::now());
        let rate = self.quota.per_second * bucket.pace;
        let refill = (now - bucket.filled_at).as_secs_f64() * rate;
        (bucket.tokens, bucket.filled_at) = ((bucket.tokens + refill).min(self.quota.burst), now);
        if bucket.tokens >= 1.0 {
            bucket.tokens -= 1.0;
            return None;
        }
        let until_it_holds = |tokens: f64| Duration::from_secs_f64((tokens - bucket.tokens) / rate);
        let into_round = (now - self.first_round).as_secs_f64() % ROUND.as_secs_f64();
        let until_next_round = ROUND.saturating_sub(Duration::from_secs_f64(into_round));
        // A full bucket would waste its refill, and a throttled account could not take a burst.
        let most = if bucket.pace < 1.0 { 1.0 } else { self.quota.burst };
        let wait = until_next_round.min(until_it_holds(most)).max(until_it_holds(1.0));
        Some(wait.max(Duration::from_millis(1)))
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// How many of `calls` go out at each moment, in milliseconds from the first.
    async fn moments(allowance: &Allowance, calls: usize) -> Vec<(u128, usize)> {
        let (began, mut times) = (Instant::now(), Vec::new());
        for _ in 0..calls {
            allowance.take().await;
            // Timers round up to the millisecond.
            times.push(began.elapsed().as_millis() / 10 * 10);
        }
        times.chunk_by(|a, b| a == b).map(|same| (same[0], same.len())).collect()
    }

    fn allowance(per_second: f64, burst: f64) -> Arc<Allowance> {
        Pacer::new(0.5).allowance("account", "region", "action", Quota { per_second, burst })
    }

    #[tokio::test(start_paused = true)]
    async fn waiting_calls_go_out_in_rounds_that_waste_none_of_the_share() {
        assert_eq!(moments(&allowance(20.0, 100.0), 70).await, [(0, 50), (1000, 10), (2000, 10)]);
        assert_eq!(moments(&allowance(16.0, 4.0), 6).await, [(0, 2), (250, 2), (500, 2)]);
        assert_eq!(moments(&allowance(1.0, 2.0), 3).await, [(0, 1), (2000, 1), (4000, 1)]);
    }

    #[tokio::test(start_paused = true)]
    async fn after_a_throttle_calls_go_out_one_by_one() {
        let allowance = allowance(20.0, 100.0);
        allowance.throttled();
        assert_eq!(moments(&allowance, 3).await, [(200, 1), (400, 1), (600, 1)]);
    }
}
