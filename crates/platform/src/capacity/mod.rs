//! The processor time and memory of one process, shared out between tenants.
//!
//! A job may wait for the pools only in the order of [`Capacity`]'s fields, and for each at most
//! once, so no two jobs can wait for each other.

mod machine;
mod shares;
mod threads;

use std::sync::Arc;

pub use self::shares::{FairSemaphore, Reservation};
pub use self::threads::{blocking, free, spawn_blocking};

/// Below this the process itself would not fit.
const MIN_MEMORY: usize = 128 << 20;

#[derive(Clone)]
pub struct Capacity {
    memory: usize,
    /// Bytes of request bodies, as they were sent.
    pub bodies: Arc<FairSemaphore>,
    /// Bytes of the listings that tasks gather. Never waited for: one that finds no room here
    /// moves to `work`.
    pub listings: Arc<FairSemaphore>,
    /// Bytes of what is made of an ordinary body. A long job in `work` holds none of these up.
    pub small_work: Arc<FairSemaphore>,
    /// Bytes of what is made of a large body or listing, until it is stored.
    pub work: Arc<FairSemaphore>,
    /// Bytes of stored snapshots, while they are searched or compared.
    pub reads: Arc<FairSemaphore>,
    threads: Arc<FairSemaphore>,
    reader_threads: Arc<FairSemaphore>,
}

impl Capacity {
    pub fn of_this_process() -> Self {
        Self::with_memory(machine::memory())
    }

    /// The pools come to three quarters of it. The rest is for the program, caches and connections.
    pub fn with_memory(bytes: usize) -> Self {
        let memory = bytes.max(MIN_MEMORY);
        let in_64ths =
            |total, share| Arc::new(FairSemaphore::new(memory / 64 * total, memory / 64 * share));
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        // One more than a tenant can use, so that another's job starts at once.
        let threads = || Arc::new(FairSemaphore::new(cores + 1, cores));
        Self {
            memory,
            bodies: in_64ths(8, 4),
            listings: in_64ths(6, 5),
            small_work: in_64ths(4, 3),
            work: in_64ths(24, 24),
            reads: in_64ths(6, 4),
            threads: threads(),
            reader_threads: threads(),
        }
    }

    pub fn memory(&self) -> usize {
        self.memory
    }

    /// For a task that is carried out inside a request, which has reserved its `work` already.
    pub fn inside_request(&self) -> Self {
        Self { work: Self::with_memory(self.memory).work, ..self.clone() }
    }
}
