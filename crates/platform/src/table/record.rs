//! How a document becomes an item.
//!
//! The document is one JSON attribute. Only what DynamoDB itself must see (keys, index entries,
//! expiry and the revision) stands beside it.

use std::borrow::Cow;
use std::collections::HashMap;
use std::fmt::{self, Display};
use std::ops::Deref;

use aws_sdk_dynamodb::types::AttributeValue;
use jiff::Timestamp;
use scanplane_core::ids;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::Value;

use super::limits;
use super::schema::{GroupIndex, attribute};
use crate::{StoreError, StoreResult, TenantId};

pub(super) type Item = HashMap<String, AttributeValue>;

/// A document that lives in the table.
pub trait Record: Serialize + DeserializeOwned + Send + Sync + 'static {
    const KIND: &'static str;
    /// Raise it when an old document can no longer be read as it is, and add a step to
    /// [`upgrade`](Self::upgrade).
    const FORMAT: u32 = 1;
    /// Each shard takes 1,000 writes a second, and costs every tick a query. May be raised, never
    /// lowered: readers must cover every shard that was ever written.
    const DUE_SHARDS: u64 = 8;
    /// How far below the table's limit on an item it must stay.
    const SPARE_BYTES: usize = 0;

    fn key(&self) -> Key;

    /// A record whose type is also a reply overrides this and `from_stored` with a form of its
    /// own, so that neither the API nor the table changes when the other does.
    fn to_stored<S: Serializer>(&self, sink: S) -> Result<S::Ok, S::Error> {
        self.serialize(sink)
    }

    fn from_stored<'de, D: Deserializer<'de>>(source: D) -> Result<Self, D::Error> {
        Self::deserialize(source)
    }

    /// Turns a document of the format `from` into one of the next format. A record is upgraded each
    /// time it is read, and stored in the current format when it is next written.
    fn upgrade(from: u32, _document: &mut Value) -> Result<(), String> {
        Err(format!("there is no upgrade from format {from}"))
    }

    /// When the planner should next look at this record, if ever.
    fn due_at(&self) -> Option<Timestamp> {
        None
    }

    fn expires_at(&self) -> Option<Timestamp> {
        None
    }

    /// The secondary lists that this record appears in.
    fn groups(&self) -> Vec<(GroupIndex, Partition)> {
        Vec::new()
    }

    /// If the record says that a caller has changed something, that thing's id.
    fn reports_change_to(&self) -> Option<&str> {
        None
    }
}

/// A collection of records. It cannot be named without a tenant.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Partition(pub(super) String);

impl Partition {
    pub fn new(tenant: &TenantId, collection: impl Display) -> Self {
        Self(format!("{tenant}#{collection}"))
    }

    /// What belongs to no tenant, and only the operator reads.
    pub(crate) fn of_operator(collection: &str) -> Self {
        Self(format!("#{collection}"))
    }

    pub fn key(self, sort: impl Display) -> Key {
        Key { partition: self, sort: sort.to_string() }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Key {
    partition: Partition,
    sort: String,
}

impl Key {
    pub fn sort(&self) -> &str {
        &self.sort
    }

    pub(super) fn to_item(&self) -> Item {
        Item::from([
            (attribute::PARTITION.to_owned(), AttributeValue::S(self.partition.0.clone())),
            (attribute::SORT.to_owned(), AttributeValue::S(self.sort.clone())),
        ])
    }

    pub(super) fn from_item(item: &Item) -> StoreResult<Self> {
        let partition = Partition(text(item, attribute::PARTITION)?.to_owned());
        Ok(partition.key(text(item, attribute::SORT)?))
    }

    pub(super) fn tenant(&self) -> StoreResult<TenantId> {
        let head = self.partition.0.split('#').next().unwrap_or_default();
        head.parse().map_err(|error| StoreError::corrupt(self, error))
    }
}

impl Display for Key {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}/{}", self.partition.0, self.sort)
    }
}

/// Names one write of one record. It is random rather than counted, so that a writer whose reply
/// was lost can recognise its own write, and a deleted and recreated record is never mistaken for
/// the old one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Revision(pub(super) String);

impl Revision {
    pub(crate) fn fresh() -> Self {
        Self(ids::random_token())
    }
}

