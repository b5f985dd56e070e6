use scanplane_core::schedule::Schedule;
use scanplane_inventory::Category;
use scanplane_platform::prelude::*;
use scanplane_platform::table::{Transaction, batch_size};
use scanplane_platform::tenants;

use super::draft::{Hydrated, HydratedScope, MAX_SCOPES_PER_INSTANCE, ScopeSpec};
use super::{Catalog, ScopeView, revise};
use crate::model::{Budget, Instance, InstanceStatus, Scope, ScopeStatus};
use crate::overview::{self, summary};
use crate::runs;

/// The other writes are the instance and its summary.
const SCOPES_PER_TRANSACTION: usize = batch_size(revise::WRITES_PER_SCOPE, 2);

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct NewScope {
    pub instance_id: InstanceId,
    pub display_name: String,
    #[serde(default = "no_keys")]
    pub scope_keys: Value,
    /// `["all"]` stands for every category of the kind, in this release and later ones.
    pub service_categories: Vec<Category>,
    /// Without one, the scope runs only when triggered.
    pub schedule: Option<Schedule>,
    pub budget: Option<Budget>,
}

pub(super) fn no_keys() -> Value {
    Value::Object(Default::default())
}

/// Each field that is present replaces the scope's.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ScopePatch {
    pub display_name: Option<String>,
    pub scope_keys: Option<Value>,
    pub service_categories: Option<Vec<Category>>,
    pub schedule: Option<Schedule>,
    pub budget: Option<Budget>,
}

/// A scope as it is to be, and as it was read unless it is new.
pub(super) struct ScopeEdit {
    pub read: Option<Stored<Scope>>,
    pub draft: HydratedScope,
}

impl Catalog {
    pub async fn create_scope(&self, actor: &Actor, new: NewScope) -> Result<ScopeView> {
        let spec = ScopeSpec {
            display_name: new.display_name,
            keys: new.scope_keys,
            categories: new.service_categories,
            schedule: new.schedule.unwrap_or_default(),
            budget: new.budget.unwrap_or_default(),
        };

        transact(&self.platform.table, async |tx| {
            self.admit(&tx, actor, &new.instance_id, None, spec.clone()).await
        })
        .await
    }

    /// Runs in flight keep the scope as it was. Entities of cells that it no longer covers stay,
    /// showing their age.
    pub async fn update_scope(
        &self,
        actor: &Actor,
        id: &ScopeId,
        if_match: &IfMatch,
        patch: ScopePatch,
    ) -> Result<ScopeView> {
        transact(&self.platform.table, async |tx| {
            let read = Scope::load(&self.platform, &actor.tenant, id).await?;
            if_match.check(read.version)?;
            read.require_live()?;
            read.require_scanning()?;
            let (patch, Hydrated { record: old, list }) =
                (patch.clone(), self.whole_scope(&read).await?);
            let categories = patch.service_categories.unwrap_or_else(|| old.given_categories());
            let spec = ScopeSpec {
                display_name: patch.display_name.unwrap_or(old.display_name),
                keys: patch.scope_keys.unwrap_or(list.keys),
                categories,
                schedule: patch.schedule.unwrap_or(old.schedule),
                budget: patch.budget.unwrap_or(old.budget),
            };
            self.admit(&tx, actor, &old.instance_id, Some(read), spec).await
        })
        .await
    }

    /// A run in flight goes on.
    pub async fn pause_scope(
        &self,
        actor: &Actor,
        id: &ScopeId,
        if_match: &IfMatch,
    ) -> Result<ScopeView> {
        let pause = |scope: &mut Scope| {
            scope.require_live().map(|()| scope.stop_scheduling(ScopeStatus::Paused))
        };
        self.edit_scope(actor, id, if_match, pause).await
    }

    pub async fn resume_scope(
        &self,
        actor: &Actor,
        id: &ScopeId,
        if_match: &IfMatch,
    ) -> Result<ScopeView> {
        self.edit_scope(actor, id, if_match, |scope| {
            scope.require_live()?;
            Ok(scope.resume(self.platform.now())?)
        })
        .await
    }

    /// Cancels its runs, and frees its name and cells. Its history stays. Safe to repeat.
    pub async fn archive_scope(
        &self,
        actor: &Actor,
        id: &ScopeId,
        if_match: &IfMatch,
    ) -> Result<ScopeView> {
        let platform = &self.platform;
        let archive = |scope: &mut Scope| {
            scope.stop_scheduling(ScopeStatus::Archived);
            Ok(())
        };
        let scope = self.edit_scope(actor, id, if_match, archive).await?;
        for run in &scope.running_run_ids {
            runs::request_stop(platform, actor, run).await?;
        }

        transact(&platform.table, async |tx| {
            let read = Instance::load(platform, &actor.tenant, &scope.instance_id).await?;
            let mut instance = (*read).clone();
            instance.locked_out_scopes.remove(id);
            if !instance.scopes.remove(id) {
                return Ok(scope.clone());
            }
            instance.prune_stopping_scopes(platform).await?;
            instance
                .stopping_scopes
                .extend((!scope.running_run_ids.is_empty()).then(|| id.clone()));
            if instance.status != InstanceStatus::Archived {
                let roster = instance.roster(&platform.blobs).await?;
                instance.unscoped = self.unscoped(&instance, &roster, &[]).await?;
            }
            tx.commit(summary::put_instance(Some(&read), &instance)).await?;
            Ok(scope.clone())
        })
        .await
    }

