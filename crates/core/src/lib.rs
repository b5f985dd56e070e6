//! The types and checks that every other crate shares. Nothing here does I/O or links an SDK.

mod actor;
pub mod allowed;
pub mod clock;
pub mod coverage;
pub mod credentials;
pub mod error;
pub mod filter;
pub mod ids;
pub mod input;
pub mod json;
pub mod page;
pub mod schedule;
pub mod spelling;
mod version;
pub mod wording;
pub mod yaml;

pub use actor::{Actor, Credential};
pub use allowed::Allowed;
pub use error::{Error, Result, StoreError, StoreResult};
pub use ids::TenantId;
pub use version::{IfMatch, Version};
