//! Work for an executor that belongs to no run. It is in the table until it is done.

use futures::TryStreamExt;
use jiff::{SignedDuration, Timestamp};
use scanplane_core::ids::InstanceId;
use scanplane_inventory::TargetId;
use scanplane_platform::queue::{Envelope, QueueName};
use scanplane_platform::table::{Key, Partition, Record, Write};
use scanplane_platform::{Error, Platform, StoreError, TenantId};
use serde::{Deserialize, Serialize};

use super::discover::Regions;
use crate::executor::{Executed, Executor};
use crate::message;
use crate::model::{Instance, InstanceStatus};

const REDISCOVER_EVERY: SignedDuration = SignedDuration::from_hours(1);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Errand {
    pub tenant_id: TenantId,
    pub instance_id: InstanceId,
    pub job: Job,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Job {
    Discover,
    Check(TargetId),
}

#[derive(Serialize, Deserialize)]
struct Order {
    errand: Errand,
    /// None yet, for one that is resting until `send_at`.
    messages_sent: u32,
    send_at: Timestamp,
}

impl Record for Order {
    const KIND: &'static str = "errand";
    const DUE_SHARDS: u64 = 1;

    fn key(&self) -> Key {
        self.errand.key()
    }

    fn due_at(&self) -> Option<Timestamp> {
        Some(self.send_at)
    }
}

impl Order {
    /// It is sent again after 2, 4, 8… minutes, and then every 64.
    fn sent(errand: &Errand, messages_sent: u32, now: Timestamp) -> Self {
        let send_at = now + SignedDuration::from_mins(1 << messages_sent.min(6));
        Self { errand: errand.clone(), messages_sent, send_at }
    }
}

impl Errand {
    pub(crate) fn new(instance: &Instance, job: Job) -> Self {
        Self { tenant_id: instance.tenant_id.clone(), instance_id: instance.id.clone(), job }
    }

    /// Commit this, and then send the [`envelope`](Self::envelope).
    pub(crate) fn order(&self, now: Timestamp) -> Write {
        Write::overwrite(&Order::sent(self, 1, now))
    }

    pub(crate) fn envelope(&self) -> Envelope {
        message::envelope(QueueName::Tasks, &self.tenant_id, self)
    }

    fn key(&self) -> Key {
        let target = if let Job::Check(target) = &self.job { target.as_str() } else { "" };
        Partition::new(&self.tenant_id, "errands")
            .key(format_args!("{}#{target}", self.instance_id))
    }
}

pub(crate) async fn resend_due(platform: &Platform) -> Result<(), StoreError> {
    // Sending moves an order along the index, so the list is read first.
    let due: Vec<_> = platform.table.due::<Order>(platform.now()).try_collect().await?;
    let resend = |key: Key| async move {
        let (read, now) = (platform.table.get::<Order>(&key).await?, platform.now());
        let Some(read) = read.filter(|order| order.send_at <= now) else { return Ok(()) };
        let sent = Order::sent(&read.errand, read.messages_sent.saturating_add(1), now);
        let sent = platform.table.save(Some(&read), sent).await?;
        message::wake(platform, sent.map(|order| order.errand.envelope())).await;
        Ok(())
    };
    futures::stream::iter(due.into_iter().map(|due| Ok(due.key)))
        .try_for_each_concurrent(8, resend)
        .await
}

impl Executor {
    /// Safe to repeat and to abandon. One that is ordered again meanwhile stays ordered.
    pub(crate) async fn run_errand(&self, errand: &Errand) -> Result<Executed, Error> {
        let platform = &self.scans.platform;
        let order = platform.table.get::<Order>(&errand.key()).await?;
        let Some(order) = order.filter(|order| order.messages_sent > 0) else {
            return Ok(Executed::NothingToDo);
        };
        let instance = Instance::load(platform, &errand.tenant_id, &errand.instance_id).await?;
        let roster = instance.roster(&platform.blobs).await?;
        let mut next = Write::delete(&order);
        match &errand.job {
            _ if instance.status == InstanceStatus::Archived => {}
            Job::Check(target) => self.check(&instance, &roster, target).await?,
            Job::Discover => {
                if self.catalog().has_organization(&instance, &roster) {
                    let send_at = platform.now() + REDISCOVER_EVERY;
                    next = Write::replace(
                        &order,
                        &Order { errand: errand.clone(), messages_sent: 0, send_at },
                    );
                }
                self.discover(&instance, roster, Regions::All, &[]).await?;
            }
        }
        let _ = platform.table.commit([next]).await?;
        Ok(Executed::Surveyed)
    }
}
