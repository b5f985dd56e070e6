//! A set's record and its parts. Nothing here does I/O.

mod live;
mod policy;
mod rejection;
mod set;
mod versions;

pub use self::live::{Canary, EnvironmentState, Pin};
pub use self::policy::{
    ChangeWindow, Freeze, Policy, PolicyRule, PolicyTerms, RuleEffect, RuleRequirements,
};
pub(crate) use self::rejection::Rejection;
pub use self::set::{NewSet, SetStatus, SetView};
pub(crate) use self::set::{SetRecord, check_labels, check_note, sets_of};
pub use self::versions::{Alias, SemVer};
