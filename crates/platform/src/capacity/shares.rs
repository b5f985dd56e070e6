//! A limited resource of which no tenant can have all.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError, Weak};

use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::TenantId;

/// A semaphore with a cap for each tenant, at which tenants take turns.
pub struct FairSemaphore {
    total: Arc<Semaphore>,
    share: u32,
    tenants: Mutex<HashMap<TenantId, Weak<TenantShare>>>,
}

struct TenantShare {
    share: Arc<Semaphore>,
    /// Lets one request of each tenant wait for the total, so that its queue is a round robin.
    first_in_line: tokio::sync::Mutex<()>,
}

/// Given back when dropped.
pub struct Reservation {
    permits: [OwnedSemaphorePermit; 2],
    _tenant: Arc<TenantShare>,
}

impl FairSemaphore {
    pub fn new(total: usize, share: usize) -> Self {
        Self {
            total: Arc::new(Semaphore::new(total.min(Semaphore::MAX_PERMITS))),
            share: u32::try_from(share.min(total)).unwrap_or(u32::MAX),
            tenants: Mutex::default(),
        }
    }

    /// The most that one tenant can hold.
    pub fn share(&self) -> usize {
        self.share as usize
    }

    /// Waits for `amount`, or for a whole share if that is less. Whoever holds some must not wait
    /// for more of the same, or two could wait for each other.
    pub async fn reserve(&self, tenant: &TenantId, amount: usize) -> Reservation {
        let (tenant, amount) = (self.tenant(tenant), amount.min(self.share()) as u32);
        let acquire = async |semaphore: &Arc<Semaphore>| {
            Arc::clone(semaphore).acquire_many_owned(amount).await.expect("it is never closed")
        };
        let own = acquire(&tenant.share).await;
        let first_in_line = tenant.first_in_line.lock().await;
        let shared = acquire(&self.total).await;
        drop(first_in_line);
        Reservation { permits: [own, shared], _tenant: tenant }
    }

    /// All of `amount`, if it is free now.
    pub fn try_reserve(&self, tenant: &TenantId, amount: usize) -> Option<Reservation> {
        let (tenant, amount) = (self.tenant(tenant), u32::try_from(amount).ok()?);
        let acquire =
            |semaphore: &Arc<Semaphore>| Arc::clone(semaphore).try_acquire_many_owned(amount).ok();
        let permits = [acquire(&tenant.share)?, acquire(&self.total)?];
        Some(Reservation { permits, _tenant: tenant })
    }

    fn tenant(&self, id: &TenantId) -> Arc<TenantShare> {
        let mut tenants = self.tenants.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(tenant) = tenants.get(id).and_then(Weak::upgrade) {
            return tenant;
        }
        tenants.retain(|_, tenant| tenant.strong_count() > 0);
        let share = Arc::new(Semaphore::new(self.share()));
        let tenant = Arc::new(TenantShare { share, first_in_line: Default::default() });
        tenants.insert(id.clone(), Arc::downgrade(&tenant));
        tenant
    }
}

impl Reservation {
    pub fn amount(&self) -> usize {
        self.permits[0].num_permits()
    }

    /// Gives back all but `amount`.
    pub fn shrink_to(&mut self, amount: usize) {
        let spare = self.amount().saturating_sub(amount);
        self.permits.iter_mut().for_each(|permit| drop(permit.split(spare)));
    }
}

#[cfg(test)]
mod tests {
    use futures::stream::FuturesUnordered;
    use futures::{FutureExt, StreamExt};

    use super::*;

    fn tenant(name: &str) -> TenantId {
        name.parse().unwrap()
    }

    #[tokio::test]
    async fn a_tenant_that_asks_for_everything_leaves_some_for_the_next() {
        let (shares, greedy) = (FairSemaphore::new(4, 3), tenant("greedy"));
        let mut held = shares.reserve(&greedy, 100).await;
        assert!(shares.reserve(&greedy, 1).now_or_never().is_none());
        assert!(shares.try_reserve(&tenant("other"), 2).is_none());
        assert!(shares.try_reserve(&tenant("other"), 1).is_some());

        held.shrink_to(1);
        assert!(shares.try_reserve(&greedy, 2).is_some());
    }

    #[tokio::test]
    async fn tenants_take_turns_however_many_requests_each_has_waiting() {
        let shares = &FairSemaphore::new(3, 3);
        let mut running = Vec::from_iter((0..3).map(|_| shares.try_reserve(&tenant("first"), 1)));
        let ask = async |name| (name, shares.reserve(&tenant(name), 1).await);
        let mut waiting = FuturesUnordered::from_iter(["many", "many", "many", "one"].map(ask));
        assert!(waiting.next().now_or_never().is_none());

        let (mut served, mut held) = (Vec::new(), Vec::new());
        while running.pop().is_some() {
            let (name, reservation) = waiting.next().await.unwrap();
            served.push(name);
            held.push(reservation);
        }
        assert_eq!(served, ["many", "one", "many"]);
    }
}
