//! The instances and scopes that ingested graphs and reports are filed under.

use scanplane_core::input::{self, MAX_NAME_CHARS};
use scanplane_inventory::{Category, Region, TargetId};
use scanplane_platform::prelude::*;

use super::draft::Hydrated;
use super::scopes::ScopeEdit;
use super::{Catalog, NewInstance};
use crate::connector::{INGEST_KIND, REPORTS_TARGET};
use crate::model::{Extent, Instance, InstanceStatus, KindName, Scope, ScopeExtent};

pub(crate) const MAX_SOURCE_SYSTEMS: usize = 64;
const REPORTS: &str = "reports";

impl Catalog {
    /// The instance that `connector` is the id of, or else one named after it, made if need be.
    pub(crate) async fn instance_for_ingest(
        &self,
        actor: &Actor,
        connector: &str,
    ) -> Result<InstanceId> {
        if let Ok(id) = connector.parse() {
            match Instance::load(&self.platform, &actor.tenant, &id).await {
                Err(Error::NotFound { .. }) => {}
                found => return self.check_ingest_into(&*found?).map(|()| id),
            }
        }
        let display_name = format!("{} (ingested)", input::excerpt(connector, MAX_NAME_CHARS - 11));
        if let Some(id) = self.id_of(&actor.tenant, &display_name).await? {
            return Ok(id);
        }
        let connector_kind =
            INGEST_KIND.parse().map_err(|error| Violations::of("connectorId", error))?;
        let (source_system_targets, credentials_ref, status) = Default::default();
        let new = NewInstance {
            connector_kind,
            display_name: display_name.clone(),
            source_system_targets,
            credentials_ref,
            status,
        };
        match self.create_instance(actor, new).await {
            Err(error @ Error::Conflict { .. }) => {
                self.id_of(&actor.tenant, &display_name).await?.ok_or(error)
            }
            created => Ok(created?.id),
        }
    }

    /// A graph's cells could be those that the AWS connector lists, and would replace its entities.
    fn check_ingest_into(&self, instance: &Instance) -> Result<()> {
        if self.kind(&instance.connector_kind).can_discover() {
            bail_invalid!(
                "connectorId",
                "names an instance of the kind `{}`, whose inventory only its own scans write",
                instance.connector_kind
            );
        }
        instance.require_live()
    }

    pub(crate) async fn newest_active(
        &self,
        tenant: &TenantId,
        kind: &KindName,
    ) -> StoreResult<Option<Instance>> {
        let instances = super::live_instances(&self.platform, tenant)
            .await?
            .into_iter()
            .map(Stored::into_inner);
        let active = instances
            .filter(|one| one.connector_kind == *kind && one.status == InstanceStatus::Active);
        Ok(active.max_by(|a, b| a.id.cmp(&b.id)))
    }

    /// The instance's one scope for reports, made or widened to have `categories`. Its target is its
    /// own, so it shares no cell with a scope that scans.
    pub(crate) async fn scope_for_reports(
        &self,
        actor: &Actor,
        instance: &InstanceId,
        categories: &[Category],
    ) -> Result<Stored<Scope>> {
        transact(&self.platform.table, async |tx| {
            let instance = Instance::load(&self.platform, &actor.tenant, instance).await?;
            instance.require_live()?;
            let read = instance
                .live_scopes(&self.platform)
                .await?
                .into_iter()
                .find(|scope| scope.takes_reports);
            let mut all =
                read.as_ref().map(|read| read.service_categories.clone()).unwrap_or_default();
            let missing: Vec<_> =
                categories.iter().filter(|name| !all.contains(name)).cloned().collect();
            if let Some(read) = read.as_ref().filter(|_| missing.is_empty()) {
                return Ok(read.clone());
            }
            all.extend(missing);
            if all.len() > MAX_SOURCE_SYSTEMS {
                bail_invalid!("source_systems", "an instance's reports can name at most {MAX_SOURCE_SYSTEMS}; archive its scope `{REPORTS}`");
            }

            let extent = Extent {
                targets: vec![TargetId::named(REPORTS_TARGET)],
                regions: vec![Region::global()],
                ..Extent::default()
            };
            let list = ScopeExtent { keys: json!({}), extent, global_categories: Default::default() };
            let drafter = self.drafter(actor, &instance.connector_kind);
            let blank = || {
                drafter.blank_scope(
                    ScopeId::generate(drafter.now),
                    &instance,
                    InlineOrBlob::Inline(list.clone()),
                )
            };
            let mut record = read.as_deref().cloned().unwrap_or_else(blank);
            (record.display_name, record.service_categories, record.takes_reports) =
                (REPORTS.to_owned(), all, true);
            record.budget.max_concurrent_runs = 10;
            record.note_gaps(drafter.now);
            let (id, edit) = (record.id.clone(), ScopeEdit { read, draft: Hydrated { record, list } });
self.save_scopes(&tx, actor, instance, &mut [edit]).await?;
Scope::load(&self.platform, &actor.tenant, &id).await
}).await
    }
}
