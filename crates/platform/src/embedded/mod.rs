//! The platform inside one process: DynamoDB on SQLite, blobs in a folder, a channel as the queue.

mod channel;
mod dynamo;
mod folder;
mod worker;

pub use channel::{ChannelQueue, Inboxes};
pub use dynamo::{EmbeddedDynamo, config_over, table_over};
pub use folder::FolderBlobs;
