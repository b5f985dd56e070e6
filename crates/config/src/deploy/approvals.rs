//! Approvals. One belongs to a deployment, and so to one snapshot's hash: no later edit is covered by it.

use scanplane_core::input::Violations;
use scanplane_core::page::{Page, PageRequest};
use scanplane_platform::table::{Query, Record, Write};
use scanplane_platform::{Actor, Error, TenantId};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::release::Rejection;
use super::step::Step;
use super::{Act, ApprovalStatus, Deployment, Status, Vote};
use crate::content::Hash;
use crate::ids::{ApprovalId, DeploymentId, VersionRef};
use crate::sets::check_note;
use crate::{Config, events};

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct Approval {
    pub id: ApprovalId,
    pub status: ApprovalStatus,
    pub hash: Hash,
    pub required: u32,
    pub granted: usize,
    /// Whether it is the review of a break-glass deployment, which has gone out already.
    pub is_review: bool,
    pub deployment_id: DeploymentId,
    pub deployment: Deployment,
}

#[derive(Clone, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Ballot {
    /// Of the content that the approver has read. Another is refused.
    pub hash: Option<Hash>,
    /// What the approver has compared it with: a snapshot's id, or `empty`. Refused unless that is live.
    pub baseline: Option<VersionRef>,
    #[serde(alias = "reason", alias = "comment")]
    pub note: Option<String>,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ApprovalFilter {
    pub status: Option<ApprovalStatus>,
}

impl Approval {
    fn of(deployment: Deployment) -> Option<Self> {
        Some(Self {
            id: deployment.approval_id.clone()?,
            status: deployment.approval_status?,
            hash: deployment.hash.clone(),
            required: deployment.policy_eval.obligations.approvals.required.max(1),
            granted: deployment.votes.iter().filter(|vote| vote.approves).count(),
            is_review: deployment.requested_by.break_glass.is_some(),
            deployment_id: deployment.id.clone(),
            deployment,
        })
    }
}

impl Config {
    pub async fn approval(&self, tenant: &TenantId, id: &ApprovalId) -> Result<Approval, Error> {
        let found = match self.deployment(tenant, &id.deployment()).await {
            Err(Error::NotFound { .. }) => None,
            found => Approval::of(found?),
        };
        found.ok_or_else(|| Error::not_found("approval", id))
    }

    /// Newest first.
    pub async fn approvals(
        &self,
        tenant: &TenantId,
        wanted: &ApprovalFilter,
        page: PageRequest<DeploymentId>,
    ) -> Result<Page<Approval>, Error> {
        let (group, inbox) = Deployment::inbox(tenant);
        let query = match wanted.status {
            Some(ApprovalStatus::Pending) => Query::of_group(group, inbox),
            _ => Query::of(Deployment::partition(tenant)),
        };
        let is_wanted = |one: &Deployment| {
            one.approval_status.is_some_and(|own| wanted.status.is_none_or(|status| status == own))
        };
        let Page { items, next_cursor } = self.page_of_deployments(query, page, is_wanted).await?;
        Ok(Page { items: items.into_iter().filter_map(Approval::of).collect(), next_cursor })
    }

    /// `act` approves or rejects. The last approval that is needed also takes the deployment on.
    pub async fn vote(&self, actor: &Actor, id: &ApprovalId, act: Act) -> Result<Approval, Error> {
        let deployment = self.approval(&actor.tenant, id).await?.deployment_id;
        Approval::of(self.act_on(actor, &deployment, &act).await?)
            .ok_or_else(|| Error::not_found("approval", id))
    }
}

/// A subject is often an e-mail address, which another provider may spell in another case.
fn is_same(one: &str, other: &str) -> bool {
    one.trim().to_lowercase() == other.trim().to_lowercase()
}

impl Step<'_> {
    pub(super) async fn vote(&mut self, ballot: &Ballot, approves: bool) -> Result<(), Error> {
        let (deployment, subject, mut violations) =
            (&mut self.deployment, &self.actor.subject, Violations::default());
        check_note(&mut violations, "note", ballot.note.as_deref());
        violations.finish()?;
        let is_review = deployment.requested_by.break_glass.is_some();
        if (approves || is_review)
            && deployment.authors.iter().any(|author| is_same(author, subject))
        {
            return Err(Error::denied(
                "sod_violation",
                subject,
                "is an author of this change, so someone else must approve it",
            ));
        }
        if ballot.hash.as_ref().is_some_and(|hash| *hash != deployment.hash) {
            return Err(Error::conflict(
                "hash_mismatch",
                format!("this approval is for the content {}", deployment.hash),
            ));
        }
        if deployment
            .votes
            .iter()
            .any(|vote| vote.approves == approves && is_same(&vote.subject, subject))
        {
            return Ok(());
        }
        if deployment.approval_status != Some(ApprovalStatus::Pending) {
            return Err(Error::conflict(
                "wrong_status",
                format!("it needs no approval any more: the deployment is {}", deployment.status),
            ));
        }
        let live = VersionRef::of(self.set.live(&deployment.environment));
        if approves && !is_review && ballot.baseline.as_ref().is_some_and(|seen| *seen != live) {
            return Err(Error::conflict(
                "baseline_moved",
                format!(
                    "{} has changed since you looked; read the changes again",
                    deployment.environment
                ),
            ));
        }
        deployment.votes.push(Vote {
            subject: subject.clone(),
            approves,
            note: ballot.note.clone(),
            at: self.config.platform.now(),
        });
        if is_review || !approves {
            deployment.approval_status =
                Some(if approves { ApprovalStatus::Approved } else { ApprovalStatus::Rejected });
        }
        self.report(if approves { events::APPROVAL_GRANTED } else { events::APPROVAL_REJECTED });
        let rejection =
            Rejection::of(&self.set, &self.deployment.hash, &self.deployment.environment);
        match (is_review, approves) {
            (true, true) => {}
            (true, false) => self.writes.push(Write::overwrite(&rejection)),
            (false, true) => {
                self.reconsider().await?;
                if self.deployment.approval_status == Some(ApprovalStatus::Approved) {
                    self.writes.push(Write::remove(rejection.key()));
                }
            }
            (false, false) => self.withdraw(Status::Rejected),
        }
        Ok(())
    }
}
