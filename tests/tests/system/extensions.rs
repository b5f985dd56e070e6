//! A job, a connector kind and a journal consumer, added from outside the engine.

use std::collections::BTreeSet;

use async_trait::async_trait;
use futures::TryStreamExt;
use jiff::{SignedDuration, Timestamp};
use scanplane_app::Registry;
use scanplane_core::ids::ExternalId;
use scanplane_core::input::Violations;
use scanplane_inventory::{Category, Entity, Listing, Region, TargetId};
use scanplane_platform::jobs::{self, Job, JobResult, Message};
use scanplane_platform::journal::{AuditEntry, Consumer};
use scanplane_platform::queue::QueueName;
use scanplane_platform::table::{Key, Partition, Query, Record, Stored, Write};
use scanplane_platform::{CancellationToken, Error, Platform, StoreError, TenantId};
use scanplane_scans::connector::{Assignment, Connector, Driver, ListingPage, ListingSession};
use scanplane_scans::model::{DiscoveredTargets, Extent, Fault, Kind};
use scanplane_tests::external::declared_scope;
use scanplane_tests::world::World;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

/// A kind whose one cell holds two planets.
struct Planets;

impl Kind for Planets {
    fn categories(&self) -> Vec<Category> {
        vec![Category::named("inner")]
    }

    fn is_global(&self, _: &Category) -> bool {
        true
    }

    fn target_id(&self, field: &str, _: &Value) -> Result<TargetId, Violations> {
        Err(Violations::of(field, "there is only one sun"))
    }

    fn operator_only(&self, _: Option<&Value>, _: &ExternalId) -> Option<&'static str> {
        None
    }

    fn extent(&self, _: &Value, _: &DiscoveredTargets) -> Result<Extent, Violations> {
        Ok(Extent { targets: vec![TargetId::named("sun")], ..Extent::default() })
    }

    fn keys_without(&self, keys: &Value, _: &BTreeSet<TargetId>) -> Value {
        keys.clone()
    }
}

#[async_trait]
impl Connector for Planets {
    async fn connect(&self, _: Assignment<'_>) -> Result<Box<dyn ListingSession>, Fault> {
        Ok(Box::new(Self))
    }
}

#[async_trait]
impl ListingSession for Planets {
    async fn page(&self, _: &Region, _: Option<&str>) -> Result<ListingPage, Fault> {
        let planets = ["mars", "venus"].map(|name| Entity::new("planet", name, name, json!({})));
        Ok(ListingPage { listing: Listing::of(planets.into()), ..ListingPage::default() })
    }
}

/// A consumer leaves one for each run that ends, and a job marks it as sent an hour later.
#[derive(Clone, Serialize, Deserialize)]
struct Reminder {
    tenant_id: TenantId,
    run_id: String,
    send_at: Option<Timestamp>,
}

impl Record for Reminder {
    const KIND: &'static str = "reminder";

    fn key(&self) -> Key {
        Partition::new(&self.tenant_id, "reminders").key(&self.run_id)
    }

    fn due_at(&self) -> Option<Timestamp> {
        self.send_at
    }
}

struct Reminders(Platform);

impl Reminders {
    async fn all(&self, tenant: &TenantId) -> Result<Vec<Stored<Reminder>>, StoreError> {
        self.0.table.query(Query::of(Partition::new(tenant, "reminders"))).try_collect().await
    }
}

#[async_trait]
impl Consumer for Reminders {
    async fn publish(&self, entries: &[AuditEntry]) -> Result<(), StoreError> {
        for AuditEntry { tenant_id, resource, time, .. } in entries.iter().cloned() {
            let send_at = Some(time + SignedDuration::from_hours(1));
            self.0.table.save(None, Reminder { tenant_id, run_id: resource, send_at }).await?;
        }
        Ok(())
    }

    fn wants(&self, entry: &AuditEntry) -> bool {
        entry.action == "run_ended"
    }
}

#[derive(Serialize, Deserialize)]
struct SendReminders {}

impl Message for SendReminders {
    const ACTION: &'static str = "send_reminders";
}

