//! The set `scanplane`: the limits that a tenant puts on itself. What is live in `prod` holds.

use scanplane_core::input;
use scanplane_platform::limits::Limit;
use scanplane_platform::prelude::*;
use scanplane_platform::tenants;

use crate::Config;
use crate::content::overlay::DefaultLayers;

pub const ENVIRONMENT: &str = "prod";
/// Enough to take the change back with.
const MIN_REQUESTS_PER_MINUTE: u32 = 60;

impl Config {
    /// Its lower layers are the operator's ceilings.
    pub(crate) fn ceilings(&self, tenant: &Tenant) -> DefaultLayers {
        let own = Limit::ALL
            .into_iter()
            .filter_map(|limit| Some((limit, self.platform.editions.ceiling(tenant, limit)?)));
        DefaultLayers {
            global: json!(self.settings.limits),
            edition: json!(BTreeMap::from_iter(own)),
        }
    }

    pub(crate) fn limits_schema(&self, tenant: &Tenant) -> Value {
        let property = |(&limit, &for_all): (&Limit, &u32)| {
            let ceiling = self.platform.editions.ceiling(tenant, limit).unwrap_or(for_all);
            let floor = if limit == Limit::RequestsPerMinute {
                MIN_REQUESTS_PER_MINUTE.min(ceiling)
            } else {
                *limit.range().start()
            };
            (limit.to_string(), json!({"type": "integer", "minimum": floor, "maximum": ceiling}))
        };
        json!({"additionalProperties": false, "properties": Map::from_iter(self.settings.limits.iter().map(property))})
    }

    /// Commit it with the deployment. The planner reads the tenant anyway, so the limits cost it nothing.
    pub(crate) async fn apply_limits(&self, tenant: &TenantId, content: &Value) -> Result<Write> {
        let read = tenants::load(&self.platform, tenant).await?;
        Ok(Write::replace(
            &read,
            &Tenant { own_limits: input::decode("", content)?, ..(*read).clone() },
        ))
    }
}
