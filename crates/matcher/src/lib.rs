//! Reads SBOMs, OSV advisories, VEX and the KEV catalog, and says which packages are vulnerable.
//!
//! Nothing here does I/O.

mod advisory;
mod database;
mod distribution;
mod doubt;
pub mod file;
mod installed;
pub mod kev;
pub mod osv;
mod package;
mod purl;
mod rpm;
pub mod sbom;
mod severity;
mod spelling;
mod version;
pub mod vex;

pub use advisory::Advisory;
pub use database::{AdvisoryDatabase, Match};
pub use doubt::MatchDoubt;
pub use file::Unreadable;
pub use package::{Package, PackageKey};
pub use purl::Purl;
pub use severity::Severity;
pub use version::VersionOrder;
