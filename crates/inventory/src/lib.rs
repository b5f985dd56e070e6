//! What was found: one snapshot per cell, the changes between snapshots, and the deletion guard.
//!
//! A *cell* is one target × region × category. A *slice* is the small record that points to the
//! snapshots of one target × category, and replacing it is the commit. This crate prepares those
//! writes; the caller commits them together with whatever gives it the right to.

mod change_notes;
mod diff;
mod edit;
mod entity;
mod removal;
mod search;
mod slice;
mod snapshot;
mod tally;
mod unknown;
mod update;

pub use change_notes::{ChangeCause, ChangeNote};
pub use diff::{ChangeCounts, ChangeKind, DeletionGuard, EntityChange};
pub use entity::{Attributes, Entity, Listing, RecentUse, Relationship};
pub use removal::{forget, prune, release_held, slices_of};
pub use search::{
    CellView, EntityCursor, EntityFilter, EntityView, RecentUseView, Search, SearchTarget,
};
pub use slice::{Category, Region, Remedy, SliceId, TargetId};
pub use tally::{InventoryCounts, cells_of, entities_by_target, held_by};
pub use unknown::UNKNOWN;
pub use update::{Observation, SliceUpdate, mark_stale, prepare};
