//! What the verdicts on images cover.

mod basis;
mod search;
mod tally;
mod undecided;

use scanplane_platform::prelude::*;

pub(crate) use self::basis::AdvisoryCoverage;
pub(crate) use self::search::coverage_of_sboms;
pub(crate) use self::tally::CoverageCounts;
pub use self::tally::{nothing_affected, of_pages, summary};
pub(crate) use self::undecided::Undecided;
use crate::RescanSettings;
use crate::advisories::{FeedView, RefusedRecords};

/// A gap for each feed that fails, has never been read or is overdue, and one for the advisories
/// that were refused. They are the same for every tenant.
pub async fn gaps(platform: &Platform, settings: &RescanSettings) -> StoreResult<Vec<Gap>> {
    let (feeds, refused) =
        tokio::try_join!(FeedView::all(platform, settings), RefusedRecords::stored_gap(platform))?;
    Ok(feeds.iter().filter_map(|feed| feed.gap(platform.now())).chain(refused).collect())
}