#[async_trait]
impl Job<SendReminders> for Reminders {
    async fn send_due(&self) -> JobResult {
        jobs::wake_due::<Reminder>(&self.0, SendReminders {}).await
    }

    async fn run(&self, tenant: &TenantId, _: SendReminders, _: &CancellationToken) -> JobResult {
        let sent = |read: &Stored<_>| {
            Write::replace(read, &Reminder { send_at: None, ..Reminder::clone(read) })
        };
        let writes = Vec::from_iter(self.all(tenant).await?.iter().map(sent));
        Ok(self.0.table.commit(writes).await.map(drop)?)
    }
}

fn register(platform: &Platform, Registry { kinds, jobs, journal }: &mut Registry) {
    kinds.register(
        "planets".parse().unwrap(),
        Planets,
        Driver::Paged(std::sync::Arc::new(Planets)),
    );
    journal.register("reminders", Reminders(platform.clone()));
    jobs.register::<SendReminders>(Reminders(platform.clone()));
}

async fn reminders_sent(world: &World) -> Vec<bool> {
    let all = Reminders(world.app.platform().clone()).all(&TenantId::default()).await.unwrap();
    all.iter().map(|reminder| reminder.send_at.is_none()).collect()
}

#[tokio::test]
async fn a_kind_a_consumer_and_a_job_work_once_they_are_registered() {
    let mut world = World::new().await;
    world.restart_extended(register);

    let run = world.scan(&declared_scope(&world, "planets", json!({}), &["inner"]).await).await;
    assert_eq!(run["status"], "succeeded");
    assert_eq!(world.names("type=planet").await, ["mars", "venus"]);

    world.tick_after(3599).await;
    assert_eq!(reminders_sent(&world).await, [false]);
    world.tick_after(1).await;
    assert_eq!(reminders_sent(&world).await, [true]);
}

#[derive(Serialize, Deserialize)]
struct Broken<const PANICS: bool> {}

impl<const PANICS: bool> Message for Broken<PANICS> {
    const ACTION: &'static str = if PANICS { "panics" } else { "fails" };
}

#[async_trait]
impl<const PANICS: bool> Job<Self> for Broken<PANICS> {
    async fn send_due(&self) -> JobResult {
        assert!(!PANICS, "a bug");
        Err(StoreError::Contended.into())
    }

    async fn run(&self, _: &TenantId, _: Self, _: &CancellationToken) -> JobResult {
        self.send_due().await
    }
}

#[tokio::test]
async fn a_job_that_fails_or_panics_holds_up_neither_other_jobs_nor_scans() {
    let mut world = World::new().await;
    world.restart_extended(|platform, registry| {
        registry.jobs.register(Broken::<true> {});
        registry.jobs.register(Broken::<false> {});
        register(platform, registry);
    });
    world.scan(&declared_scope(&world, "planets", json!({}), &["inner"]).await).await;
    world.scheduled(3600, &["sns"]).await;

    world.advance(3600);
    let report = world.app.tick(&CancellationToken::new()).await;
    world.run_finalizer().await;

    assert_eq!((report.failures, report.runs_started), (2, 1));
    assert_eq!(reminders_sent(&world).await, [true]);
}

#[tokio::test]
async fn a_message_that_no_job_on_its_queue_takes_is_refused() {
    let (world, never) = (World::new().await, CancellationToken::new());
    for (queue, body) in [
        (QueueName::Finalize, json!({"action": "send_reminders", "tenant_id": "default"})),
        (QueueName::Tasks, json!({"action": "relay", "tenant_id": "default"})),
        (QueueName::Finalize, json!({"action": "relay"})),
        (QueueName::Tasks, json!({"change": {"connector_kind": "aws", "event": {}}})),
        (QueueName::Tasks, json!({"chore": "sweep"})),
        (QueueName::Tasks, json!([])),
    ] {
        let handled = world.app.jobs.handle(queue, &body.to_string(), &never).await;
        assert!(matches!(handled, Err(Error::Invalid(_))), "{body}");
    }
}
