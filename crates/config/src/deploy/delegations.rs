//! Delegations: for a ticket and a time, someone votes in an approver's place.

use scanplane_access::{Permission, Principal, Reach, Role, ends_within, keys};
use scanplane_core::ids::KeyId;
use scanplane_core::opaque_id;
use scanplane_core::page::MAX_PASSED_OVER;
use scanplane_platform::Credential;
use scanplane_platform::journal::EventType;
use scanplane_platform::prelude::*;

use super::DeploymentAction;
use super::approvals::Approval;
use super::machine::{Participant, is_same};
use crate::Config;
use crate::ids::ApprovalId;
use crate::policy::IdentityFacts;

const MADE: EventType<&Delegation> = EventType::new("scanplane.policy.v1.ApprovalDelegated");
const REVOKED: EventType<&Delegation> = EventType::new("scanplane.policy.v1.DelegationRevoked");
const MAX_DAYS: i64 = 30;

opaque_id!(DelegationId, "dg");

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct NewDelegation {
    /// The subject who may vote in the caller's place.
    pub delegated_to: String,
    pub ticket: String,
    /// Within 30 days.
    #[schemars(with = "Time")]
    pub expires_at: Timestamp,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct Delegation {
    pub id: DelegationId,
    pub tenant_id: TenantId,
    pub delegated_by: String,
    pub delegated_to: String,
    pub ticket: String,
    #[schemars(with = "Time")]
    pub created_at: Timestamp,
    #[schemars(with = "Time")]
    pub expires_at: Timestamp,
}

/// With what the approver was, and could approve, when they made it.
#[derive(Serialize, Deserialize)]
struct DelegationRecord {
    delegation: Delegation,
    roles: Vec<Role>,
    identity: IdentityFacts,
    reach: Reach,
    /// The delegation ends with it.
    key_id: Option<KeyId>,
}

fn partition(tenant: &TenantId) -> Partition {
    Partition::new(tenant, "config-delegations")
}

impl Record for DelegationRecord {
    const KIND: &'static str = "config-delegation";

    fn key(&self) -> Key {
        partition(&self.delegation.tenant_id).key(&self.delegation.id)
    }

    fn expires_at(&self) -> Option<Timestamp> {
        Some(self.delegation.expires_at)
    }
}

impl Delegation {
    pub fn is_for(&self, subject: &str) -> bool {
        is_same(&self.delegated_to, subject)
    }

    fn concerns(&self, subject: &str) -> bool {
        self.is_for(subject) || is_same(&self.delegated_by, subject)
    }
}

fn forbidden(cause: &str) -> Error {
    Error::Forbidden(Violations::of("delegation", cause))
}

impl Config {
    pub async fn delegate(&self, approver: &Principal, new: NewDelegation) -> Result<Delegation> {
        let (actor, now) = (&approver.actor, self.platform.now());
        let NewDelegation { delegated_to, ticket, expires_at } = new;
        let mut violations = Violations::default();
        violations.check_name("delegated_to", &delegated_to);
        violations.check_name("ticket", &ticket);
        if is_same(&delegated_to, &actor.subject) {
            violations.add("delegated_to", "must be someone else");
        }
        let longest = SignedDuration::from_hours(24 * MAX_DAYS);
        if expires_at <= now || !ends_within(Some(expires_at), now, longest) {
            violations.add("expires_at", format!("must be within the next {MAX_DAYS} days"));
        }
        violations.finish()?;

        let record = DelegationRecord {
            delegation: Delegation {
                id: DelegationId::generate(now),
                tenant_id: actor.tenant.clone(),
                delegated_by: actor.subject.clone(),
                delegated_to,
                ticket,
                created_at: now,
                expires_at,
            },
            roles: approver.roles.clone(),
            identity: IdentityFacts::of(approver),
            reach: approver.reach(Permission::ConfigApprove),
            key_id: if let Credential::Key(id) = &actor.credential {
                Some(id.clone())
            } else {
                None
            },
        };
        let event = self.report(actor, MADE, &record.delegation.id, &record.delegation);
        let commit = self.platform.table.commit([Write::create(&record), event]).await?;
        commit.is_applied().then_some(record.delegation).ok_or(StoreError::Contended.into())
    }

    /// Those in force, newest first. A limited caller is shown only its own.
    pub async fn delegations(
        &self,
        caller: &Principal,
        page: PageRequest<DelegationId>,
    ) -> StoreResult<Page<Delegation>> {
        let (sees_all, now) =
            (caller.reach(Permission::ConfigRead).is_whole(), self.platform.now());
        let is_shown = |own: &Delegation| {
            now < own.expires_at && (sees_all || own.concerns(&caller.actor.subject))
        };
        let query =
            Query::of(partition(caller.tenant())).in_order(SortOrder::Desc).after(page.after);
        let all = self.platform.table.query::<DelegationRecord>(query).map_ok(|record| {
            let delegation = record.into_inner().delegation;
            (delegation.id.clone(), Some(delegation).filter(is_shown))
        });
        Page::collect(all, page.limit, MAX_PASSED_OVER).await
    }

    pub async fn revoke_delegation(
        &self,
        caller: &Principal,
        id: &DelegationId,
    ) -> Result<Delegation> {
        transact(&self.platform.table, async |tx| {
            let read = self.load_delegation(caller.tenant(), id).await?;
            let is_own = read.delegation.concerns(&caller.actor.subject);
            if !is_own && !caller.grants.has(Permission::TenantAdmin) {
                return Err(forbidden("is someone else's, so it takes `tenant.admin`"));
            }
            let event = self.report(&caller.actor, REVOKED, id, &read.delegation);
            tx.commit([Write::delete(&read), event]).await?;
            Ok(read.into_inner().delegation)
        })
        .await
    }

    /// The vote counts as the approver's. A provider or a second factor counts if both had it.
    pub async fn vote_as_delegate(
        &self,
        delegate: &Principal,
        id: &DelegationId,
        approval: &ApprovalId,
        act: DeploymentAction,
    ) -> Result<Approval> {
        let (tenant, now) = (delegate.tenant(), self.platform.now());
        let DelegationRecord { delegation, roles, identity, reach, key_id } =
            self.load_delegation(tenant, id).await?.into_inner();
        if !delegation.is_for(&delegate.actor.subject) {
            return Err(forbidden("is for someone else"));
        } else if delegation.expires_at <= now {
            return Err(forbidden("has expired"));
        } else if let Some(key) = key_id
            && keys::get(&self.platform, tenant, &key).await?.lapse(now).is_some()
        {
            return Err(forbidden("has ended with the key that made it"));
        }
        // The reply shows the deployment, and nobody should vote on what they cannot read.
        self.approval(tenant, &delegate.reach(Permission::ConfigRead), approval).await?;
        let own = IdentityFacts::of(delegate);
        let voter = Participant {
            subject: delegation.delegated_by,
            roles,
            identity: IdentityFacts {
                issuer: identity.issuer.filter(|issuer| own.issuer.as_ref() == Some(issuer)),
                mfa: identity.mfa && own.mfa,
                ..identity
            },
            delegate: Some(delegate.actor.subject.clone()),
        };
        self.vote_as((&delegate.actor, &voter, &reach), approval, act).await
    }

    async fn load_delegation(
        &self,
        tenant: &TenantId,
        id: &DelegationId,
    ) -> Result<Stored<DelegationRecord>> {
        let found = self.platform.table.get(&partition(tenant).key(id)).await?;
        found.ok_or_else(|| Error::not_found("delegation", id))
    }
}
