//! The whole system in this process, on one data folder.

mod background;
pub mod backup;
mod folder;
pub mod listener;
mod metrics;
mod repeats;
mod rescan_metrics;
mod slow_lane;
mod stack;
mod write_timeout;

pub use background::BackgroundRuntime;
pub use folder::{DataFolder, FolderOrServer, ServerAddress, or_usual};
pub use stack::EmbeddedStack;
