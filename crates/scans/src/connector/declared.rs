use scanplane_core::ids::ExternalId;
use scanplane_core::input;
use scanplane_inventory::{Category, TargetId};
use scanplane_platform::prelude::*;

use crate::model::{DiscoveredTargets, Extent, Kind, KindName};

/// The one target of an instance that lists none.
pub const IMPLICIT_TARGET: &str = "default";
pub(crate) const REPORTS_TARGET: &str = "reports";
/// The kind of the instances that are made to hold what is ingested without one.
pub const INGEST_KIND: &str = "ingest";
const MAX_CATEGORIES: usize = 64;
/// A scope's keys and a target go into each of its tasks.
const MAX_DETAILS_BYTES: usize = 64 * 1024;

/// What a kind is while the settings do not declare it: it scans nothing.
pub(super) static UNDECLARED: DeclaredKind = DeclaredKind::INGEST;

/// A connector kind in the operator's settings.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct DeclaredKind {
    pub driver: DeclaredDriver,
    #[serde(default)]
    pub categories: Vec<Category>,
    /// The program and its first arguments.
    #[serde(default)]
    pub command: Vec<String>,
    /// Added to the program's otherwise clean environment.
    #[serde(default)]
    pub env: BTreeMap<String, String>,
    pub timeout_seconds: Option<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum DeclaredDriver {
    /// The executor runs a program.
    Command,
    /// An external worker fetches each task, and posts its result.
    Callback,
    /// It is never asked: it posts graphs or reports when it likes.
    Ingest,
}

impl DeclaredKind {
    pub const INGEST: Self = Self {
        driver: DeclaredDriver::Ingest,
        categories: Vec::new(),
        command: Vec::new(),
        env: BTreeMap::new(),
        timeout_seconds: None,
    };

    pub fn check(&self, name: &KindName) -> Result<(), Violations> {
        let mut violations = Violations::default();
        let distinct = self.categories.iter().collect::<BTreeSet<_>>().len();
        if self.driver != DeclaredDriver::Ingest
            && (!(1..=MAX_CATEGORIES).contains(&distinct) || distinct < self.categories.len())
        {
            violations.add("categories", format!("must be 1 to {MAX_CATEGORIES} different names"));
        }
        let has_settings =
            !self.command.is_empty() || !self.env.is_empty() || self.timeout_seconds.is_some();
        match self.driver {
            DeclaredDriver::Command if self.command.is_empty() => {
                violations.add("command", "must name a program")
            }
            DeclaredDriver::Command => violations.check_range(
                "timeout_seconds",
                self.timeout_seconds.unwrap_or(1),
                1..=86_400,
            ),
            _ if has_settings => violations
                .add("driver", "must be `command` to have command, env or timeout_seconds"),
            DeclaredDriver::Ingest if distinct > 0 => {
                violations.add("categories", "are named by what is ingested")
            }
            _ => {}
        }

        violations.finish().map_err(|own| own.under(format_args!("connectors.{name}")))
    }
}

/// The part of a target and of a scope's keys that is ours. The rest is the connector's.
#[derive(Deserialize)]
struct NamedTarget {
    id: TargetId,
}

#[derive(Deserialize)]
struct Keys {
    /// Without any, every target that the instance has when the scope is saved.
    target_ids: Option<BTreeSet<TargetId>>,
}

fn decode_details<T: serde::de::DeserializeOwned>(
    field: &str,
    details: &Value,
) -> Result<T, Violations> {
    if details.to_string().len() > MAX_DETAILS_BYTES {
        bail_invalid!(field, "must be at most {MAX_DETAILS_BYTES} bytes");
    }
    input::decode_object(field, details)
}

impl Kind for DeclaredKind {
    fn categories(&self) -> Vec<Category> {
        self.categories.clone()
    }

    fn is_global(&self, _: &Category) -> bool {
        true
    }

    fn target_id(&self, field: &str, target: &Value) -> Result<TargetId, Violations> {
        let NamedTarget { id } = decode_details(field, target)?;
        if id.as_str() == REPORTS_TARGET {
            bail_invalid!(
                format_args!("{field}.id"),
                "`{id}` is kept for the reports that a connector sends"
            );
        }
        Ok(id)
    }

    fn operator_only(&self, _: Option<&Value>, _: &ExternalId) -> Option<&'static str> {
        None
    }

    fn gets_credentials(&self) -> bool {
        true
    }

    fn extent(&self, keys: &Value, roster: &DiscoveredTargets) -> Result<Extent, Violations> {
        let mut known: BTreeSet<_> = roster.active().into_iter().cloned().collect();
        known.extend(roster.declared.is_empty().then(|| TargetId::named(IMPLICIT_TARGET)));
        let Keys { target_ids } = decode_details("scope_keys", keys)?;
        let chosen = target_ids.unwrap_or_else(|| known.clone());
        match chosen.difference(&known).next() {
            Some(id) => Err(Violations::of(
                "scope_keys.target_ids",
                format!("{id} is not a target of the instance"),
            )),
            None if chosen.is_empty() => {
                Err(Violations::of("scope_keys.target_ids", "must not be empty"))
            }
            None => Ok(Extent { targets: chosen.into_iter().collect(), ..Extent::default() }),
        }
    }

    fn keys_without(&self, keys: &Value, removed: &BTreeSet<TargetId>) -> Value {
        let mut keys = keys.clone();
        if let Some(ids) = keys.get_mut("target_ids").and_then(Value::as_array_mut) {
            ids.retain(|id| removed.iter().all(|removed| id != removed.as_str()));
        }
        keys
    }
}
