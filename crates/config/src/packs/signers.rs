//! The keys whose bundles are accepted.

use scanplane_access::Thumbprint;
use scanplane_platform::journal::{self, EditEventData};
use scanplane_platform::prelude::*;

use crate::{Config, events};

const MAX_SIGNERS: usize = 20;

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct NewSigners {
    /// The thumbprint of each public key, by RFC 7638, under a name.
    pub signers: BTreeMap<String, Thumbprint>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct PackSigners {
    pub signers: BTreeMap<String, Thumbprint>,
    pub version: Version,
}

impl Config {
    pub async fn pack_signers(&self, tenant: &TenantId) -> StoreResult<PackSigners> {
        let record = self.governance_record(tenant).await?;
        Ok(PackSigners { signers: record.signers, version: record.signers_version })
    }

    /// The packs that a former signer has signed stay installed.
    pub async fn put_pack_signers(
        &self,
        actor: &Actor,
        if_match: &IfMatch,
        new: NewSigners,
    ) -> Result<PackSigners> {
        let mut violations = Violations::default();
        for name in new.signers.keys() {
            violations.check_name("signers", name);
            if self.settings.pack_signers.contains_key(name) {
                violations.add("signers", format!("`{name}` is the name of one of the operator's"));
            }
        }
        if new.signers.len() > MAX_SIGNERS {
            violations.add("signers", format!("can be at most {MAX_SIGNERS}"));
        }
        violations.finish()?;
        self.change_governance(&actor.tenant, |record| {
            if_match.check(record.signers_version)?;
            let changes = journal::changes(&json!({"signers": record.signers}), &json!(new));
            let event = (!changes.is_empty()).then(|| {
                record.signers.clone_from(&new.signers);
                record.signers_version = record.signers_version.next();
                let data = EditEventData { changes: &changes };
                self.report(actor, events::SIGNERS_UPDATED, &actor.tenant, data)
            });
            Ok((
                PackSigners { signers: new.signers.clone(), version: record.signers_version },
                event,
            ))
        })
        .await
    }

    /// The operator's signers are trusted for every tenant.
    pub(super) async fn signer_name(&self, owner: &TenantId, key: &Thumbprint) -> Result<String> {
        let own = self.governance_record(owner).await?.signers;
        let mut trusted = self.settings.pack_signers.iter().chain(&own);
        let name = trusted.find(|(_, trusted)| *trusted == key).map(|(name, _)| name.clone());
        name.ok_or_else(|| {
            let cause = format!("is signed by the key {key}, which is not a trusted signer");
            Error::denied("untrusted_signer", "bundle", cause)
        })
    }
}
