//! Finding out about an instance's targets without scanning them: which there are, and what may
//! be read in each. Only executors can reach a source, so a request leaves them an [`Errand`].

mod check;
mod discover;

use jiff::SignedDuration;
use scanplane_core::ids::InstanceId;
use scanplane_core::page::{Page, PageRequest};
use scanplane_inventory::TargetId;
use scanplane_platform::jobs::{self, Message};
use scanplane_platform::journal::Event;
use scanplane_platform::table::Write;
use scanplane_platform::{Actor, Error, Platform, TenantId};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::json;

pub use self::check::{AccessCheck, CheckRequested, NewCheck, checks, request_check};
use self::discover::Regions;
use crate::catalog::{Catalog, InstanceView};
use crate::connector::{Driver, Surveyor};
use crate::model::{Instance, InstanceStatus, Member, Roster};
use crate::survey_queue::{Errand, Job, Order};
use crate::{Executed, events};

const REDISCOVER_EVERY: SignedDuration = SignedDuration::from_hours(1);

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct Account {
    pub account_id: TargetId,
    #[serde(flatten)]
    pub member: Member,
}

/// Returns the instance as it is. Its `last_discovery` changes when the answer is in.
pub async fn request_discovery(
    catalog: &Catalog,
    actor: &Actor,
    id: &InstanceId,
) -> Result<InstanceView, Error> {
    let platform = &catalog.platform;
    let (instance, _) = surveyable(catalog, &actor.tenant, id).await?;
    let errand = Errand::new(&instance, Job::Discover);
    let _ = platform
        .table
        .commit([errand.order(platform.now()), announce(platform, actor, id, "discovery")])
        .await?;
    jobs::wake(platform, [errand.envelope(&actor.tenant)]).await;
    Ok(InstanceView::of(&platform.blobs, instance).await?)
}

/// The instance's targets, listed and found, in order of id.
pub async fn accounts(
    platform: &Platform,
    tenant: &TenantId,
    id: &InstanceId,
    page: PageRequest<TargetId>,
) -> Result<Page<Account>, Error> {
    let roster = Instance::load(platform, tenant, id).await?.roster(&platform.blobs).await?;
    let active = roster.active();
    let account = |id: &TargetId| {
        let member = roster.members.get(id).cloned().unwrap_or_else(|| Member::through(id));
        let member = Member { is_active: active.contains(id), ..member };
        Ok((id.clone(), Some(Account { account_id: id.clone(), member })))
    };
    let rest = roster.known().into_iter().filter(|id| page.after.as_ref() < Some(id));
    let rest: Vec<_> = rest.take(page.limit + 1).map(account).collect();
    Ok(Page::collect(futures::stream::iter(rest), page.limit, usize::MAX).await?)
}

async fn surveyable(
    catalog: &Catalog,
    tenant: &TenantId,
    id: &InstanceId,
) -> Result<(Instance, Roster), Error> {
    let instance = Instance::load(&catalog.platform, tenant, id).await?.into_inner();
    instance.require_live()?;
    let roster = instance.roster(&catalog.platform.blobs).await?;
    if !catalog.kind(&instance.connector_kind).can_survey() {
        let detail = format!("a connector of the kind `{}` can only scan", instance.connector_kind);
        Err(Error::conflict("cannot_survey", detail))
    } else if roster.declared.is_empty() {
        Err(Error::conflict("no_targets", "the instance has no targets; give it one first"))
    } else {
        Ok((instance, roster))
    }
}

fn announce(platform: &Platform, actor: &Actor, id: &InstanceId, survey: &str) -> Write {
    let data = json!({"instance_id": id, "survey": survey});
    Write::create(
        &Event::new(&actor.tenant, events::SURVEY_REQUESTED, id, platform.now(), data).by(actor),
    )
}

impl Catalog {
    /// Safe to repeat and to abandon. A survey that is asked for again meanwhile stays asked for.
    pub(crate) async fn run_errand(&self, errand: &Errand) -> Result<Executed, Error> {
        let platform = &self.platform;
        let order = platform.table.get::<Order>(&errand.key()).await?;
        let Some(order) = order.filter(|order| order.messages_sent > 0) else {
            return Ok(Executed::NothingToDo);
        };
        let instance = Instance::load(platform, &errand.tenant_id, &errand.instance_id).await?;
        let roster = instance.roster(&platform.blobs).await?;
        let mut next = Write::delete(&order);
        match &errand.job {
            _ if instance.status == InstanceStatus::Archived => {}
            Job::Check(target) => self.check(&instance, &roster, target).await?,
            Job::Discover => {
                if self.has_organization(&instance, &roster) {
                    let (errand, send_at) = (errand.clone(), platform.now() + REDISCOVER_EVERY);
                    next = Write::replace(&order, &Order { errand, messages_sent: 0, send_at });
                }
                self.discover(&instance, roster, Regions::All, &[]).await?;
            }
        }
        let _ = platform.table.commit([next]).await?;
        Ok(Executed::Surveyed)
    }

    fn surveyor(&self, Instance { connector_kind, .. }: &Instance) -> Result<&dyn Surveyor, Error> {
        let surveyor = match self.kinds.driver(connector_kind) {
            Driver::Paged(connector) => connector.surveyor(),
            _ => None,
        };
        surveyor.ok_or_else(|| Error::not_found("surveyor of the kind", connector_kind))
    }
}
