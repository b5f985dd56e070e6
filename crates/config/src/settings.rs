use scanplane_access::Thumbprint;
use scanplane_platform::limits::Limit;
use scanplane_platform::prelude::*;

use crate::Config;
use crate::ids::Environment;

/// The part of the operator's settings that configuration follows.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ConfigSettings {
    /// Those in which every change needs approval.
    pub protected_environments: Vec<Environment>,
    /// Unless a tenant's edition has its own.
    pub max_keys: u32,
    pub max_sets: u32,
    /// The thumbprints of the keys that may sign policy packs, each under a name.
    pub pack_signers: BTreeMap<String, Thumbprint>,
    /// The limits for all tenants, from the other parts of the settings.
    #[serde(skip)]
    pub limits: BTreeMap<Limit, u32>,
}

impl Default for ConfigSettings {
    fn default() -> Self {
        Self {
            protected_environments: ["prod", "production"]
                .into_iter()
                .flat_map(str::parse)
                .collect(),
            max_keys: 50_000,
            max_sets: 1000,
            pack_signers: BTreeMap::new(),
            limits: BTreeMap::new(),
        }
    }
}

impl Config {
    pub(crate) fn max_keys(&self, tenant: &Tenant) -> usize {
        let built_in = match tenant.edition.as_deref() {
            Some("starter") => 1000,
            Some("pro") => 10_000,
            _ => u32::MAX,
        };
        let own = self.platform.editions.of(tenant).max_config_keys;
        own.unwrap_or(built_in.min(self.settings.max_keys)) as usize
    }

    pub(crate) fn max_sets(&self, tenant: &Tenant) -> u32 {
        self.platform.editions.of(tenant).max_config_sets.unwrap_or(self.settings.max_sets)
    }
}
