//! A set's policies, ready to be applied to content.

use std::time::Instant;

use scanplane_expr::Condition;
use scanplane_platform::prelude::*;

use super::DenialCode;
use super::calendar::Period;
use super::decision::{self, Operation, PolicyDecision, PolicyFacts, Requester};
use super::impact::ChangeImpact;
use super::inspection::CheckedReaders;
use super::schema::{MAX_FAULTS, Schema, SchemaError};
use crate::Config;
use crate::blocking::spawn_with_large_stack;
use crate::content::overlay::{self, Audience, DefaultLayers, Layers};
use crate::content::{self, Hash};
use crate::ids::{Environment, ItemKey};
use crate::model::{
    Canary, Policy, PolicyRule, PolicyTerms, Rejection, RuleEffect, RuleRequirements, SetRecord,
    check_note,
};

const MAX_APPROVALS: u32 = 10;

pub(crate) enum CompiledPolicy {
    Schema(Schema),
    Rule(Condition, PolicyRule),
    Period(Environment, Period),
    Canary(Environment, Canary),
}

impl CompiledPolicy {
    /// Also refuses a rule whose names or patterns are wrong. One that was stored with them still loads.
    pub fn of_new(terms: &PolicyTerms, now: Timestamp) -> Result<Self, Violations> {
        let compiled = Self::of(terms, now)?;
        if let Self::Rule(condition, _) = &compiled {
            let checked =
                condition.check(&decision::VARIABLES, Instant::now() + decision::TIME_FOR_RULES);
            checked.map_err(|cause| Violations::of("expression", cause))?;
        }
        Ok(compiled)
    }

    pub fn of(terms: &PolicyTerms, now: Timestamp) -> Result<Self, Violations> {
        Ok(match terms {
            PolicyTerms::Schema { schema } => Self::Schema(
                Schema::compile(schema).map_err(|cause| Violations::of("schema", cause))?,
            ),
            PolicyTerms::Rule(rule) => {
                let mut violations = Violations::default();
                check_note(&mut violations, "message", rule.message.as_deref());
                violations.check_range(
                    "obligations.approvals",
                    rule.obligations.approvals,
                    0..=MAX_APPROVALS,
                );
                if (rule.effect == RuleEffect::AllowWithObligations)
                    == (rule.obligations == RuleRequirements::default())
                {
                    violations.add(
                        "obligations",
                        "go with the effect `allow_with_obligations`, which needs some",
                    );
                }
                violations.finish()?;
                Self::Rule(
                    Condition::parse(&rule.expression)
                        .map_err(|cause| Violations::of("expression", cause))?,
                    rule.clone(),
                )
            }
            PolicyTerms::Window(window) => {
                Self::Period(window.environment.clone(), window.period(now)?)
            }
            PolicyTerms::Freeze(freeze) => {
                Self::Period(freeze.environment.clone(), freeze.period()?)
            }
            PolicyTerms::Canary { environment, canary } => {
                canary.check().map(|()| Self::Canary(environment.clone(), canary.clone()))?
            }
        })
    }
}

/// The enabled policies, by name. One that no longer compiles denies every deployment.
pub(crate) struct PolicySet(pub(crate) Vec<(String, Result<CompiledPolicy, Violations>)>);

impl PolicySet {
    pub(crate) fn of(policies: Vec<Policy>, now: Timestamp) -> Self {
        Self(
            policies
                .into_iter()
                .filter(|policy| policy.enabled)
                .map(|policy| (policy.name, CompiledPolicy::of(&policy.terms, now)))
                .collect(),
        )
    }

    pub fn canary(&self, environment: &Environment) -> Option<&Canary> {
        self.0.iter().find_map(|(_, policy)| match policy {
            Ok(CompiledPolicy::Canary(own, canary)) if own == environment => Some(canary),
            _ => None,
        })
    }

    pub(crate) fn faults<'a>(&'a self, value: &'a Value) -> impl Iterator<Item = SchemaError> + 'a {
        let schemas = self.0.iter().filter_map(|(_, policy)| match policy {
            Ok(CompiledPolicy::Schema(schema)) => Some(schema),
            _ => None,
        });
        schemas.flat_map(|schema| schema.faults(value))
    }

