//! What a caller that is limited to some accounts may see of instances, scopes and runs.
//!
//! Their totals, errors and settings speak of every account that they span, so each is shown only
//! to a caller that may see all of those.

use scanplane_inventory::TargetId;
use scanplane_platform::journal::AuditEntry;
use scanplane_platform::prelude::*;

use crate::model::{Instance, Run, RunPlan, Scope, ScopeExtent};

const KIND: &str = "accounts";

#[derive(Clone, Copy)]
pub struct Visibility<'a> {
    pub platform: &'a Platform,
    pub tenant: &'a TenantId,
    pub accounts: &'a Allowed,
}

/// `None` stands for all.
pub(crate) struct VisibleIds<Id>(Option<BTreeSet<Id>>);

impl<Id: Ord> VisibleIds<Id> {
    pub fn includes(&self, id: &Id) -> bool {
        self.0.as_ref().is_none_or(|ids| ids.contains(id))
    }
}

impl<'a> Visibility<'a> {
    pub fn whole(platform: &'a Platform, tenant: &'a TenantId) -> Self {
        Self { platform, tenant, accounts: &Allowed::All }
    }

    async fn sees_instance(self, instance: &Instance) -> StoreResult<bool> {
        let roster = instance.roster(&self.platform.blobs).await?;
        Ok(self.accounts.includes_each(roster.known().into_iter().map(TargetId::as_str)))
    }

    fn sees_extent(self, coverage: &ScopeExtent) -> bool {
        self.accounts.includes_each(coverage.extent.targets.iter().map(TargetId::as_str))
    }

    async fn sees_scope(self, scope: &Scope) -> StoreResult<bool> {
        Ok(self.sees_extent(&scope.coverage.load(&self.platform.blobs).await?))
    }

    /// By what its scope covered then.
    pub(crate) async fn sees_run(self, run: &Run) -> StoreResult<bool> {
        Ok(self.accounts.is_all()
            || self.sees_extent(&RunPlan::load(&self.platform.blobs, run).await?.coverage))
    }

    pub(crate) async fn instances(self) -> StoreResult<VisibleIds<InstanceId>> {
        if self.accounts.is_all() {
            return Ok(VisibleIds(None));
        }
        let all =
            self.platform.table.query::<Instance>(Query::of(Instance::partition(self.tenant)));
        let seen = all.try_filter_map(|one| async move {
            Ok(self.sees_instance(&one).await?.then(|| one.into_inner().id))
        });
        Ok(VisibleIds(Some(seen.try_collect().await?)))
    }

    pub(crate) async fn scopes(self) -> StoreResult<VisibleIds<ScopeId>> {
        if self.accounts.is_all() {
            return Ok(VisibleIds(None));
        }
        let all = self.platform.table.query::<Scope>(Query::of(Scope::partition(self.tenant)));
        let seen = all.try_filter_map(|one| async move {
            Ok(self.sees_scope(&one).await?.then(|| one.into_inner().id))
        });
        Ok(VisibleIds(Some(seen.try_collect().await?)))
    }

    pub fn require_account(self, account: Option<&TargetId>) -> Result<()> {
        self.accounts.require(KIND, account.is_none_or(|own| self.accounts.includes(own.as_str())))
    }

    pub async fn require_instance(self, id: &InstanceId) -> Result<()> {
        let is_seen = self.accounts.is_all()
            || self.sees_instance(&*Instance::load(self.platform, self.tenant, id).await?).await?;
        self.accounts.require(KIND, is_seen)
    }

    /// For listing an instance's scopes or runs, of which the caller may have some.
    pub(crate) async fn require_part_of_instance(self, id: &InstanceId) -> Result<()> {
        if self.accounts.is_all() {
            return Ok(());
        }
        let (group, partition) = Scope::of_instance(self.tenant, id);
        let mut scopes = self.platform.table.query::<Scope>(Query::of_group(group, partition));
        while let Some(scope) = scopes.try_next().await? {
            if self.sees_scope(&scope).await? {
                return Ok(());
            }
        }
        self.require_instance(id).await
    }

    pub async fn require_scope(self, id: &ScopeId) -> Result<()> {
        let is_seen = self.accounts.is_all()
            || self.sees_scope(&*Scope::load(self.platform, self.tenant, id).await?).await?;
        self.accounts.require(KIND, is_seen)
    }

    pub async fn require_run(self, id: &RunId) -> Result<()> {
        let is_seen = self.accounts.is_all()
            || self.sees_run(&*Run::load(self.platform, self.tenant, id).await?).await?;
        self.accounts.require(KIND, is_seen)
    }

    /// A retry is a run of the scope as it is now, which may have grown.
    pub async fn require_run_and_its_scope(self, id: &RunId) -> Result<()> {
        self.require_run(id).await?;
        if self.accounts.is_all() {
            return Ok(());
        }
        self.require_scope(Run::load(self.platform, self.tenant, id).await?.scope()?).await
    }
}

/// Whether the event is about one account, and that is among `accounts`.
pub fn is_event_of(entry: &AuditEntry, accounts: &Allowed) -> bool {
    let is_ours = ["scanplane.scans.", "scanplane.inventory."]
        .iter()
        .any(|it| entry.event_type.starts_with(it));
    let account = entry.data["account_id"].as_str().or(entry.data["target_id"].as_str());
    is_ours && account.is_some_and(|account| accounts.includes(account))
}
