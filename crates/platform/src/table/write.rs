//! Conditional writes, alone or as a transaction.
//!
//! When a reply is lost the SDK sends the request again. A transaction is then replayed by its
//! request token, and a lone write passes its condition by finding its own revision.

use aws_sdk_dynamodb::error::{BuildError, ProvideErrorMetadata, SdkError};
use aws_sdk_dynamodb::operation::transact_write_items::TransactWriteItemsError;
use aws_sdk_dynamodb::types::{
    AttributeValue, ConditionCheck, Delete, Put, ReturnValue, TransactWriteItem, Update,
};
use jiff::Timestamp;
use scanplane_core::ids;

use super::record::{self, Item};
use super::{Backoff, Key, Record, Revision, Stored, Table, limits, receipt};
use crate::{StoreError, StoreResult};

/// One conditional change to one item.
pub struct Write {
    key: Key,
    action: StoreResult<Action>,
    changed_resource: Option<String>,
}

#[derive(Clone)]
enum Action {
    Put(Item, Condition),
    Delete(Condition),
    Count(Condition),
    Check(Condition),
}

#[derive(Clone)]
struct Condition {
    expression: Option<String>,
    values: Option<Item>,
}

impl Condition {
    const NONE: Self = Self { expression: None, values: None };

    fn unchanged<R>(read: &Stored<R>) -> Self {
        Self::new("rev = :read", [read_revision(read)])
    }

    fn new<const N: usize>(expression: &str, values: [(&str, AttributeValue); N]) -> Self {
        let values = values.into_iter().map(|(name, value)| (name.to_owned(), value)).collect();
        Self { expression: Some(expression.to_owned()), values: Some(values) }
    }
}

impl Write {
    fn new(key: Key, action: StoreResult<Action>) -> Self {
        Self { key, action, changed_resource: None }
    }

    /// Refused if the record exists.
    pub fn create<R: Record>(record: &R) -> Self {
        Self::put(None, record)
    }

    /// Refused if `old` has changed since it was read.
    pub fn replace<R: Record>(old: &Stored<R>, new: &R) -> Self {
        Self::put(Some(old), new)
    }

    /// [`create`](Self::create) or [`replace`](Self::replace), according to what was read.
    pub fn put<R: Record>(old: Option<&Stored<R>>, new: &R) -> Self {
        Self::put_as(old, new, &Revision::fresh())
    }

    /// [`put`](Self::put), and the record as it will be stored, ready to be replaced in turn.
    pub fn put_and_keep<R: Record>(old: Option<&Stored<R>>, record: R) -> (Self, Stored<R>) {
        let revision = Revision::fresh();
        (Self::put_as(old, &record, &revision), Stored { record, revision })
    }

    /// Never refused. For a record derived from another, committed with that one's own write.
    pub fn overwrite<R: Record>(record: &R) -> Self {
        let item = record::encode(record, &Revision::fresh());
        Self::new(record.key(), item.map(|item| Action::Put(item, Condition::NONE)))
    }

    /// Never refused, like [`overwrite`](Self::overwrite).
    pub fn remove(key: Key) -> Self {
        Self::new(key, Ok(Action::Delete(Condition::NONE)))
    }

    /// Applies if the record is as read, or is already at `revision`.
    pub(crate) fn put_as<R: Record>(old: Option<&Stored<R>>, new: &R, revision: &Revision) -> Self {
        let own = (":own", AttributeValue::S(revision.0.clone()));
        let condition = match old {
            None => Condition::new("attribute_not_exists(pk) OR rev = :own", [own]),
            Some(old) => Condition::new("rev IN (:read, :own)", [read_revision(old), own]),
        };
        let action = record::encode(new, revision).map(|item| Action::Put(item, condition));
        let changed_resource = new.reports_change_to().map(str::to_owned);
        Self { key: new.key(), action, changed_resource }
    }

    /// Refused if `old` has changed or gone since it was read.
    pub fn delete<R: Record>(old: &Stored<R>) -> Self {
        Self::new(old.key(), Ok(Action::Delete(Condition::unchanged(old))))
    }

    /// Changes nothing, and is refused if `read` has changed or gone since.
    pub fn check<R: Record>(read: &Stored<R>) -> Self {
        Self::new(read.key(), Ok(Action::Check(Condition::unchanged(read))))
    }

    /// Changes nothing, and is refused unless `key` still holds `read`, or still holds nothing.
    pub fn check_optional<R: Record>(key: Key, read: Option<&Stored<R>>) -> Self {
        let absent = || Condition {
            expression: Some("attribute_not_exists(pk)".to_owned()),
            ..Condition::NONE
        };
        Self::new(key, Ok(Action::Check(read.map_or_else(absent, Condition::unchanged))))
    }

