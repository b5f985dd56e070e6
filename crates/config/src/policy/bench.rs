//! Asking what policy would say, and changing nothing.

use std::sync::Arc;

use jiff::Timestamp;
use jiff::tz::TimeZone;
use scanplane_access::Role;
use scanplane_platform::clock::Time;
use scanplane_platform::input::Violations;
use scanplane_platform::{Actor, Error, TenantId};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::book::{Compiled, Proposal};
use super::decision::{Decision, Facts, Operation, Requester};
use super::schema::Fault;
use super::{Rule, Terms};
use crate::Config;
use crate::content::diff::Summary;
use crate::content::{self, MAX_DEPTH, Strict, overlay};
use crate::ids::{Environment, SetRef, VersionRef};
use crate::room::aside;

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ValidationRequest {
    /// Without it or `content`, the draft.
    pub version: Option<VersionRef>,
    pub content: Option<Strict>,
    /// Without it, each one that has an overlay.
    pub environment: Option<Environment>,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct Validation {
    pub valid: bool,
    pub violations: Vec<Fault>,
}

#[derive(Deserialize, JsonSchema)]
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
    pub rule: Option<Rule>,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct MadeUpChange {
    breaking: usize,
    additive: usize,
    neutral: usize,
    secrets: u32,
    affected_services: u32,
}

pub(crate) fn check_time(field: &str, time: Option<Timestamp>) -> Result<(), Violations> {
    match time.map(|time| time.to_zoned_datetime(TimeZone::UTC).year()) {
        None | Some(1971..3000) => Ok(()),
        _ => Err(Violations::of(field, "must be in the years 1971 to 2999")),
    }
}

impl Config {
    pub async fn validate(
        &self,
        tenant: &TenantId,
        set: &SetRef,
        wanted: ValidationRequest,
    ) -> Result<Validation, Error> {
        let set = self.load_set(tenant, set).await?;
        let content =
            match (wanted.content, wanted.version) {
                (Some(Strict(content)), None)
                    if content.is_object() && content::depth(&content) <= MAX_DEPTH =>
                {
                    Arc::new(content)
                }
                (Some(_), _) => return Err(Violations::of(
                    "content",
                    format!(
                        "must be an object at most {MAX_DEPTH} deep, and comes without `version`"
                    ),
                )
                .into()),
                (None, version) => {
                    self.content_as(&set, &version.unwrap_or_else(VersionRef::draft)).await?
                }
            };
        overlay::check(&content)?;
        let violations = self.inspection(&set).await?.faults(&content, wanted.environment).await?.0;
        Ok(Validation { valid: violations.is_empty(), violations })
    }

    pub async fn simulate(
        &self,
        actor: &Actor,
        roles: &[Role],
        set: &SetRef,
        wanted: Simulation,
    ) -> Result<Decision, Error> {
        check_time("time", wanted.time)?;
        let (set, now) = (self.load_set(&actor.tenant, set).await?, self.platform.now());
        let proposal = Proposal {
            content: self
                .content_as(&set, &wanted.version.unwrap_or_else(VersionRef::draft))
                .await?,
            environment: wanted.environment,
            operation: wanted.operation,
            requester: Requester {
                subject: actor.subject.clone(),
                roles: roles.to_vec(),
                break_glass: wanted.break_glass.then(String::new),
            },
            affected_services: 0,
            names_a_canary: wanted.has_canary,
            time: wanted.time.unwrap_or(now),
        };
        let trial = aside(move || {
            wanted.rule.map(|rule| Compiled::of(&Terms::Rule(rule), now)).transpose()
        })
        .await?;
        let trial = trial.map_err(|violations| violations.under("rule"))?;
        let make_up = move |facts: &mut Facts| {
            facts.trial = trial.map(Ok);
            if let Some(MadeUpChange { breaking, additive, neutral, secrets, affected_services }) =
                wanted.change
            {
                facts.impact.summary = Summary { breaking, additive, neutral };
                (facts.impact.secrets, facts.impact.affected_services, facts.is_live_already) =
                    (secrets, affected_services, false);
            }
        };
        self.decide(&set, proposal, make_up).await
    }
}
