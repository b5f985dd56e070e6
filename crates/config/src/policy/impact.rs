use scanplane_core::credentials::is_secret_reference;
use scanplane_platform::prelude::*;

use crate::content::diff::{self, DiffSummary, KeyChange};
use crate::content::for_each_leaf;
use crate::content::overlay::{self, DefaultLayers, ENVIRONMENT, Layers, OVERLAYS, SERVICE};
use crate::content::warnings::looks_secret;
use crate::ids::Environment;

/// What a change does to one environment. Rules see it as `change`.
#[derive(Serialize)]
pub(crate) struct ChangeImpact {
    #[serde(flatten)]
    pub summary: DiffSummary,
    pub secrets: u32,
    /// The values that are new to a reader, look like secrets, and are no references.
    pub plaintext_secrets: u32,
    pub affected_services: u32,
    /// As readers know them, so that an overlay is no way around a rule about a key.
    pub paths: BTreeSet<String>,
}

impl ChangeImpact {
    pub fn of(old: &Value, new: &Value, environment: &Environment, declared_services: u32) -> Self {
        let (mut paths, mut secrets, mut services, mut touches_all) =
            (BTreeSet::new(), BTreeSet::new(), BTreeSet::new(), false);
        let is_overridden = |key: &str| {
            [old, new]
                .iter()
                .all(|side| overlay::replacing(side, environment.as_str(), key).is_some())
        };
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
                _ if is_overridden(&change.key) => return false,
                _ => {
                    touches_all = true;
                    &change.key
                }
            };
            paths.insert(path.to_owned());
            // An object that takes a value's place, or gives it up, changes every key inside it.
            for side in change.from.iter().chain(&change.to) {
                for_each_leaf(side, &mut vec![path], &mut |key, leaf| {
                    secrets.extend(
                        leaf.as_str().is_some_and(is_secret_reference).then(|| key.join("/")),
                    );
                    paths.insert(key.join("/"));
                });
            }
            true
        });
        if touches_all {
            services.extend(overlay::all(new, SERVICE).map(|(name, _)| name.to_owned()));
        }
        let (summary, served) =
            (DiffSummary::of(&changes), ServedChanges::of(old, new, environment, &changes));
        Self {
            summary: DiffSummary { breaking: summary.breaking.max(served.most_broken), ..summary },
            secrets: secrets.len() as u32,
            plaintext_secrets: served.plaintext_secrets.len() as u32,
            affected_services: declared_services.max(services.len() as u32),
            paths,
        }
    }

    /// Whether a key that changes is `key`, is inside it, or holds it.
    pub fn touches(&self, key: &str) -> bool {
        let is_inside = |inner: &str, outer: &str| {
            inner.strip_prefix(outer).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
        };
        self.paths.iter().any(|path| key == "/" || is_inside(path, key) || is_inside(key, path))
    }
}

/// What changes for readers, with the layers merged. An overlay that only adds a key may retype one
/// beneath it, and one that goes may uncover a secret.
#[derive(Default)]
struct ServedChanges {
    /// For the reader that loses the most.
    most_broken: usize,
    plaintext_secrets: BTreeSet<String>,
}

impl ServedChanges {
    /// Without overlays, every reader gets the changes `as_written`.
    fn of(old: &Value, new: &Value, environment: &Environment, as_written: &[KeyChange]) -> Self {
        let (defaults, environment) = (DefaultLayers::default(), Some(environment.as_str()));
        let overlaid = [old, new].into_iter().filter(|content| content.get(OVERLAYS).is_some());
        let audiences = overlaid.flat_map(|content| overlay::audiences(content, environment));
        let (audiences, mut served) = (BTreeSet::from_iter(audiences), Self::default());
        if audiences.is_empty() {
            served.add(as_written);
        }
        for audience in audiences {
            let [old, new] =
                [old, new].map(|content| Layers::new(&defaults, content, audience).whole());
            served.add(&diff::changes(&old, &new));
        }
        served
    }

    fn add(&mut self, changes: &[KeyChange]) {
        self.most_broken = self.most_broken.max(DiffSummary::of(changes).breaking);
        for KeyChange { key, to, .. } in changes {
            let name = key.rsplit('/').next().unwrap_or(key);
            if to.as_ref().is_some_and(|value| looks_secret(name, value)) {
                self.plaintext_secrets.insert(key.clone());
            }
        }
    }
}
