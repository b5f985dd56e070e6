//! Claiming due scopes.

use std::collections::BTreeMap;

use futures::{StreamExt, TryStreamExt, stream};
use scanplane_platform::table::{DueEntry, Key, Write};
use scanplane_platform::tenants::{self, Tenant};
use scanplane_platform::{CancellationToken, Result, StoreResult, TenantId, telemetry};
use tracing::Instrument;

use super::decide::{PlanDecision, decide};
use super::{TickReport, waiting};
use crate::claim::{self, ScopeClaim};
use crate::model::{Instance, InstanceStatus, Scope};
use crate::overview::summary;
use crate::{Scans, events};

const TENANTS_AT_ONCE: usize = 32;
/// Bounds a tick's memory. A tenant's other due scopes are left to later ticks.
const MAX_SCOPES_PER_TENANT: usize = 10_000;

/// Reads the whole index before claiming, so that one tenant's backlog cannot hide another's scope.
pub async fn claim_all(scans: &Scans, wind_down: &CancellationToken) -> StoreResult<TickReport> {
    let mut by_tenant = BTreeMap::<TenantId, Vec<DueEntry>>::new();
    let mut index = scans.platform.table.due::<Scope>(scans.platform.now());
    while let Some(due) = index.try_next().await? {
        let scopes = by_tenant.entry(due.tenant.clone()).or_default();
        if scopes.len() < MAX_SCOPES_PER_TENANT {
            scopes.push(due);
        }
    }

    // The tenant that has waited longest goes first, in case the tick is cut short.
    let mut tenants: Vec<_> = by_tenant.into_iter().collect();
    tenants.iter_mut().for_each(|(_, scopes)| scopes.sort_by_key(|due| due.at));
    tenants.sort_by_key(|(_, scopes)| scopes.first().map(|due| due.at));
    let reports = stream::iter(tenants).map(|(tenant, scopes)| async move {
        let claimed = claim_or_list(scans, &tenant, &scopes, wind_down).await;
        TickReport::or_failure(&format!("the tenant {tenant}"), claimed)
    });
    Ok(reports.buffer_unordered(TENANTS_AT_ONCE).fold(TickReport::default(), TickReport::sum).await)
}

/// Fills one tenant's free slots between ticks.
pub(crate) async fn claim_waiting(
    scans: &Scans,
    tenant: &TenantId,
    wind_down: &CancellationToken,
) -> Result<TickReport> {
    let (platform, owner) = (&scans.platform, &tenants::get(&scans.platform, tenant).await?);
    let mut report = TickReport::default();
    while report.tenants_at_cap == 0
        && !wind_down.is_cancelled()
        && let Some(batch) = waiting::first(platform, tenant).await?
    {
        let (claimed, done) = claim_in_turn(scans, &batch.scopes, owner, wind_down).await;
        waiting::remove(platform, &batch, done).await?;
        report += claimed;
    }
    Ok(report)
}

/// For scopes that have just been made due, which the index may not list yet.
pub async fn claim_these(scans: &Scans, tenant: &TenantId, scopes: Vec<Key>) -> Result<TickReport> {
    let at = scans.platform.now();
    let scopes =
        Vec::from_iter(scopes.into_iter().map(|key| DueEntry { tenant: tenant.clone(), key, at }));
    claim_or_list(scans, tenant, &scopes, &CancellationToken::new()).await
}

/// Those that find no slot go on the tenant's waiting list.
async fn claim_or_list(
    scans: &Scans,
    tenant: &TenantId,
    scopes: &[DueEntry],
    wind_down: &CancellationToken,
) -> Result<TickReport> {
    let owner = &tenants::get(&scans.platform, tenant).await?;
    let keys = Vec::from_iter(scopes.iter().map(|due| due.key.clone()));
    let (report, done) = claim_in_turn(scans, &keys, owner, wind_down).await;
    if report.tenants_at_cap > 0 {
        waiting::add(&scans.platform, tenant, &scopes[done..]).await?;
    }
    Ok(report)
}

/// One scope at a time: every claim writes the tenant's slot counter, and would conflict on it.
/// Also returns how many of them were dealt with before the slots or the time ran out.
async fn claim_in_turn(
    scans: &Scans,
    scopes: &[Key],
    owner: &Tenant,
    wind_down: &CancellationToken,
) -> (TickReport, usize) {
    let (mut report, mut done) = (TickReport::default(), 0);
    while !wind_down.is_cancelled()
        && let Some(key) = scopes.get(done)
    {
        let claimed = claim_one(scans, key, owner).await;
        report += TickReport::or_failure(&format!("the scope {key}"), claimed);
        if report.tenants_at_cap > 0 {
            break;
        }
        done += 1;
    }
    (report, done)
}

/// A scope that changes under us is left for the next tick, if it is still due.
async fn claim_one(scans: &Scans, key: &Key, owner: &Tenant) -> Result<TickReport> {
    let (platform, mut report) = (&scans.platform, TickReport::default());
    let Some(read) = platform.table.get::<Scope>(key).await? else { return Ok(report) };
    let instance = Instance::load(platform, &read.tenant_id, &read.instance_id).await?;
    let (now, limits) = (platform.now(), scans.settings.limits.of(owner, &platform.editions));
    let status = match instance.status {
        status if owner.is_active() || status == InstanceStatus::Archived => status,
        _ => InstanceStatus::Paused,
    };

    match decide(&read, status, limits, now)? {
        PlanDecision::Leave => {}
        PlanDecision::Pass(scope) => {
            drop(platform.table.commit(summary::put_scope(Some(&read), &scope)).await?)
        }
        PlanDecision::Skip(scope, skip) => {
            let event = events::run_skipped(&scope, &skip, now);
            let mut writes = summary::put_scope(Some(&read), &scope);
            writes.push(Write::create(&event));
            report.due_times_skipped = platform.table.commit(writes).await?.is_applied().into();
        }
        PlanDecision::Start { scope, run, due_at, after_outage } => {
            let span = tracing::info_span!("claim", tenant = %run.tenant_id, run = %run.id);
            let claiming = claim::start(platform, &read, scope, &run, limits, None);
            match claiming.instrument(telemetry::in_trace(None, span)).await? {
                ScopeClaim::ScopeChanged => {}
                ScopeClaim::TenantAtCap => report.tenants_at_cap = 1,
                ScopeClaim::Started => {
                    report.runs_started = 1;
                    report.claim_lag = now.duration_since(due_at);
                    if after_outage {
                        tracing::warn!(
                            tenant = %run.tenant_id,
                            scope = %read.id,
                            delay_seconds = report.claim_lag.as_secs(),
                            "scheduler.catch_up_skipped"
                        );
                    }
                }
            }
        }
    }
    Ok(report)
}