    /// Like [`check`](Self::check), and also refuses whoever else has read the record so far.
    pub fn touch<R: Record>(read: &Stored<R>) -> Self {
        Self::replace(read, read)
    }

    /// Adds one to a counter. Refused if it has reached `limit`.
    pub fn count_up(key: Key, limit: u32) -> Self {
        let values = [(":step", record::number(1)), (":limit", record::number(limit))];
        let condition = Condition::new("attribute_not_exists(tally) OR tally < :limit", values);
        Self::new(key, Ok(Action::Count(condition)))
    }

    /// Takes one from a counter. Commit it with a write that can apply only once.
    pub fn count_down(key: Key) -> Self {
        let condition = Condition::new("attribute_exists(tally)", [(":step", record::number(-1))]);
        Self::new(key, Ok(Action::Count(condition)))
    }
}

fn read_revision<R>(stored: &Stored<R>) -> (&'static str, AttributeValue) {
    (":read", AttributeValue::S(stored.revision.0.clone()))
}

#[derive(Debug, PartialEq)]
#[must_use]
pub enum Commit {
    Applied,
    /// Nothing was written, because these items were not as expected.
    Refused(Vec<Key>),
}

impl Commit {
    pub fn is_applied(&self) -> bool {
        *self == Self::Applied
    }

    pub fn was_refused_by(&self, key: &Key) -> bool {
        matches!(self, Self::Refused(keys) if keys.contains(key))
    }
}

impl Table {
    /// Applies all of `writes` or none.
    pub async fn commit(&self, writes: impl IntoIterator<Item = Write>) -> StoreResult<Commit> {
        let writes = Vec::from_iter(writes);
        // An operation announces what it was asked for after whatever came with that.
        let changed = writes.iter().rev().find_map(|write| write.changed_resource.as_deref());
        let receipt = changed.and_then(receipt::for_change_to);
        let receipt_key = receipt.as_ref().map(|receipt| receipt.key.clone());
        let writes = writes.into_iter().chain(receipt).map(|write| Ok((write.key, write.action?)));
        let writes = writes.collect::<StoreResult<Vec<_>>>()?;
        let items = writes.iter().filter_map(|(_, action)| match action {
            Action::Put(item, _) => Some(item),
            Action::Delete(_) | Action::Count(_) | Action::Check(_) => None,
        });
        limits::check_commit(writes.len(), items)?;

        // One token for every attempt: one that met a conflict may be the repeat of one that applied.
        let (token, mut backoff) = (ids::random_token(), Backoff::default());
        loop {
            let attempt = match writes.as_slice() {
                [] => Some(Commit::Applied),
                [(key, Action::Put(item, condition))] => {
                    self.put_alone(key, item, condition).await?
                }
                [(key, Action::Delete(condition))] => self.delete_alone(key, condition).await?,
                writes => self.send_transaction(writes, &token).await?,
            };
            match attempt {
                // A repeat of the request has taken its place.
                Some(commit) if receipt_key.iter().any(|key| commit.was_refused_by(key)) => {
                    return Err(StoreError::Contended);
                }
                Some(commit) => return Ok(commit),
                None => backoff.wait().await?,
            }
        }
    }

    /// Writes one record and returns it ready to be replaced again, or `None` if refused.
    pub async fn save<R: Record>(
        &self,
        old: Option<&Stored<R>>,
        record: R,
    ) -> StoreResult<Option<Stored<R>>> {
        let (write, stored) = Write::put_and_keep(old, record);
        Ok(self.commit([write]).await?.is_applied().then_some(stored))
    }

    /// Adds `member` to the set at `key`, and returns the set's size. Safe to repeat.
    pub async fn add_to_set(
        &self,
        key: &Key,
        member: String,
        expires_at: Timestamp,
    ) -> StoreResult<usize> {
        let reply = (self.client.update_item().table_name(&*self.name))
            .set_key(Some(key.to_item()))
            .update_expression("ADD members :member SET expires_at = :expiry")
            .expression_attribute_values(":member", AttributeValue::Ss(vec![member]))
            .expression_attribute_values(":expiry", record::number(expires_at.as_second()))
            .return_values(ReturnValue::AllNew)
            .send()
            .await
            .map_err(|error| StoreError::unavailable("UpdateItem", &error))?;
        let members = reply.attributes().and_then(|item| item.get("members")?.as_ss().ok());
        members.map(Vec::len).ok_or_else(|| StoreError::corrupt(key, "it is not a set"))
    }

