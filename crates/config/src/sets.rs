//! Config sets. A set's record holds all that says what is live, so one read finds that, and one
//! conditional write orders publishers.

use std::collections::BTreeMap;

use futures::TryStreamExt;
use jiff::Timestamp;
use scanplane_access::Role;
use scanplane_core::clock::Time;
use scanplane_core::filter::{Field, Filter, Filterable, variant_of};
use scanplane_core::input::{self, Violations, excerpt};
use scanplane_core::page::{Order, Page, PageRequest};
use scanplane_platform::listing::{self, Place, Sort};
use scanplane_platform::stowed::Stowed;
use scanplane_platform::table::{Commit, Key, Partition, Query, Record, Stored, Write, transact};
use scanplane_platform::{Actor, Error, IfMatch, StoreError, TenantId, Version, journal, tenants};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::deploy::Live;
use crate::ids::{Environment, SetId, SetRef, SnapshotId};
use crate::names::{Alias, SemVer};
use crate::policy::Policy;
use crate::{Config, events, reserved};

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "ConfigSet")]
pub struct SetView {
    pub id: SetId,
    pub tenant_id: TenantId,
    pub name: String,
    pub app_id: String,
    pub description: Option<String>,
    pub labels: Vec<String>,
    pub status: SetStatus,
    pub latest_snapshot_id: Option<SnapshotId>,
    pub environments: BTreeMap<Environment, Live>,
    /// Of the fields above `latest_snapshot_id`.
    pub version: Version,
    #[schemars(with = "Time")]
    pub created_at: Timestamp,
    #[schemars(with = "Time")]
    pub updated_at: Timestamp,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum SetStatus {
    Active,
    Archived,
}

serde_plain::derive_display_from_serialize!(SetStatus);

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Set {
    pub view: SetView,
    /// What the next snapshot's version is counted from.
    pub highest_tag: Option<SemVer>,
    pub aliases: BTreeMap<String, Alias>,
    pub policies: Stowed<Vec<Policy>>,
    /// How often its readers have been told to read again though nothing changed.
    pub refreshes: u64,
}

impl Record for Set {
    const KIND: &'static str = "config-set";

    fn key(&self) -> Key {
        partition(&self.view.tenant_id).key(&self.view.id)
    }
}

fn partition(tenant: &TenantId) -> Partition {
    Partition::new(tenant, "config-sets")
}

/// Held by the one active set with that name.
#[derive(Serialize, Deserialize)]
struct Name {
    tenant_id: TenantId,
    name: String,
    set_id: SetId,
}

impl Name {
    fn partition(tenant: &TenantId) -> Partition {
        Partition::new(tenant, "config-names")
    }

    fn key_of(tenant: &TenantId, name: &str) -> Key {
        Self::partition(tenant).key(name.to_lowercase())
    }
}

impl Record for Name {
    const KIND: &'static str = "config-name";

    fn key(&self) -> Key {
        Self::key_of(&self.tenant_id, &self.name)
    }
}

fn counter(tenant: &TenantId) -> Key {
    Partition::new(tenant, "capacity").key("config-sets")
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct NewSet {
    pub name: String,
    /// Without it, the name.
    pub app_id: Option<String>,
    pub description: Option<String>,
    #[serde(default)]
    pub labels: Vec<String>,
}

#[derive(Clone, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct SetPatch {
    #[serde(deserialize_with = "input::present")]
    pub description: Option<Option<String>>,
    pub labels: Option<Vec<String>>,
    pub status: Option<SetStatus>,
}

/// Archived sets are left out, unless `status` or `filter` asks about status.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct SetFilter {
    pub status: Option<SetStatus>,
    pub label: Option<String>,
    pub filter: Option<Filter<SetView>>,
    pub sort: Option<Sort>,
    pub order: Option<Order>,
}

impl Filterable for SetView {
    const FIELDS: &[(&str, Field<Self>)] = &[
        ("id", Field::Text(|set| Some(set.id.as_str()))),
        ("name", Field::Text(|set| Some(&set.name))),
        ("app_id", Field::Text(|set| Some(&set.app_id))),
        ("labels", Field::Texts(|set| &set.labels)),
        ("status", Field::Choice(variant_of::<SetStatus>, |set| set.status.to_string())),
        ("created_at", Field::Time(|set| Some(set.created_at))),
        ("updated_at", Field::Time(|set| Some(set.updated_at))),
    ];
}

impl SetView {
    /// The environments whose current snapshot it is.
    pub fn live_in<'a>(
        &'a self,
        snapshot: &'a SnapshotId,
    ) -> impl Iterator<Item = &'a Environment> {
        let has_it =
            |live: &Live| live.current.as_ref().is_some_and(|pin| pin.snapshot_id == *snapshot);
        self.environments.iter().filter(move |(_, live)| has_it(live)).map(|(name, _)| name)
    }
}