    /// Each overlay is looked at alone, so that one for another environment hides nothing.
    pub(crate) fn secrets_in_overlays<'a>(
        &'a self,
        content: &'a Value,
    ) -> impl Iterator<Item = SchemaError> + 'a {
        overlay::each(content).flat_map(move |(place, layer)| {
            self.secrets(layer).map(move |fault| SchemaError {
                field: format!("{place}/{}", fault.field),
                ..fault
            })
        })
    }

    fn secrets<'a>(&'a self, value: &'a Value) -> impl Iterator<Item = SchemaError> + 'a {
        self.faults(value).filter(|fault| fault.code == DenialCode::SchemaSecretRef)
    }

    /// Only in `changed`, so that those from before the schema can be mended one by one.
    pub fn plaintext_secrets(&self, content: &Value, changed: &BTreeSet<ItemKey>) -> Violations {
        let (own, mut violations) = (
            Layers::new(&DefaultLayers::default(), content, Audience::default()).whole(),
            Violations::default(),
        );
        let secrets = self.secrets(&own).chain(self.secrets_in_overlays(content));
        secrets
            .filter(|fault| content::overlaps(changed, &fault.field))
            .take(MAX_FAULTS)
            .for_each(|fault| violations.add(fault.field, fault.message));
        violations
    }
}

/// A change that someone wants to make, or wonders about.
pub(crate) struct Proposal {
    pub environment: Environment,
    pub operation: Operation,
    pub requester: Requester,
    pub content: Arc<Value>,
    /// At least this many, whatever the overlays show.
    pub affected_services: u32,
    pub names_a_canary: bool,
    pub time: Timestamp,
}

impl Config {
    /// `adjust` may put made-up facts in place of the real ones.
    pub(crate) async fn decide(
        &self,
        set: &SetRecord,
        proposal: Proposal,
        adjust: impl FnOnce(&mut PolicyFacts) + Send + 'static,
    ) -> Result<PolicyDecision> {
        let inspection = self.inspection(set).await?;
        let live = match set.live(&proposal.environment) {
            Some(id) => Some(Arc::clone(&self.frozen(&set.view.tenant_id, id).await?.content)),
            None => None,
        };
        let (environment, proposed) = (proposal.environment.clone(), Arc::clone(&proposal.content));
        let (is_protected, max_keys, view) = (
            self.is_protected(&proposal.environment),
            self.max_keys(&inspection.tenant),
            set.view.clone(),
        );
        let decide = move || {
            let Proposal { environment, content, .. } = &proposal;
            let mut facts = PolicyFacts {
                impact: ChangeImpact::of(
                    live.as_deref().unwrap_or(&json!({})),
                    content,
                    environment,
                    proposal.affected_services,
                ),
                is_live_already: live.as_ref() == Some(content),
                faults: inspection
                    .find_faults(content, &CheckedReaders::Deployment(environment.clone()))
                    .0,
                environment_suggestion: inspection.suggestion_for(environment.as_str(), content),
                defaults: inspection.defaults,
                keys: content::count_keys(content),
                trial: None,
                tenant: inspection.tenant,
                max_keys,
                is_protected,
                set: view,
                proposal,
            };
            adjust(&mut facts);
            decision::decide(&facts, &inspection.policy_set)
        };
        let mut decision = spawn_with_large_stack(decide).await?;
        if decision.obligations.approvals.required > 0 {
            let hash = spawn_with_large_stack(move || {
                content::canonical(&proposed).map(|text| Hash::of(&text))
            })
            .await??;
            if self.is_rejected(set, &hash, &environment).await? {
                decision.remark_on_rejection(&environment);
            }
        }
        Ok(decision)
    }

    /// Until the same content has been approved there.
    pub(crate) async fn is_rejected(
        &self,
        set: &SetRecord,
        hash: &Hash,
        environment: &Environment,
    ) -> StoreResult<bool> {
        let key = Rejection::of(set, hash, environment).key();
        Ok(self.platform.table.get::<Rejection>(&key).await?.is_some())
    }
}
