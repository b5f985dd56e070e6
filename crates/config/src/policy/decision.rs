//! Whether a change may go out, on what terms, and why. Pure: facts in, a decision out.

use std::time::{Duration, Instant};

use scanplane_access::Role;
use scanplane_core::input::excerpt;
use scanplane_expr::{Condition, EvalContext, EvalError, Variable};
use scanplane_platform::prelude::*;

use super::calendar;
use super::impact::ChangeImpact;
use super::policy_set::{CompiledPolicy, PolicySet, Proposal};
use super::risk::{self, Risk};
use super::schema::SchemaErrors;
use crate::content::diff::DiffSummary;
use crate::content::overlay::{self, DefaultLayers, Layers};
use crate::ids::Environment;
use crate::model::{RuleEffect, RuleRequirements, SetView};

pub(crate) const TIME_FOR_RULES: Duration = Duration::from_secs(2);
const FAULTS_EXPLAINED: usize = 10;
/// What [`PolicyFacts::variables`] gives a rule.
pub(crate) const VARIABLES: [Variable; 13] = [
    Variable::plain("op"),
    Variable::plain("env"),
    Variable::plain("tenant_id"),
    Variable::plain("edition"),
    Variable::plain("set"),
    Variable::plain("app_id"),
    Variable::plain("labels"),
    Variable::with_fields("actor", &["subject", "roles", "break_glass"]),
    Variable::with_fields(
        "change",
        &["breaking", "additive", "neutral", "secrets", "affected_services", "paths"],
    ),
    Variable::with_any_fields("config"),
    Variable::plain("risk"),
    Variable::plain("in_window"),
    Variable::plain("now"),
];

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename = "Decision")]
pub struct PolicyDecision {
    pub effect: RuleEffect,
    /// Of the first reason to deny.
    pub code: Option<DenialCode>,
    pub obligations: Obligations,
    pub explanation: Vec<DecisionReason>,
    pub risk: Risk,
    /// Against what is live in the environment.
    pub change: DiffSummary,
    /// Whether the set is not in the environment yet, as when its name is mistyped.
    #[serde(default)]
    pub is_new_environment: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Obligations {
    pub approvals: Approvals,
    pub require_canary: bool,
    #[schemars(with = "Option<Time>")]
    pub schedule_after: Option<Timestamp>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Approvals {
    /// From different people, none of them an author.
    pub required: u32,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "DecisionReason")]
pub struct DecisionReason {
    /// A policy's name, a key, or a built-in check.
    pub source: String,
    pub effect: RuleEffect,
    pub message: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename = "Refusal", rename_all = "snake_case")]
pub enum DenialCode {
    SchemaViolation,
    SchemaSecretRef,
    PolicyDenied,
    PolicyFailed,
    QuotaExceeded,
    CanaryRequired,
    NoWindow,
}

