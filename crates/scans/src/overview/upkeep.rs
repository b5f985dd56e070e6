//! Keeping the counts true, and making any summary anew.
//!
//! Tasks change the inventory without touching the summary, or they would all contend for it. It
//! is counted when their run ends or, if that would be slow, marked dirty for the next tick.

use std::collections::HashMap;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use scanplane_core::ids;
use scanplane_platform::prelude::*;

use super::cell_counts::CellCounts;
use super::summary::{InstanceSummary, SummaryItem, SummaryPart};
use crate::model::{Instance, InstanceStatus, Scope};

const MAX_TARGETS_TO_COUNT_AT_ONCE: usize = 25;
/// Longer than a request can go on changing the inventory.
const REQUEST_IS_OVER_AFTER: SignedDuration = SignedDuration::from_secs(60);

/// Says that an instance's summary must be rebuilt. Each has a key of its own, so a mark that is
/// made during a rebuild is not cleared by it.
#[derive(Serialize, Deserialize)]
pub(crate) struct DirtyMark {
    tenant_id: TenantId,
    instance_id: InstanceId,
    id: String,
    at: Timestamp,
}

impl DirtyMark {
    fn partition(tenant: &TenantId) -> Partition {
        Partition::new(tenant, "overview-marks")
    }

    /// The tenant's marks that are due, by instance.
    pub async fn due(
        platform: &Platform,
        tenant: &TenantId,
    ) -> StoreResult<BTreeMap<InstanceId, Vec<Stored<Self>>>> {
        let mut marks = platform.table.query::<Self>(Query::of(Self::partition(tenant)));
        let mut marked = BTreeMap::<_, Vec<_>>::new();
        while let Some(mark) = marks.try_next().await? {
            if mark.at <= platform.now() {
                marked.entry(mark.instance_id.clone()).or_default().push(mark);
            }
        }
        Ok(marked)
    }

    fn write(tenant: &TenantId, instance: &InstanceId, at: Timestamp) -> Write {
        let (tenant_id, instance_id) = (tenant.clone(), instance.clone());
        Write::create(&Self { tenant_id, instance_id, id: ids::random_token(), at })
    }

    /// However often it is written, there is one.
    fn once(tenant: &TenantId, instance: &InstanceId, at: Timestamp) -> Write {
        let (tenant_id, instance_id) = (tenant.clone(), instance.clone());
        Write::overwrite(&Self { tenant_id, instance_id, id: instance.to_string(), at })
    }
}

impl Record for DirtyMark {
    const KIND: &'static str = "dirty-mark";

    fn key(&self) -> Key {
        Self::partition(&self.tenant_id).key(&self.id)
    }

    fn due_at(&self) -> Option<Timestamp> {
        Some(self.at)
    }
}

/// The write that brings the instance's counts up to date, now or soon. If it is refused, ask again.
/// `edited` is a scope that is stored in the same transaction.
pub(crate) async fn recount(
    platform: &Platform,
    instance: &Instance,
    edited: Option<&Scope>,
) -> StoreResult<Option<Write>> {
    Ok(match instance.status {
        InstanceStatus::Archived => None,
        _ if instance.capabilities.accounts > MAX_TARGETS_TO_COUNT_AT_ONCE => {
            Some(DirtyMark::write(&instance.tenant_id, &instance.id, platform.now()))
        }
        _ => Some(count(platform, instance, edited).await?.0),
    })
}

/// The stored count is read first and always rewritten, so an older count cannot replace a newer.
/// Also says whether the stored one was wrong, and not just taken for other scopes.
async fn count(
    platform: &Platform,
    instance: &Instance,
    edited: Option<&Scope>,
) -> StoreResult<(Write, bool)> {
    let empty = SummaryItem::new(instance, SummaryPart::Inventory(CellCounts::default()));
    let read = platform.table.get::<SummaryItem>(&empty.key()).await?;
    let stored = instance.live_scopes(platform).await?;
    let current = |scope: &'_ Stored<Scope>| edited.filter(|edited| edited.id == scope.id);
    let scopes = Vec::from_iter(stored.iter().map(|scope| current(scope).unwrap_or(scope)));
    let counts = CellCounts::take(platform, instance, &scopes).await?;
    let was_wrong = match &read.as_deref().unwrap_or(&empty).part {
        SummaryPart::Inventory(old) if old.basis != counts.basis => old.tally != counts.tally,
        old => *old != SummaryPart::Inventory(counts.clone()),
    };
    Ok((
        Write::put(read.as_ref(), &SummaryItem::new(instance, SummaryPart::Inventory(counts))),
        was_wrong,
    ))
}

