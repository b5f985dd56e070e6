//! Instances and scopes as code. The whole manifest is checked before any of it is written.

mod plan;

use futures::stream;
use scanplane_core::credentials::CredentialsRef;
use scanplane_core::schedule::Schedule;
use scanplane_inventory::{Category, TargetId};
use scanplane_platform::prelude::*;
use scanplane_platform::tenants;

use self::plan::{ApplyPlanner, InstancePlan};
use super::Catalog;
use super::draft::MAX_SCOPES_PER_INSTANCE;
use super::revise::EditableFields;
use crate::model::{Budget, Instance, KindName, ManifestName};

const MAX_INSTANCES: usize = 500;
const MAX_SCOPES: usize = 2 * MAX_SCOPES_PER_INSTANCE;
const INSTANCES_AT_ONCE: usize = 16;

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Manifest {
    /// Tells one manifest's instances from another's. `default` unless given.
    pub name: Option<ManifestName>,
    pub instances: Vec<DeclaredInstance>,
    /// Archive what the manifest no longer lists, and let it remove targets with their entities.
    #[serde(default)]
    pub prune: bool,
    /// Check and plan, but change nothing.
    #[serde(default)]
    pub dry_run: bool,
}

/// Matched with a live instance by its name.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct DeclaredInstance {
    display_name: String,
    connector_kind: KindName,
    #[serde(default)]
    source_system_targets: Vec<Value>,
    credentials_ref: Option<CredentialsRef>,
    /// Left out, a pause by hand is left alone.
    paused: Option<bool>,
    #[serde(default)]
    scopes: Vec<DeclaredScope>,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct DeclaredScope {
    display_name: String,
    #[serde(default = "super::scopes::no_keys")]
    scope_keys: Value,
    service_categories: Vec<Category>,
    schedule: Option<Schedule>,
    budget: Option<Budget>,
    paused: Option<bool>,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename = "Applied")]
pub struct ManifestApplied {
    pub dry_run: bool,
    pub steps: Vec<ApplyStep>,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename = "Step")]
pub struct ApplyStep {
    pub action: ApplyAction,
    /// The instance's name.
    pub instance: String,
    /// The scope's name, unless the step is about the instance itself.
    pub scope: Option<String>,
    /// `null` for what a dry run would create.
    pub id: Option<String>,
    /// For an update, each field that differs, with `from` and `to`.
    pub changes: Map<String, Value>,
    /// Their entities are deleted.
    pub removed_targets: BTreeSet<TargetId>,
    /// What looks like a mistake in a declared scope's schedule or keys.
    #[serde(default)]
    pub warnings: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename = "Action", rename_all = "snake_case")]
pub enum ApplyAction {
    Create,
    Update,
    Archive,
    Unchanged,
    /// Not in the manifest, but left alone because `prune` is off.
    Unlisted,
}

impl Catalog {
    /// Safe to repeat. If storage fails part way, applying again does the rest.
    pub async fn apply(&self, actor: &Actor, manifest: Manifest) -> Result<ManifestApplied> {
        manifest.check_outline()?;
        let tenant = tenants::get(&self.platform, &actor.tenant).await?;
        let name = manifest.name.clone().unwrap_or_default();
        let planner = ApplyPlanner { catalog: self, actor, tenant, name, prune: manifest.prune };
        let plans = planner.plan_all(&manifest.instances).await?;
        let mut unlisted = super::live_instances(&self.platform, &actor.tenant).await?;
        unlisted.retain(|instance| {
            instance.managed_by.as_ref() == Some(&planner.name)
                && manifest.instances.iter().all(|own| own.display_name != instance.display_name)
        });

        let apply = async |(declared, plan): (&DeclaredInstance, InstancePlan)| {
            let mut steps = plan.steps();
            if !manifest.dry_run {
                let done = self.carry_out(&planner, declared, plan).await;
                done.map_err(|error| stopped_at(&declared.display_name, error))?
                    .fill_in_ids(&mut steps);
            }
            Ok::<_, Error>(steps)
        };
        let applying: Vec<_> = manifest.instances.iter().zip(plans).map(apply).collect();
        let mut steps: Vec<ApplyStep> =
            stream::iter(applying).buffered(INSTANCES_AT_ONCE).try_concat().await?;
        for instance in unlisted {
            steps.push(ApplyStep::of_instance(planner.fate_of_unlisted(), &instance));
            if manifest.prune && !manifest.dry_run {
                // The scopes go first: once its name is free, applying again would not find it.
                for scope in &instance.scopes {
                    self.archive_scope(actor, scope, &IfMatch::Any).await?;
                }
                self.archive_instance(actor, &instance.id, &IfMatch::Any).await?;
            }
        }
        Ok(ManifestApplied { dry_run: manifest.dry_run, steps })
    }

