//! Asking what policy would say, and changing nothing.

use scanplane_access::Role;
use scanplane_platform::prelude::*;

use crate::Config;
use crate::blocking::spawn_with_large_stack;
use crate::comparison::Comparison;
use crate::content::diff::DiffSummary;
use crate::content::{self, ContentSize, MAX_DEPTH, StrictJson, overlay, warnings};
use crate::ids::{Environment, SetRef, VersionRef};
use crate::model::{PolicyRule, PolicyTerms};
use crate::policy::{
    CheckedReaders, CompiledPolicy, Operation, PolicyDecision, PolicyFacts, Proposal, Requester,
    SchemaError, check_time,
};

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ValidationRequest {
    /// Without it or `content`, the draft.
    pub version: Option<VersionRef>,
    pub content: Option<StrictJson>,
    /// Without it, each one that has an overlay, is live or is protected.
    pub environment: Option<Environment>,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct Validation {
    pub valid: bool,
    pub violations: Vec<SchemaError>,
    /// What is allowed, but probably a mistake.
    #[serde(default)]
    pub warnings: Vec<String>,
    /// Counts the readers whose value was checked.
    #[serde(default)]
    pub coverage: Coverage,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Simulation {
    pub environment: Environment,
    /// Without it, the draft.
    pub version: Option<VersionRef>,
    #[serde(default)]
    pub operation: Operation,
    /// Made-up counts, in place of the real diff's.
    pub change: Option<MadeUpChange>,
    #[schemars(with = "Option<Time>")]
    pub time: Option<Timestamp>,
    #[serde(default)]
    pub break_glass: bool,
    /// Whether the deployment would name a canary.
    #[serde(default)]
    pub has_canary: bool,
    /// One to try beside the set's own.
    pub rule: Option<PolicyRule>,
}

#[derive(Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct MadeUpChange {
    breaking: usize,
    additive: usize,
    neutral: usize,
    secrets: u32,
    affected_services: u32,
}

impl Config {
    pub async fn validate(
        &self,
        tenant: &TenantId,
        set: &SetRef,
        wanted: ValidationRequest,
    ) -> Result<Validation> {
        let set = self.load_set(tenant, set).await?;
        let content = match (wanted.content, wanted.version) {
            (Some(StrictJson(content)), None)
                if content.is_object() && content::depth(&content) <= MAX_DEPTH =>
            {
                let extent = ContentSize::of(&content).check(ContentSize::default());
                extent.map_err(|cause| Violations::of("content", cause))?;
                Arc::new(content)
            }
            (Some(_), _) => bail_invalid!(
                "content",
                "must be an object at most {MAX_DEPTH} deep, and comes without `version`"
            ),
            (None, version) => {
                self.content_as(&set, &version.unwrap_or_else(VersionRef::draft)).await?
            }
        };
        overlay::check(&content)?;
        let checked =
            wanted.environment.map_or(CheckedReaders::Everywhere, CheckedReaders::Deployment);
        let (faults, coverage) = self.inspection(&set).await?.faults(&content, checked).await?;
        let live = Vec::from_iter(set.view.environments.keys().cloned());
        let warnings =
            spawn_with_large_stack(move || warnings::of(&content, &live, |_| true)).await?;
        Ok(Validation { valid: faults.0.is_empty(), violations: faults.0, warnings, coverage })
    }

    pub async fn simulate(
        &self,
        actor: &Actor,
        roles: &[Role],
        set: &SetRef,
        wanted: Simulation,
    ) -> Result<PolicyDecision> {
        check_time("time", wanted.time)?;
        let (set, now) = (self.load_set(&actor.tenant, set).await?, self.platform.now());
        let mut operation = wanted.operation;
        // As for a real one, going back to what the environment never had is a publish.
        if let (Operation::Rollback, Some(version)) = (operation, &wanted.version)
            && let Some(id) = self.snapshot_called(&set, version).await?
            && !self.is_accepted(&set, &id, &wanted.environment).await?
        {
            operation = Operation::Publish;
        }
        let proposal = Proposal {
            content: self
                .content_as(&set, &wanted.version.unwrap_or_else(VersionRef::draft))
                .await?,
            environment: wanted.environment,
            operation,
            requester: Requester {
                subject: actor.subject.clone(),
                roles: roles.to_vec(),
                break_glass: wanted.break_glass.then(String::new),
            },
            affected_services: 0,
            names_a_canary: wanted.has_canary,
            time: wanted.time.unwrap_or(now),
        };
        let trial = spawn_with_large_stack(move || {
            wanted
                .rule
                .map(|rule| CompiledPolicy::of_new(&PolicyTerms::Rule(rule), now))
                .transpose()
        })
        .await?;
        let trial = trial.map_err(|violations| violations.under("rule"))?;
        let make_up = move |facts: &mut PolicyFacts| {
            facts.trial = trial.map(Ok);
            if let Some(MadeUpChange { breaking, additive, neutral, secrets, affected_services }) =
                wanted.change
            {
                facts.impact.summary = DiffSummary { breaking, additive, neutral };
                (facts.impact.secrets, facts.impact.affected_services, facts.is_live_already) =
                    (secrets, affected_services, false);
            }
        };
        self.decide(&set, proposal, make_up).await
    }
}

impl Simulation {
    /// Of a plain deployment, made now.
    pub fn of(environment: Environment, version: Option<VersionRef>, break_glass: bool) -> Self {
        let (operation, change, time, rule) = Default::default();
        Self { environment, version, operation, change, time, break_glass, has_canary: false, rule }
    }

    /// The sides whose difference the deployment would make.
    pub fn comparison(&self) -> Comparison {
        let environment = Some(self.environment.clone());
        Comparison { from: None, to: self.version.clone(), environment }
    }
}
