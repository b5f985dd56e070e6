//! The names of things.

use scanplane_core::ids::is_slug;
use scanplane_core::{opaque_id, text_id};

/// The name of the set that holds a tenant's own limits.
pub const RESERVED_SET: &str = "scanplane";

opaque_id!(SetId, "cs");
opaque_id!(PolicyId, "cp");
opaque_id!(DeploymentId, "dp");

text_id!(
    /// Holds its set and its number there, so that one strongly consistent read finds it.
    SnapshotId,
    "an id of the form sn-…",
    |text| {
        let parts = text.strip_prefix("sn-").and_then(|rest| rest.rsplit_once('-'));
        parts.is_some_and(|(set, number)| is_slug(set) && number.len() == 8 && number.bytes().all(|byte| byte.is_ascii_digit()))
    }
);

text_id!(ApprovalId, "an id of the form ap-…", |text| text
    .strip_prefix("ap-")
    .is_some_and(is_slug));

text_id!(
    Environment,
    "an environment: up to 40 lower-case letters, digits, hyphens and underscores",
    |text| { is_slug(text) && text.len() <= 40 }
);

text_id!(
    /// A set's id or its name.
    SetRef,
    "a config set's id or name",
    |text| (1..=480).contains(&text.len())
);

text_id!(
    /// A snapshot's id, a tag or an alias.
    VersionRef,
    "a snapshot's id, a version such as v1.2.0, or an alias",
    |text| (1..=128).contains(&text.len())
);

text_id!(
    ItemKey,
    "a key such as db/pool_size: up to 256 bytes, with no part that is empty, `.` or `..`, or has a control character",
    |text| text.len() <= 256 && text.split('/').all(is_key_part)
);

pub fn is_key_part(name: &str) -> bool {
    !matches!(name, "" | "." | "..") && !name.contains(|c: char| c == '/' || c.is_control())
}

impl SetId {
    pub(crate) fn reserved() -> Self {
        Self(format!("cs-{RESERVED_SET}"))
    }
}

impl SnapshotId {
    /// Ids of one set sort by their number.
    pub(crate) fn following(earlier: Option<&Self>, set: &SetId) -> Self {
        let number = earlier.and_then(|earlier| earlier.0.rsplit('-').next()?.parse::<u32>().ok());
        Self(format!("sn-{}-{:08}", &set.0[3..], number.unwrap_or(0) + 1))
    }

    pub fn set(&self) -> SetId {
        SetId(format!("cs-{}", &self.0[3..self.0.len() - 9]))
    }
}

impl DeploymentId {
    pub(crate) fn approval(&self) -> ApprovalId {
        ApprovalId(self.0.replacen("dp-", "ap-", 1))
    }
}

impl ApprovalId {
    pub(crate) fn deployment(&self) -> DeploymentId {
        DeploymentId(self.0.replacen("ap-", "dp-", 1))
    }
}

impl From<SetId> for SetRef {
    fn from(id: SetId) -> Self {
        Self(id.0)
    }
}

pub(crate) const DEPLOYMENT_ALIAS_ENDINGS: [&str; 3] = ["-current", "-next", "-previous"];

impl From<SnapshotId> for VersionRef {
    fn from(id: SnapshotId) -> Self {
        Self(id.0)
    }
}

impl VersionRef {
    /// What is being edited, where a version is only read.
    pub fn draft() -> Self {
        Self("draft".to_owned())
    }

    /// The environment whose deployments move it, if it is such as `prod-current`.
    pub(crate) fn environment(&self) -> Option<Environment> {
        DEPLOYMENT_ALIAS_ENDINGS.iter().find_map(|end| self.0.strip_suffix(end))?.parse().ok()
    }

    /// No keys at all, to compare a first version with.
    pub fn empty() -> Self {
        Self("empty".to_owned())
    }

    pub(crate) fn of(snapshot: Option<&SnapshotId>) -> Self {
        snapshot.cloned().map_or_else(Self::empty, Into::into)
    }

    pub fn latest() -> Self {
        Self("latest".to_owned())
    }
}

impl ItemKey {
    pub fn parts(&self) -> std::str::Split<'_, char> {
        self.0.split('/')
    }
}

impl std::borrow::Borrow<str> for ItemKey {
    fn borrow(&self) -> &str {
        &self.0
    }
}
