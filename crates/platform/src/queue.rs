//! Wake-up messages. Any of them may be lost, late, reordered or delivered twice.

use async_trait::async_trait;

use crate::{StoreResult, TenantId};

/// Two queues, so that ending a run never waits behind scanning.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum QueueName {
    Tasks,
    Finalize,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Envelope {
    pub queue: QueueName,
    /// What the queue shares its consumers fairly between.
    pub tenant: TenantId,
    pub body: String,
}

#[async_trait]
pub trait Queue: Send + Sync {
    async fn send(&self, messages: Vec<Envelope>) -> StoreResult<()>;
}
