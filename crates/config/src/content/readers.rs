//! A change as readers get it, with the layers merged. An overlay can hide a change, or make one.

use scanplane_platform::prelude::*;

use super::diff::{self, ChangeClass, DiffSummary, KeyChange};
use super::overlay::{self, Audience, ENVIRONMENT, INSTANCE, Layers, SERVICE};
use super::{ContentSize, for_each_leaf};
use crate::content::overlay::DefaultLayers;
use crate::ids::Environment;

/// Each overlay can repeat a large value of the set.
const MEMORY_FOR_OVERLAYS: usize = 16 << 20;

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct ReaderDiff {
    pub from_environment: Environment,
    pub to_environment: Environment,
    /// For a reader whose service and instance have no overlay.
    pub changes: Vec<KeyChange>,
    /// The counts of `changes`, by class.
    pub summary: DiffSummary,
    /// Of the keys that the overlays of a service or an instance name, for those readers.
    pub overlays: Vec<OverlayChange>,
    /// Keys that change beneath an overlay, whose readers keep their value.
    pub overridden: Vec<OverriddenKey>,
    /// How many of `overlays` and `overridden` were left out for their size.
    pub omitted: usize,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct OverlayChange {
    pub service: Option<String>,
    pub instance: Option<String>,
    pub change: KeyChange,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "OverriddenKey")]
pub struct OverriddenKey {
    pub key: String,
    /// Such as `environment:prod`.
    pub layer: String,
    pub value: Value,
}

/// What is served on one side of a comparison.
#[derive(Clone, Copy)]
pub(crate) struct ServedContent<'a> {
    pub defaults: &'a DefaultLayers,
    pub content: &'a Value,
    pub environment: &'a Environment,
}

impl<'a> ServedContent<'a> {
    fn layers(self, service: Option<&str>, instance: Option<&str>) -> Layers<'a> {
        let audience = Audience { environment: Some(self.environment.as_str()), service, instance };
        Layers::new(self.defaults, self.content, audience)
    }
}

impl OverlayChange {
    /// Such as `web`, or `web on edge-1`.
    pub fn reader(&self) -> String {
        let (service, instance) = (self.service.as_deref(), self.instance.as_deref());
        Audience { environment: None, service, instance }.name().unwrap_or_default()
    }
}

type ChangedKeys<'a> = BTreeSet<Vec<&'a str>>;

/// The keys that each overlay of a kind has, on either side.
fn by_overlay<'a>(sides: [ServedContent<'a>; 2], kind: &str) -> BTreeMap<&'a str, ChangedKeys<'a>> {
    let mut all = BTreeMap::<_, ChangedKeys<'_>>::new();
    for (name, layer) in sides.into_iter().flat_map(|side| overlay::all(side.content, kind)) {
        let keys = all.entry(name).or_default();
        for_each_leaf(layer, &mut Vec::new(), &mut |key, _| _ = keys.insert(key.to_vec()));
    }
    all
}

impl ReaderDiff {
    pub(crate) fn between(
        old: ServedContent<'_>,
        new: ServedContent<'_>,
        stored: &[KeyChange],
    ) -> Self {
        let changes =
            diff::changes(&old.layers(None, None).whole(), &new.layers(None, None).whole());
        let diff = Self {
            from_environment: old.environment.clone(),
            to_environment: new.environment.clone(),
            summary: DiffSummary::of(&changes),
            changes,
            overlays: Vec::new(),
            overridden: Vec::new(),
            omitted: 0,
        };
        let mut comparison = ReaderComparison { sides: [old, new], diff, memory: 0 };
        if old.environment == new.environment {
            comparison.environment_overlay(stored);
        }
        comparison.other_overlays();
        comparison.diff
    }

    /// Whether it says no more and no less than the changes to the stored keys do.
    pub fn is_same_as(&self, stored: &[KeyChange]) -> bool {
        self.changes == stored
            && self.overlays.is_empty()
            && self.overridden.is_empty()
            && self.omitted == 0
    }

    /// Such as `prod`, or `dev and prod`.
    pub fn environments(&self) -> String {
        match (&self.from_environment, &self.to_environment) {
            (from, to) if from == to => to.to_string(),
            (from, to) => format!("{from} and {to}"),
        }
    }
}

struct ReaderComparison<'a> {
    sides: [ServedContent<'a>; 2],
    diff: ReaderDiff,
    memory: usize,
}

impl ReaderComparison<'_> {
    fn environment_overlay(&mut self, stored: &[KeyChange]) {
        let [old, new] = self.sides;
        for KeyChange { key, .. } in stored {
            let [before, after] = [old, new]
                .map(|side| overlay::replacing(side.content, side.environment.as_str(), key));
            if let Some(value) = after.filter(|_| before == after) {
                self.note_overridden(
                    key.clone(),
                    format!("{ENVIRONMENT}:{}", new.environment),
                    value,
                );
            }
        }
    }

    fn other_overlays(&mut self) {
        let [services, instances] = [SERVICE, INSTANCE].map(|kind| by_overlay(self.sides, kind));
        let changed = BTreeSet::from_iter(self.diff.changes.iter().map(|one| one.key.clone()));
        for (kind, all) in [(SERVICE, &services), (INSTANCE, &instances)] {
            for (name, keys) in all {
                let reader =
                    if kind == SERVICE { (Some(*name), None) } else { (None, Some(*name)) };
                for key in keys {
                    match self.values(reader, key) {
                        [from, to] if from != to => self.note_change(reader, key, [from, to]),
                        [_, Some(value)] if changed.contains(&key.join("/")) => {
                            self.note_overridden(key.join("/"), format!("{kind}:{name}"), &value)
                        }
                        _ => {}
                    }
                }
            }
        }
        // An instance that gives a key up falls back on its service's value, not on the set's.
        for (service, service_keys) in &services {
            for (instance, instance_keys) in &instances {
                let (pair, alone) = ((Some(*service), Some(*instance)), (None, Some(*instance)));
                for key in service_keys.intersection(instance_keys) {
                    let values = self.values(pair, key);
                    if values[0] != values[1] && values != self.values(alone, key) {
                        self.note_change(pair, key, values);
                    }
                }
            }
        }
    }

    fn values(
        &self,
        (service, instance): (Option<&str>, Option<&str>),
        key: &[&str],
    ) -> [Option<Value>; 2] {
        self.sides.map(|side| side.layers(service, instance).value_at(key))
    }

    fn note_change(
        &mut self,
        (service, instance): (Option<&str>, Option<&str>),
        key: &[&str],
        [from, to]: [Option<Value>; 2],
    ) {
        if self.has_room_for(from.iter().chain(&to)) {
            let class = ChangeClass::of(from.as_ref(), to.as_ref());
            self.diff.overlays.push(OverlayChange {
                service: service.map(str::to_owned),
                instance: instance.map(str::to_owned),
                change: KeyChange { key: key.join("/"), class, from, to },
            });
        }
    }

    fn note_overridden(&mut self, key: String, layer: String, value: &Value) {
        if self.has_room_for([value]) {
            self.diff.overridden.push(OverriddenKey { key, layer, value: value.clone() });
        }
    }

    fn has_room_for<'v>(&mut self, values: impl IntoIterator<Item = &'v Value>) -> bool {
        let needed: usize = values.into_iter().map(|value| ContentSize::of(value).memory()).sum();
        let fits = self.memory + needed <= MEMORY_FOR_OVERLAYS;
        match fits {
            true => self.memory += needed,
            false => self.diff.omitted += 1,
        }
        fits
    }
}
