//! Putting refusals in the audit trail.

use scanplane_core::input::excerpt;
use scanplane_platform::journal::{AuditOutcome, Event};
use scanplane_platform::table::Write;
use scanplane_platform::{
    Actor, Credential, Platform, StoreError, StoreResult, TenantId, event_types, tenants,
};

use crate::{AccessRequest, Authorizer, RateUsage};

const RECORDED_PER_MINUTE: u32 = 10;

event_types! {
    ACCESS_DENIED = "scanplane.access.v1.AccessDenied" =>
        AccessDenied<'a> { method: &'a str, code: &'a str, reason: &'a str }
}

/// A request that was refused for who made it.
pub(crate) struct DenialRecord<'a> {
    pub actor: &'a Actor,
    pub request: &'a AccessRequest<'a>,
    pub code: &'a str,
    pub reason: &'a str,
}

impl DenialRecord<'_> {
    pub async fn record(&self, platform: &Platform) -> StoreResult<()> {
        let data =
            AccessDenied { method: self.request.method, code: self.code, reason: self.reason };
        let event = Event::new(
            &self.actor.tenant,
            ACCESS_DENIED,
            excerpt(self.request.path, 300),
            platform.now(),
            data,
        );
        let actor =
            Actor { trace_id: Some(self.request.trace_id.to_owned()), ..self.actor.clone() };
        let event = event.by(&actor).ending_in(AuditOutcome::Denied);
        match platform.table.commit([Write::create(&event)]).await {
            // The caller is refused either way, and should learn the true reason.
            Err(StoreError::DiskFull) => {
                tracing::error!(?event, "the disk is full, so this denial is only in the log");
                Ok(())
            }
            committed => committed.map(drop),
        }
    }
}

/// Whoever has sent a credential that proves nothing.
pub(crate) fn stranger(tenant: TenantId) -> Actor {
    Actor { credential: Credential::Unknown, ..Actor::operator(tenant, "unknown") }
}

impl Authorizer {
    /// For refusals that are not counted against the tenant's rate limit. Whoever holds a revoked
    /// key, or none, must not flood its audit trail, so these have a small limit of their own.
    /// A failure is only logged: the caller is refused either way, and should learn the true reason.
    pub(crate) async fn audit_sparingly(&self, denial: DenialRecord<'_>) {
        let (platform, Actor { tenant, credential, .. }) = (&self.platform, denial.actor);
        let counter = format!("lapsed#{credential}");
        let (now, most) = (platform.now(), RECORDED_PER_MINUTE);
        // Past the limit here, a flood costs the table nothing.
        if self.caches.refusals.count(&(tenant.clone(), counter.clone()), now, 60) > most.into() {
            return;
        }
        let record = async {
            if tenants::find(platform, tenant).await?.is_some()
                && !RateUsage::count(platform, tenant, &counter, most).await?.is_over()
            {
                denial.record(platform).await?;
            }
            StoreResult::Ok(())
        };
        if let Err(error) = record.await {
            tracing::error!(%error, %tenant, reason = denial.reason, "a denial is only in the log");
        }
    }
}