    /// Adds one to the counter at `key`, and returns it. A lost reply can make it count twice.
    pub async fn count(&self, key: &Key, expires_at: Timestamp) -> StoreResult<u64> {
        let reply = (self.client.update_item().table_name(&*self.name))
            .set_key(Some(key.to_item()))
            .update_expression("ADD tally :step SET expires_at = :expiry")
            .expression_attribute_values(":step", record::number(1))
            .expression_attribute_values(":expiry", record::number(expires_at.as_second()))
            .return_values(ReturnValue::AllNew)
            .send()
            .await
            .map_err(|error| StoreError::unavailable("UpdateItem", &error))?;
        record::integer(&reply.attributes.unwrap_or_default(), "tally").map(i64::unsigned_abs)
    }

    async fn put_alone(&self, key: &Key, item: &Item, condition: &Condition) -> Attempt {
        let reply = (self.client.put_item().table_name(&*self.name))
            .set_item(Some(item.clone()))
            .set_condition_expression(condition.expression.clone())
            .set_expression_attribute_values(condition.values.clone())
            .send()
            .await;
        lone_attempt("PutItem", key, reply.err())
    }

    async fn delete_alone(&self, key: &Key, condition: &Condition) -> Attempt {
        let reply = (self.client.delete_item().table_name(&*self.name))
            .set_key(Some(key.to_item()))
            .set_condition_expression(condition.expression.clone())
            .set_expression_attribute_values(condition.values.clone())
            .send()
            .await;
        lone_attempt("DeleteItem", key, reply.err())
    }

    async fn send_transaction(&self, writes: &[(Key, Action)], token: &str) -> Attempt {
        const OPERATION: &str = "TransactWriteItems";
        let items = writes.iter().map(|(key, action)| self.transact_item(key, action.clone()));
        let items = items.collect::<Result<_, _>>();
        let items = items.map_err(|error| StoreError::unavailable(OPERATION, &error))?;
        let request = self
            .client
            .transact_write_items()
            .set_transact_items(Some(items))
            .client_request_token(token);
        let Err(error) = request.send().await else { return Ok(Some(Commit::Applied)) };
        let Some(TransactWriteItemsError::TransactionCanceledException(cancelled)) =
            error.as_service_error()
        else {
            return Err(StoreError::unavailable(OPERATION, &error));
        };

        let (mut refused, mut is_passing) = (Vec::new(), false);
        for (reason, (key, _)) in cancelled.cancellation_reasons().iter().zip(writes) {
            match reason.code() {
                Some("ConditionalCheckFailed") => refused.push(key.clone()),
                // The SDK retries none of these when they are a transaction's reason.
                Some(
                    "TransactionConflict" | "ThrottlingError" | "ProvisionedThroughputExceeded",
                ) => {
                    is_passing = true;
                }
                _ => {}
            }
        }
        match (refused.is_empty(), is_passing) {
            (false, _) => Ok(Some(Commit::Refused(refused))),
            (true, true) => Ok(None),
            (true, false) => Err(StoreError::unavailable(OPERATION, &error)),
        }
    }

    fn transact_item(&self, key: &Key, action: Action) -> Result<TransactWriteItem, BuildError> {
        let item = TransactWriteItem::builder();
        let item = match action {
            Action::Put(record, condition) => item.put(
                (Put::builder().table_name(&*self.name).set_item(Some(record)))
                    .set_condition_expression(condition.expression)
                    .set_expression_attribute_values(condition.values)
                    .build()?,
            ),
            Action::Delete(condition) => item.delete(
                (Delete::builder().table_name(&*self.name).set_key(Some(key.to_item())))
                    .set_condition_expression(condition.expression)
                    .set_expression_attribute_values(condition.values)
                    .build()?,
            ),
            Action::Check(condition) => item.condition_check(
                (ConditionCheck::builder().table_name(&*self.name).set_key(Some(key.to_item())))
                    .set_condition_expression(condition.expression)
                    .set_expression_attribute_values(condition.values)
                    .build()?,
            ),
            Action::Count(condition) => item.update(
                (Update::builder().table_name(&*self.name).set_key(Some(key.to_item())))
                    .update_expression("ADD tally :step")
                    .set_condition_expression(condition.expression)
                    .set_expression_attribute_values(condition.values)
                    .build()?,
            ),
        };
        Ok(item.build())
    }
}

/// `Ok(None)` when the write met another transaction, did nothing, and should be sent again.
type Attempt = StoreResult<Option<Commit>>;

fn lone_attempt<E>(operation: &'static str, key: &Key, error: Option<SdkError<E>>) -> Attempt
where
    E: ProvideErrorMetadata + std::error::Error + 'static,
{
    let Some(error) = error else { return Ok(Some(Commit::Applied)) };
    match error.code() {
        Some("ConditionalCheckFailedException") => Ok(Some(Commit::Refused(vec![key.clone()]))),
        Some("TransactionConflictException") => Ok(None),
        _ => Err(StoreError::unavailable(operation, &error)),
    }
}
