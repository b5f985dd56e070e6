//! The facts that the overview keeps about each instance. None is a verdict.
//!
//! An instance's summary is a few adjacent items: its own, its inventory's, and one for each live
//! scope. So a page of instances is one query, no item grows with the number of scopes, and no two
//! scopes contend. Instances and scopes are written only through here, which keeps the two in step.

use scanplane_core::schedule::Schedule;
use scanplane_inventory::Category;
use scanplane_platform::prelude::*;

use super::cell_counts::{self, CellCounts};
use crate::model::{
    CategoryHealthMap, Instance, InstanceStatus, KindName, LastRun, LastSync, Scope, ScopeStatus,
    Unscoped,
};

/// All that a verdict is made from, besides the time.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct InstanceSummary {
    pub id: InstanceId,
    pub instance: InstanceFacts,
    pub inventory: CellCounts,
    /// In order of id.
    pub scopes: Vec<ScopeFacts>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct InstanceFacts {
    pub display_name: String,
    pub connector_kind: KindName,
    pub status: InstanceStatus,
    pub unscoped: Option<Unscoped>,
    pub last_sync: Option<LastSync>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct ScopeFacts {
    pub id: ScopeId,
    pub display_name: String,
    pub status: ScopeStatus,
    pub categories: Vec<Category>,
    pub schedule: Schedule,
    pub max_runtime_seconds: u32,
    pub next_run_at: Option<Timestamp>,
    pub next_retry_at: Option<Timestamp>,
    pub running: Vec<RunId>,
    pub last_run: Option<LastRun>,
    #[serde(rename = "standings")]
    pub category_health: CategoryHealthMap,
    pub incomplete_since: Option<Timestamp>,
    /// `None` in a summary from before it was kept.
    #[serde(default)]
    pub basis: Option<u64>,
    /// Whether any of its runs has left something to count.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub has_altered: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct SummaryItem {
    pub tenant_id: TenantId,
    pub instance_id: InstanceId,
    pub part: SummaryPart,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum SummaryPart {
    Instance(InstanceFacts),
    Inventory(CellCounts),
    Scope(Box<ScopeFacts>),
}

impl SummaryPart {
    /// Unique within its instance.
    pub fn name(&self) -> &str {
        match self {
            Self::Instance(_) => "",
            Self::Inventory(_) => "inventory",
            Self::Scope(scope) => scope.id.as_str(),
        }
    }
}

impl Record for SummaryItem {
    const KIND: &'static str = "evidence";

    fn key(&self) -> Key {
        Self::partition(&self.tenant_id).key(format_args!(
            "{}#{}",
            self.instance_id,
            self.part.name()
        ))
    }
}

impl SummaryItem {
    pub fn partition(tenant: &TenantId) -> Partition {
        Partition::new(tenant, "overview")
    }

    pub fn new(instance: &Instance, part: SummaryPart) -> Self {
        Self { tenant_id: instance.tenant_id.clone(), instance_id: instance.id.clone(), part }
    }

    pub fn of_instance(instance: &Instance) -> Self {
        Self::new(instance, SummaryPart::Instance(InstanceFacts::of(instance)))
    }

    pub fn of_scope(scope: &Scope) -> Self {
        let (tenant_id, instance_id) = (scope.tenant_id.clone(), scope.instance_id.clone());
        Self { tenant_id, instance_id, part: SummaryPart::Scope(Box::new(ScopeFacts::of(scope))) }
    }
}

impl InstanceFacts {
    pub fn of(instance: &Instance) -> Self {
        Self {
            display_name: instance.display_name.clone(),
            connector_kind: instance.connector_kind.clone(),
            status: instance.reported_status(),
            unscoped: instance.unscoped.clone(),
            last_sync: instance.last_sync.clone(),
        }
    }

    pub fn is_paused(&self) -> bool {
        matches!(self.status, InstanceStatus::Paused | InstanceStatus::Onboarding)
    }
}

impl ScopeFacts {
    pub fn of(scope: &Scope) -> Self {
        Self {
            id: scope.id.clone(),
            display_name: scope.display_name.clone(),
            status: scope.status,
            categories: scope.service_categories.clone(),
            schedule: scope.schedule.clone(),
            max_runtime_seconds: scope.budget.max_runtime_seconds,
            next_run_at: scope.next_run_at,
            next_retry_at: scope.retries.iter().map(|retry| retry.at).min(),
            running: scope.slots.iter().map(|slot| slot.run_id.clone()).collect(),
            last_run: scope.last_run.clone(),
            category_health: scope.category_health.clone(),
            incomplete_since: scope.incomplete_since,
            basis: Some(cell_counts::basis(scope)),
            has_altered: scope.altered_by.is_some(),
        }
    }
}

impl InstanceSummary {
    /// From the records themselves.
    pub async fn gather(platform: &Platform, instance: &Instance) -> StoreResult<Self> {
        let stored = instance.live_scopes(platform).await?;
        let scopes = Vec::from_iter(stored.iter().map(|scope| &**scope));
        Ok(Self {
            id: instance.id.clone(),
            instance: InstanceFacts::of(instance),
            inventory: CellCounts::take(platform, instance, &scopes).await?,
            scopes: scopes.into_iter().map(ScopeFacts::of).collect(),
        })
    }

    /// From one instance's items, in order. `None` for what an archived instance has left behind.
    pub fn assemble(id: InstanceId, parts: impl IntoIterator<Item = SummaryPart>) -> Option<Self> {
        let (mut instance, mut inventory, mut scopes) = (None, CellCounts::default(), Vec::new());
        for part in parts {
            match part {
                SummaryPart::Instance(facts) => instance = Some(facts),
                SummaryPart::Inventory(tally) => inventory = tally,
                SummaryPart::Scope(facts) => scopes.push(*facts),
            }
        }
        Some(Self { id, instance: instance?, inventory, scopes })
    }

    /// Whether the cell counts were taken for these scopes as they are. Nothing that edits a scope need
    /// count anything, since whoever reads next can tell.
    pub fn is_counted(&self) -> bool {
        let bases: Option<Vec<_>> = self.scopes.iter().map(|scope| scope.basis).collect();
        let is_blank = self.inventory == CellCounts::default()
            && !self.scopes.iter().any(|scope| scope.has_altered);
        bases.is_some_and(|bases| is_blank || cell_counts::sum(bases) == self.inventory.basis)
    }
}

/// The writes that store a scope and its summary. The first is refused if `read` is out of date.
pub(crate) fn put_scope(read: Option<&Stored<Scope>>, scope: &Scope) -> Vec<Write> {
    let item = SummaryItem::of_scope(scope);
    let summary = match scope.status {
        ScopeStatus::Archived => Some(Write::remove(item.key())),
        _ if read.is_some_and(|read| SummaryItem::of_scope(read) == item) => None,
        _ => Some(Write::overwrite(&item)),
    };
    [Write::put(read, scope)].into_iter().chain(summary).collect()
}

/// Like [`put_scope`], for an instance.
pub(crate) fn put_instance(read: Option<&Stored<Instance>>, instance: &Instance) -> Vec<Write> {
    [Write::put(read, instance)].into_iter().chain(beside_instance(read, instance)).collect()
}

/// Only the summary's share of [`put_instance`].
pub(crate) fn beside_instance(read: Option<&Stored<Instance>>, instance: &Instance) -> Vec<Write> {
    let (mut writes, item) = (Vec::new(), SummaryItem::of_instance(instance));
    if instance.status == InstanceStatus::Archived {
        let inventory = SummaryItem::new(instance, SummaryPart::Inventory(CellCounts::default()));
        writes.extend([item.key(), inventory.key()].map(Write::remove));
    } else if read.is_none_or(|read| SummaryItem::of_instance(read) != item) {
        writes.push(Write::overwrite(&item));
    }
    writes
}
