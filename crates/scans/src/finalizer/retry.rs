//! Which failed cells are tried again, and when.

use scanplane_inventory::Category;
use scanplane_platform::prelude::*;

use crate::model::{
    Budget, ErrorClass, Retry, Run, RunOutcome, ScanError, Scope, SelectedCells, Status,
};

const MAX_RATE_LIMIT_RETRIES: usize = 3;

/// `None` when errors of this class have had all the retries that they get.
fn retry_at(
    class: ErrorClass,
    earlier: &[ErrorClass],
    budget: Budget,
    ended: Timestamp,
) -> Option<Timestamp> {
    let attempts = earlier.iter().filter(|&&cause| cause == class).count();
    match class {
        ErrorClass::ApiError if attempts == 0 => Some(ended),
        ErrorClass::RateLimit if attempts < MAX_RATE_LIMIT_RETRIES => {
            Some(budget.cooldown_ends(ended))
        }
        _ => None,
    }
}

/// One retry for each class of error that gets one.
pub(super) async fn schedule(
    platform: &Platform,
    run: &Run,
    outcome: &RunOutcome,
    errors: &[(Category, ScanError)],
    scope: &Scope,
) -> StoreResult<Vec<Retry>> {
    let mut retries = Vec::new();
    if outcome.status == Status::Cancelled {
        return Ok(retries);
    }
    let errors = || errors.iter().filter(|(_, error)| error.retryable);
    for class in errors().map(|(_, error)| error.class()).collect::<BTreeSet<_>>() {
        let Some(at) = retry_at(class, &run.retry_causes, scope.budget, outcome.ended_at) else {
            continue;
        };
        let cells = SelectedCells::by_task(
            errors().filter(|(_, error)| error.class() == class).map(|(category, error)| {
                (category.clone(), error.account_id.clone(), error.region.clone())
            }),
        );
        retries.push(Retry {
            at,
            parent: run.id.clone(),
            causes: run.retry_causes.iter().copied().chain([class]).collect(),
            categories: SelectedCells::categories(&cells),
            cells: InlineOrBlob::store_for(platform, &run.tenant_id, scope.key(), cells).await?,
        });
    }
    Ok(retries)
}
