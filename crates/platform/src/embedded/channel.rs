use async_trait::async_trait;
use tokio::sync::mpsc::{self, UnboundedReceiver, UnboundedSender};

use crate::StoreResult;
use crate::queue::{Envelope, Queue, QueueName};

/// Loses its messages with the process, which the planner repairs like any other loss.
///
/// It needs no bound of its own: runs in flight are capped, and so are each run's tasks.
pub struct ChannelQueue {
    tasks: UnboundedSender<String>,
    finalize: UnboundedSender<String>,
}

/// The receiving ends of a [`ChannelQueue`], which yield message bodies.
pub struct Inboxes {
    pub tasks: UnboundedReceiver<String>,
    pub finalize: UnboundedReceiver<String>,
}

impl ChannelQueue {
    pub fn new() -> (Self, Inboxes) {
        let (tasks, task_inbox) = mpsc::unbounded_channel();
        let (finalize, finalize_inbox) = mpsc::unbounded_channel();
        (Self { tasks, finalize }, Inboxes { tasks: task_inbox, finalize: finalize_inbox })
    }
}

#[async_trait]
impl Queue for ChannelQueue {
    async fn send(&self, messages: Vec<Envelope>) -> StoreResult<()> {
        for message in messages {
            let sender = match message.queue {
                QueueName::Tasks => &self.tasks,
                QueueName::Finalize => &self.finalize,
            };
            // The inboxes close only at shutdown, when whatever is queued is lost anyway.
            let _ = sender.send(message.body);
        }
        Ok(())
    }
}
