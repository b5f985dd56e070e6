//! Lists of named records that can be archived: filtered, sorted and paged.

use futures::stream;
use scanplane_core::filter::{Filter, Filterable};
use scanplane_core::page::MAX_PASSED_OVER;

use crate::prelude::*;

/// Only `created_at` is the order of the keys. For another, every page reads the whole list.
const MAX_RECORDS_TO_SORT: usize = 20_000;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Sort {
    #[serde(alias = "display_name")]
    Name,
    #[default]
    CreatedAt,
    UpdatedAt,
}

/// A record's place in a list: what the list is sorted by, then its id.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct ListCursor<Id>(String, Id);

pub async fn page<R: Record, Id: Ord + Serialize + ToString>(
    platform: &Platform,
    query: Query,
    (sort, order): (Sort, Option<SortOrder>),
    PageRequest { limit, after }: PageRequest<ListCursor<Id>>,
    place: impl Fn(&R) -> ListCursor<Id>,
    matches: impl Fn(&R) -> bool,
) -> Result<Page<R>> {
    let order = order.unwrap_or(SortOrder::Asc);
    let read = |query| {
        let records = platform.table.query::<R>(query);
        records.map_ok(|record| (place(&record), matches(&record).then(|| record.into_inner())))
    };
    if sort == Sort::CreatedAt {
        let query = query.in_order(order).after(after.map(|ListCursor(_, id)| id)).in_pages_of(200);
        return Ok(Page::collect(read(query), limit, MAX_PASSED_OVER).await?);
    }

    let mut all: Vec<_> = read(query).take(MAX_RECORDS_TO_SORT + 1).try_collect().await?;
    if all.len() > MAX_RECORDS_TO_SORT {
        bail_invalid!(
            "sort",
            "a list of over {MAX_RECORDS_TO_SORT} can be sorted only by `created_at`"
        );
    }
    let compare = |a: &ListCursor<Id>, b: &ListCursor<Id>| {
        if order == SortOrder::Asc { a.cmp(b) } else { b.cmp(a) }
    };
    // A cursor holds a name, which must not be that of a record that was left out.
    all.retain(|(place, record)| {
        record.is_some() && after.as_ref().is_none_or(|after| compare(place, after).is_gt())
    });
    all.sort_by(|(a, _), (b, _)| compare(a, b));
    Ok(Page::collect(stream::iter(all).map(Ok), limit, usize::MAX).await?)
}

impl Sort {
    pub fn place<Id: Clone>(self, id: &Id, name: &str, updated_at: Timestamp) -> ListCursor<Id> {
        let value = match self {
            Self::Name => name.to_lowercase(),
            Self::CreatedAt => String::new(),
            Self::UpdatedAt => format!("{updated_at:.3}"),
        };
        ListCursor(value, id.clone())
    }
}

/// What is archived is left out, unless `wanted` or `filter` asks about status.
pub fn passes<R: Filterable, S: PartialEq>(
    record: &R,
    (status, archived): (S, S),
    wanted: Option<S>,
    filter: &Option<Filter<R>>,
) -> bool {
    let is_left_to_filter = filter.as_ref().is_some_and(|filter| filter.mentions("status"));
    wanted.map_or(is_left_to_filter || status != archived, |wanted| wanted == status)
        && filter.as_ref().is_none_or(|filter| filter.matches(record))
}