/// A record as it was read. Replacing it succeeds only if nobody else has since.
#[derive(Clone, Debug)]
pub struct Stored<R> {
    pub(super) record: R,
    pub(super) revision: Revision,
}

impl<R> Stored<R> {
    pub fn into_inner(self) -> R {
        self.record
    }

    /// Changes the copy in memory, such as to drop what its reader does not need.
    pub fn edited(mut self, edit: impl FnOnce(&mut R)) -> Self {
        edit(&mut self.record);
        self
    }

    pub fn revision(&self) -> &Revision {
        &self.revision
    }
}

impl<R> Deref for Stored<R> {
    type Target = R;

    fn deref(&self) -> &R {
        &self.record
    }
}

pub(super) fn encode<R: Record>(record: &R, revision: &Revision) -> StoreResult<Item> {
    let key = record.key();
    let mut document = Vec::new();
    let written = record.to_stored(&mut serde_json::Serializer::new(&mut document));
    written.map_err(|e| StoreError::corrupt(&key, e))?;
    let document = String::from_utf8(document).map_err(|e| StoreError::corrupt(&key, e))?;
    let mut item = key.to_item();
    let mut set = |name: &str, value| item.insert(name.to_owned(), value);
    set(attribute::DOCUMENT, AttributeValue::S(document));
    set(attribute::FORMAT, number(R::FORMAT));
    set(attribute::REVISION, AttributeValue::S(revision.0.clone()));
    if let Some(due_at) = record.due_at() {
        let shard = ids::stable_hash(&key.to_string()) % R::DUE_SHARDS;
        set(attribute::DUE_SHARD, due_shard::<R>(shard));
        set(attribute::DUE_AT, number(due_at.as_millisecond()));
    }
    if let Some(expires_at) = record.expires_at() {
        set(attribute::EXPIRES_AT, number(expires_at.as_second()));
    }
    for (group, partition) in record.groups() {
        set(group.name(), AttributeValue::S(partition.0));
    }
    let limit = limits::MAX_ITEM_BYTES - R::SPARE_BYTES;
    limits::check_item(format_args!("the {} {key}", R::KIND), &item, limit)?;
    Ok(item)
}

pub(super) fn decode<R: Record>(item: &Item) -> StoreResult<Stored<R>> {
    let key = Key::from_item(item)?;
    let what = || format!("{} {key}", R::KIND);
    let found = integer(item, attribute::FORMAT)? as u32;
    if found > R::FORMAT {
        return Err(StoreError::NewerFormat { what: what(), found, supported: R::FORMAT });
    }
    let record = read_document(text(item, attribute::DOCUMENT)?, found)
        .map_err(|error| StoreError::corrupt(what(), error))?;
    Ok(Stored { record, revision: Revision(text(item, attribute::REVISION)?.to_owned()) })
}

fn read_document<R: Record>(json: &str, format: u32) -> Result<R, Box<dyn std::error::Error>> {
    let mut json = Cow::Borrowed(json);
    if format < R::FORMAT {
        let mut document: Value = serde_json::from_str(&json)?;
        (format..R::FORMAT).try_for_each(|from| R::upgrade(from, &mut document))?;
        // Reading it from the value would compile each record's reader twice.
        json = document.to_string().into();
    }
    let mut source = serde_json::Deserializer::from_str(&json);
    Ok(R::from_stored(&mut source).and_then(|record| source.end().map(|()| record))?)
}

pub(super) fn due_shard<R: Record>(shard: u64) -> AttributeValue {
    AttributeValue::S(format!("{}#{shard}", R::KIND))
}

pub(super) fn number(value: impl Display) -> AttributeValue {
    AttributeValue::N(value.to_string())
}

pub(super) fn integer(item: &Item, name: &str) -> StoreResult<i64> {
    let value = item.get(name).and_then(|value| value.as_n().ok()?.parse().ok());
    value.ok_or_else(|| StoreError::corrupt("item", format!("`{name}` is not a number")))
}

pub(super) fn text<'a>(item: &'a Item, name: &str) -> StoreResult<&'a str> {
    let value = item.get(name).and_then(|value| value.as_s().ok()).map(String::as_str);
    value.ok_or_else(|| StoreError::corrupt("item", format!("`{name}` is not a string")))
}
