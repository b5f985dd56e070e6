use scanplane_core::coverage::{Gap, GapCode};
use scanplane_platform::{StoreError, journal};
use scanplane_scans::overview::{self, Health, Ranking};

use super::Reply;
use crate::messages::{CoverageQuery, CoverageReply, OverviewRebuilt};
use crate::routes::prelude::*;

pub(super) fn add_to(routes: &mut RouteTable<'_>) {
    routes.add(LIST_OVERVIEW, async |cx: LimitedCaller, List(filter, page)| {
        Ok(overview::list(cx.accounts(), &filter, page).await?)
    });
    routes.add(RANK_BY_HEALTH, async |cx: LimitedCaller, List(filter, page)| {
        let ranking = overview::ranking(cx.accounts(), &filter, page).await?;
        let coverage = ranking.coverage.with(shared_gaps(&cx).await?);
        Ok(Ranking { coverage, ..ranking })
    });
    routes.add(GET_COVERAGE, coverage);
    routes.add(GET_OVERVIEW, async |cx: LimitedCaller, Id(id)| {
        cx.accounts().require_instance(&id).await?;
        Ok(overview::deep(cx.platform(), cx.tenant(), &id).await?)
    });
    routes.add(LIST_FRESHNESS, async |cx: LimitedCaller, (Id(id), List(query, page))| {
        Ok(overview::accounts(cx.accounts(), &id, query, page).await?)
    });
    routes.add(REBUILD_OVERVIEW, async |cx: Caller, Id(id)| {
        Ok(OverviewRebuilt {
            repaired: overview::rebuild(cx.platform(), &cx.actor.tenant, &id).await?,
        })
    });
}

async fn coverage(
    cx: LimitedCaller,
    Params(CoverageQuery { instance_id, inventory_only }): Params<CoverageQuery>,
) -> Reply<CoverageReply> {
    let reach = overview::reach(cx.accounts(), instance_id.as_ref()).await?;
    let shared = match inventory_only || instance_id.is_some() {
        true => Vec::new(),
        false => shared_gaps(&cx).await?,
    };
    // A publisher's broken record leaves a gap, but nothing here has stopped working.
    let is_failing = shared.iter().any(|gap| gap.code != GapCode::RefusedAdvisories);
    let health = reach.worst.max(is_failing.then_some(Health::Degraded));
    Ok(CoverageReply { health, coverage: reach.coverage.with(shared) })
}

/// What is wrong that is no instance's fault, and so is not in any account.
async fn shared_gaps(cx: &LimitedCaller) -> Result<Vec<Gap>, StoreError> {
    if !cx.reach.is_whole() {
        return Ok(Vec::new());
    }
    let feeds = scanplane_rescans::coverage::gaps(cx.platform(), &cx.rescans.settings);
    let (feeds, events) = tokio::try_join!(feeds, journal::gaps(&cx.journal, cx.tenant()))?;
    Ok([feeds, events].concat())
}
