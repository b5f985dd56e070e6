use std::collections::BTreeSet;

use serde::Serialize;
use serde_json::Value;

use crate::content::diff::{self, Summary};
use crate::content::is_secret_reference;
use crate::content::overlay::{self, ENVIRONMENT, OVERLAYS, SERVICE};
use crate::ids::Environment;

/// What a change does to one environment. Rules see it as `change`.
#[derive(Serialize)]
pub(crate) struct Impact {
    #[serde(flatten)]
    pub summary: Summary,
    pub secrets: u32,
    pub affected_services: u32,
    /// As readers know them, so that an overlay is no way around a rule about a key.
    pub paths: BTreeSet<String>,
}

impl Impact {
    pub fn of(old: &Value, new: &Value, environment: &Environment, declared_services: u32) -> Self {
        let (mut paths, mut services, mut touches_all) = (BTreeSet::new(), BTreeSet::new(), false);
        let mut changes = diff::changes(old, new);
        changes.retain(|change| {
            let path = match change.key.splitn(4, '/').collect::<Vec<_>>()[..] {
                [OVERLAYS, ENVIRONMENT, other, ..] if other != environment.as_str() => {
                    return false;
                }
                [OVERLAYS, kind, name, path] => {
                    services.extend((kind == SERVICE).then(|| name.to_owned()));
                    touches_all |= kind == ENVIRONMENT;
                    path
                }
                _ => {
                    touches_all = true;
                    &change.key
                }
            };
            paths.insert(path.to_owned());
            true
        });
        if touches_all {
            services.extend(overlay::all(new, SERVICE).map(|(name, _)| name.to_owned()));
        }
        let is_reference = |value: &Option<Value>| {
            value.as_ref().and_then(Value::as_str).is_some_and(is_secret_reference)
        };
        Self {
            summary: Summary::of(&changes),
            secrets: changes
                .iter()
                .filter(|change| is_reference(&change.from) || is_reference(&change.to))
                .count() as u32,
            affected_services: declared_services.max(services.len() as u32),
            paths,
        }
    }
}
