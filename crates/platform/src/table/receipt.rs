//! A write that joins every commit in which a request changes something.
//!
//! It is how an idempotency key learns, atomically, that its request has taken effect. It is kept
//! with the task, so that no feature has to pass it along or can forget to.

use super::Write;

type CommitReceipt = Box<dyn Fn(&str) -> Write + Send + Sync>;

tokio::task_local! {
    static RECEIPT: CommitReceipt;
}

/// Runs `work`. Each commit of a record that [reports a change](super::Record::reports_change_to)
/// also holds what `receipt` makes of the changed resource's id, and fails if that is refused.
pub(crate) async fn with_receipt<T>(
    receipt: impl Fn(&str) -> Write + Send + Sync + 'static,
    work: impl Future<Output = T>,
) -> T {
    RECEIPT.scope(Box::new(receipt), work).await
}

pub(super) fn for_change_to(resource: &str) -> Option<Write> {
    RECEIPT.try_with(|receipt| receipt(resource)).ok()
}
