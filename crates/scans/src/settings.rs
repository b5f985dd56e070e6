use scanplane_inventory::DeletionGuard;
use scanplane_platform::limits::{Editions, Limit};
use scanplane_platform::prelude::*;

/// The part of the operator's settings that scans follow.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ScanSettings {
    pub limits: ScanLimits,
    pub deletion_guard: DeletionGuard,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ScanLimits {
    pub max_concurrent_scans_per_tenant: u32,
    pub run_retention_days: u32,
}

impl Default for ScanLimits {
    fn default() -> Self {
        Self { max_concurrent_scans_per_tenant: 100, run_retention_days: 365 }
    }
}

impl ScanLimits {
    pub(crate) fn expiry_of_run(self, started_at: Timestamp) -> Timestamp {
        started_at + SignedDuration::from_hours(24 * i64::from(self.run_retention_days))
    }

    /// Those in force for one tenant.
    pub(crate) fn of(self, tenant: &Tenant, editions: &Editions) -> Self {
        Self {
            max_concurrent_scans_per_tenant: editions.in_force(
                tenant,
                Limit::MaxConcurrentScans,
                self.max_concurrent_scans_per_tenant,
            ),
            run_retention_days: editions.in_force(
                tenant,
                Limit::RunRetentionDays,
                self.run_retention_days,
            ),
        }
    }
}
