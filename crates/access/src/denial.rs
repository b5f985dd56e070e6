use scanplane_core::input::excerpt;
use scanplane_platform::journal::{AuditOutcome, Event};
use scanplane_platform::table::Write;
use scanplane_platform::{Actor, Platform, StoreError, StoreResult, event_types};

use crate::{AccessRequest, RateUsage};

const LAPSED_USES_RECORDED_PER_MINUTE: u32 = 10;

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
        let event = event.by(self.actor).ending_in(AuditOutcome::Denied);
        match platform.table.commit([Write::create(&event)]).await {
            // The caller is refused either way, and should learn the true reason.
            Err(StoreError::DiskFull) => {
                tracing::error!(?event, "the disk is full, so this denial is only in the log");
                Ok(())
            }
            committed => committed.map(drop),
        }
    }

    /// Whoever holds a revoked key must not use up the tenant's rate limit or flood its audit
    /// trail, so these have a small limit of their own.
    pub async fn record_sparingly(&self, platform: &Platform) -> StoreResult<()> {
        let Actor { tenant, credential, .. } = self.actor;
        let counter = format!("lapsed#{credential}");
        let usage =
            RateUsage::count(platform, tenant, &counter, LAPSED_USES_RECORDED_PER_MINUTE).await?;
        if usage.is_over() { Ok(()) } else { self.record(platform).await }
    }
}