    pub async fn scope(&self, tenant: &TenantId, id: &ScopeId) -> Result<ScopeView> {
        let scope = Scope::load(&self.platform, tenant, id).await?.into_inner();
        Ok(ScopeView::of(self, scope).await?)
    }

    pub(super) async fn whole_scope(&self, scope: &Scope) -> StoreResult<HydratedScope> {
        Ok(Hydrated {
            list: scope.coverage.load(&self.platform.blobs).await?,
            record: scope.clone(),
        })
    }

    /// A scope of all categories holds those of this release before its next run has taken them in.
    fn as_it_will_run(&self, mut scope: HydratedScope) -> HydratedScope {
        if scope.record.has_all_categories {
            let kind = self.kind(&scope.record.connector_kind);
            let all = kind.categories();
            scope
                .list
                .global_categories
                .extend(all.iter().filter(|own| kind.is_global(own)).cloned());
            scope.record.service_categories = all;
        }
        scope
    }

    /// For a change that leaves the scope's name and cells alone.
    async fn edit_scope(
        &self,
        actor: &Actor,
        id: &ScopeId,
        if_match: &IfMatch,
        edit: impl Fn(&mut Scope) -> Result<()>,
    ) -> Result<ScopeView> {
        let platform = &self.platform;

        transact(&platform.table, async |tx| {
            let read = Scope::load(platform, &actor.tenant, id).await?;
            if_match.check(read.version)?;
            let mut scope = (*read).clone();
            edit(&mut scope)?;
            let mut writes = revise::scope(actor, Some(&read), &mut scope, platform.now());
            if scope.status == ScopeStatus::Archived && read.status != scope.status {
                writes.push(overview::mark_in_case(platform, &actor.tenant, &scope.instance_id));
            }
            tx.commit(writes).await?;
            Ok(ScopeView::of(self, scope).await?)
        })
        .await
    }

    /// Checks a scope against its instance and the instance's other scopes, and stores it.
    async fn admit(
        &self,
        tx: &Transaction<'_>,
        actor: &Actor,
        instance: &InstanceId,
        read: Option<Stored<Scope>>,
        spec: ScopeSpec,
    ) -> Result<ScopeView> {
        let platform = &self.platform;
        let (tenant, instance) = tokio::try_join!(
            tenants::get(platform, &actor.tenant),
            Instance::load(platform, &actor.tenant, instance),
        )?;
        instance.require_live()?;
        let old = match &read {
            Some(read) => Some(self.whole_scope(read).await?),
            None if instance.scopes.len() < MAX_SCOPES_PER_INSTANCE => None,
            None => {
                bail_conflict!(
                    "too_many_scopes",
                    "an instance can have at most {MAX_SCOPES_PER_INSTANCE} scopes"
                );
            }
        };
        let owner = self.hydrate(&instance).await?;
        let draft = self.drafter(actor, &instance.connector_kind).scope(
            &tenant,
            &owner,
            old.as_ref(),
            spec,
        )?;
        for other in instance.live_scopes(platform).await? {
            if other.id != draft.record.id {
                draft.check_beside(&self.as_it_will_run(self.whole_scope(&other).await?))?;
            }
        }

        let mut edits = [ScopeEdit { read, draft }];
        self.save_scopes(tx, actor, instance, &mut edits).await?;
        let [ScopeEdit { draft, .. }] = edits;
        Ok(ScopeView::of(self, draft.record).await?)
    }

    /// Each transaction rewrites the instance, and so holds only while the siblings that the drafts
    /// were checked against are as they were.
    pub(super) async fn save_scopes(
        &self,
        tx: &Transaction<'_>,
        actor: &Actor,
        mut instance: Stored<Instance>,
        edits: &mut [ScopeEdit],
    ) -> StoreResult<()> {
        let platform = &self.platform;
        let roster = instance.roster(&platform.blobs).await?;
        for edits in edits.chunks_mut(SCOPES_PER_TRANSACTION) {
            let (mut owner, mut writes) = ((*instance).clone(), Vec::new());
            let edited: Vec<_> =
                edits.iter().map(|edit| (&edit.draft.record.id, &edit.draft.list)).collect();
            owner.unscoped = self.unscoped(&instance, &roster, &edited).await?;
            for ScopeEdit { read, draft: Hydrated { record: scope, list } } in edits {
                if read.as_ref().is_none_or(|read| read.coverage != scope.coverage) {
                    scope.coverage.keep(&platform.blobs, list).await?;
                }
                owner.adopt(scope);
                writes.extend(revise::scope(actor, read.as_ref(), scope, platform.now()));
            }
            writes.extend(summary::beside_instance(Some(&instance), &owner));
            let (fence, owner) = Write::put_and_keep(Some(&instance), owner);
            writes.push(fence);
            tx.commit(writes).await?;
            instance = owner;
        }
        Ok(())
    }
}

/// The keys of an instance's active scopes. There are none if there is no such instance.
pub async fn active_keys(
    platform: &Platform,
    tenant: &TenantId,
    id: &InstanceId,
) -> StoreResult<Vec<Value>> {
    let mut keys = Vec::new();
    if let Some(instance) =
        platform.table.get::<Instance>(&Instance::partition(tenant).key(id)).await?
    {
        for scope in instance
            .live_scopes(platform)
            .await?
            .into_iter()
            .filter(|scope| scope.status == ScopeStatus::Active)
        {
            keys.push(scope.coverage.load(&platform.blobs).await?.keys);
        }
    }
    Ok(keys)
}
