use std::error::Error as StdError;
use std::fmt::Display;

use crate::Version;
use crate::input::Violations;

pub type Result<T, E = Error> = std::result::Result<T, E>;
pub type StoreResult<T> = Result<T, StoreError>;

/// Why an operation was not carried out, by what its caller can do about it.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{0}")]
    Invalid(#[from] Violations),
    /// The request is well formed, but only the operator may ask for this.
    #[error("{0}")]
    Forbidden(Violations),
    /// The request is well formed, but what it is about breaks a schema.
    #[error("{violations}")]
    Unprocessable { code: &'static str, violations: Violations },
    /// By a policy or a quota. Each violation names one.
    #[error("{violations}")]
    Denied { code: &'static str, violations: Violations },
    #[error("it has been changed since it was read, and is now at version {current}")]
    Outdated { current: Version },
    #[error("there is no {kind} `{id}`")]
    NotFound { kind: &'static str, id: String },
    /// The request is well formed, but something that exists is in its way.
    #[error("{detail}")]
    Conflict { code: &'static str, detail: String, conflicting_id: Option<String> },
    #[error(transparent)]
    Store(#[from] StoreError),
}

impl Error {
    pub fn not_found(kind: &'static str, id: impl Display) -> Self {
        Self::NotFound { kind, id: id.to_string() }
    }

    pub fn denied(code: &'static str, by: impl Display, reason: impl Display) -> Self {
        Self::Denied { code, violations: Violations::of(by, reason) }
    }

    pub fn conflict(code: &'static str, detail: impl Into<String>) -> Self {
        Self::Conflict { code, detail: detail.into(), conflicting_id: None }
    }

    pub fn conflict_with(code: &'static str, id: impl Display, detail: impl Into<String>) -> Self {
        Self::Conflict { code, detail: detail.into(), conflicting_id: Some(id.to_string()) }
    }
}

/// A failure of the table, the blobs, the queue or the bus.
#[derive(Debug, thiserror::Error)]
pub enum StoreError {
    /// The call may or may not have taken effect.
    #[error("{operation} failed: {cause}")]
    Unavailable { operation: &'static str, cause: String },
    /// The receiver is up, and objects to what it was sent. `cause` is fit to show a tenant.
    #[error("{operation} was refused: {cause}")]
    Rejected { operation: &'static str, cause: String, is_final: bool },
    /// Nothing was written, and trying again cannot help.
    #[error("{what} cannot be stored: it has {found} {unit}, and the table takes {limit}")]
    TooLarge { what: String, found: usize, limit: usize, unit: &'static str },
    /// Only an embedded store has a disk.
    #[error("the data folder cannot be written to: its disk is full, or failing")]
    DiskFull,
    #[error("gave up after losing to concurrent writers too many times")]
    Contended,
    #[error("stored {what} cannot be read: {cause}")]
    Corrupt { what: String, cause: String },
    #[error("stored {what} has format {found}, but this build reads up to {supported}; upgrade it")]
    NewerFormat { what: String, found: u32, supported: u32 },
}

/// The embedded table's code for it, which reaches us inside the SDK's error.
pub const DISK_FULL: &str = "EmbeddedDiskFull";

impl StoreError {
    pub fn unavailable(operation: &'static str, error: &(dyn StdError + 'static)) -> Self {
        use std::io::ErrorKind::{FileTooLarge, QuotaExceeded, StorageFull};
        match (error.downcast_ref().map(std::io::Error::kind), with_causes(error)) {
            (Some(StorageFull | QuotaExceeded | FileTooLarge), _) => Self::DiskFull,
            (_, cause) if cause.contains(DISK_FULL) => Self::DiskFull,
            (_, cause) => Self::Unavailable { operation, cause },
        }
    }

    pub fn corrupt(what: impl Display, cause: impl Display) -> Self {
        Self::Corrupt { what: what.to_string(), cause: cause.to_string() }
    }
}

/// Returns from the function with one violation: a field, and a message to format.
#[macro_export]
macro_rules! bail_invalid {
    ($field:expr, $($message:tt)+) => {
        return Err($crate::input::Violations::of($field, format!($($message)+)).into())
    };
}

/// Returns from the function with a conflict: its code, perhaps what is in the way, and a message.
#[macro_export]
macro_rules! bail_conflict {
    ($code:expr, with = $id:expr, $($detail:tt)+) => {
        return Err($crate::Error::conflict_with($code, $id, format!($($detail)+)).into())
    };
    ($code:expr, $($detail:tt)+) => {
        return Err($crate::Error::conflict($code, format!($($detail)+)).into())
    };
}

pub fn with_causes(error: &(dyn StdError + 'static)) -> String {
    let causes = std::iter::successors(Some(error), |&error| error.source());
    causes.map(ToString::to_string).collect::<Vec<_>>().join(": ")
}
