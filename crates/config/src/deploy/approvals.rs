//! Approvals. One belongs to a deployment, and so to one snapshot's hash: no later edit is covered by it.

use scanplane_access::{Permission, Principal, Reach};
use scanplane_platform::prelude::*;

use super::machine::Participant;
use super::{ApprovalStatus, Deployment, DeploymentAction};
use crate::Config;
use crate::content::Hash;
use crate::ids::{ApprovalId, DeploymentId};

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct Approval {
    pub id: ApprovalId,
    pub status: ApprovalStatus,
    pub hash: Hash,
    pub required: u32,
    pub granted: usize,
    /// How many more people must approve, at least. A policy may ask for particular ones.
    #[serde(default)]
    pub missing: usize,
    /// Whether it is the review of a break-glass deployment, which has gone out already.
    pub is_review: bool,
    pub deployment_id: DeploymentId,
    pub deployment: Deployment,
}

#[derive(Default, Serialize, Deserialize, JsonSchema)]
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
            missing: match deployment.approval_status? {
                ApprovalStatus::Pending => deployment
                    .approvals_missing(&deployment.policy_eval.obligations.approvals)
                    .max(1),
                _ => 0,
            },
            is_review: deployment.requested_by.break_glass.is_some(),
            deployment_id: deployment.id.clone(),
            deployment,
        })
    }
}

impl Config {
    pub async fn approval(
        &self,
        tenant: &TenantId,
        reach: &Reach,
        id: &ApprovalId,
    ) -> Result<Approval> {
        let found = match self.deployment(tenant, reach, &id.deployment()).await {
            Err(Error::NotFound { .. }) => None,
            found => Approval::of(found?),
        };
        found.ok_or_else(|| Error::not_found("approval", id))
    }

    /// Lists approvals, newest first.
    pub async fn approvals(
        &self,
        tenant: &TenantId,
        reach: &Reach,
        wanted: &ApprovalFilter,
        page: PageRequest<DeploymentId>,
    ) -> Result<Page<Approval>> {
        let (group, inbox) = Deployment::inbox(tenant);
        let query = match wanted.status {
            Some(ApprovalStatus::Pending) => Query::of_group(group, inbox),
            _ => Query::of(Deployment::partition(tenant)),
        };
        let is_wanted = |one: &Deployment| {
            one.is_within(reach)
                && one
                    .approval_status
                    .is_some_and(|own| wanted.status.is_none_or(|status| status == own))
        };
        let Page { items, next_cursor } = self.page_of_deployments(query, page, is_wanted).await?;
        Ok(Page { items: items.into_iter().filter_map(Approval::of).collect(), next_cursor })
    }

    /// `act` approves or rejects. The last approval that is needed also takes the deployment on.
    pub async fn vote(
        &self,
        voter: &Principal,
        id: &ApprovalId,
        act: DeploymentAction,
    ) -> Result<Approval> {
        let (by, reach) = (Participant::of(voter), voter.reach(Permission::ConfigApprove));
        self.vote_as((&voter.actor, &by, &reach), id, act).await
    }

    pub(super) async fn vote_as(
        &self,
        voter @ (actor, _, reach): (&Actor, &Participant, &Reach),
        id: &ApprovalId,
        act: DeploymentAction,
    ) -> Result<Approval> {
        let deployment = self.approval(&actor.tenant, reach, id).await?.deployment_id;
        Approval::of(self.act_as(voter, &deployment, &act).await?)
            .ok_or_else(|| Error::not_found("approval", id))
    }
}
