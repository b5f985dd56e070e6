//! Keys that differ here, but that frameworks such as .NET and Spring take for one.

use std::collections::HashMap;

use serde_json::Value;

use super::MAX_WARNINGS;
use crate::content::overlay::{self, OVERLAYS};

/// As long as an item's key can be.
const MAX_KEY_BYTES: usize = 256;

/// The first key of each folded spelling.
type Spellings = HashMap<String, String>;

pub(super) fn find(content: &Value, is_of_interest: &dyn Fn(&str) -> bool) -> Vec<String> {
    let mut search = SimilarKeySearch { is_of_interest, warnings: Vec::new() };
    let own = search.layer("", content, &Spellings::new());
    for (place, layer) in overlay::each(content) {
        search.layer(&format!("{place}/"), layer, &own);
    }
    search.warnings
}

struct SimilarKeySearch<'a> {
    is_of_interest: &'a dyn Fn(&str) -> bool,
    warnings: Vec<String>,
}

impl SimilarKeySearch<'_> {
    /// An overlay is served together with the set's own keys, which are its `base`.
    fn layer(&mut self, place: &str, layer: &Value, base: &Spellings) -> Spellings {
        let mut seen = Spellings::new();
        for_each_key(layer, "", &mut |key| {
            let folded = key.to_lowercase().replace("__", "/").replace(['.', ':'], "/");
            let below = base.get(&folded).map(|other| ("", other));
            let first = &*seen.entry(folded).or_insert_with(|| key.to_owned());
            let mut others = below.into_iter().chain([(place, first)]);
            // Twins inside twins would only repeat the warning about their holders.
            let twin = others.find(|(_, other)| last_part(other) != last_part(key));
            if let Some((other_place, other)) = twin {
                self.warn(&format!("{other_place}{other}"), &format!("{place}{key}"));
            }
        });
        seen
    }

    fn warn(&mut self, one: &str, other: &str) {
        if self.warnings.len() < MAX_WARNINGS && [one, other].into_iter().any(self.is_of_interest) {
            self.warnings.push(format!(
                "`{one}` and `{other}` are both served, and many frameworks read them as one key; keep one spelling"
            ));
        }
    }
}

fn last_part(key: &str) -> &str {
    key.rsplit('/').next().unwrap_or(key)
}

/// Objects too, and not only the values in them.
fn for_each_key(value: &Value, prefix: &str, visit: &mut impl FnMut(&str)) {
    for (name, member) in value.as_object().into_iter().flatten() {
        if prefix.len() + name.len() <= MAX_KEY_BYTES && !(prefix.is_empty() && name == OVERLAYS) {
            let key = format!("{prefix}{name}");
            visit(&key);
            if member.is_object() {
                for_each_key(member, &format!("{key}/"), visit);
            }
        }
    }
}