    /// The instance, then the scopes that go, then the rest, planning afresh after each stage and
    /// after each lost race. Returns the plan that finds nothing left to do.
    async fn carry_out<'a>(
        &self,
        planner: &ApplyPlanner<'a>,
        declared: &DeclaredInstance,
        first: InstancePlan<'a>,
    ) -> Result<InstancePlan<'a>> {
        let (actor, first) = (planner.actor, tokio::sync::Mutex::new(Some(first)));
        transact(&self.platform.table, async |tx| {
            let mut plan = match first.lock().await.take() {
                Some(first) => first,
                None => planner.plan(declared).await?,
            };
            if plan.is_done() {
                return Ok(plan);
            }
            let is_instance_done = plan.draft.record.changes_from(plan.read.as_deref()).is_empty();
            let spared = plan.spared();
            match plan.read {
                Some(read) if is_instance_done && plan.archived.is_empty() => {
                    plan.scopes.retain(|edit| !edit.is_void());
                    self.save_scopes(&tx, actor, read, &mut plan.scopes).await?;
                }
                Some(_) if is_instance_done => {
                    for scope in &plan.archived {
                        self.archive_scope(actor, &scope.id, &IfMatch::Any).await?;
                    }
                }
                read => {
                    match self.save_instance(&tx, actor, read.as_ref(), plan.draft, &spared).await {
                        // Another apply has just created it, and the next plan starts from that.
                        Err(Error::Conflict { code: "name_taken", .. }) if read.is_none() => {}
                        saved => drop(saved?),
                    }
                }
            }
            Err(tx.retry().into())
        })
        .await
    }
}

/// The manifest was sound when it was planned, so someone else has changed something since.
fn stopped_at(instance: &str, error: Error) -> Error {
    match error {
        Error::Store(_) => error,
        _ => {
            let detail = format!(
                "the manifest may be partly applied; apply it again. It stopped at `{instance}`: {error}"
            );
            Error::conflict("partly_applied", detail)
        }
    }
}

impl Manifest {
    fn check_outline(&self) -> Result<(), Violations> {
        let mut violations = Violations::default();
        let scopes: usize = self.instances.iter().map(|instance| instance.scopes.len()).sum();
        if self.instances.len() > MAX_INSTANCES || scopes > MAX_SCOPES {
            bail_invalid!(
                "instances",
                "a manifest can hold at most {MAX_INSTANCES} instances and {MAX_SCOPES} scopes"
            );
        }
        let mut names = BTreeSet::new();
        for (index, DeclaredInstance { display_name: name, .. }) in
            self.instances.iter().enumerate()
        {
            let field = format!("instances[{index}].display_name");
            violations.check_name(&field, name);
            if !names.insert(name) {
                violations.add(field, format!("another instance is also named `{name}`"));
            }
        }
        violations.finish()
    }
}

impl ApplyStep {
    fn of_instance(action: ApplyAction, instance: &Instance) -> Self {
        Self {
            action,
            instance: instance.display_name.clone(),
            scope: None,
            id: (action != ApplyAction::Create).then(|| instance.id.to_string()),
            changes: Map::new(),
            removed_targets: BTreeSet::new(),
            warnings: Vec::new(),
        }
    }
}
