//! What a set's administrators ask of changes to it. A policy can only add to what is built in.

mod calendar;
mod decision;
mod file;
mod impact;
mod inspection;
mod policy_set;
mod risk;
mod schema;
mod schema_cost;

use scanplane_platform::prelude::*;

pub(crate) use self::calendar::check_time;
pub use self::decision::{DenialCode, Operation, PolicyDecision, Requester};
pub(crate) use self::decision::{PolicyFacts, too_many_keys};
pub use self::file::from_document;
pub(crate) use self::inspection::CheckedReaders;
pub(crate) use self::policy_set::{CompiledPolicy, PolicySet, Proposal};
pub(crate) use self::schema::{NOT_A_REFERENCE, SchemaError};
use crate::blocking::spawn_with_large_stack;
use crate::ids::{PolicyId, SetRef};
use crate::model::{Policy, PolicyTerms, SetRecord};
use crate::{Config, events};

const MAX_POLICIES: usize = 50;
const MAX_BYTES: usize = 2 << 20;

#[derive(Clone, Deserialize, JsonSchema)]
pub struct NewPolicy {
    /// What explanations call it. Without one, its id.
    pub name: Option<String>,
    pub enabled: Option<bool>,
    #[serde(flatten)]
    pub terms: PolicyTerms,
}

impl Config {
    /// The coverage counts policies. One for an environment that the set is not in governs nothing.
    pub async fn policies_with_coverage(
        &self,
        tenant: &TenantId,
        set: &SetRef,
    ) -> Result<(Vec<Policy>, Coverage)> {
        let set = self.load_set(tenant, set).await?;
        let policies = set.policies.load(&self.platform.blobs).await?;
        let inspection = self.inspection(&set).await?;
        let gap = |policy: &Policy| {
            let name = policy.terms.environment()?.as_str();
            let message = format!(
                "The policy `{}` is for `{name}`, which is no environment of this set yet{}",
                policy.name,
                inspection.doubt_about(name)?
            );
            Some(Gap::new(GapCode::UnknownName, 1, message))
        };
        let gaps = Vec::from_iter(policies.iter().filter_map(gap));
        let coverage = Coverage::new(policies.len() - gaps.len(), gaps.len(), None).with(gaps);
        Ok((policies, coverage))
    }

    pub async fn policies(&self, tenant: &TenantId, set: &SetRef) -> Result<Vec<Policy>> {
        Ok(self.load_set(tenant, set).await?.policies.load(&self.platform.blobs).await?)
    }

    pub async fn policy(&self, tenant: &TenantId, set: &SetRef, id: &PolicyId) -> Result<Policy> {
        take(&mut self.policies(tenant, set).await?, id)
    }

    /// Without an `id`, it adds one.
    pub async fn put_policy(
        &self,
        actor: &Actor,
        set: &SetRef,
        id: Option<&PolicyId>,
        if_match: &IfMatch,
        new: NewPolicy,
    ) -> Result<Policy> {
        let (now, mut violations) = (self.platform.now(), Violations::default());
        let own_id = id.cloned().unwrap_or_else(|| PolicyId::generate(now));
        let name = new.name.unwrap_or_else(|| own_id.to_string());
        violations.check_name("name", &name);
        let terms = new.terms.clone();
        violations.absorb(
            spawn_with_large_stack(move || {
                policy_set::CompiledPolicy::of_new(&terms, now).map(drop)
            })
            .await?,
        );
        violations.finish()?;
        let enabled = new.enabled.unwrap_or(true);
        let policy = Policy {
            id: own_id,
            name,
            enabled,
            version: Version::FIRST,
            updated_by: actor.subject.clone(),
            updated_at: now,
            terms: new.terms,
        };
        let put = |policies: &mut Vec<Policy>| {
            let old = id
                .map(|id| take(policies, id))
                .transpose()?
                .map(|old| old.version)
                .unwrap_or_default();
            if_match.check(old)?;
            let policy = Policy { version: old.next(), ..policy.clone() };
            policies.insert(policies.partition_point(|other| other.id < policy.id), policy.clone());
            Ok(policy)
        };
        self.change_policies(actor, set, put).await
    }

    pub async fn delete_policy(
        &self,
        actor: &Actor,
        set: &SetRef,
        id: &PolicyId,
        if_match: &IfMatch,
    ) -> Result<Policy> {
        self.change_policies(actor, set, |policies| {
            take(policies, id).and_then(|old| if_match.check(old.version).map(|()| old))
        })
        .await
    }

    /// They are a part of the set's record, so nothing goes live on a decision by older ones.
    async fn change_policies(
        &self,
        actor: &Actor,
        set: &SetRef,
        change: impl Fn(&mut Vec<Policy>) -> Result<Policy>,
    ) -> Result<Policy> {
        let blobs = &self.platform.blobs;

        transact(&self.platform.table, async |tx| {
            let read = self.load_active_set(&actor.tenant, set).await?;
            let mut policies = read.policies.load(blobs).await?;
            let policy = change(&mut policies)?;
            if policies.len() > MAX_POLICIES || json!(policies).to_string().len() > MAX_BYTES {
                bail_invalid!(
                    "body",
                    "a set can have at most {MAX_POLICIES} policies, of {} MiB in all",
                    MAX_BYTES >> 20
                );
            }
            let (mut shown, is_deleted) = (policy.clone(), !policies.contains(&policy));
            if let PolicyTerms::Schema { schema } = &mut shown.terms {
                *schema = json!({"digest": Digest::of(schema)?});
            }
            let data =
                events::PolicyUpdated { config_set_id: &read.view.id, is_deleted, policy: &shown };
            let set = SetRecord {
                policies: InlineOrBlob::store(blobs, &actor.tenant, policies).await?,
                ..(*read).clone()
            };
            let writes = [
                Write::replace(&read, &set),
                self.report(actor, events::POLICY_UPDATED, &policy.id, data),
            ];
            tx.commit(writes).await?;
            Ok(policy)
        })
        .await
    }

    pub(crate) async fn policy_set(&self, set: &SetRecord) -> StoreResult<Arc<PolicySet>> {
        let compile = async {
            let (policies, now) =
                (set.policies.load(&self.platform.blobs).await?, self.platform.now());
            spawn_with_large_stack(move || Arc::new(PolicySet::of(policies, now))).await
        };
        self.caches.books.get_or_insert_async(&Digest::of(&set.policies)?, compile).await
    }
}

fn take(policies: &mut Vec<Policy>, id: &PolicyId) -> Result<Policy> {
    let position = policies.iter().position(|policy| policy.id == *id);
    position.map(|position| policies.remove(position)).ok_or_else(|| Error::not_found("policy", id))
}
