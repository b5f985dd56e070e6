//! What a pack's file holds, and whether that can be used.

use scanplane_core::ids::is_slug;
use scanplane_core::input;
use scanplane_platform::prelude::*;

use crate::ids::Environment;
use crate::model::{PackContent, PackName, PackTarget, Policy, PolicyTerms};
use crate::policy::{CompiledPolicy, MAX_POLICIES, NewPolicy, SharedSchemas};

/// A pack, as its author writes it.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct PackDocument {
    pub name: PackName,
    pub version: u32,
    tenant: Option<TenantId>,
    edition: Option<String>,
    environment: Option<Environment>,
    sets: Option<BTreeSet<String>>,
    #[serde(default)]
    policies: Vec<NewPolicy>,
    #[serde(default)]
    schemas: BTreeMap<String, Value>,
}

impl PackDocument {
    pub fn read(document: &Value) -> Result<Self, Violations> {
        let pack: Self = input::decode_object("", document)?;
        let mut violations = Violations::default();
        violations.check_range("version", pack.version, 1..=u32::MAX);
        if pack.tenant.is_some() && pack.edition.is_some() {
            violations.add("edition", "cannot go with `tenant`");
        }
        pack.edition.iter().for_each(|name| violations.check_name("edition", name));
        for name in pack.sets.iter().flatten() {
            violations.check_name("sets", name);
            if name.strip_suffix('*').unwrap_or(name).contains('*') {
                violations.add("sets", "can have a `*` only at the end of a name");
            }
        }
        if pack.sets.as_ref().is_some_and(|sets| !(1..=20).contains(&sets.len())) {
            violations.add("sets", "must name 1 to 20, or be left out");
        }
        if pack.policies.is_empty() && pack.schemas.is_empty() {
            violations.add("policies", "must have at least one");
        }
        if pack.policies.len().max(pack.schemas.len()) > MAX_POLICIES {
            violations.add("policies", format!("can be {MAX_POLICIES}, beside as many schemas"));
        }
        if let Some(name) = pack.schemas.keys().find(|name| !is_slug(name)) {
            violations.add("schemas", format!("`{name}` is not a short name in lower case"));
        }
        violations.finish().map(|()| pack)
    }

    pub fn target(&self) -> PackTarget {
        PackTarget {
            tenant: self.tenant.clone(),
            edition: self.edition.clone(),
            environment: self.environment.clone(),
            sets: self.sets.clone(),
        }
    }

    /// All that can be checked before it is signed. Its schemas may use other packs'.
    pub fn check(self, now: Timestamp) -> Result<(), Violations> {
        self.into_content(&Actor::operator(TenantId::shared(), "author"), None, now).map(drop)
    }

    /// Without the schemas that other packs have `offered`, no schema is compiled.
    pub(super) fn into_content(
        self,
        actor: &Actor,
        offered: Option<&SharedSchemas>,
        now: Timestamp,
    ) -> Result<PackContent, Violations> {
        let (level, mut shared) = (Some(self.target().level()), SharedSchemas::default());
        shared.add(&self.schemas);
        let mut violations = offered.map_or_else(Violations::default, |offered| {
            shared.add_all(offered);
            shared.check(self.schemas.keys())
        });
        let mut policies: Vec<Policy> = Vec::new();
        for (index, mut new) in self.policies.into_iter().enumerate() {
            new.name.get_or_insert_with(|| format!("{}", index + 1));
            let (policy, mut own) = (new.into_policy(None, actor, now), Violations::default());
            own.check_name("name", &policy.name);
            if policies.iter().any(|earlier| earlier.name == policy.name) {
                own.add("name", "is that of an earlier policy");
            }
            let named = self.environment.as_ref().zip(policy.terms.environment());
            if let Some((packs, _)) = named.filter(|(packs, own)| packs != own) {
                own.add("environment", format!("must be the pack's, `{packs}`"));
            }
            if offered.is_some() || !matches!(policy.terms, PolicyTerms::Schema { .. }) {
                own.absorb(CompiledPolicy::of_new(&policy.terms, level, &shared, now));
            }
            violations.absorb(own.finish().map_err(|it| it.under(format!("policies[{index}]"))));
            policies.push(policy);
        }
        violations.finish().map(|()| PackContent { policies, schemas: self.schemas })
    }
}
