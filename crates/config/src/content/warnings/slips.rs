//! Names that are allowed, but so near another that the other was probably meant.

use scanplane_core::input::excerpt;
use scanplane_core::spelling::nearest;
use serde_json::Value;

use super::MAX_WARNINGS;
use crate::content::FEATURES;
use crate::content::overlay::{self, ENVIRONMENT, OVERLAYS};
use crate::ids::Environment;
use crate::spelling::environment_meant_by;

/// Without `rules`, which is too near ordinary words such as `roles`.
const FLAG_FIELDS: [&str; 3] = ["enabled", "rollout", "variants"];

/// An overlay for `prd` changes nothing for the readers of `prod`.
pub(super) fn in_environments(
    content: &Value,
    live: &[Environment],
    is_of_interest: &dyn Fn(&str) -> bool,
) -> Vec<String> {
    let live = Vec::from_iter(live.iter().map(Environment::as_str));
    let warning = |(name, _): (&str, &Value)| {
        let key = format!("{OVERLAYS}/{ENVIRONMENT}/{name}");
        if live.contains(&name) || !is_of_interest(&key) {
            return None;
        }
        let meant = environment_meant_by(name, live.iter().copied())?;
        Some(format!(
            "`{key}` is for an environment that the set is not in; did you mean `{meant}`?"
        ))
    };
    overlay::all(content, ENVIRONMENT).filter_map(warning).take(MAX_WARNINGS).collect()
}

/// A switch with `enabeld` beside `enabled` is no longer a switch, but an object that is served whole.
pub(super) fn in_flags(content: &Value, is_of_interest: &dyn Fn(&str) -> bool) -> Vec<String> {
    let overlays = overlay::each(content).map(|(place, layer)| (format!("{place}/"), layer));
    let mut warnings = Vec::new();
    for (place, layer) in [(String::new(), content)].into_iter().chain(overlays) {
        for (flag, value) in members(&layer[FEATURES]) {
            for (field, _) in members(value) {
                let key = || format!("{place}{FEATURES}/{flag}/{field}");
                if let Some(meant) = field_meant_by(field).filter(|_| is_of_interest(&key())) {
                    let key = excerpt(&key(), 300);
                    warnings
                        .push(format!("`{key}` is no field of a flag; did you mean `{meant}`?"));
                }
                if warnings.len() == MAX_WARNINGS {
                    return warnings;
                }
            }
        }
    }
    warnings
}

fn members(value: &Value) -> impl Iterator<Item = (&String, &Value)> {
    value.as_object().into_iter().flatten()
}

fn field_meant_by(name: &str) -> Option<&'static str> {
    let of_its_length = FLAG_FIELDS.into_iter().filter(|own| own.len().abs_diff(name.len()) <= 1);
    nearest(name, of_its_length).filter(|meant| *meant != name)
}
