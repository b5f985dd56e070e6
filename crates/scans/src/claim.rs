//! Starting a run, and the tenant's slots that runs take.

use scanplane_platform::jobs::{self, Message};
use scanplane_platform::journal::{Event, RelayEvents};
use scanplane_platform::table::{Key, Partition, Record, Stored, Transaction, Write};
use scanplane_platform::telemetry::TraceParent;
use scanplane_platform::{Actor, Error, Platform, Result, StoreResult, TenantId, tenants};

use crate::model::{Run, Scope};
use crate::overview::summary;
use crate::{ScanLimits, Scans, events, message};

pub(crate) enum ScopeClaim {
    Started,
    /// The scope changed after it was read. Perhaps another planner has just claimed it.
    ScopeChanged,
    TenantAtCap,
}

/// In one transaction: replaces the scope on condition that it is as read, takes a slot of the
/// scope and one of the tenant, and creates the run and its event.
///
/// If the process dies before the messages are sent, the planner's sweep sends them.
pub(crate) async fn start(
    platform: &Platform,
    read: &Stored<Scope>,
    mut scope: Scope,
    run: &Run,
    limits: ScanLimits,
    by: Option<&Actor>,
) -> StoreResult<ScopeClaim> {
    let run = &Run { trace: TraceParent::of(&tracing::Span::current()), ..run.clone() };
    scope.run_started(run);
    let started = by.into_iter().fold(events::run_started(run), Event::by);
    let mut writes = summary::put_scope(Some(read), &scope);
    writes.extend([
        Write::count_up(slots_key(&run.tenant_id), limits.max_concurrent_scans_per_tenant),
        Write::create(run),
        Write::create(&started),
    ]);
    if let Some(selection) = &run.selection {
        writes.extend(selection.hand_to(&run.tenant_id, Some(run.key()), run.started_at));
    }
    match platform.table.commit(writes).await? {
        commit if commit.is_applied() => {}
        commit if commit.was_refused_by(&scope.key()) => return Ok(ScopeClaim::ScopeChanged),
        _ => return Ok(ScopeClaim::TenantAtCap),
    }

    let relay = RelayEvents {}.envelope(&run.tenant_id);
    // A report's tasks are carried out by the request that brought it.
    let tasks = message::first_tasks(run).into_iter().filter(|_| !scope.takes_reports);
    jobs::wake(platform, tasks.chain([relay])).await;
    Ok(ScopeClaim::Started)
}

impl ScopeClaim {
    /// For a run that a request asks for: a lost race is tried again, and a full tenant refused.
    pub fn require(self, tx: &Transaction<'_>, limits: ScanLimits) -> Result<()> {
        let cap = limits.max_concurrent_scans_per_tenant;
        match self {
            Self::Started => Ok(()),
            Self::ScopeChanged => Err(tx.retry().into()),
            Self::TenantAtCap => Err(Error::conflict(
                "tenant_at_capacity",
                format!("the tenant already has {cap} runs going, which is its limit"),
            )),
        }
    }
}

/// Commit it with the write that ends the run.
pub(crate) fn free_slot(tenant: &TenantId) -> Write {
    Write::count_down(slots_key(tenant))
}

fn slots_key(tenant: &TenantId) -> Key {
    Partition::new(tenant, "capacity").key("slots")
}

pub(crate) async fn limits_of(scans: &Scans, tenant: &TenantId) -> Result<ScanLimits> {
    Ok(scans
        .settings
        .limits
        .of(&tenants::get(&scans.platform, tenant).await?, &scans.platform.editions))
}
