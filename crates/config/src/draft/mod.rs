//! A set's items, as they are being edited. Nobody is served from here.

mod editing;
mod snapshot;
mod store;

use std::ops::Bound;

use futures::stream;
use scanplane_core::credentials::is_secret_reference;
use scanplane_core::filter::{Filter, FilterField, Filterable};
use scanplane_platform::prelude::*;

use self::editing::Quota;
pub use self::snapshot::SnapshotOutcome;
pub(crate) use self::store::{Draft, DraftItems};
use crate::Config;
use crate::content::{self, MAX_DEPTH, StrictJson, overlay};
use crate::ids::ItemKey;
use crate::model::check_labels;
use crate::policy::{self, DenialCode};
use crate::set_access::{SetAccess, includes_key};

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct ConfigItem {
    pub value: Value,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub content_type: Option<String>,
    /// Whether it may only be a reference to a secret.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_secret: bool,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub labels: Vec<String>,
    /// The draft's, when this was last changed.
    pub version: Version,
    pub updated_by: String,
    #[schemars(with = "Time")]
    pub updated_at: Timestamp,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "ConfigItem")]
pub struct ItemView {
    pub key: ItemKey,
    #[serde(flatten)]
    pub item: ConfigItem,
    /// In the reply to a change: what was allowed, but is probably a mistake.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
}

/// What it leaves out stays as the item has it.
#[derive(Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct NewItem {
    /// In a batch. Elsewhere the path says it.
    pub key: Option<ItemKey>,
    #[serde(deserialize_with = "crate::files::as_written")]
    pub value: StrictJson,
    pub content_type: Option<String>,
    pub is_secret: Option<bool>,
    pub labels: Option<Vec<String>>,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ItemBatch {
    pub upserts: Vec<NewItem>,
    /// They come first, and one that is not there is no error.
    pub deletes: Vec<ItemKey>,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "BatchApplied")]
pub struct BatchApplied {
    pub upserted: usize,
    pub deleted: usize,
    /// Of the draft.
    pub version: Version,
    /// What was allowed, but is probably a mistake.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ItemFilter {
    pub prefix: Option<String>,
    pub filter: Option<Filter<ItemView>>,
}

impl Filterable for ItemView {
    const FIELDS: &[(&str, FilterField<Self>)] = &[
        ("key", FilterField::Text(|one| Some(one.key.as_str()))),
        ("labels", FilterField::Texts(|one| &one.item.labels)),
        ("updated_by", FilterField::Text(|one| Some(&one.item.updated_by))),
        ("updated_at", FilterField::Time(|one| Some(one.item.updated_at))),
    ];
}

/// One attempt at changing a draft.
pub(crate) struct DraftEdit<'a> {
    pub sheet: &'a mut DraftItems,
    /// What the draft was read at.
    pub version: Version,
    actor: &'a Actor,
    now: Timestamp,
    changed: BTreeSet<ItemKey>,
    /// The keys that were given a value, whether that changed them or not.
    pub mentioned: BTreeSet<ItemKey>,
    pub quota: Quota,
    pub outcome: Keep,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Keep {
    IfAnItemChanged,
    Always,
    /// The result is only checked.
    Never,
}

impl DraftEdit<'_> {
    pub fn put(&mut self, key: &ItemKey, new: &NewItem) -> Result<()> {
        let (old, StrictJson(mut value)) = (self.sheet.items.get(key), new.value.clone());
        content::normalize(key.parts(), &mut value);
        self.mentioned.insert(key.clone());
        let item = ConfigItem {
            value,
            content_type: new.content_type.clone().or_else(|| old?.content_type.clone()),
            is_secret: new.is_secret.unwrap_or(old.is_some_and(|old| old.is_secret)),
            labels: new.labels.clone().or_else(|| Some(old?.labels.clone())).unwrap_or_default(),
            version: self.version.next(),
            updated_by: self.actor.subject.clone(),
            updated_at: self.now,
        };
        item.check(key)?;
        if let Some(other) = self.sheet.in_the_way_of(key) {
            bail_conflict!(
                "key_conflict",
                with = other,
                "`{key}` and `{other}` cannot both be items, as one is inside the other; delete `{other}` first"
            );
        }
        if old.is_none_or(|old| old.says() != item.says()) {
            self.sheet.items.insert(key.clone(), item);
            self.changed.insert(key.clone());
        }
        Ok(())
    }

    pub fn delete(&mut self, key: &ItemKey) -> Option<ConfigItem> {
        self.sheet.items.remove(key).inspect(|_| _ = self.changed.insert(key.clone()))
    }

    pub fn version_after(&self) -> Version {
        match (self.outcome, self.changed.is_empty()) {
            (Keep::Never, _) | (Keep::IfAnItemChanged, true) => self.version,
            _ => self.version.next(),
        }
    }
}

