//! Running one step of the [state machine](super::machine) against the table. Policy is asked each
//! time about what is live then, and the set is written on condition, so no old answer is acted on.

use scanplane_platform::prelude::*;

use super::Deployment;
use super::machine::{
    self, DeploymentAction, Halt, PolicyRuling, SideEffect, StepInput, StepResult,
};
use super::model::DeploymentEvent;
use super::release::ReleaseContext;
use crate::ids::SnapshotId;
use crate::model::{EnvironmentState, Rejection, SetRecord};
use crate::policy::{Operation, PolicyDecision, Proposal, Requester};
use crate::snapshots::LoadedSnapshot;
use crate::{Config, events, reserved};

impl Config {
    pub(super) async fn transition(
        &self,
        input: &StepInput<'_>,
        mut ruling: Option<PolicyRuling>,
    ) -> Result<StepResult> {
        loop {
            match machine::step(input, ruling.as_ref()) {
                Ok(transition) => return Ok(transition),
                Err(Halt::Refused(error)) => return Err(error),
                Err(Halt::NeedsRuling(id)) => ruling = Some(self.ask_policy(input, &id).await?),
            }
        }
    }

    async fn ask_policy(&self, input: &StepInput<'_>, id: &SnapshotId) -> Result<PolicyRuling> {
        let frozen = self.frozen(&input.deployment.tenant_id, id).await?;
        let mut proposal = input.deployment.proposal(&frozen, input.now);
        if let DeploymentAction::Revert(roles) = input.act {
            let (subject, roles) = (input.subject.to_owned(), roles.clone());
            let (requester, operation) =
                (Requester { subject, roles, break_glass: None }, Operation::Rollback);
            proposal = Proposal { operation, requester, names_a_canary: true, ..proposal };
        }
        let decision = self.decide(input.set, proposal, |_| {}).await?;
        self.ruling(input, &frozen, decision).await
    }

    pub(super) async fn ruling(
        &self,
        StepInput { set, deployment, .. }: &StepInput<'_>,
        frozen: &LoadedSnapshot,
        decision: PolicyDecision,
    ) -> Result<PolicyRuling> {
        let is_live_already = match set.live(&deployment.environment) {
            Some(live) => self.frozen(&deployment.tenant_id, live).await?.content == frozen.content,
            None => false,
        };
        let canary = self.policy_set(set).await?.canary(&deployment.environment).cloned();
        Ok(PolicyRuling { decision, canary, is_live_already })
    }

    /// The writes of a transition, but for the deployment's own. `unsaved` is a snapshot that the
    /// same transaction creates.
    pub(super) async fn writes_of(
        &self,
        actor: &Actor,
        (read, mut set): (&Stored<SetRecord>, SetRecord),
        StepResult { deployment, live, effects }: &StepResult,
        unsaved: Option<&LoadedSnapshot>,
    ) -> Result<Vec<Write>> {
        let Deployment { id, config_set_id, set_name, environment, hash, .. } = deployment;
        set.view.environments.insert(environment.clone(), live.clone());
        set.view.environments.retain(|_, live| *live != EnvironmentState::default());
        let (mut writes, rejection) = (Vec::new(), Rejection::of(&set, hash, environment));
        for effect in effects {
            match effect {
                SideEffect::Report(event, then) => {
                    writes.push(self.report(actor, event.event_type(), &then.id, then))
                }
                SideEffect::RememberRejection => writes.push(Write::overwrite(&rejection)),
                SideEffect::ForgetRejection => writes.push(Write::remove(rejection.key())),
                SideEffect::Supersede(other) => {
                    let other = self.load_deployment(&actor.tenant, other).await?;
                    let ended = self
                        .transition(
                            &self.input(actor, &set, &other, &DeploymentAction::Supersede),
                            None,
                        )
                        .await?
                        .deployment;
                    let withdrawn = DeploymentEvent::Withdrawn.event_type();
                    writes.push(self.report(actor, withdrawn, &ended.id, &ended));
                    writes.push(Write::replace(&other, &ended));
                }
                SideEffect::Publish(snapshot_id) => {
                    writes.push(ReleaseContext::record(&set, snapshot_id, environment));
                    let stored;
                    let LoadedSnapshot { snapshot, content, .. } = match unsaved {
                        Some(unsaved) => unsaved,
                        None => {
                            stored = self.frozen(&actor.tenant, snapshot_id).await?;
                            &stored
                        }
                    };
                    if set.is_reserved() && environment.as_str() == reserved::ENVIRONMENT {
                        writes.push(self.apply_limits(&actor.tenant, content).await?);
                    }
                    let data = events::Published {
                        deployment_id: id,
                        config_set_id,
                        set_name,
                        environment,
                        snapshot_id: &snapshot.id,
                        version: &snapshot.version,
                        hash: &snapshot.hash,
                    };
                    writes.push(self.report(actor, events::PUBLISHED, id, data));
                }
            }
        }
        writes.push(Write::replace(read, &set));
        Ok(writes)
    }

    pub(super) fn input<'a>(
        &self,
        actor: &'a Actor,
        set: &'a SetRecord,
        deployment: &'a Deployment,
        act: &'a DeploymentAction,
    ) -> StepInput<'a> {
        StepInput { set, deployment, act, subject: &actor.subject, now: self.platform.now() }
    }
}
