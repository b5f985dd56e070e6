//! Policy packs: policies for many sets at once, which come only in signed bundles.

pub mod bundle;
mod document;
mod signers;

use scanplane_access::{Permission, Reach};
use scanplane_platform::prelude::*;

pub use self::document::PackDocument;
pub use self::signers::{NewSigners, PackSigners};
use crate::blocking::spawn_with_large_stack;
use crate::content::{self, Hash};
use crate::governance::{GovernanceRecord, InstalledPack};
use crate::model::{PackContent, PackName, PackSummary, PackTarget, PolicyPack, SetView};
use crate::policy::SharedSchemas;
use crate::{Config, events};

const MAX_PACKS: usize = 20;

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct NewPack {
    /// The signed pack, as a compact JWS.
    pub bundle: String,
}

impl PackTarget {
    /// Whether all that it governs is within `reach`.
    fn is_within(&self, reach: &Reach) -> bool {
        let environments = reach.environments_of_all_sets();
        environments.includes_each(self.environment.iter().map(|name| name.as_str()))
    }

    /// The target as a caller may see it, and its environments there, if it governs any of the
    /// caller's. Of the sets that it names, a caller that is limited by set is told only its own.
    fn seen_by(&self, reach: &Reach, sets: &[SetView]) -> Option<(Self, Allowed)> {
        let (mut seen, mut environments) = (self.clone(), reach.environments_of_all_sets());
        if self.sets.is_none() {
            environments = reach.environments();
        } else if !environments.is_all() {
            let governed = sets.iter().filter(|set| self.includes_set(&set.name));
            let own = Vec::from_iter(governed.filter(|set| !set.environments_in(reach).is_none()));
            if environments.is_none() {
                seen.sets = Some(own.iter().map(|set| set.name.clone()).collect());
            }
            let each = own.iter().map(|set| set.environments_in(reach));
            environments = Allowed::union(each.chain([environments]));
        }
        let is_within = self.environment.iter().all(|own| environments.includes(own.as_str()));
        (is_within && !environments.is_none()).then_some((seen, environments))
    }
}

impl Config {
    /// Those that hold for the tenant, the operator's too, the highest level first.
    pub async fn packs(&self, tenant: &TenantId, reach: &Reach) -> Result<Vec<PolicyPack>> {
        let (sets, mut packs) = (self.sets_if_limited(tenant, reach).await?, Vec::new());
        for installed in self.governance(tenant).await?.packs() {
            let Some((target, visible)) = installed.summary.target.seen_by(reach, &sets) else {
                continue;
            };
            let mut pack = self.load_pack(installed).await?;
            pack.summary.target = target;
            pack.content.policies.retain(|policy| policy.is_visible(&visible));
            packs.push(pack);
        }
        Ok(packs)
    }

    pub async fn shared_packs(&self) -> Result<Vec<PolicyPack>> {
        let record = self.governance_record(&TenantId::shared()).await?;
        let packs = Vec::from_iter(record.packs.iter().map(|pack| self.load_pack(pack)));
        Ok(futures::future::try_join_all(packs).await?)
    }

    async fn load_pack(&self, pack: &InstalledPack) -> StoreResult<PolicyPack> {
        let content = pack.content.load(&self.platform.blobs).await?;
        Ok(PolicyPack { summary: pack.summary.clone(), content })
    }