impl DenialCode {
    pub(crate) fn into_error(self, violations: Violations) -> Error {
        match self {
            Self::SchemaViolation => Error::Unprocessable { code: "schema_violation", violations },
            Self::SchemaSecretRef => Error::Unprocessable { code: "schema_secret_ref", violations },
            Self::PolicyDenied => Error::Denied { code: "policy_denied", violations },
            Self::PolicyFailed => Error::Denied { code: "policy_failed", violations },
            Self::QuotaExceeded => Error::Denied { code: "quota_exceeded", violations },
            Self::CanaryRequired => Error::Denied { code: "canary_required", violations },
            Self::NoWindow => Error::Denied { code: "no_window", violations },
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub enum Operation {
    #[default]
    #[serde(rename = "config.publish")]
    Publish,
    #[serde(rename = "config.rollback")]
    Rollback,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct Requester {
    pub subject: String,
    pub roles: Vec<Role>,
    /// Why approvals and windows are passed over, if they are.
    pub break_glass: Option<String>,
}

pub(crate) struct PolicyFacts {
    pub proposal: Proposal,
    pub tenant: Tenant,
    pub set: SetView,
    pub is_protected: bool,
    pub is_live_already: bool,
    /// The end of a message, in case the environment is mistyped.
    pub environment_suggestion: String,
    pub impact: ChangeImpact,
    pub faults: SchemaErrors,
    pub defaults: DefaultLayers,
    pub keys: usize,
    pub max_keys: usize,
    /// A rule that is being tried out.
    pub(crate) trial: Option<Result<CompiledPolicy, Violations>>,
}

pub(crate) fn too_many_keys(keys: usize, most: usize) -> String {
    format!("the set would have {keys} keys, and the tenant's edition allows {most}")
}

pub(crate) fn decide(facts: &PolicyFacts, policy_set: &PolicySet) -> PolicyDecision {
    let Proposal { environment, time, requester, .. } = &facts.proposal;
    let periods = Vec::from_iter(policy_set.0.iter().filter_map(|(name, policy)| match policy {
        Ok(CompiledPolicy::Period(own, period)) if own == environment => {
            Some((name.as_str(), period))
        }
        _ => None,
    }));
    let (opening, obstacles) = calendar::next_opening(&periods, *time);
    let mut decision = PolicyDecision {
        effect: RuleEffect::Allow,
        code: None,
        obligations: Obligations::default(),
        explanation: Vec::new(),
        risk: Risk::of(&facts.impact, obstacles.is_empty()),
        change: facts.impact.summary,
        is_new_environment: !facts.set.environments.contains_key(environment),
    };
    decision.check_content(facts);
    let demands = decision.apply_rules(facts, policy_set, obstacles.is_empty());
    if facts.is_live_already {
        decision.explain(
            "unchanged",
            RuleEffect::Allow,
            format!("{environment} has this content already"),
        );
    } else if requester.break_glass.is_some() {
        decision.explain(
            "break-glass",
            RuleEffect::Allow,
            "approvals, canaries and windows are passed over, and a review follows",
        );
    } else {
        let has_canary = facts.proposal.names_a_canary || policy_set.canary(environment).is_some();
        decision.protect(facts, has_canary);
        for (name, demands, message) in demands {
            decision.oblige(name, demands, message);
            if demands.require_canary && !has_canary {
                decision.deny(DenialCode::CanaryRequired, name, format!("needs a canary, and neither the request nor a policy names one for {environment}"));
            }
        }
        decision.schedule(opening, &obstacles);
    }
    decision.remark_on_new_environment(facts);
    decision.effect = match decision.code {
        Some(_) => RuleEffect::Deny,
        None if decision.obligations == Obligations::default() => RuleEffect::Allow,
        None => RuleEffect::AllowWithObligations,
    };
    decision
}

impl PolicyDecision {
    /// The denial, if it is one, with each of its reasons.
    pub(crate) fn check(&self) -> Result<()> {
        let mut violations = Violations::default();
        let denials = self.explanation.iter().filter(|reason| reason.effect == RuleEffect::Deny);
        denials.for_each(|reason| violations.add(&reason.source, &reason.message));
        self.code.map_or(Ok(()), |code| Err(code.into_error(violations)))
    }

    pub(crate) fn remark_on_rejection(&mut self, environment: &Environment) {
        let message = format!(
            "this content went to {environment} by break-glass, and its review was rejected"
        );
        self.explain("rejected-before", RuleEffect::Allow, message);
    }

    fn remark_on_new_environment(&mut self, facts: &PolicyFacts) {
        if self.is_new_environment {
            let (name, advice) = (&facts.proposal.environment, &facts.environment_suggestion);
            let message = format!("{name} is a new environment for this set{advice}");
            self.explain("new-environment", RuleEffect::Allow, message);
        }
    }

    fn check_content(&mut self, facts: &PolicyFacts) {
        self.code = facts.faults.code();
        for fault in facts.faults.0.iter().take(FAULTS_EXPLAINED) {
            self.deny(fault.code, &fault.field, &fault.message);
        }
        if facts.keys > facts.max_keys {
            self.deny(
                DenialCode::QuotaExceeded,
                "quota",
                too_many_keys(facts.keys, facts.max_keys),
            );
        }
    }

    /// A denial always holds. Returns the rules' demands, unless one that allows has waived them.
    fn apply_rules<'a>(
        &mut self,
        facts: &'a PolicyFacts,
        policy_set: &'a PolicySet,
        is_in_window: bool,
    ) -> Vec<(&'a str, RuleRequirements, &'a str)> {
        let (risk, deadline) = (self.risk.score, Instant::now() + TIME_FOR_RULES);
        let holds =
            |condition, effect| facts.meet(condition, effect, (risk, is_in_window), deadline);
        let (mut demands, mut is_waived) = (Vec::new(), false);
        for (name, policy) in policy_set
            .0
            .iter()
            .map(|(name, policy)| (name.as_str(), policy))
            .chain(facts.trial.iter().map(|trial| ("trial", trial)))
        {
            match policy {
                Ok(CompiledPolicy::Rule(condition, rule)) => {
                    let message = rule.message.as_deref().unwrap_or(&rule.expression);
                    match (holds(condition, rule.effect), rule.effect) {
                        (Ok(false), _) => {}
                        (Ok(true), RuleEffect::Deny) => {
                            self.deny(DenialCode::PolicyDenied, name, message)
                        }
                        (Ok(true), RuleEffect::AllowWithObligations) => {
                            demands.push((name, rule.obligations, message))
                        }
                        (Ok(true), RuleEffect::Allow) => {
                            is_waived = true;
                            self.explain(name, RuleEffect::Allow, message);
                        }
                        (Err(failure), _) => self.deny(
                            DenialCode::PolicyFailed,
                            name,
                            format!("could not be evaluated, and so denies: {failure}"),
                        ),
                    }
                }
                Err(cause) => self.deny(
                    DenialCode::PolicyFailed,
                    name,
                    format!("can no longer be used, and so denies: {cause}"),
                ),
                Ok(_) => {}
            }
        }
        if is_waived { Vec::new() } else { demands }
    }

    fn protect(&mut self, facts: &PolicyFacts, has_canary: bool) {
        let (environment, breaking, score) =
            (&facts.proposal.environment, self.change.breaking, self.risk.score);
        let grave = match () {
            _ if !facts.is_protected => return,
            _ if breaking > 0 => {
                format!("it removes or retypes {breaking} of the keys in {environment}")
            }
            _ if score >= risk::HIGH => format!("its risk score is {score}"),
            _ => {
                return self.oblige(
                    "protected",
                    RuleRequirements { approvals: 1, require_canary: false },
                    format!("{environment} needs an approval"),
                );
            }
        };
        // Going back is urgent, and goes to what readers have had.
        let require_canary = facts.proposal.operation == Operation::Publish;
        let canary = match (require_canary, has_canary) {
            (false, _) => "",
            (true, true) => " and a canary",
            (true, false) => "; no canary is named, so it then goes to everyone",
        };
        self.oblige(
            "protected",
            RuleRequirements { approvals: 2, require_canary },
            format!("{grave}, which needs two approvals{canary}"),
        );
    }

    fn schedule(&mut self, opening: Option<Timestamp>, obstacles: &[&str]) {
        let source = obstacles.join(", ");
        match opening {
            None => self.deny(DenialCode::NoWindow, &source, "no window will open again"),
            Some(_) if obstacles.is_empty() => {}
            Some(opening) => {
                self.obligations.schedule_after = Some(opening);
                self.explain(
                    &source,
                    RuleEffect::AllowWithObligations,
                    format!("nothing may change before {opening}"),
                );
            }
        }
    }

    fn oblige(&mut self, source: &str, demands: RuleRequirements, message: impl AsRef<str>) {
        self.obligations.approvals.required =
            self.obligations.approvals.required.max(demands.approvals);
        self.obligations.require_canary |= demands.require_canary;
        self.explain(source, RuleEffect::AllowWithObligations, message);
    }

    fn deny(&mut self, code: DenialCode, source: &str, message: impl AsRef<str>) {
        self.code.get_or_insert(code);
        self.explain(source, RuleEffect::Deny, message);
    }

    fn explain(&mut self, source: &str, effect: RuleEffect, message: impl AsRef<str>) {
        self.explanation.push(DecisionReason {
            source: excerpt(source, 200),
            effect,
            message: excerpt(message.as_ref(), 400),
        });
    }
}

impl PolicyFacts {
    /// A rule is asked about each reader's value, or a service's overlay would be a way around it.
    /// One reader is enough to deny or oblige, and it takes all to allow.
    fn meet(
        &self,
        condition: &Condition,
        effect: RuleEffect,
        (risk, is_in_window): (u32, bool),
        deadline: Instant,
    ) -> Result<bool, EvalError> {
        let (Proposal { content, environment, .. }, takes_all) =
            (&self.proposal, effect == RuleEffect::Allow);
        let readers = if condition.mentions("config") { usize::MAX } else { 1 };
        for audience in overlay::audiences(content, Some(environment.as_str())).take(readers) {
            let config = if readers > 1 {
                Layers::new(&self.defaults, content, audience).whole()
            } else {
                Value::Null
            };
            let left = deadline.checked_duration_since(Instant::now());
            let left = left.ok_or_else(|| {
                EvalError::Other(format!("the rules took more than {TIME_FOR_RULES:?}"))
            })?;
            if condition
                .holds(&EvalContext::new(&self.variables(config, risk, is_in_window), left))?
                != takes_all
            {
                return Ok(!takes_all);
            }
        }
        Ok(takes_all)
    }

    fn variables(&self, config: Value, risk: u32, is_in_window: bool) -> Value {
        let Proposal { environment, operation, requester, time, .. } = &self.proposal;
        json!({
            "op": operation,
            "env": environment,
            "tenant_id": self.tenant.id,
            "edition": self.tenant.edition.as_deref().unwrap_or_default(),
            "set": self.set.name,
            "app_id": self.set.app_id,
            "labels": self.set.labels,
            "actor": {"subject": requester.subject, "roles": requester.roles, "break_glass": requester.break_glass.is_some()},
            "change": self.impact,
            "config": config,
            "risk": risk,
            "in_window": is_in_window,
            "now": format!("{time:.0}"),
        })
    }
}
