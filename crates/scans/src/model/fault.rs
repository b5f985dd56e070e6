use scanplane_core::input::excerpt;
use scanplane_inventory::{Region, TargetId};
use scanplane_platform::prelude::*;

const MAX_TEXT_CHARS: usize = 500;

/// Errors are classed by what happens next.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema,
)]
#[serde(rename_all = "snake_case")]
pub enum ErrorClass {
    /// A person must grant access. Not retried.
    Auth,
    /// Retried after the scope's cooldown.
    RateLimit,
    /// Retried once, at the next tick.
    ApiError,
    /// The connector could not understand its source. Not retried.
    DataError,
    /// The scope is too large for its budget. Not retried.
    Timeout,
}

serde_plain::derive_display_from_serialize!(ErrorClass);

impl ErrorClass {
    pub fn is_retryable(self) -> bool {
        matches!(self, Self::RateLimit | Self::ApiError)
    }
}

/// What went wrong, and what the operator should do about it. It must hold no secret.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, thiserror::Error, JsonSchema)]
#[error("{message}\n{remedy}")]
pub struct Fault {
    #[serde(rename = "category")]
    pub class: ErrorClass,
    pub code: String,
    pub message: String,
    pub remedy: String,
}

impl Fault {
    pub fn new(class: ErrorClass, code: &str, message: &str, remedy: &str) -> Self {
        Self {
            class,
            code: excerpt(code, 100),
            message: excerpt(message, MAX_TEXT_CHARS),
            remedy: excerpt(remedy, MAX_TEXT_CHARS),
        }
    }

    pub fn connector_bug(code: &str, message: &str) -> Self {
        let remedy = "This is a fault in the connector, and will not go away by itself: report it.";
        Self::new(ErrorClass::DataError, code, message, remedy)
    }

    pub fn target_removed(target: &TargetId) -> Self {
        let message = format!("{target} is no longer a target of the instance.");
        let remedy = "Take it out of the scope, or give it back to the instance.";
        Self::new(ErrorClass::Auth, "TargetRemoved", &message, remedy)
    }

    /// It belongs to no cell, so there is none to retry. The next full run discovers again.
    pub(crate) fn in_discovery(self, target: Option<&TargetId>, now: Timestamp) -> ScanError {
        let target = target.cloned().unwrap_or_else(|| TargetId::named("discovery"));
        ScanError { retryable: false, ..self.at(&target, &Region::global(), now) }
    }

    pub(crate) fn at(self, target: &TargetId, region: &Region, now: Timestamp) -> ScanError {
        ScanError {
            retryable: self.class.is_retryable(),
            fault: self,
            account_id: target.clone(),
            region: region.clone(),
            occurred_at: now,
        }
    }
}

/// A [`Fault`] with its place and time.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct ScanError {
    #[serde(flatten)]
    pub fault: Fault,
    pub retryable: bool,
    pub account_id: TargetId,
    pub region: Region,
    #[schemars(with = "Time")]
    pub occurred_at: Timestamp,
}

impl ScanError {
    pub fn class(&self) -> ErrorClass {
        self.fault.class
    }
}