/// The `stored` summary, counted again if its cell counts are out of date. Storing that only saves the
/// next reader the work, so a failure to is no failure to read.
pub(super) async fn refresh(
    platform: &Platform,
    tenant: &TenantId,
    stored: InstanceSummary,
) -> StoreResult<Option<InstanceSummary>> {
    if stored.is_counted() {
        return Ok(Some(stored));
    }
    let id = &stored.id;
    let instance = platform.table.get::<Instance>(&Instance::partition(tenant).key(id)).await?;
    let Some(instance) = instance.filter(|own| own.status != InstanceStatus::Archived) else {
        return Ok(None);
    };
    let key = SummaryItem::new(&instance, SummaryPart::Inventory(CellCounts::default())).key();
    let read = platform.table.get::<SummaryItem>(&key).await?;
    let mut summary = InstanceSummary::gather(platform, &instance).await?;
    let write = if stored.scopes.iter().all(|scope| scope.basis.is_some()) {
        Write::put(
            read.as_ref(),
            &SummaryItem::new(&instance, SummaryPart::Inventory(summary.inventory.clone())),
        )
    } else {
        // An earlier release stored it. Its tally holds, and a rebuild stores what it lacks.
        summary.inventory.tally = stored.inventory.tally;
        DirtyMark::once(tenant, id, platform.now())
    };
    if let Err(error) = platform.table.commit([write]).await {
        tracing::warn!(%error, "an instance's counts could not be stored");
    }
    Ok(Some(summary))
}

/// A mark that comes due only if the request that commits it dies before it has counted.
pub(crate) fn mark_in_case(platform: &Platform, tenant: &TenantId, instance: &InstanceId) -> Write {
    DirtyMark::write(tenant, instance, platform.now() + REQUEST_IS_OVER_AFTER)
}

/// For after a change to the inventory outside any run. If it loses a race, the mark makes up for it.
pub(crate) async fn recount_now(
    platform: &Platform,
    tenant: &TenantId,
    instance: &InstanceId,
) -> Result<()> {
    let instance = Instance::load(platform, tenant, instance).await?;
    Ok(platform.table.commit(recount(platform, &instance, None).await?).await.map(drop)?)
}

/// Makes an instance's summary anew from the records that it sums up. Returns how many of its
/// items were wrong.
pub async fn rebuild(platform: &Platform, tenant: &TenantId, id: &InstanceId) -> Result<usize> {
    let repaired = AtomicUsize::new(0);

    transact(&platform.table, async |tx| {
        let mut outcome = Ok(());
        for (writes, was_wrong) in repairs(platform, tenant, id).await? {
            let commit = platform.table.commit(writes).await?;
            repaired.fetch_add(usize::from(commit.is_applied() && was_wrong), Relaxed);
            outcome = outcome.and(tx.require(&commit));
        }
        Ok(outcome.map(|()| repaired.load(Relaxed))?)
    })
    .await
}

/// Each is a transaction that is refused if what it was derived from has changed.
async fn repairs(
    platform: &Platform,
    tenant: &TenantId,
    id: &InstanceId,
) -> Result<Vec<(Vec<Write>, bool)>> {
    let mut kept = stored_items(platform, tenant, id).await?;
    let instance = Instance::load(platform, tenant, id).await?;
    let mut repairs = Vec::new();
    if instance.status != InstanceStatus::Archived {
        let mut check = |item: SummaryItem, source: Write| {
            if kept.remove(&item.key()).is_none_or(|stored| *stored != item) {
                repairs.push((vec![source, Write::overwrite(&item)], true));
            }
        };
        check(SummaryItem::of_instance(&instance), Write::check(&instance));
        for scope in instance.live_scopes(platform).await? {
            check(SummaryItem::of_scope(&scope), Write::check(&scope));
        }
        kept.retain(|_, item| !matches!(item.part, SummaryPart::Inventory(_)));
        let (write, was_wrong) = count(platform, &instance, None).await?;
        repairs.push((vec![write], was_wrong));
    }
    repairs.extend(kept.values().map(|stray| (vec![Write::delete(stray)], true)));
    Ok(repairs)
}

async fn stored_items(
    platform: &Platform,
    tenant: &TenantId,
    id: &InstanceId,
) -> StoreResult<HashMap<Key, Stored<SummaryItem>>> {
    let query = Query::of(SummaryItem::partition(tenant)).with_prefix(format!("{id}#"));
    platform.table.query::<SummaryItem>(query).map_ok(|item| (item.key(), item)).try_collect().await
}
