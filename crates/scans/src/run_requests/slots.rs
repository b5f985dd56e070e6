//! The runs without a scope that a tenant has going, for each trigger.

use scanplane_platform::prelude::*;

use crate::model::TriggerType;

#[derive(Clone, Serialize, Deserialize)]
struct TakenSlot {
    tenant_id: TenantId,
    trigger: TriggerType,
    runs: Vec<RunId>,
}

impl Record for TakenSlot {
    const KIND: &'static str = "order-slots";

    fn key(&self) -> Key {
        Partition::new(&self.tenant_id, "capacity").key(format_args!("orders#{}", self.trigger))
    }
}

pub(super) struct TriggerSlots {
    read: Option<Stored<TakenSlot>>,
    taken: TakenSlot,
}

impl TriggerSlots {
    pub async fn load(
        platform: &Platform,
        tenant: &TenantId,
        trigger: &TriggerType,
    ) -> StoreResult<Self> {
        let none =
            TakenSlot { tenant_id: tenant.clone(), trigger: trigger.clone(), runs: Vec::new() };
        let read = platform.table.get::<TakenSlot>(&none.key()).await?;
        Ok(Self { taken: read.as_deref().cloned().unwrap_or(none), read })
    }

    /// Few enough that a storm of run requests becomes a few runs, and enough that one slow run holds up none.
    pub fn require_room(&self) -> Result<()> {
        let cap = if self.taken.trigger == TriggerType::ManualApi { 10 } else { 3 };
        match self.taken.runs.len() < cap {
            true => Ok(()),
            false => Err(Error::conflict(
                "tenant_at_capacity",
                format!("the tenant already has {cap} such runs going, which is the limit"),
            )),
        }
    }

    /// Of every trigger.
    pub async fn all_runs(platform: &Platform, tenant: &TenantId) -> StoreResult<Vec<RunId>> {
        let all = Query::of(Partition::new(tenant, "capacity")).with_prefix("orders#");
        platform
            .table
            .query::<TakenSlot>(all)
            .map_ok(|taken| taken.into_inner().runs)
            .try_concat()
            .await
    }

    pub fn take(mut self, run: &RunId) -> Write {
        self.taken.runs.push(run.clone());
        Write::put(self.read.as_ref(), &self.taken)
    }

    pub fn free(mut self, run: &RunId) -> Write {
        self.taken.runs.retain(|other| other != run);
        Write::put(self.read.as_ref(), &self.taken)
    }
}
