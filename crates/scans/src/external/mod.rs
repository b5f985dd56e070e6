//! Connectors that are no part of scanplane: what they report, and
//! the ways in which that reaches the inventory.

pub mod callback;
mod graph;
pub mod report;
pub mod sync;

pub use self::graph::{CategoryReport, Graph, HoldsGraphs};
