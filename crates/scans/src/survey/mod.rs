//! Finding out about an instance's targets without scanning them: which there are, and what may
//! be read in each. Only executors can reach a source, so a request leaves them an [`Errand`].

mod check;
mod discover;
mod errand;

use scanplane_core::ids::InstanceId;
use scanplane_core::page::{Page, PageRequest};
use scanplane_inventory::TargetId;
use scanplane_platform::journal::Event;
use scanplane_platform::table::Write;
use scanplane_platform::{Actor, Error, Platform, TenantId};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::json;

pub use self::check::{AccessCheck, CheckRequested, NewCheck, checks, request_check};
pub(crate) use self::errand::resend_due;
pub use self::errand::{Errand, Job};
use crate::catalog::{Catalog, InstanceView};
use crate::model::{Instance, Member, Roster};
use crate::{events, message};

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
    message::wake(platform, [errand.envelope()]).await;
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
