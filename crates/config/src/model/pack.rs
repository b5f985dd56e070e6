//! Policy packs, and declared environments: what governs all of a tenant's sets.

use std::fmt;
use std::str::FromStr;

use scanplane_core::allowed::matches;
use scanplane_core::ids::is_slug;
use scanplane_core::input::{excerpt, joined};
use scanplane_core::text_id;
use scanplane_platform::prelude::*;

use super::Policy;
use crate::content::Hash;
use crate::ids::Environment;

text_id!(
    PackName,
    "a pack's name: up to 63 lower-case letters, digits, hyphens and underscores",
    is_slug
);

/// From the highest to the lowest. A set's own policies come beneath them all.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema,
)]
#[serde(rename_all = "snake_case")]
pub enum PackLevel {
    Global,
    Edition,
    Tenant,
    Environment,
}

serde_plain::derive_display_from_serialize!(PackLevel);

/// What a pack governs. What it leaves out does not narrow it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct PackTarget {
    /// Without one it is the operator's.
    pub tenant: Option<TenantId>,
    pub edition: Option<String>,
    pub environment: Option<Environment>,
    /// Their names, in any case. One may end in `*`.
    pub sets: Option<BTreeSet<String>>,
}

impl PackTarget {
    pub fn level(&self) -> PackLevel {
        match (&self.tenant, &self.edition, &self.environment) {
            (None, None, _) => PackLevel::Global,
            (None, Some(_), _) => PackLevel::Edition,
            (Some(_), _, None) => PackLevel::Tenant,
            (Some(_), _, Some(_)) => PackLevel::Environment,
        }
    }

    pub(crate) fn includes_set(&self, name: &str) -> bool {
        let is_like = |pattern: &String| matches(&pattern.to_lowercase(), &name.to_lowercase());
        self.sets.as_ref().is_none_or(|sets| sets.iter().any(is_like))
    }
}

impl fmt::Display for PackTarget {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.tenant, &self.edition) {
            (Some(tenant), _) => write!(formatter, "the tenant {tenant}")?,
            (None, Some(edition)) => write!(formatter, "the edition {edition}")?,
            (None, None) => write!(formatter, "all tenants")?,
        }
        self.environment.iter().try_for_each(|name| write!(formatter, ", in {name}"))?;
        self.sets.iter().try_for_each(|sets| write!(formatter, ", the sets {}", joined(sets)))
    }
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct PackSummary {
    pub name: PackName,
    pub version: u32,
    pub level: PackLevel,
    #[serde(flatten)]
    pub target: PackTarget,
    /// Of the signed document's RFC 8785 form.
    pub hash: Hash,
    /// The name under which its signing key is trusted.
    pub signed_by: String,
    pub installed_by: String,
    #[schemars(with = "Time")]
    pub installed_at: Timestamp,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
pub struct PackContent {
    pub policies: Vec<Policy>,
    /// For any schema beneath it to use, as `{"$ref": "urn:scanplane:schema:NAME"}`.
    pub schemas: BTreeMap<String, Value>,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct PolicyPack {
    #[serde(flatten)]
    pub summary: PackSummary,
    #[serde(flatten)]
    pub content: PackContent,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct DeclaredEnvironment {
    pub name: Environment,
    /// Whether every change to it needs approval. The operator's protected ones always do.
    #[serde(default)]
    pub protected: bool,
    /// An earlier environment, which a snapshot must have gone to first.
    pub after: Option<Environment>,
}

/// Such as `prod:protected:after=staging`.
impl fmt::Display for DeclaredEnvironment {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}{}", self.name, if self.protected { ":protected" } else { "" })?;
        self.after.iter().try_for_each(|earlier| write!(formatter, ":after={earlier}"))
    }
}

impl FromStr for DeclaredEnvironment {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let read = |name: &str| name.trim().parse::<Environment>().map_err(|it| it.to_string());
        let mut parts = text.split(':').map(str::trim);
        let name = read(parts.next().unwrap_or_default())?;
        let mut declared = Self { name, protected: false, after: None };
        for part in parts {
            match part.strip_prefix("after=") {
                Some(earlier) => declared.after = Some(read(earlier)?),
                None if part == "protected" => declared.protected = true,
                None => {
                    return Err(format!(
                        "`{}` is not `protected` or `after=NAME`",
                        excerpt(part, 60)
                    ));
                }
            }
        }
        Ok(declared)
    }
}
