//! What the conditions of one request may spend, together and in each of their parts.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// A step is one byte of text against one position of a pattern. Counting them, unlike a clock,
/// gives the same answer on a busy machine.
const STEPS_PER_MILLISECOND: usize = 400_000;
/// A search cannot be stopped once it has begun.
const MAX_STEPS_OF_A_SEARCH: usize = 20_000_000;

#[derive(Clone)]
pub(crate) struct EvalBudget(Arc<Mutex<State>>);

struct State {
    whole: Limit,
    part: Limit,
    steps_left: usize,
    overrun: Option<String>,
}

#[derive(Clone, Copy)]
struct Limit {
    allowed: Duration,
    deadline: Instant,
}

impl Limit {
    fn starting_now(allowed: Duration) -> Self {
        Self { allowed, deadline: Instant::now() + allowed }
    }

    fn steps(self) -> usize {
        self.allowed.as_millis() as usize * STEPS_PER_MILLISECOND
    }
}

impl State {
    fn check_whole(&mut self) -> Result<(), String> {
        match Instant::now() < self.whole.deadline {
            true => Ok(()),
            false => self.fail(format!("the rules took more than {:?} in all", self.whole.allowed)),
        }
    }

    fn fail(&mut self, cause: String) -> Result<(), String> {
        Err(self.overrun.insert(cause).clone())
    }
}

impl EvalBudget {
    pub fn new(allowed: Duration) -> Self {
        let whole = Limit::starting_now(allowed);
        let state = State { whole, part: whole, steps_left: whole.steps(), overrun: None };
        Self(Arc::new(Mutex::new(state)))
    }

    pub fn start_part(&self, allowed: Duration) -> Result<(), String> {
        let (mut state, part) = (self.state(), Limit::starting_now(allowed));
        (state.part, state.steps_left, state.overrun) = (part, part.steps(), None);
        state.check_whole()
    }

    pub fn check_loop(&self) -> Result<(), String> {
        let mut state = self.state();
        state.check_whole()?;
        let Limit { allowed, deadline } = state.part;
        match Instant::now() < deadline {
            true => Ok(()),
            false => state.fail(format!("it took more than {allowed:?}")),
        }
    }

    /// For what is done once and kept, so that a part does not fail only for coming first.
    pub fn charge_to_whole<T>(&self, work: impl FnOnce() -> T) -> Result<T, String> {
        self.state().check_whole()?;
        let started = Instant::now();
        let result = work();
        self.state().part.deadline += started.elapsed();
        Ok(result)
    }

    pub fn spend_on_search(&self, steps: usize) -> Result<(), String> {
        let mut state = self.state();
        if steps > state.steps_left.min(MAX_STEPS_OF_A_SEARCH) {
            return state
                .fail("its patterns would take too many steps on text this long".to_owned());
        }
        state.steps_left -= steps;
        Ok(())
    }

    /// Why the current part was cut off, if it was.
    pub fn overrun(&self) -> Option<String> {
        self.state().overrun.clone()
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
