//! What a snapshot can be called: SemVer tags, and aliases.

use std::borrow::Cow;
use std::fmt;
use std::str::FromStr;

use scanplane_core::ids::InvalidId;
use scanplane_platform::prelude::*;
use schemars::{Schema, SchemaGenerator, json_schema};

use crate::content::diff::Bump;
use crate::ids::SnapshotId;

const MAX_PART: u64 = 999_999_999;

/// Written with a `v`, and read with or without.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct SemVer(semver::Version);

serde_plain::derive_serialize_from_display!(SemVer);
serde_plain::derive_deserialize_from_fromstr!(SemVer, "a version such as v1.2.0");

impl FromStr for SemVer {
    type Err = InvalidId;

    fn from_str(text: &str) -> Result<Self, InvalidId> {
        let parsed = text.strip_prefix('v').unwrap_or(text).parse::<semver::Version>().ok();
        let parsed = parsed.filter(|version| {
            text.len() <= 64
                && version.major.max(version.minor).max(version.patch) < u64::from(u32::MAX)
        });
        parsed.map(Self).ok_or_else(|| InvalidId::new(text, "a version such as v1.2.0"))
    }
}

impl fmt::Display for SemVer {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "v{}", self.0)
    }
}

impl JsonSchema for SemVer {
    fn inline_schema() -> bool {
        true
    }

    fn schema_name() -> Cow<'static, str> {
        "SemVer".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({"type": "string", "description": "a version such as v1.2.0"})
    }
}

impl SemVer {
    /// Always higher than `highest`, and so never a tag that exists.
    pub(crate) fn after(highest: Option<&Self>, bump: Option<Bump>) -> Self {
        let Some(Self(semver::Version { major, minor, patch, .. })) = highest else {
            return Self(semver::Version::new(1, 0, 0));
        };
        Self(match bump {
            Some(Bump::Major) => semver::Version::new(major + 1, 0, 0),
            Some(Bump::Minor) => semver::Version::new(*major, minor + 1, 0),
            Some(Bump::Patch) | None => semver::Version::new(*major, *minor, patch + 1),
        })
    }

    /// One that a person chooses must leave room to count on from it.
    pub(crate) fn check(&self, field: &str) -> Result<(), Violations> {
        match self.0.major.max(self.0.minor).max(self.0.patch) {
            ..=MAX_PART => Ok(()),
            _ => Err(Violations::of(field, format!("no part can be above {MAX_PART}"))),
        }
    }
}

/// A tag or an alias.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "SnapshotName")]
pub struct Alias {
    pub name: String,
    pub snapshot_id: SnapshotId,
    /// How often it has been set.
    pub version: Version,
    pub updated_by: String,
    #[schemars(with = "Time")]
    pub updated_at: Timestamp,
}