impl Set {
    pub fn new(id: SetId, tenant: &TenantId, new: NewSet, now: Timestamp) -> Self {
        let view = SetView {
            id,
            tenant_id: tenant.clone(),
            app_id: new.app_id.unwrap_or_else(|| new.name.clone()),
            name: new.name,
            description: new.description,
            labels: new.labels,
            status: SetStatus::Active,
            latest_snapshot_id: None,
            environments: BTreeMap::new(),
            version: Version::FIRST,
            created_at: now,
            updated_at: now,
        };
        Self {
            view,
            highest_tag: None,
            aliases: BTreeMap::new(),
            policies: Stowed::default(),
            refreshes: 0,
        }
    }

    pub fn is_reserved(&self) -> bool {
        self.view.id == SetId::reserved()
    }

    pub fn has_policies(&self) -> bool {
        self.policies != Stowed::default()
    }

    pub fn check_active(&self) -> Result<(), Error> {
        match self.view.status {
            SetStatus::Active => Ok(()),
            SetStatus::Archived => Err(Error::conflict_with(
                "archived",
                &self.view.id,
                format!("the set `{}` is archived", self.view.name),
            )),
        }
    }

    pub fn live(&self, environment: &Environment) -> Option<&SnapshotId> {
        Some(&self.view.environments.get(environment)?.current.as_ref()?.snapshot_id)
    }

    fn check(&self) -> Result<(), Violations> {
        let (view, mut violations) = (&self.view, Violations::default());
        violations.check_name("name", &view.name);
        violations.check_name("app_id", &view.app_id);
        if view.name.chars().count() > 120 || view.name.trim() != view.name {
            violations.add("name", "must be at most 120 characters, with no space around them");
        }
        check_note(&mut violations, "description", view.description.as_deref());
        check_labels(&mut violations, &view.labels);
        violations.finish()
    }
}

pub(crate) fn check_note(violations: &mut Violations, field: &str, note: Option<&str>) {
    if note.is_some_and(|note| note.chars().count() > 1024) {
        violations.add(field, "must be at most 1024 characters");
    }
}

pub(crate) fn check_labels(violations: &mut Violations, labels: &[String]) {
    if labels.len() > 20 || labels.iter().any(|label| !(1..=64).contains(&label.chars().count())) {
        violations.add("labels", "can be at most 20, each of 1 to 64 characters");
    }
}

impl Config {
    pub async fn create_set(&self, actor: &Actor, new: NewSet) -> Result<SetView, Error> {
        let now = self.platform.now();
        let set = Set::new(SetId::generate(now), &actor.tenant, new, now);
        set.check()?;
        if set.view.name.eq_ignore_ascii_case(reserved::NAME) {
            return Err(Error::conflict_with(
                "name_taken",
                SetId::reserved(),
                "every tenant has the set `scanplane`, which holds its limits",
            ));
        }
        let event = self.report(actor, events::SET_CREATED, &set.view.id, json!(set.view));
        let _ = self.commit_with_name(&set, vec![Write::create(&set), event]).await?;
        Ok(set.view)
    }

    /// If the name or the quota was in the way, that is an error.
    async fn commit_with_name(
        &self,
        Set { view, .. }: &Set,
        mut writes: Vec<Write>,
    ) -> Result<Commit, Error> {
        let (tenant, table) = (&view.tenant_id, &self.platform.table);
        let most = self.max_sets(&tenants::get(&self.platform, tenant).await?);
        let name =
            Name { tenant_id: tenant.clone(), name: view.name.clone(), set_id: view.id.clone() };
        writes.extend([Write::create(&name), Write::count_up(counter(tenant), most)]);
        let commit = table.commit(writes).await?;
        if commit.was_refused_by(&name.key()) {
            let holder = table.get::<Name>(&name.key()).await?.map(|name| name.set_id.to_string());
            return Err(Error::Conflict {
                code: "name_taken",
                detail: format!("a set named `{}` exists", view.name),
                conflicting_id: holder,
            });
        }
        if commit.was_refused_by(&counter(tenant)) {
            return Err(Error::denied(
                "quota_exceeded",
                "quota",
                format!("the tenant may have {most} sets"),
            ));
        }
        Ok(commit)
    }

