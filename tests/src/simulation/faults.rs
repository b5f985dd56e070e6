//! Simulated processes, their clocks, and what can befall any call that they make.

use std::collections::BTreeMap;
use std::ops::Range;
use std::pin::{Pin, pin};
use std::sync::{Arc, Mutex};
use std::task::{Poll, ready};
use std::time::Duration;

use fastrand::Rng;
use jiff::{SignedDuration, Timestamp};
use scanplane_core::clock::Clock;
use tokio::time::{Instant, Sleep, sleep};

/// How long things go wrong for.
pub const STORM: Duration = Duration::from_secs(300);
/// Between the fastest clock and the slowest.
pub const SKEW: SignedDuration = SignedDuration::from_secs(60);
const BEGINNING: Timestamp = Timestamp::constant(1_799_053_200, 0);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Hazard {
    FailureBeforeEffect,
    LostReply,
    TransactionConflict,
    Throttling,
    StaleIndex,
    PartialBatch,
    DroppedMessage,
    DoubledMessage,
    DelayedMessage,
    Death,
    Freeze,
    ClockSkew,
    SourceFault,
    SlowSource,
    OutOfInvocationTime,
    DoubledTick,
    MissedTick,
}

impl Hazard {
    /// With its usual odds at each opportunity.
    pub const ALL: [(Self, f64); 17] = [
        (Self::FailureBeforeEffect, 0.01),
        (Self::LostReply, 0.02),
        (Self::TransactionConflict, 0.05),
        (Self::Throttling, 0.02),
        (Self::StaleIndex, 0.2),
        (Self::PartialBatch, 0.1),
        (Self::DroppedMessage, 0.08),
        (Self::DoubledMessage, 0.15),
        (Self::DelayedMessage, 0.1),
        (Self::Death, 0.003),
        (Self::Freeze, 0.004),
        (Self::ClockSkew, 0.5),
        (Self::SourceFault, 0.06),
        (Self::SlowSource, 0.02),
        (Self::OutOfInvocationTime, 0.15),
        (Self::DoubledTick, 0.4),
        (Self::MissedTick, 0.1),
    ];
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ProcessRole {
    Planner,
    Worker,
    Operator,
}

pub struct Process {
    pub role: ProcessRole,
    /// The ids of the runs that it has created.
    pub claimed: Vec<String>,
    skew: SignedDuration,
    is_dead: bool,
    freeze: Option<Duration>,
    /// How many more of its calls fail, so that the SDK's retries do not always hide a fault.
    outage: usize,
}

tokio::task_local!(static PROCESS: Arc<Mutex<Process>>);

/// `None` for the simulation's own calls, which nothing befalls.
pub fn with_process<T>(look: impl FnOnce(&mut Process) -> T) -> Option<T> {
    PROCESS.try_with(|process| look(&mut process.lock().unwrap())).ok()
}

/// The call failed, as far as its caller can tell.
pub struct InjectedFailure;

pub struct FaultInjector {
    dice: Mutex<Rng>,
    began: Instant,
    /// Each history leaves some hazards out, and has more of others.
    odds: BTreeMap<Hazard, f64>,
    pub struck: Mutex<BTreeMap<Hazard, u64>>,
}

impl FaultInjector {
    pub fn new(seed: u64) -> Self {
        let mut dice = Rng::with_seed(seed);
        let odds = Hazard::ALL
            .map(|(hazard, usual)| (hazard, usual * [0.0, 1.0, 1.0, 2.0][dice.usize(..4)]));
        Self {
            dice: Mutex::new(dice),
            began: Instant::now(),
            odds: odds.into(),
            struck: Mutex::default(),
        }
    }

    pub fn below(&self, limit: usize) -> usize {
        self.dice.lock().unwrap().usize(..limit)
    }

    pub fn one_of<T>(&self, choices: impl IntoIterator<Item = T>) -> Option<T> {
        self.dice.lock().unwrap().choice(Vec::from_iter(choices))
    }

    pub fn millis(&self, range: Range<u64>) -> Duration {
        Duration::from_millis(self.dice.lock().unwrap().u64(range))
    }

    pub fn strikes(&self, hazard: Hazard) -> bool {
        let strikes = self.is_stormy() && self.dice.lock().unwrap().f64() < self.odds[&hazard];
        *self.struck.lock().unwrap().entry(hazard).or_default() += u64::from(strikes);
        strikes
    }

    /// Like [`strikes`](Self::strikes), but only ever at a simulated process.
    pub fn befalls(&self, hazard: Hazard) -> bool {
        with_process(|_| ()).is_some() && self.strikes(hazard)
    }

    pub fn is_stormy(&self) -> bool {
        self.began.elapsed() < STORM
    }

    pub fn calm_from(&self) -> Timestamp {
        BEGINNING + STORM
    }

    pub fn true_time(&self) -> Timestamp {
        BEGINNING + Duration::from_millis(self.began.elapsed().as_millis() as u64)
    }

    /// Runs `work` as a process of its own. `None` if it died.
    pub async fn as_process<T>(
        &self,
        role: ProcessRole,
        work: impl Future<Output = T>,
    ) -> Option<T> {
        let skew = match self.strikes(Hazard::ClockSkew) {
            true => self.one_of([-SKEW / 2, SKEW / 2]).unwrap(),
            false => SignedDuration::ZERO,
        };
        let process =
            Process { role, skew, claimed: Vec::new(), is_dead: false, freeze: None, outage: 0 };
        let (mut work, mut frozen) = (pin!(work), None::<Pin<Box<Sleep>>>);
        let living = std::future::poll_fn(|context| {
            let (is_dead, freeze) = with_process(|own| (own.is_dead, own.freeze.take())).unwrap();
            if is_dead {
                return Poll::Ready(None);
            }
            frozen = freeze.map(|time| Box::pin(sleep(time))).or(frozen.take());
            if let Some(thaw) = &mut frozen {
                ready!(thaw.as_mut().poll(context));
            }
            work.as_mut().poll(context).map(Some)
        });
        PROCESS.scope(Arc::new(Mutex::new(process)), living).await
    }

    /// A call to any service: it takes time, and may fail before or after its `effect`.
    pub async fn call<T>(&self, effect: impl FnOnce() -> T) -> Result<T, InjectedFailure> {
        let Some(outage) = with_process(|own| own.outage) else { return Ok(effect()) };
        let fail = |further: usize| {
            with_process(|own| own.outage = further);
            Err(InjectedFailure)
        };
        self.travel().await;
        if outage > 0 && self.is_stormy() {
            return fail(outage - 1);
        } else if self.strikes(Hazard::FailureBeforeEffect) {
            return fail(self.below(4));
        }
        let done = effect();
        self.travel().await;
        if self.strikes(Hazard::LostReply) { fail(self.below(4)) } else { Ok(done) }
    }

    async fn travel(&self) {
        if self.strikes(Hazard::Death) {
            with_process(|own| own.is_dead = true);
        } else if self.strikes(Hazard::Freeze) {
            let past_its_lease = self.millis(20_000..200_000);
            with_process(|own| own.freeze = Some(past_its_lease));
        }
        sleep(self.millis(1..30)).await;
    }
}

impl Clock for FaultInjector {
    fn now(&self) -> Timestamp {
        self.true_time() + with_process(|own| own.skew).unwrap_or_default()
    }
}
