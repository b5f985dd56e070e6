//! The memory that one task may fill with what it lists.

use scanplane_platform::TenantId;
use scanplane_platform::capacity::{Capacity, Reservation};
use tokio::sync::Mutex;

use crate::model::{ErrorClass, Fault};

/// Small tasks share one pool. A task that finds no room there waits for all that one job may have,
/// so it never waits again while it holds anything that others wait for.
pub struct TaskMemory {
    capacity: Capacity,
    tenant: TenantId,
    held: Mutex<Vec<Reservation>>,
}

impl TaskMemory {
    pub fn new(capacity: &Capacity, tenant: &TenantId) -> Self {
        Self { capacity: capacity.clone(), tenant: tenant.clone(), held: Mutex::default() }
    }

    /// For all of the task's cells together.
    pub fn limit(&self) -> usize {
        self.capacity.work.share()
    }

    /// Waits until the task holds `bytes` in all, or its limit if that is less.
    pub async fn cover(&self, bytes: usize) {
        let (Capacity { listings, work, .. }, mut held) = (&self.capacity, self.held.lock().await);
        let lacking =
            bytes.min(self.limit()).saturating_sub(held.iter().map(Reservation::amount).sum());
        if lacking > 0 {
            match listings.try_reserve(&self.tenant, lacking) {
                Some(more) => held.push(more),
                None => *held = vec![work.reserve(&self.tenant, self.limit()).await],
            }
        }
    }

    pub async fn compute<T>(&self, work: impl FnOnce() -> T) -> T {
        self.capacity.compute(&self.tenant, work).await
    }

    /// `what` is the subject of a sentence.
    pub fn exceeded_by(&self, what: &str) -> Fault {
        let message = format!(
            "{what} needs more memory than an executor with {} MiB can give one task.",
            self.capacity.memory() >> 20
        );
        let remedy = "Give the executor more memory, or give this region a scope of its own or take it out of the scope.";
        Fault::new(ErrorClass::DataError, "ListingTooLarge", &message, remedy)
    }
}
