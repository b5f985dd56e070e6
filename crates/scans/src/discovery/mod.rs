//! Finding out about an instance's targets without scanning them: which there are, and what may
//! be read in each. Only executors can reach a source, so a request leaves them a [`DiscoveryJob`].

mod check;
mod discover;

use scanplane_inventory::TargetId;
use scanplane_platform::prelude::*;
use scanplane_platform::{jobs, tenants};

pub use self::check::{AccessCheck, CheckRequested, NewCheck, checks, request_check};
use self::discover::Regions;
use crate::catalog::{Catalog, InstanceView};
use crate::connector::{Discoverer, Driver};
use crate::discovery_queue::{DiscoveryJob, DiscoveryWork, PendingDiscovery};
use crate::model::{DiscoveredTarget, DiscoveredTargets, Instance, InstanceStatus};
use crate::{TaskOutcome, events};

const REDISCOVER_EVERY: SignedDuration = SignedDuration::from_hours(1);

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct Account {
    pub account_id: TargetId,
    #[serde(flatten)]
    pub member: DiscoveredTarget,
}

/// Returns the instance as it is. Its `last_discovery` changes when the answer is in.
pub async fn request_discovery(
    catalog: &Catalog,
    actor: &Actor,
    id: &InstanceId,
) -> Result<InstanceView> {
    let platform = &catalog.platform;
    let (instance, _) = discoverable(catalog, &actor.tenant, id).await?;
    let discovery = DiscoveryJob::new(&instance, DiscoveryWork::Discover);
    let _ = platform
        .table
        .commit([
            discovery.store_request(platform.now()),
            announce(platform, actor, id, "discovery"),
        ])
        .await?;
    jobs::wake(platform, [discovery.envelope(&actor.tenant)]).await;
    Ok(InstanceView::of(catalog, instance).await?)
}

/// The instance's targets, listed and found, in order of id.
pub async fn accounts(
    platform: &Platform,
    tenant: &TenantId,
    id: &InstanceId,
    page: PageRequest<TargetId>,
) -> Result<Page<Account>> {
    let roster = Instance::load(platform, tenant, id).await?.roster(&platform.blobs).await?;
    let active = roster.active();
    let account = |id: &TargetId| {
        let member =
            roster.members.get(id).cloned().unwrap_or_else(|| DiscoveredTarget::through(id));
        let member = DiscoveredTarget { is_active: active.contains(id), ..member };
        Ok((id.clone(), Some(Account { account_id: id.clone(), member })))
    };
    let rest = roster.known().into_iter().filter(|id| page.after.as_ref() < Some(id));
    let rest: Vec<_> = rest.take(page.limit + 1).map(account).collect();
    Ok(Page::collect(futures::stream::iter(rest), page.limit, usize::MAX).await?)
}

async fn discoverable(
    catalog: &Catalog,
    tenant: &TenantId,
    id: &InstanceId,
) -> Result<(Instance, DiscoveredTargets)> {
    let instance = Instance::load(&catalog.platform, tenant, id).await?.into_inner();
    instance.require_live()?;
    let roster = instance.roster(&catalog.platform.blobs).await?;
    if !catalog.kind(&instance.connector_kind).can_discover() {
        let detail = format!("a connector of the kind `{}` can only scan", instance.connector_kind);
        Err(Error::conflict("cannot_survey", detail))
    } else if roster.declared.is_empty() {
        Err(Error::conflict("no_targets", "the instance has no targets; give it one first"))
    } else {
        Ok((instance, roster))
    }
}

fn announce(platform: &Platform, actor: &Actor, id: &InstanceId, survey: &str) -> Write {
    let data = events::DiscoveryRequested { instance_id: id, survey };
    Write::create(
        &Event::new(&actor.tenant, events::SURVEY_REQUESTED, id, platform.now(), data).by(actor),
    )
}

impl Catalog {
    /// Safe to repeat and to abandon. A discovery that is asked for again meanwhile stays asked for.
    pub(crate) async fn run_discovery(&self, discovery: &DiscoveryJob) -> Result<TaskOutcome> {
        let platform = &self.platform;
        let order = platform.table.get::<PendingDiscovery>(&discovery.key()).await?;
        let Some(order) = order.filter(|order| order.messages_sent > 0) else {
            return Ok(TaskOutcome::NothingToDo);
        };
        let instance =
            Instance::load(platform, &discovery.tenant_id, &discovery.instance_id).await?;
        let roster = instance.roster(&platform.blobs).await?;
        let again_later = |was_asked_for| {
            let (discovery, send_at) = (discovery.clone(), platform.now() + REDISCOVER_EVERY);
            let later = PendingDiscovery { discovery, messages_sent: 0, send_at, was_asked_for };
            Write::replace(&order, &later)
        };
        let is_active = tenants::get(platform, &discovery.tenant_id).await?.is_active();
        let mut next = Write::delete(&order);
        match &discovery.job {
            _ if instance.status == InstanceStatus::Archived => {}
            _ if !is_active => next = again_later(order.was_asked_for),
            DiscoveryWork::Check(target) => self.check(&instance, &roster, target).await?,
            DiscoveryWork::Discover => {
                if self.has_organization(&instance, &roster) {
                    next = again_later(false);
                }
                let regions = if order.was_asked_for { Regions::AllAndTried } else { Regions::All };
                self.discover(&instance, roster, regions, &[]).await?;
            }
        }
        let _ = platform.table.commit([next]).await?;
        Ok(TaskOutcome::Prepared)
    }

    fn discoverer(&self, Instance { connector_kind, .. }: &Instance) -> Result<&dyn Discoverer> {
        let discoverer = match self.kinds.driver(connector_kind) {
            Driver::Paged(connector) => connector.discoverer(),
            _ => None,
        };
        discoverer.ok_or_else(|| Error::not_found("surveyor of the kind", connector_kind))
    }
}
