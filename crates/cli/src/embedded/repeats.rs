//! Copies of a message that is already being handled.
//!
//! A message only says where to look, so any number of copies need one more look. A burst of uploads
//! would otherwise fill every worker with the same job, and runs would wait behind them.

use std::collections::HashMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The second keeps a tenant's events moving while the first waits on a slow webhook.
const AT_ONCE: usize = 2;

#[derive(Default)]
pub struct DuplicateFilter(Mutex<HashMap<String, InFlightGuard>>);

#[derive(Default)]
struct InFlightGuard {
    handlers: usize,
    came_again: bool,
}

impl DuplicateFilter {
    /// If so, the caller must handle it until it has not [come again](Self::came_again).
    pub fn admits(&self, body: &str) -> bool {
        let mut all = self.all();
        let own = all.entry(body.to_owned()).or_default();
        own.came_again = own.handlers == AT_ONCE;
        own.handlers += usize::from(!own.came_again);
        !own.came_again
    }

    pub fn came_again(&self, body: &str) -> bool {
        let mut all = self.all();
        let InFlightGuard { handlers, came_again } = all.remove(body).unwrap_or_default();
        let handlers = handlers.saturating_sub(usize::from(!came_again));
        all.extend(
            (handlers > 0)
                .then(|| (body.to_owned(), InFlightGuard { handlers, came_again: false })),
        );
        came_again
    }

    fn all(&self) -> MutexGuard<'_, HashMap<String, InFlightGuard>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_number_of_further_copies_get_one_more_look() {
        let repeats = DuplicateFilter::default();
        assert_eq!(
            ["a", "a", "a", "b", "a"].map(|body| repeats.admits(body)),
            [true, true, false, true, false]
        );
        assert_eq!(
            ["a", "a", "a", "b"].map(|body| repeats.came_again(body)),
            [true, false, false, false]
        );
        assert!(repeats.all().is_empty());
    }
}
