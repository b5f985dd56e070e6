//! DynamoDB's limits on a commit, checked before it is sent.
//!
//! The table would refuse it too, but with an error that looks like any other failure, which
//! callers would try again for ever.

use std::fmt::Display;

use aws_sdk_dynamodb::types::AttributeValue;

use super::record::Item;
use crate::{StoreError, StoreResult};

pub(super) const MAX_ITEM_BYTES: usize = 400 * 1024;
const MAX_WRITES: usize = 100;
const MAX_COMMIT_BYTES: usize = 4 << 20;

/// How many things fit one transaction, if each takes `writes_each` and there are `other_writes`.
pub const fn batch_size(writes_each: usize, other_writes: usize) -> usize {
    // One is kept for the idempotency key of the request.
    (MAX_WRITES - 1 - other_writes) / writes_each
}

pub(super) fn check_item(what: impl Display, item: &Item, limit: usize) -> StoreResult<()> {
    check(what, size_of(item), limit, "bytes")
}

pub fn check_commit<'a>(writes: usize, items: impl Iterator<Item = &'a Item>) -> StoreResult<()> {
    check("a transaction", writes, MAX_WRITES, "writes")?;
    check("a transaction", items.map(size_of).sum(), MAX_COMMIT_BYTES, "bytes")
}

/// A number counts as its digits, which is a little more than the table counts.
fn size_of(item: &Item) -> usize {
    let length = |value: &AttributeValue| value.as_s().or(value.as_n()).map_or(0, String::len);
    item.iter().map(|(name, value)| name.len() + length(value) + 1).sum()
}

fn check(what: impl Display, found: usize, limit: usize, unit: &'static str) -> StoreResult<()> {
    match found <= limit {
        true => Ok(()),
        false => Err(StoreError::TooLarge { what: what.to_string(), found, limit, unit }),
    }
}