    pub async fn update_set(
        &self,
        actor: &Actor,
        roles: &[Role],
        set: &SetRef,
        if_match: &IfMatch,
        patch: SetPatch,
    ) -> Result<SetView, Error> {
        transact(&self.platform.table, async |tx| {
            let read = self.load_set(&actor.tenant, set).await?;
            if_match.check(read.view.version)?;
            let (mut set, patch) = ((*read).clone(), patch.clone());
            set.view.description = patch.description.unwrap_or(set.view.description);
            set.view.labels = patch.labels.unwrap_or(set.view.labels);
            set.view.status = patch.status.unwrap_or(set.view.status);
            set.check()?;
            let changes = journal::changes(&json!(read.view), &json!(set.view));
            if changes.is_empty() {
                return Ok(set.view);
            }
            self.check_may_edit(&read, &set, roles)?;
            (set.view.version, set.view.updated_at) =
                (set.view.version.next(), self.platform.now());
            let event =
                self.report(actor, events::SET_UPDATED, &set.view.id, json!({"changes": changes}));
            let mut writes = vec![Write::replace(&read, &set), event];
            if (read.view.status, set.view.status) == (SetStatus::Active, SetStatus::Archived) {
                writes.extend([
                    Write::remove(Name::key_of(&actor.tenant, &set.view.name)),
                    Write::count_down(counter(&actor.tenant)),
                ]);
            }
            let commit = match (read.view.status, set.view.status) {
                (SetStatus::Archived, SetStatus::Active) => {
                    self.commit_with_name(&set, writes).await?
                }
                _ => self.platform.table.commit(writes).await?,
            };
            tx.require(&commit)?;
            self.warm.announce(&actor.tenant);
            Ok(set.view)
        })
        .await
    }

    /// Archiving changes what is served and frees the name for a set without policies, and rules can
    /// go by labels. None of that is reviewed.
    fn check_may_edit(&self, old: &Set, new: &Set, roles: &[Role]) -> Result<(), Error> {
        if old.is_reserved() && old.view.status != new.view.status {
            return Err(Error::conflict("reserved", "the set `scanplane` cannot be archived"));
        }
        let has_policies = old.has_policies();
        let is_guarded = has_policies
            || old.view.environments.keys().any(|environment| self.is_protected(environment));
        let field = match &new.view {
            new if new.status != old.view.status && is_guarded => "status",
            new if new.labels != old.view.labels && has_policies => "labels",
            _ => return Ok(()),
        };
        match roles.contains(&Role::Admin) {
            true => Ok(()),
            false => Err(Error::Forbidden(Violations::of(
                field,
                "takes the role `admin`, since the set is in a protected environment or has policies",
            ))),
        }
    }

    pub async fn set(&self, tenant: &TenantId, set: &SetRef) -> Result<SetView, Error> {
        Ok(self.load_set(tenant, set).await?.into_inner().view)
    }

    /// The first of the active sets whose names start with `prefix`, in any case.
    pub async fn set_starting_with(
        &self,
        tenant: &TenantId,
        prefix: &str,
    ) -> Result<Option<SetId>, StoreError> {
        let query = Query::of(Name::partition(tenant)).with_prefix(prefix.to_lowercase());
        let first = self.platform.table.query::<Name>(query.in_pages_of(1)).try_next().await?;
        Ok(first.map(|name| name.into_inner().set_id))
    }

    pub async fn sets(
        &self,
        tenant: &TenantId,
        wanted: &SetFilter,
        page: PageRequest<Place<SetId>>,
    ) -> Result<Page<SetView>, Error> {
        let sort = wanted.sort.unwrap_or_default();
        let place = |Set { view, .. }: &Set| sort.place(&view.id, &view.name, view.updated_at);
        let matches = |Set { view, .. }: &Set| {
            wanted.label.as_ref().is_none_or(|label| view.labels.contains(label))
                && listing::passes(
                    view,
                    (view.status, SetStatus::Archived),
                    wanted.status,
                    &wanted.filter,
                )
        };
        let found = listing::page(
            &self.platform,
            Query::of(partition(tenant)),
            (sort, wanted.order),
            page,
            place,
            matches,
        )
        .await?;
        Ok(found.map(|set| set.view))
    }

    pub(crate) async fn load_set(
        &self,
        tenant: &TenantId,
        set: &SetRef,
    ) -> Result<Stored<Set>, Error> {
        self.find_set(tenant, set)
            .await?
            .ok_or_else(|| Error::not_found("config set", excerpt(set.as_str(), 120)))
    }

    pub(crate) async fn load_active_set(
        &self,
        tenant: &TenantId,
        set: &SetRef,
    ) -> Result<Stored<Set>, Error> {
        let set = self.load_set(tenant, set).await?;
        set.check_active().map(|()| set)
    }

    /// An id comes before a name, so no name can stand in front of another set.
    pub(crate) async fn find_set(
        &self,
        tenant: &TenantId,
        set: &SetRef,
    ) -> Result<Option<Stored<Set>>, StoreError> {
        let (table, text) = (&self.platform.table, set.as_str());
        if text == reserved::NAME || text == SetId::reserved().as_str() {
            return self
                .reserved_set(tenant, &partition(tenant).key(SetId::reserved()))
                .await
                .map(Some);
        }
        if text.parse::<SetId>().is_ok()
            && let Some(set) = table.get(&partition(tenant).key(text)).await?
        {
            return Ok(Some(set));
        }
        match table.get::<Name>(&Name::key_of(tenant, text)).await? {
            Some(name) => table.get(&partition(tenant).key(&name.set_id)).await,
            None => Ok(None),
        }
    }
}
