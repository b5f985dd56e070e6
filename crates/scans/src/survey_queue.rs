//! Work for an executor that belongs to no run. It is in the table until it is done.

use futures::TryStreamExt;
use jiff::{SignedDuration, Timestamp};
use scanplane_core::ids::InstanceId;
use scanplane_inventory::TargetId;
use scanplane_platform::jobs::{self, Message};
use scanplane_platform::queue::QueueName;
use scanplane_platform::table::{Key, Partition, Record, Write};
use scanplane_platform::{Platform, StoreError, TenantId};
use serde::{Deserialize, Serialize};

use crate::model::Instance;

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

impl Message for Errand {
    const ACTION: &'static str = "survey";
    const QUEUE: QueueName = QueueName::Tasks;
    const IDENTIFYING_FIELD: Option<&'static str> = Some("job");

    fn span(&self, tenant: &TenantId) -> tracing::Span {
        tracing::info_span!("errand", %tenant, instance = %self.instance_id)
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Order {
    pub errand: Errand,
    /// None yet, for one that is resting until `send_at`.
    pub messages_sent: u32,
    pub send_at: Timestamp,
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

    /// Commit this, and then send the message.
    pub(crate) fn order(&self, now: Timestamp) -> Write {
        Write::overwrite(&Order::sent(self, 1, now))
    }

    pub fn key(&self) -> Key {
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
        jobs::wake(platform, sent.map(|order| order.errand.envelope(&read.errand.tenant_id))).await;
        Ok(())
    };
    futures::stream::iter(due.into_iter().map(|due| Ok(due.key)))
        .try_for_each_concurrent(8, resend)
        .await
}
