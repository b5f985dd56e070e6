//! Setting a set's tags and aliases, and finding the snapshot that a name stands for.

use scanplane_core::ids::is_slug;
use scanplane_core::input::excerpt;
use scanplane_platform::prelude::*;

use crate::ids::{DEPLOYMENT_ALIAS_ENDINGS, SetId, SnapshotId, VersionRef};
use crate::model::{Alias, SemVer, SetRecord, SetView};
use crate::set_access::SetAccess;
use crate::{Config, events};

const MAX_ALIASES: usize = 50;

#[derive(Serialize, Deserialize)]
pub(crate) struct TagRecord {
    tenant_id: TenantId,
    alias: Alias,
}

impl TagRecord {
    fn partition(tenant: &TenantId, set: &SetId) -> Partition {
        Partition::new(tenant, format_args!("config-tags#{set}"))
    }

    pub fn key_of(set: &SetView, name: &SemVer) -> Key {
        Self::partition(&set.tenant_id, &set.id).key(name)
    }
}

impl Record for TagRecord {
    const KIND: &'static str = "config-tag";

    fn key(&self) -> Key {
        Self::partition(&self.tenant_id, &self.alias.snapshot_id.set()).key(&self.alias.name)
    }
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct NewTag {
    #[serde(alias = "version", alias = "semver", alias = "tag")]
    pub name: SemVer,
    pub snapshot_id: VersionRef,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct AliasTarget {
    pub snapshot_id: VersionRef,
}

impl SetRecord {
    /// The aliases that only deployments move, then the others.
    fn all_aliases(&self) -> impl Iterator<Item = Alias> {
        let pins = self.view.environments.iter().flat_map(|(environment, live)| {
            live.pins().map(move |(role, pin)| Alias {
                name: format!("{environment}-{role}"),
                snapshot_id: pin.snapshot_id.clone(),
                version: Version::FIRST,
                updated_by: pin.deployment_id.to_string(),
                updated_at: pin.since,
            })
        });
        pins.chain(self.aliases.values().cloned())
    }
}

fn check_alias_name(name: &str) -> Result<(), Violations> {
    let cause = match name {
        _ if !is_slug(name) || name.starts_with("sn-") => {
            "must be up to 63 lower-case letters, digits, hyphens and underscores, and not start with sn-"
        }
        "latest" | "draft" | "empty" => "is built in",
        _ if DEPLOYMENT_ALIAS_ENDINGS.iter().any(|end| name.ends_with(end)) => {
            "follows deployments: create one with the strategy `blue_green`, then promote or revert it"
        }
        _ => return Ok(()),
    };
    Err(Violations::of("name", cause))
}

impl Config {
    pub(crate) fn new_tag(
        &self,
        actor: &Actor,
        name: &SemVer,
        snapshot: &SnapshotId,
        version: Version,
    ) -> TagRecord {
        TagRecord {
            tenant_id: actor.tenant.clone(),
            alias: self.new_alias(actor, name.to_string(), snapshot, version),
        }
    }

    fn new_alias(&self, actor: &Actor, name: String, to: &SnapshotId, version: Version) -> Alias {
        Alias {
            name,
            snapshot_id: to.clone(),
            version,
            updated_by: actor.subject.clone(),
            updated_at: self.platform.now(),
        }
    }

    /// A tag that exists is moved only with `If-Match`, and never off the snapshot whose version it is.
    pub async fn put_tag(
        &self,
        access: &SetAccess,
        if_match: &IfMatch,
        new: NewTag,
    ) -> Result<Alias> {
        // Readers in any environment may follow it.
        access.require(*if_match == IfMatch::Any || !access.is_limited())?;
        let (actor, set) = (access.actor(), access.set());
        new.name.check("name")?;

        transact(&self.platform.table, async |tx| {
            let read = self.load_active_set(&actor.tenant, set).await?;
            let target = self.frozen_as(access, &read, &new.snapshot_id).await?.snapshot.id.clone();
            let old = self
                .platform
                .table
                .get::<TagRecord>(&TagRecord::key_of(&read.view, &new.name))
                .await?;
            let version = old.as_ref().map(|old| old.alias.version).unwrap_or_default();
            if_match.check(version)?;
            if let Some(TagRecord { alias: old, .. }) = old.as_deref() {
                let taken = |why| {
                    Err(Error::conflict_with(
                        "tag_taken",
                        &old.snapshot_id,
                        format!("{} {why}", old.name),
                    ))
                };
                match self.frozen(&actor.tenant, &old.snapshot_id).await? {
                    _ if old.snapshot_id == target => return Ok(old.clone()),
                    own if own.snapshot.version == new.name => {
                        return taken("is another snapshot's own version, which never moves");
                    }
                    _ if *if_match == IfMatch::Any => {
                        return taken(
                            "names another snapshot; send its version as If-Match to move it",
                        );
                    }
                    _ => {}
                }
            }
            let (tag, mut set) =
                (self.new_tag(actor, &new.name, &target, version.next()), (*read).clone());
            set.highest_tag = set.highest_tag.max(Some(new.name.clone()));
            let from = old.as_ref().map(|old| &old.alias.snapshot_id);
            let data = events::NameMoved { name: &new.name.to_string(), from, to: Some(&target) };
            let mut writes = vec![
                Write::put(old.as_ref(), &tag),
                Write::replace(&read, &set),
                self.report(actor, events::NAME_MOVED, &set.view.id, data),
            ];
            if from.is_some() {
                writes.extend(self.check_not_frozen(access, &read).await?);
            }
            self.commit(&tx, &actor.tenant, writes).await?;
            Ok(tag.alias)
        })
        .await
    }

    pub async fn tags(&self, access: &SetAccess, page: PageRequest<SemVer>) -> Result<Page<Alias>> {
        let query = Query::of(TagRecord::partition(access.tenant(), &self.set(access).await?.id))
            .after(page.after);
        let tags = self.platform.table.query::<TagRecord>(query.in_pages_of(page.limit + 1));
        Ok(Page::collect(
            tags.map_ok(|tag| (tag.alias.name.clone(), Some(tag.into_inner().alias))),
            page.limit,
            usize::MAX,
        )
        .await?)
    }

    /// Without a target it is removed. Returns it as it now is, or last was.
    pub async fn move_alias(
        &self,
        access: &SetAccess,
        name: &str,
        if_match: &IfMatch,
        to: Option<VersionRef>,
    ) -> Result<Alias> {
        let (actor, set) = (access.actor(), access.set());
        access.require_whole_set()?;
        check_alias_name(name)?;

        transact(&self.platform.table, async |tx| {
            let read = self.load_active_set(&actor.tenant, set).await?;
            let mut set = (*read).clone();
            let old = set.aliases.remove(name);
            let version = old.as_ref().map(|old| old.version).unwrap_or_default();
            if_match.check(version)?;
            if let Some(to) = &to {
                let target = self.frozen_as(access, &read, to).await?;
                set.aliases.insert(
                    name.to_owned(),
                    self.new_alias(actor, name.to_owned(), &target.snapshot.id, version.next()),
                );
            }
            if set.aliases.len() > MAX_ALIASES {
                bail_invalid!("name", "a set can have at most {MAX_ALIASES} aliases");
            }
            let new = set.aliases.get(name);
            let alias =
                new.or(old.as_ref()).cloned().ok_or_else(|| Error::not_found("alias", name))?;
            let (from, to) =
                (old.as_ref().map(|old| &old.snapshot_id), new.map(|new| &new.snapshot_id));
            let data = events::NameMoved { name, from, to };
            let mut writes = vec![
                Write::replace(&read, &set),
                self.report(actor, events::NAME_MOVED, &set.view.id, data),
            ];
            if from.is_some() && from != to {
                writes.extend(self.check_not_frozen(access, &read).await?);
            }
            self.commit(&tx, &actor.tenant, writes).await?;
            Ok(alias)
        })
        .await
    }

    pub async fn aliases(&self, access: &SetAccess) -> Result<Vec<Alias>> {
        let mut set = self.load_set(access.tenant(), access.set()).await?.into_inner();
        set.view = set.view.limited_to(&access.environments);
        Ok(set.all_aliases().collect())
    }

    pub async fn alias(&self, access: &SetAccess, name: &str) -> Result<Alias> {
        let found = self.aliases(access).await?.into_iter().find(|alias| alias.name == name);
        found.ok_or_else(|| Error::not_found("alias", excerpt(name, 100)))
    }

    /// Only ever one of this set's.
    pub(crate) async fn snapshot_called(
        &self,
        set: &SetRecord,
        name: &VersionRef,
    ) -> StoreResult<Option<SnapshotId>> {
        if let Ok(tag) = name.as_str().parse::<SemVer>() {
            let tag =
                self.platform.table.get::<TagRecord>(&TagRecord::key_of(&set.view, &tag)).await?;
            return Ok(tag.map(|tag| tag.into_inner().alias.snapshot_id));
        }
        let latest = set.view.latest_snapshot_id.as_ref();
        Ok(match name.as_str().parse::<SnapshotId>() {
            Ok(id) => Some(id).filter(|id| id.set() == set.view.id && Some(id) <= latest),
            Err(_) if *name == VersionRef::latest() => latest.cloned(),
            Err(_) => set
                .all_aliases()
                .find(|alias| alias.name == name.as_str())
                .map(|alias| alias.snapshot_id),
        })
    }
}
