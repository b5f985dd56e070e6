//! What stands above a set: its tenant's environments and packs, and the operator's packs.

use scanplane_access::Thumbprint;
use scanplane_platform::prelude::*;
use scanplane_platform::tenants;

use crate::Config;
use crate::ids::Environment;
use crate::model::{DeclaredEnvironment, PackContent, PackSummary, SetRecord};

/// One for each tenant, and one with what tenants share for the operator. Being one record, it is
/// one condition on a deployment's commit.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct GovernanceRecord {
    pub tenant_id: TenantId,
    pub environments: Vec<DeclaredEnvironment>,
    pub environments_version: Version,
    pub signers: BTreeMap<String, Thumbprint>,
    pub signers_version: Version,
    pub packs: Vec<InstalledPack>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct InstalledPack {
    pub summary: PackSummary,
    pub content: InlineOrBlob<PackContent>,
}

fn key_of(owner: &TenantId) -> Key {
    Partition::new(owner, "config-governance").key("all")
}

impl Record for GovernanceRecord {
    const KIND: &'static str = "config-governance";

    fn key(&self) -> Key {
        key_of(&self.tenant_id)
    }
}

pub(crate) struct Governance {
    pub tenant: Tenant,
    own: Option<Stored<GovernanceRecord>>,
    shared: Option<Stored<GovernanceRecord>>,
    pub protected: Vec<Environment>,
}

impl Governance {
    pub fn environments(&self) -> &[DeclaredEnvironment] {
        self.own.as_ref().map_or(&[], |own| &own.environments)
    }

    pub fn is_protected(&self, environment: &Environment) -> bool {
        self.protected.contains(environment)
    }

    /// Those that hold for the tenant, the highest level first.
    pub fn packs(&self) -> Vec<&InstalledPack> {
        let all = self.shared.iter().chain(&self.own).flat_map(|record| &record.packs);
        let mut packs = Vec::from_iter(all.filter(|pack| {
            let edition = &pack.summary.target.edition;
            edition.is_none() || *edition == self.tenant.edition
        }));
        packs.sort_by_key(|pack| (pack.summary.level, &pack.summary.name));
        packs
    }

    pub fn packs_of(&self, set: &SetRecord) -> Vec<&InstalledPack> {
        let mut packs = self.packs();
        packs.retain(|pack| pack.summary.target.includes_set(&set.view.name));
        packs
    }

    pub fn has_policies_for(&self, set: &SetRecord) -> bool {
        set.has_policies() || !self.packs_of(set).is_empty()
    }

    /// Commit them with a change that was decided on after this was read.
    pub fn checks(&self) -> [Write; 2] {
        [(&self.tenant.id, &self.own), (&TenantId::shared(), &self.shared)]
            .map(|(owner, read)| Write::check_optional(key_of(owner), read.as_ref()))
    }
}

impl Config {
    pub(crate) async fn governance(&self, tenant: &TenantId) -> Result<Governance> {
        let keys = [key_of(tenant), key_of(&TenantId::shared())];
        let records = async { Ok(self.platform.table.get_many::<GovernanceRecord>(&keys).await?) };
        let (tenant, records) = tokio::try_join!(tenants::get(&self.platform, tenant), records)?;
        let (mut own, mut shared): (Vec<_>, Vec<_>) =
            records.into_iter().partition(|record| record.tenant_id == tenant.id);
        let declared = own.iter().flat_map(|own| &own.environments).filter(|one| one.protected);
        let mut protected = self.settings.protected_environments.clone();
        for one in declared {
            protected.extend(Some(one.name.clone()).filter(|name| !protected.contains(name)));
        }
        Ok(Governance { tenant, own: own.pop(), shared: shared.pop(), protected })
    }

    pub(crate) async fn governance_record(
        &self,
        owner: &TenantId,
    ) -> StoreResult<GovernanceRecord> {
        let read = self.platform.table.get::<GovernanceRecord>(&key_of(owner)).await?;
        Ok(read.map(Stored::into_inner).unwrap_or_default())
    }

    /// `edit` returns its result, and the event that reports it unless nothing has changed.
    pub(crate) async fn change_governance<T>(
        &self,
        owner: &TenantId,
        edit: impl Fn(&mut GovernanceRecord) -> Result<(T, Option<Write>)>,
    ) -> Result<T> {
        transact(&self.platform.table, async |tx| {
            let read = self.platform.table.get::<GovernanceRecord>(&key_of(owner)).await?;
            let old = read.as_deref().cloned().unwrap_or_default();
            let mut record = GovernanceRecord { tenant_id: owner.clone(), ..old };
            let (result, event) = edit(&mut record)?;
            if let Some(event) = event {
                self.commit(&tx, owner, [Write::put(read.as_ref(), &record), event]).await?;
            }
            Ok(result)
        })
        .await
    }
}
