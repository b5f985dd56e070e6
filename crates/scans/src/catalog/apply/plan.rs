//! Comparing a declared instance with what is stored. Reads, but never writes.

use futures::stream;
use scanplane_inventory::TargetId;
use scanplane_platform::prelude::*;

use super::{ApplyAction, ApplyStep, DeclaredInstance, DeclaredScope, INSTANCES_AT_ONCE};
use crate::catalog::Catalog;
use crate::catalog::draft::{
    EditContext, HydratedInstance, HydratedScope, InstanceSpec, MAX_SCOPES_PER_INSTANCE, ScopeSpec,
    TARGETS_FIELD,
};
use crate::catalog::revise::EditableFields;
use crate::catalog::scopes::ScopeEdit;
use crate::catalog::targets::RetainedTargets;
use crate::model::{Instance, InstanceStatus, Kind, ManifestName, Scope, ScopeStatus};

pub(super) struct ApplyPlanner<'a> {
    pub catalog: &'a Catalog,
    pub actor: &'a Actor,
    pub tenant: Tenant,
    pub name: ManifestName,
    pub prune: bool,
}

pub(super) struct InstancePlan<'a> {
    kind: &'a dyn Kind,
    pub read: Option<Stored<Instance>>,
    pub draft: HydratedInstance,
    removed_targets: BTreeSet<TargetId>,
    /// One for each declared scope, changed or not.
    pub scopes: Vec<ScopeEdit>,
    pub archived: Vec<Scope>,
    unlisted: Vec<HydratedScope>,
}

impl<'a> ApplyPlanner<'a> {
    pub fn fate_of_unlisted(&self) -> ApplyAction {
        if self.prune { ApplyAction::Archive } else { ApplyAction::Unlisted }
    }