impl ItemBatch {
    fn keyed_upserts(&self) -> Result<Vec<(&ItemKey, &NewItem)>, Violations> {
        let (mut seen, mut upserts) = (BTreeSet::from_iter(&self.deletes), Vec::new());
        for (position, new) in self.upserts.iter().enumerate() {
            let refuse = |cause| Violations::of(format_args!("upserts[{position}].key"), cause);
            let key = new.key.as_ref().ok_or_else(|| refuse("is required"))?;
            if !seen.insert(key) {
                return Err(refuse("is in the batch twice"));
            }
            upserts.push((key, new));
        }
        Ok(upserts)
    }
}

impl ConfigItem {
    fn says(&self) -> impl PartialEq {
        (&self.value, &self.content_type, self.is_secret, &self.labels)
    }

    fn check(&self, key: &ItemKey) -> Result<()> {
        if self.is_secret && !self.value.as_str().is_some_and(is_secret_reference) {
            return Err(DenialCode::SchemaSecretRef
                .into_error(Violations::of(key, policy::NOT_A_REFERENCE)));
        }
        let mut violations = Violations::default();
        check_labels(&mut violations, &self.labels);
        self.content_type.iter().for_each(|name| violations.check_name("content_type", name));
        if key.parts().count() + content::depth(&self.value) > MAX_DEPTH {
            violations.add("value", format!("with its key, is nested deeper than {MAX_DEPTH}"));
        }
        Ok(violations.finish().map_err(|violations| violations.under(key))?)
    }
}

impl DraftItems {
    /// A key that is marked secret in one layer is so in all.
    fn check_overlaid_secrets(&self, content: &Value) -> Result<()> {
        let secrets = self.items.iter().filter(|(_, item)| item.is_secret);
        let secrets = BTreeSet::from_iter(secrets.map(|(key, _)| overlay::as_read(key.as_str())));
        let overlays = overlay::each(content).map(|(place, layer)| (place + "/", layer));
        let mut violations = Violations::default();
        for (place, layer) in overlays.chain([(String::new(), content)]) {
            for key in &secrets {
                let value = content::at(layer, &Vec::from_iter(key.split('/')));
                if value.is_some_and(|value| !value.as_str().is_some_and(is_secret_reference)) {
                    violations.add(format_args!("{place}{key}"), policy::NOT_A_REFERENCE);
                }
            }
        }
        violations.finish().map_err(|violations| DenialCode::SchemaSecretRef.into_error(violations))
    }

    fn in_the_way_of(&self, key: &ItemKey) -> Option<&ItemKey> {
        let (text, inside) = (key.as_str(), format!("{key}/"));
        let holder =
            text.match_indices('/').find_map(|(end, _)| self.items.get_key_value(&text[..end]));
        let held = self.items.range::<str, _>((Bound::Included(&*inside), Bound::Unbounded)).next();
        holder
            .or(held.filter(|(other, _)| other.as_str().starts_with(&inside)))
            .map(|(other, _)| other)
    }
}

