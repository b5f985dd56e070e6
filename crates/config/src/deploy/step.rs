//! One transaction in a deployment's life. Policy is asked again each time, about what is live
//! then, and the set's record is written on condition, so no answer is acted on once it is old.

use scanplane_platform::table::{Stored, Transaction, Write};
use scanplane_platform::{Actor, Error};
use serde_json::json;

use super::model::{ApprovalStatus, Deployment, Live, Pin, Status, Strategy};
use super::release::Release;
use crate::policy::{Effect, Proposal};
use crate::sets::Set;
use crate::snapshots::Frozen;
use crate::{Config, events, reserved};

pub(super) struct Step<'a> {
    pub config: &'a Config,
    pub actor: &'a Actor,
    pub set: Set,
    pub deployment: Deployment,
    pub writes: Vec<Write>,
}

impl Step<'_> {
    pub async fn commit(
        mut self,
        tx: &Transaction<'_>,
        set: &Stored<Set>,
        deployment: Option<&Stored<Deployment>>,
    ) -> Result<Deployment, Error> {
        self.set.view.environments.retain(|_, live| *live != Live::default());
        self.writes
            .extend([Write::replace(set, &self.set), Write::put(deployment, &self.deployment)]);
        self.config.commit(tx, &self.actor.tenant, self.writes).await?;
        Ok(self.deployment)
    }

    pub fn report(&mut self, event_type: &str) {
        self.writes.push(self.config.report(
            self.actor,
            event_type,
            &self.deployment.id,
            json!(self.deployment),
        ));
    }

    pub fn live(&mut self) -> &mut Live {
        self.set.view.environments.entry(self.deployment.environment.clone()).or_default()
    }

    pub fn proposal(&self, frozen: &Frozen) -> Proposal {
        self.deployment.proposal(frozen, self.config.platform.now())
    }

    /// Asks policy again, and goes on.
    pub async fn reconsider(&mut self) -> Result<(), Error> {
        if self.set.check_active().is_err() {
            self.withdraw(Status::Cancelled);
        } else if self.deployment.overtaker(&self.set).is_some() {
            self.withdraw(Status::Superseded);
        } else {
            let frozen =
                self.config.frozen(&self.actor.tenant, &self.deployment.snapshot_id).await?;
            self.deployment.policy_eval =
                self.config.decide(&self.set, self.proposal(&frozen), |_| {}).await?;
            self.go_on(&frozen).await?;
        }
        Ok(())
    }

    /// As far as `policy_eval` lets it.
    pub async fn go_on(&mut self, frozen: &Frozen) -> Result<(), Error> {
        let (deployment, now) = (&mut self.deployment, self.config.platform.now());
        let obligations = deployment.policy_eval.obligations;
        (deployment.scheduled_for, deployment.replaces) =
            (None, self.set.live(&deployment.environment).cloned());
        if deployment.policy_eval.effect == Effect::Deny {
            self.withdraw(Status::Denied);
            return Ok(());
        }
        if obligations.require_canary && !deployment.is_promoted {
            // The policy's comes first, or an author could name one that nobody is in.
            let named = self.config.book(&self.set).await?.canary(&deployment.environment).cloned();
            deployment.canary = named.or(deployment.canary.take());
            deployment.strategy =
                if deployment.canary.is_some() { Strategy::Canary } else { deployment.strategy };
        }
        if deployment.votes.len() < obligations.approvals.required as usize {
            deployment.status = Status::AwaitingApproval;
            self.ask_for_approval();
            return Ok(());
        }
        deployment.approval_status = deployment.approval_status.and(Some(ApprovalStatus::Approved));
        deployment.scheduled_for =
            obligations.schedule_after.or(deployment.not_before.filter(|earliest| *earliest > now));
        if deployment.scheduled_for.is_some() {
            deployment.status = Status::Scheduled;
            self.report(events::DEPLOYMENT_SCHEDULED);
            return Ok(());
        }
        self.release(frozen).await
    }

    pub fn ask_for_approval(&mut self) {
        self.deployment.approval_id = Some(self.deployment.id.approval());
        if self.deployment.approval_status.replace(ApprovalStatus::Pending)
            != Some(ApprovalStatus::Pending)
        {
            self.report(events::APPROVAL_REQUIRED);
        }
    }

    async fn release(&mut self, frozen: &Frozen) -> Result<(), Error> {
        let Deployment { id, snapshot_id, version, canary, strategy, is_promoted, .. } =
            self.deployment.clone();
        let pin = Pin {
            snapshot_id: snapshot_id.clone(),
            version,
            deployment_id: id.clone(),
            since: self.config.platform.now(),
        };
        if self.live().next.as_ref().is_some_and(|next| next.snapshot_id <= snapshot_id)
            && let Some(older) = self.live().unstage().filter(|next| next.deployment_id != id)
        {
            self.supersede(&older).await?;
        }
        // Staging what is live needs no approval, and would hold its canary back from later changes.
        if strategy != Strategy::Direct && !is_promoted && !self.is_live(frozen).await? {
            let live = self.live();
            (live.next, live.canary) = (Some(pin), canary);
            self.deployment.status = Status::Staged;
            self.report(events::DEPLOYMENT_STAGED);
            return Ok(());
        }
        (self.deployment.status, self.deployment.completed_at) =
            (Status::Succeeded, Some(pin.since));
        self.make_current(pin, frozen).await
    }

    async fn is_live(&self, frozen: &Frozen) -> Result<bool, Error> {
        let Some(live) = self.set.live(&self.deployment.environment) else { return Ok(false) };
        Ok(self.config.frozen(&self.actor.tenant, live).await?.content == frozen.content)
    }

    pub async fn make_current(&mut self, pin: Pin, frozen: &Frozen) -> Result<(), Error> {
        self.writes.push(Release::record(
            &self.set,
            &pin.snapshot_id,
            &self.deployment.environment,
        ));
        let live = self.live();
        if live.current.as_ref().is_none_or(|current| current.snapshot_id != pin.snapshot_id) {
            live.previous = live.current.replace(pin);
        }
        if self.set.is_reserved() && self.deployment.environment.as_str() == reserved::ENVIRONMENT {
            self.writes.push(self.config.apply_limits(&self.actor.tenant, &frozen.content).await?);
        }
        let (Deployment { id, config_set_id, set_name, environment, .. }, snapshot) =
            (&self.deployment, &frozen.snapshot);
        let data = json!({
            "deployment_id": id, "config_set_id": config_set_id, "set_name": set_name, "environment": environment,
            "snapshot_id": snapshot.id, "version": snapshot.version, "hash": snapshot.hash,
        });
        self.writes.push(self.config.report(self.actor, events::PUBLISHED, id, data));
        Ok(())
    }

    async fn supersede(&mut self, staged: &Pin) -> Result<(), Error> {
        let read = self.config.load_deployment(&self.actor.tenant, &staged.deployment_id).await?;
        let own = std::mem::replace(&mut self.deployment, (*read).clone());
        self.withdraw(Status::Superseded);
        self.writes.push(Write::replace(&read, &std::mem::replace(&mut self.deployment, own)));
        Ok(())
    }

    /// Ends it without its going out. Its canary's readers go back, and nobody can pin it there.
    pub fn withdraw(&mut self, status: Status) {
        let id = self.deployment.id.clone();
        let live = self.live();
        if live.next.as_ref().is_some_and(|next| next.deployment_id == id) {
            live.unstage();
        }
        let deployment = &mut self.deployment;
        (deployment.status, deployment.scheduled_for, deployment.completed_at) =
            (status, None, Some(self.config.platform.now()));
        if deployment.approval_status == Some(ApprovalStatus::Pending) {
            deployment.approval_status = Some(ApprovalStatus::Withdrawn);
        }
        self.report(events::DEPLOYMENT_WITHDRAWN);
    }
}
