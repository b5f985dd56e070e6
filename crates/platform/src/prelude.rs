//! The names that nearly every feature module uses: tenants and errors, records and transactions.

pub use std::collections::{BTreeMap, BTreeSet};
pub use std::sync::Arc;

pub use futures::{StreamExt, TryStreamExt};
pub use jiff::{SignedDuration, Timestamp};
pub use scanplane_core::clock::Time;
pub use scanplane_core::coverage::{Coverage, Gap, GapCode};
pub use scanplane_core::ids::{InstanceId, RunId, ScopeId, SyncId};
pub use scanplane_core::input::Violations;
pub use scanplane_core::page::{Page, PageRequest, SortOrder};
pub use scanplane_core::{
    Actor, Allowed, Error, IfMatch, Result, StoreError, StoreResult, TenantId, Version,
    bail_conflict, bail_invalid,
};
pub use schemars::JsonSchema;
pub use serde::{Deserialize, Serialize};
pub use serde_json::{Map, Value, json};

pub use crate::blobs::{Blob, BlobKey, Digest};
pub use crate::inline_or_blob::InlineOrBlob;
pub use crate::jobs::Message;
pub use crate::journal::Event;
pub use crate::table::{Key, Partition, Query, Record, Stored, Write, transact};
pub use crate::tenants::Tenant;
pub use crate::{CancellationToken, Platform};