    /// Reports what is wrong with all of the instances, not just the first.
    pub async fn plan_all(&self, instances: &[DeclaredInstance]) -> Result<Vec<InstancePlan<'a>>> {
        let planning: Vec<_> = instances.iter().map(|declared| self.plan(declared)).collect();
        let planned: Vec<_> = stream::iter(planning).buffered(INSTANCES_AT_ONCE).collect().await;
        let (mut plans, mut violations) = (Vec::new(), Violations::default());
        for (index, plan) in planned.into_iter().enumerate() {
            plans.extend(gather(&mut violations, &format!("instances[{index}]"), plan)?);
        }
        violations.finish()?;
        Ok(plans)
    }

    pub async fn plan(&self, declared: &DeclaredInstance) -> Result<InstancePlan<'a>> {
        let (catalog, platform) = (self.catalog, &self.catalog.platform);
        catalog.require_declared(&declared.connector_kind)?;
        let drafter = catalog.drafter(self.actor, &declared.connector_kind);
        let (mut read, mut old, mut stored_scopes) = (None, None, Vec::new());
        if let Some(id) = catalog.id_of(&self.tenant.id, &declared.display_name).await? {
            let instance = Instance::load(platform, &self.tenant.id, &id).await?;
            self.check_adoption(declared, &instance)?;
            old = Some(catalog.hydrate(&instance).await?);
            for scope in instance
                .live_scopes(platform)
                .await?
                .into_iter()
                .filter(|scope| !scope.takes_reports)
            {
                stored_scopes.push((catalog.whole_scope(&scope).await?, scope));
            }
            read = Some(instance);
        }

        let draft = self.draft_instance(&drafter, old.as_ref(), declared)?;
        let (removed_targets, scopes, archived, unlisted) = Default::default();
        let mut plan = InstancePlan {
            kind: drafter.kind,
            read,
            draft,
            removed_targets,
            scopes,
            archived,
            unlisted,
        };
        let mut listed = BTreeMap::new();
        for (old, read) in stored_scopes {
            match declared.scopes.iter().any(|scope| scope.display_name == read.display_name) {
                true => drop(listed.insert(read.display_name.clone(), (old, read))),
                false if self.prune => plan.archived.push(old.record),
                false => plan.unlisted.push(old),
            }
        }
        if declared.scopes.len() + plan.unlisted.len() > MAX_SCOPES_PER_INSTANCE {
            bail_invalid!(
                "scopes",
                "an instance can have at most {MAX_SCOPES_PER_INSTANCE} scopes"
            );
        }

        let mut violations = Violations::default();
        for (index, scope) in declared.scopes.iter().enumerate() {
            let (old, read) = listed.remove(&scope.display_name).unzip();
            let draft = self.draft_scope(&drafter, &plan, old.as_ref(), scope);
            let draft = gather(&mut violations, &format!("scopes[{index}]"), draft)?;
            plan.scopes.extend(draft.map(|draft| ScopeEdit { read, draft }));
        }
        let scopes_checked = violations.finish();

        // Without targets, it takes sound scopes to know which to spare.
        let is_decided = scopes_checked.is_ok() || !declared.source_system_targets.is_empty();
        if let Some(read) = plan.read.as_ref().filter(|_| is_decided) {
            let retirement = catalog.retirement(read, &plan.draft.list, &plan.spared()).await?;
            if !self.prune {
                plan.check_loss(&retirement.removal(platform, read).await?.targets)?;
            }
            plan.removed_targets = retirement.removed;
        }
        scopes_checked?;
        Ok(plan)
    }

    /// An instance that was made by hand is taken over, but not another manifest's.
    fn check_adoption(
        &self,
        declared: &DeclaredInstance,
        instance: &Instance,
    ) -> Result<(), Violations> {
        if let Some(other) = instance.managed_by.as_ref().filter(|other| **other != self.name) {
            bail_invalid!("display_name", "this instance belongs to the manifest `{other}`");
        }
        if instance.connector_kind != declared.connector_kind {
            bail_invalid!(
                "connector_kind",
                "this instance's kind is `{}`, and cannot change",
                instance.connector_kind
            );
        }
        Ok(())
    }

    fn draft_instance(
        &self,
        drafter: &EditContext<'_>,
        old: Option<&HydratedInstance>,
        declared: &DeclaredInstance,
    ) -> Result<HydratedInstance> {
        let spec = InstanceSpec {
            connector_kind: declared.connector_kind.clone(),
            display_name: declared.display_name.clone(),
            targets: declared.source_system_targets.clone(),
            credentials_ref: declared.credentials_ref.clone(),
        };
        let mut draft = drafter.instance(&self.tenant, old, spec)?;
        draft.record.managed_by = Some(self.name.clone());
        draft.record.status = match declared.paused {
            Some(true) => InstanceStatus::Paused,
            Some(false) => InstanceStatus::Active,
            None => draft.record.status,
        };
        Ok(draft)
    }

    fn draft_scope(
        &self,
        drafter: &EditContext<'_>,
        plan: &InstancePlan<'_>,
        old: Option<&HydratedScope>,
        declared: &DeclaredScope,
    ) -> Result<HydratedScope> {
        let spec = ScopeSpec {
            display_name: declared.display_name.clone(),
            keys: declared.scope_keys.clone(),
            categories: declared.service_categories.clone(),
            schedule: declared.schedule.clone().unwrap_or_default(),
            budget: declared.budget.unwrap_or_default(),
        };
        let mut draft = drafter.scope(&self.tenant, &plan.draft, old, spec)?;
        match declared.paused {
            Some(true) => draft.record.stop_scheduling(ScopeStatus::Paused),
            Some(false) => draft.record.resume(drafter.now)?,
            None => {}
        }
        let earlier = plan.scopes.iter().map(|edit| (&edit.draft, ""));
        let unlisted = plan
            .unlisted
            .iter()
            .map(|scope| (scope, "; it is not in the manifest, so `prune` would archive it"));
        for (other, hint) in earlier.chain(unlisted) {
            draft
                .check_beside(other)
                .map_err(|conflict| Violations::of("display_name", format!("{conflict}{hint}")))?;
        }
        Ok(draft)
    }
}

