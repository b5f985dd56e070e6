//! The real planner, executor and finalizer, each invocation a simulated process.

use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use aws_sdk_dynamodb::config::retry::RetryPartition;
use futures::FutureExt;
use scanplane_connectors::aws::kind_name;
use scanplane_inventory::DeletionGuard;
use scanplane_platform::blobs::Blobs;
use scanplane_platform::capacity::Capacity;
use scanplane_platform::embedded::config_over;
use scanplane_platform::queue::{Envelope, QueueName};
use scanplane_platform::table::Table;
use scanplane_platform::{CancellationToken, Error, Platform, StoreError};
use scanplane_rescans::{Rescans, Warm};
use scanplane_scans::catalog::Catalog;
use scanplane_scans::connector::ByKind;
use scanplane_scans::executor::Executor;
use scanplane_scans::{Scans, Settings, finalizer, planner};
use tokio::time::sleep;

use super::operator::Operator;
use super::services::Services;
use super::source::Source;
use super::store::Store;
use super::weather::{Hazard, Role};
use super::{Invariant, Stage};

pub struct System {
    pub stage: Arc<Stage>,
    pub catalog: Catalog,
    rescans: Rescans,
    /// Those that are alive, or have yet to start.
    processes: AtomicUsize,
}

impl System {
    pub async fn start(stage: Arc<Stage>) -> Arc<Self> {
        let (post, mut messages) = tokio::sync::mpsc::unbounded_channel();
        let services = Services { stage: Arc::clone(&stage), post };
        // Clients otherwise share a budget of retries, and one history would affect the next.
        let config =
            config_over(Store::new(&stage)).retry_partition(RetryPartition::custom("own").build());
        let platform = Platform {
            table: Table::new(aws_sdk_dynamodb::Client::from_conf(config.build()), "scanplane"),
            blobs: Blobs::new(services.clone()),
            queue: Arc::new(services.clone()),
            bus: Arc::new(services),
            webhooks: Arc::default(),
            editions: Arc::default(),
            capacity: Capacity::with_memory(1 << 30),
            clock: stage.weather.clone(),
        };
        platform.table.ensure_exists().await.unwrap();
        let settings = Settings {
            deletion_guard: DeletionGuard { min_entities: 3, min_percent: 50 },
            ..Settings::default()
        };
        let rescans = Rescans {
            scans: Scans { platform: platform.clone(), settings },
            settings: Arc::default(),
            warm: Warm::new(drop),
        };
        let mut catalog = Catalog { platform, kinds: scanplane_connectors::kinds() };
        catalog.kinds.extend([scanplane_rescans::kind(&rescans.settings)]);
        let system = Arc::new(Self { stage, catalog, rescans, processes: AtomicUsize::new(0) });
        let postman = Arc::clone(&system);
        tokio::spawn(async move {
            while let Some(message) = messages.recv().await {
                postman.deliver(message);
            }
        });
        system
    }

    /// Of a warm process or a cold one.
    pub fn rescans(&self) -> Rescans {
        match self.stage.has_images && self.stage.weather.below(3) == 0 {
            true => Rescans { warm: Warm::new(drop), ..self.rescans.clone() },
            false => self.rescans.clone(),
        }
    }

    fn executor(&self) -> Executor {
        let source = Arc::new(Source(Arc::clone(&self.stage)));
        self.rescans().join(Executor {
            scans: self.rescans.scans.clone(),
            kinds: self.catalog.kinds.clone(),
            connectors: ByKind::from([(kind_name(), source.clone() as _)]),
            surveyors: ByKind::from([(kind_name(), source as _)]),
            itemizers: Default::default(),
            elsewhere: Default::default(),
        })
    }

    pub fn is_idle(&self) -> bool {
        self.processes.load(SeqCst) == 0
    }

    pub fn operator(&self) -> Operator<'_> {
        Operator { stage: &self.stage, scans: &self.rescans.scans, catalog: &self.catalog }
    }

    pub fn tick(self: &Arc<Self>, delay: Duration) {
        self.spawn(Role::Planner, delay, async |system, wind_down| {
            planner::tick(&system.rescans.scans, &wind_down).await;
            Ok(())
        });
    }

    pub fn meddle(self: &Arc<Self>, delay: Duration) {
        self.spawn(Role::Operator, delay, async |system, _| {
            unless_refused(system.operator().meddle().await)
        });
    }

    pub fn meddle_with_images(self: &Arc<Self>, delay: Duration) {
        self.spawn(Role::Operator, delay, async |system, _| {
            unless_refused(super::rescans::meddle(&system.stage.weather, &system.rescans()).await)
        });
    }

    /// A message whose handler fails is lost, which is the worst that a queue can do with it.
    fn deliver(self: &Arc<Self>, message: Envelope) {
        let weather = &self.stage.weather;
        let copies = usize::from(!weather.strikes(Hazard::DroppedMessage))
            * (1 + usize::from(weather.strikes(Hazard::DoubledMessage)));
        for Envelope { queue, body, .. } in std::iter::repeat_n(message, copies) {
            let delay =
                if weather.strikes(Hazard::DelayedMessage) { 1_000..150_000 } else { 1..100 };
            self.spawn(Role::Worker, weather.millis(delay), async move |system, wind_down| {
                let executor = &system.executor();
                match queue {
                    QueueName::Tasks => executor
                        .handle(&serde_json::from_str(&body).unwrap(), &wind_down)
                        .await
                        .map(drop),
                    QueueName::Finalize => finalizer::handle(
                        &executor.scans,
                        &serde_json::from_str(&body).unwrap(),
                        &wind_down,
                    )
                    .await
                    .map(drop),
                }
            });
        }
    }

    fn spawn<F>(
        self: &Arc<Self>,
        role: Role,
        delay: Duration,
        work: impl FnOnce(Arc<Self>, CancellationToken) -> F + Send + 'static,
    ) where
        F: Future<Output = Result<(), Error>> + Send,
    {
        let system = Arc::clone(self);
        system.processes.fetch_add(1, SeqCst);
        tokio::spawn(async move {
            sleep(delay).await;
            let (weather, wind_down) = (&system.stage.weather, CancellationToken::new());
            if weather.strikes(Hazard::OutOfInvocationTime) {
                let (time_left, wind_down) = (weather.millis(1..800), wind_down.clone());
                tokio::spawn(sleep(time_left).map(move |()| wind_down.cancel()));
            }
            let process = weather.as_process(role, Box::pin(work(Arc::clone(&system), wind_down)));
            let trouble = match AssertUnwindSafe(process).catch_unwind().await {
                Ok(
                    None
                    | Some(
                        Ok(())
                        | Err(Error::Store(StoreError::Unavailable { .. } | StoreError::Contended)),
                    ),
                ) => None,
                Ok(Some(Err(error))) => Some(format!("a {role:?} failed: {error}")),
                Err(_) => Some(format!("a {role:?} panicked")),
            };
            system
                .stage
                .judge(trouble.map_or(Ok(()), |detail| Err((Invariant::NothingCrashes, detail))));
            system.processes.fetch_sub(1, SeqCst);
        });
    }
}

fn unless_refused(outcome: Result<(), Error>) -> Result<(), Error> {
    match outcome {
        Err(Error::Store(_)) => outcome,
        _ => Ok(()),
    }
}
