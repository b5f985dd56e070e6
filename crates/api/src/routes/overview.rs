use scanplane_core::coverage::{Coverage, Gap, GapCode};
use scanplane_core::ids::InstanceId;
use scanplane_core::page::Page;
use scanplane_platform::{StoreError, TenantId, journal};
use scanplane_scans::overview::{
    self, AccountFreshness, AccountPosition, AccountQuery, Health, InstanceOverview,
    OverviewFilter, OverviewRow, Ranking,
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Reply;
use crate::extract::{Caller, Id, List, Params};
use crate::reply::Json;
use crate::{Api, State};

pub(super) async fn list(
    api: State,
    Caller(actor): Caller,
    List(filter, page): List<OverviewFilter, InstanceId>,
) -> Reply<Json<Page<OverviewRow>>> {
    Ok(Json(overview::list(api.platform(), &actor.tenant, &filter, page).await?))
}

pub(super) async fn deep(
    api: State,
    Caller(actor): Caller,
    Id(id): Id<InstanceId>,
) -> Reply<Json<InstanceOverview>> {
    Ok(Json(overview::deep(api.platform(), &actor.tenant, &id).await?))
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(rename = "Rebuilt")]
pub struct OverviewRebuilt {
    /// How many items of the evidence were wrong.
    pub repaired: usize,
}

pub(super) async fn rebuild(
    api: State,
    Caller(actor): Caller,
    Id(id): Id<InstanceId>,
) -> Reply<Json<OverviewRebuilt>> {
    Ok(Json(OverviewRebuilt {
        repaired: overview::rebuild(api.platform(), &actor.tenant, &id).await?,
    }))
}

pub(super) async fn accounts(
    api: State,
    Caller(actor): Caller,
    Id(id): Id<InstanceId>,
    List(query, page): List<AccountQuery, AccountPosition>,
) -> Reply<Json<Page<AccountFreshness>>> {
    Ok(Json(overview::accounts(api.platform(), &actor.tenant, &id, query, page).await?))
}

pub(super) async fn ranking(
    api: State,
    Caller(actor): Caller,
    List(filter, page): List<OverviewFilter, usize>,
) -> Reply<Json<Ranking>> {
    let ranking = overview::ranking(api.platform(), &actor.tenant, &filter, page).await?;
    let coverage = ranking.coverage.with(shared_gaps(&api, &actor.tenant).await?);
    Ok(Json(Ranking { coverage, ..ranking }))
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct CoverageQuery {
    /// Only this instance's inventory.
    instance_id: Option<InstanceId>,
    /// Leave out feeds and the delivery of events.
    #[serde(default)]
    inventory_only: bool,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(rename = "Reached")]
pub struct CoverageReply {
    /// That of the worst instance, and at least `degraded` while a feed or the delivery of events
    /// fails. `null` if there is nothing to judge.
    pub health: Option<Health>,
    /// In entities.
    pub coverage: Coverage,
}

pub(super) async fn coverage(
    api: State,
    Caller(actor): Caller,
    Params(CoverageQuery { instance_id, inventory_only }): Params<CoverageQuery>,
) -> Reply<Json<CoverageReply>> {
    let reach = overview::reach(api.platform(), &actor.tenant, instance_id.as_ref()).await?;
    let shared = match inventory_only || instance_id.is_some() {
        true => Vec::new(),
        false => shared_gaps(&api, &actor.tenant).await?,
    };
    // A publisher's broken record leaves a gap, but nothing here has stopped working.
    let is_failing = shared.iter().any(|gap| gap.code != GapCode::RefusedAdvisories);
    let health = reach.worst.max(is_failing.then_some(Health::Degraded));
    Ok(Json(CoverageReply { health, coverage: reach.coverage.with(shared) }))
}

/// What is wrong that is no instance's fault.
async fn shared_gaps(api: &Api, tenant: &TenantId) -> Result<Vec<Gap>, StoreError> {
    let feeds = scanplane_rescans::coverage::gaps(api.platform(), &api.rescans.settings);
    let (feeds, events) = tokio::try_join!(feeds, journal::gaps(&api.journal, tenant))?;
    Ok([feeds, events].concat())
}