/// Adds what is wrong with the part at `path` to `violations`. Any other error ends the planning.
fn gather<T>(violations: &mut Violations, path: &str, part: Result<T>) -> Result<Option<T>> {
    match part {
        Ok(part) => Ok(Some(part)),
        Err(Error::Invalid(own)) => Ok(violations.absorb(Err(own.under(path)))),
        Err(Error::Forbidden(own)) => Err(Error::Forbidden(own.under(path))),
        Err(error) => Err(error),
    }
}

impl ScopeEdit {
    pub(super) fn is_void(&self) -> bool {
        self.draft.record.changes_from(self.read.as_deref()).is_empty()
    }
}

impl InstancePlan<'_> {
    pub fn spared(&self) -> RetainedTargets {
        let rewritten = self.scopes.iter().filter(|edit| !edit.is_void());
        // With targets of its own, the instance alone says which there are.
        let scanning = self.scopes.iter().filter(|_| self.draft.list.declared.is_empty());
        RetainedTargets {
            scopes: rewritten.map(|edit| edit.draft.record.id.clone()).collect(),
            targets: scanning.flat_map(|edit| edit.draft.list.extent.targets.clone()).collect(),
        }
    }

    /// Without `prune`, a target may go only if nothing goes with it.
    fn check_loss(&self, entities: &BTreeMap<TargetId, usize>) -> Result<(), Violations> {
        for (target, &entities) in entities {
            let mut unlisted = self.unlisted.iter();
            let loss = match unlisted.find(|scope| scope.list.extent.targets.contains(target)) {
                _ if entities > 0 => "deletes its entities".to_owned(),
                Some(scope) => format!("changes the scope `{}`", scope.record.display_name),
                None => continue,
            };
            bail_invalid!(TARGETS_FIELD, "leaving out {target} {loss}, which takes `prune`");
        }
        Ok(())
    }

    pub fn is_done(&self) -> bool {
        self.steps()
            .iter()
            .all(|step| matches!(step.action, ApplyAction::Unchanged | ApplyAction::Unlisted))
    }

    pub fn steps(&self) -> Vec<ApplyStep> {
        let instance = &self.draft.record;
        let of_scope = |(action, changes), scope: &Scope| ApplyStep {
            scope: Some(scope.display_name.clone()),
            id: (action != ApplyAction::Create).then(|| scope.id.to_string()),
            changes,
            ..ApplyStep::of_instance(action, instance)
        };
        let (action, changes) = compare(self.read.as_deref(), instance);
        let removed_targets = self.removed_targets.clone();
        let mut steps = vec![ApplyStep {
            changes,
            removed_targets,
            ..ApplyStep::of_instance(action, instance)
        }];
        steps.extend(
            self.archived.iter().map(|scope| of_scope((ApplyAction::Archive, Map::new()), scope)),
        );
        for ScopeEdit { read, draft } in &self.scopes {
            let step = of_scope(compare(read.as_deref(), &draft.record), &draft.record);
            let warnings =
                [draft.record.schedule.warnings(), self.kind.key_warnings(&draft.list.keys)];
            steps.push(ApplyStep { warnings: warnings.concat(), ..step });
        }
        steps.extend(
            self.unlisted
                .iter()
                .map(|scope| of_scope((ApplyAction::Unlisted, Map::new()), &scope.record)),
        );
        steps
    }

    /// Gives the steps that created something the ids that this, later, plan has found.
    pub fn fill_in_ids(&self, steps: &mut [ApplyStep]) {
        let ids: BTreeMap<_, _> =
            self.steps().into_iter().map(|step| (step.scope, step.id)).collect();
        for step in steps.iter_mut().filter(|step| step.action == ApplyAction::Create) {
            step.id = ids.get(&step.scope).cloned().flatten();
        }
    }
}

fn compare<R: EditableFields>(old: Option<&R>, new: &R) -> (ApplyAction, Map<String, Value>) {
    match old.map(|old| new.changes_from(Some(old))) {
        None => (ApplyAction::Create, Map::new()),
        Some(changes) if changes.is_empty() => (ApplyAction::Unchanged, changes),
        Some(changes) => (ApplyAction::Update, changes),
    }
}
