//! What a set's administrators ask of changes to it. A policy can only add to what is built in.

mod bench;
mod book;
mod calendar;
mod decision;
mod file;
mod impact;
mod inspection;
mod rehearsal;
mod risk;
mod schema;

use std::sync::Arc;

use jiff::Timestamp;
use scanplane_core::clock::Time;
use scanplane_core::coverage::{Coverage, Gap, GapCode};
use scanplane_core::input::Violations;
use scanplane_platform::blobs::Digest;
use scanplane_platform::stowed::Stowed;
use scanplane_platform::table::{Write, transact};
use scanplane_platform::{Actor, Error, IfMatch, StoreError, TenantId, Version};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

pub(crate) use self::bench::check_time;
pub use self::bench::{Simulation, Validation, ValidationRequest};
pub(crate) use self::book::{Book, Proposal};
pub use self::calendar::{Freeze, Window};
pub(crate) use self::decision::too_many_keys;
pub use self::decision::{Decision, Effect, Operation, Refusal, Requester};
pub use self::file::from_document;
pub(crate) use self::inspection::Checked;
pub(crate) use self::schema::NOT_A_REFERENCE;
use crate::deploy::Canary;
use crate::ids::{Environment, PolicyId, SetRef};
use crate::room::aside;
use crate::sets::Set;
use crate::{Config, events};

const MAX_POLICIES: usize = 50;
const MAX_BYTES: usize = 2 << 20;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Policy {
    pub id: PolicyId,
    pub name: String,
    pub enabled: bool,
    pub version: Version,
    pub updated_by: String,
    #[schemars(with = "Time")]
    pub updated_at: Timestamp,
    #[serde(flatten)]
    pub terms: Terms,
}

#[derive(Clone, Deserialize, JsonSchema)]
pub struct NewPolicy {
    /// What explanations call it. Without one, its id.
    pub name: Option<String>,
    pub enabled: Option<bool>,
    #[serde(flatten)]
    pub terms: Terms,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(tag = "kind", rename_all = "snake_case", deny_unknown_fields)]
#[schemars(inline)]
pub enum Terms {
    /// JSON Schema 2020-12, of what a reader gets.
    Schema {
        schema: Value,
    },
    Rule(Rule),
    Window(Window),
    Freeze(Freeze),
    /// Who gets a change first, when it must go to a canary.
    Canary {
        environment: Environment,
        canary: Canary,
    },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(inline)]
pub struct Rule {
    /// CEL. The rule applies when it is true.
    pub expression: String,
    pub effect: Effect,
    pub message: Option<String>,
    #[serde(default)]
    pub obligations: Demands,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Demands {
    pub approvals: u32,
    pub require_canary: bool,
}

impl std::fmt::Display for Terms {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Schema { .. } => formatter.write_str("a JSON Schema"),
            Self::Rule(Rule { expression, effect, .. }) => {
                write!(formatter, "{effect} if {expression}")
            }
            Self::Window(Window { environment, cron, duration, timezone }) => {
                write!(formatter, "{environment} changes for {duration} from {cron} ({timezone})")
            }
            Self::Freeze(Freeze { environment, from, until, timezone }) => {
                write!(formatter, "{environment} is frozen from {from} until {until} ({timezone})")
            }
            Self::Canary { environment, .. } => {
                write!(formatter, "names the canary of {environment}")
            }
        }
    }
}

impl Terms {
    fn environment(&self) -> Option<&Environment> {
        match self {
            Self::Schema { .. } | Self::Rule(_) => None,
            Self::Window(Window { environment, .. })
            | Self::Freeze(Freeze { environment, .. })
            | Self::Canary { environment, .. } => Some(environment),
        }
    }
}

impl Config {
    /// The coverage counts policies. One for an environment that the set is not in governs nothing.
    pub async fn policies_with_coverage(
        &self,
        tenant: &TenantId,
        set: &SetRef,
    ) -> Result<(Vec<Policy>, Coverage), Error> {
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

    pub async fn policies(&self, tenant: &TenantId, set: &SetRef) -> Result<Vec<Policy>, Error> {
        Ok(self.load_set(tenant, set).await?.policies.load(&self.platform.blobs).await?)
    }

    pub async fn policy(
        &self,
        tenant: &TenantId,
        set: &SetRef,
        id: &PolicyId,
    ) -> Result<Policy, Error> {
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
    ) -> Result<Policy, Error> {
        let (now, mut violations) = (self.platform.now(), Violations::default());
        let own_id = id.cloned().unwrap_or_else(|| PolicyId::generate(now));
        let name = new.name.unwrap_or_else(|| own_id.to_string());
        violations.check_name("name", &name);
        let terms = new.terms.clone();
        violations.absorb(aside(move || book::Compiled::of_new(&terms, now).map(drop)).await?);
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
    ) -> Result<Policy, Error> {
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
        change: impl Fn(&mut Vec<Policy>) -> Result<Policy, Error>,
    ) -> Result<Policy, Error> {
        let blobs = &self.platform.blobs;

        transact(&self.platform.table, async |tx| {
            let read = self.load_active_set(&actor.tenant, set).await?;
            let mut policies = read.policies.load(blobs).await?;
            let policy = change(&mut policies)?;
            if policies.len() > MAX_POLICIES || json!(policies).to_string().len() > MAX_BYTES {
                return Err(Violations::of(
                    "body",
                    format!(
                        "a set can have at most {MAX_POLICIES} policies, of {} MiB in all",
                        MAX_BYTES >> 20
                    ),
                )
                .into());
            }
            let mut data = json!({"config_set_id": read.view.id, "is_deleted": !policies.contains(&policy), "policy": policy});
            if let Terms::Schema { schema } = &policy.terms {
                data["policy"]["schema"] = json!({"digest": Digest::of(schema)?});
            }
            let set = Set {
                policies: Stowed::stow(blobs, &actor.tenant, policies).await?,
                ..(*read).clone()
            };
            let writes = [
                Write::replace(&read, &set),
                self.report(actor, events::POLICY_UPDATED, &policy.id, data),
            ];
            tx.commit(writes).await?;
Ok(policy)
}).await
    }

    pub(crate) async fn book(&self, set: &Set) -> Result<Arc<Book>, StoreError> {
        let compile = async {
            let (policies, now) =
                (set.policies.load(&self.platform.blobs).await?, self.platform.now());
            aside(move || Arc::new(Book::of(policies, now))).await
        };
        self.warm.books.get_or_insert_async(&Digest::of(&set.policies)?, compile).await
    }
}

fn take(policies: &mut Vec<Policy>, id: &PolicyId) -> Result<Policy, Error> {
    let position = policies.iter().position(|policy| policy.id == *id);
    position.map(|position| policies.remove(position)).ok_or_else(|| Error::not_found("policy", id))
}