    /// For the actor's tenant or, if that is the shared one, for all. Safe to repeat. A pack of the
    /// same name is replaced, but only by a higher version.
    pub async fn install_pack(
        &self,
        actor: &Actor,
        reach: &Reach,
        NewPack { bundle }: NewPack,
    ) -> Result<PolicyPack> {
        let unsigned = |cause| Error::Unprocessable {
            code: "bundle_unsigned",
            violations: Violations::of("bundle", cause),
        };
        let (document, key) = bundle::open(&bundle).map_err(unsigned)?;
        let signed_by = self.signer_name(&actor.tenant, &key).await?;
        let hash = Hash::of(&content::canonical(&document)?);
        let document = PackDocument::read(&document).map_err(|it| it.under("bundle"))?;
        let target = document.target();
        check_owner(&target, &actor.tenant)?;
        reach.require(target.is_within(reach))?;
        self.check_is_declared(&target).await?;

        let summary = PackSummary {
            name: document.name.clone(),
            version: document.version,
            level: target.level(),
            target,
            hash,
            signed_by,
            installed_by: actor.subject.clone(),
            installed_at: self.platform.now(),
        };
        let content = self.checked_content(actor, document).await?;
        let stored = InlineOrBlob::store(&self.platform.blobs, &actor.tenant, content.clone());
        let new = InstalledPack { summary, content: stored.await? };
        let summary = self
            .change_governance(&actor.tenant, |record| {
                let (summary, is_new) = record.install(&new, reach)?;
                let report = || self.report(actor, events::PACK_INSTALLED, &summary.name, &summary);
                let event = is_new.then(report);
                Ok((summary, event))
            })
            .await?;
        Ok(PolicyPack { summary, content })
    }

    /// A pack for a mistyped environment would govern nothing.
    async fn check_is_declared(&self, target: &PackTarget) -> Result<()> {
        let Some((tenant, name)) = target.tenant.as_ref().zip(target.environment.as_ref()) else {
            return Ok(());
        };
        let declared = self.governance_record(tenant).await?.environments;
        if !declared.is_empty() && declared.iter().all(|one| one.name != *name) {
            bail_invalid!("bundle.environment", "`{name}` is not a declared environment");
        }
        Ok(())
    }

    async fn checked_content(&self, actor: &Actor, document: PackDocument) -> Result<PackContent> {
        let others = match actor.tenant == TenantId::shared() {
            true => self.shared_packs().await?,
            false => self.packs(&actor.tenant, &Reach::whole(Permission::PolicyRead)).await?,
        };
        let mut offered = SharedSchemas::default();
        for pack in others.iter().filter(|pack| pack.summary.name != document.name) {
            offered.add(&pack.content.schemas);
        }
        let (actor, now) = (actor.clone(), self.platform.now());
        let check = move || document.into_content(&actor, Some(&offered), now);
        Ok(spawn_with_large_stack(check).await?.map_err(|it| it.under("bundle"))?)
    }

    pub async fn remove_pack(&self, actor: &Actor, name: &PackName) -> Result<PackSummary> {
        self.change_governance(&actor.tenant, |record| {
            let position = record.packs.iter().position(|pack| pack.summary.name == *name);
            let position =
                position.ok_or_else(|| Error::not_found("pack of your own named", name))?;
            let summary = record.packs.remove(position).summary;
            let event = self.report(actor, events::PACK_REMOVED, name, &summary);
            Ok((summary, Some(event)))
        })
        .await
    }
}

/// A bundle says whom it is for, so that one tenant's cannot be installed as another's.
fn check_owner(target: &PackTarget, installer: &TenantId) -> Result<(), Violations> {
    let cause = match (&target.tenant, *installer == TenantId::shared()) {
        (None, true) => return Ok(()),
        (Some(own), false) if own == installer => return Ok(()),
        (Some(_), true) => "must be left out of one of the operator's packs".to_owned(),
        (_, false) => format!("must be `{installer}`"),
    };
    Err(Violations::of("bundle.tenant", cause))
}

impl GovernanceRecord {
    /// Also says whether anything has changed.
    fn install(&mut self, new: &InstalledPack, reach: &Reach) -> Result<(PackSummary, bool)> {
        let PackSummary { name, version, hash, .. } = &new.summary;
        if let Some(position) = self.packs.iter().position(|pack| pack.summary.name == *name) {
            let old = &self.packs[position].summary;
            reach.require(old.target.is_within(reach))?;
            if old.hash == *hash {
                return Ok((old.clone(), false));
            } else if old.version >= *version {
                let installed = old.version;
                bail_conflict!(
                    "pack_outdated",
                    "`{name}` is at version {installed}; sign this one with a higher version"
                );
            }
            self.packs.remove(position);
        }
        if self.packs.len() >= MAX_PACKS {
            bail_invalid!("bundle", "there can be at most {MAX_PACKS} packs");
        }
        self.packs.push(new.clone());
        Ok((new.summary.clone(), true))
    }
}