impl Config {
    pub async fn put_item(
        &self,
        access: &SetAccess,
        key: &ItemKey,
        if_match: &IfMatch,
        new: NewItem,
    ) -> Result<ItemView> {
        if new.key.as_ref().is_some_and(|own| own != key) {
            bail_invalid!("key", "differs from the one in the path");
        }
        access.require_key(key.as_str())?;
        let (key, if_match) = (key.clone(), if_match.clone());
        let put = move |edit: &mut DraftEdit<'_>| {
            if_match
                .check(edit.sheet.items.get(&key).map(|old| old.version).unwrap_or_default())?;
            edit.put(&key, &new)?;
            view(&key, edit.sheet.items.get(&key).cloned())
        };
        let (item, warnings) = self.edit(access, put).await?;
        Ok(ItemView { warnings, ..item })
    }

    pub async fn delete_item(
        &self,
        access: &SetAccess,
        key: &ItemKey,
        if_match: &IfMatch,
    ) -> Result<ItemView> {
        access.require_key(key.as_str())?;
        let (key, if_match) = (key.clone(), if_match.clone());
        let delete = move |edit: &mut DraftEdit<'_>| {
            let gone = view(&key, edit.delete(&key))?;
            if_match.check(gone.item.version).map(|()| gone)
        };
        Ok(self.edit(access, delete).await?.0)
    }

    /// All of it, or none. `if_match` is of the draft.
    pub async fn apply_batch(
        &self,
        access: &SetAccess,
        if_match: &IfMatch,
        batch: ItemBatch,
    ) -> Result<BatchApplied> {
        let mut keys = batch.upserts.iter().flat_map(|new| &new.key).chain(&batch.deletes);
        keys.try_for_each(|key| access.require_key(key.as_str()))?;
        let if_match = if_match.clone();
        let apply = move |edit: &mut DraftEdit<'_>| {
            edit.quota.check(batch.upserts.len())?;
            let upserts = batch.keyed_upserts()?;
            if_match.check(edit.version)?;
            let deleted = batch.deletes.iter().filter_map(|key| edit.delete(key)).count();
            upserts.iter().try_for_each(|(key, new)| edit.put(key, new))?;
            Ok((upserts.len(), deleted, edit.version_after()))
        };
        let ((upserted, deleted, version), warnings) = self.edit(access, apply).await?;
        Ok(BatchApplied { upserted, deleted, version, warnings })
    }

    pub async fn item(&self, access: &SetAccess, key: &ItemKey) -> Result<ItemView> {
        access.require_key(key.as_str())?;
        let (draft, own) = (Draft::load(self, &self.set(access).await?).await?, key.clone());
        view(key, draft.consume(move |mut draft| draft.sheet.items.remove(&own)).await?)
    }

    /// In the order of their keys, with the draft's version.
    pub async fn items(
        &self,
        access: &SetAccess,
        wanted: ItemFilter,
        page: PageRequest<ItemKey>,
    ) -> Result<(Page<ItemView>, Version)> {
        let draft = Draft::load(self, &self.set(access).await?).await?;
        let (version, PageRequest { after, limit, .. }) = (draft.version(), page);
        let visible = access.environments.clone();
        let find = move |mut draft: Draft| {
            let is_wanted = |one: &ItemView| {
                Some(&one.key) > after.as_ref()
                    && (visible.is_all() || includes_key(&visible, one.key.as_str()))
                    && one.key.as_str().starts_with(wanted.prefix.as_deref().unwrap_or_default())
                    && wanted.filter.as_ref().is_none_or(|filter| filter.matches(one))
            };
            let all = std::mem::take(&mut draft.sheet.items).into_iter();
            let all = all.map(|(key, item)| ItemView { key, item, warnings: Vec::new() });
            Vec::from_iter(all.filter(is_wanted).take(limit + 1))
        };
        let found = draft.consume(find).await?;
        let found = Vec::from_iter(found.into_iter().map(|one| Ok((one.key.clone(), Some(one)))));
        Ok((Page::collect(stream::iter(found), limit, usize::MAX).await?, version))
    }
}

fn view(key: &ItemKey, item: Option<ConfigItem>) -> Result<ItemView> {
    item.map(|item| ItemView { key: key.clone(), item, warnings: Vec::new() })
        .ok_or_else(|| Error::not_found("item", key))
}
