//! A run that this process is carrying out itself.

use std::time::Duration;

use scanplane_core::page::PageRequest;
use scanplane_platform::Error;
use scanplane_platform::tenants::{self, Tenant};
use scanplane_scans::runs::{self, RunView};
use scanplane_scans::{Scans, planner, run_requests};

use crate::commands::prelude::*;

pub const USER: &str = "cli";

/// Follows the run, and looks after it meanwhile as a planner would.
pub async fn follow(scans: &Scans, run: &RunView) -> Result<RunView> {
    terminal::follow(run, async || {
        planner::supervise(scans, &run.tenant_id, &run.id).await?;
        Ok(runs::get(&scans.platform, &run.tenant_id, &run.id).await?)
    })
    .await
}

/// Nothing would carry the run on after this process, so an interruption cancels it.
pub async fn follow_or_cancel(
    scans: &Scans,
    run: &RunView,
    interrupted: impl Future<Output = ()>,
) -> Result<RunView> {
    tokio::select! {
        ended = follow(scans, run) => return ended,
        () = interrupted => {}
    }
    match runs::cancel(&scans.platform, &Actor::operator(run.tenant_id.clone(), USER), &run.id)
        .await
    {
        Ok(_) | Err(Error::Conflict { .. }) => follow(scans, run).await,
        Err(error) => Err(error.into()),
    }
}

/// Carries out every tenant's run requests that are due, and those that an earlier process left.
pub async fn finish_rescans(scans: &Scans) -> Result<()> {
    let platform = &scans.platform;
    run_requests::dispatch(scans, &TenantId::shared(), None).await?;
    for Tenant { id: tenant, .. } in tenants::all(platform).await? {
        loop {
            // Looked at on both sides, because a run that ends meanwhile frees a slot for a run request.
            let was_idle = run_requests::in_flight(platform, &tenant).await?.is_empty();
            run_requests::dispatch(scans, &tenant, None).await?;
            let running = run_requests::in_flight(platform, &tenant).await?;
            if was_idle && running.is_empty() {
                break;
            }
            for run in &running {
                planner::supervise(scans, &tenant, run).await?;
            }
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
    }
    Ok(())
}

/// With no server, nothing else would.
pub async fn finish_own_rescans(client: &Client) -> Result<()> {
    match client.own_scans() {
        Some(scans) => finish_rescans(scans).await,
        None => Ok(()),
    }
}

pub async fn print_with_changes(scans: &Scans, run: &RunView) -> Result<()> {
    let first = PageRequest::first(terminal::CHANGES_SHOWN);
    let changes = runs::changes(&scans.platform, &run.tenant_id, &run.id, first).await?;
    terminal::print_run(run);
    terminal::print_changes(&changes.items, run.totals.changes);
    Ok(())
}
