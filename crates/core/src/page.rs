//! Cursor paging, the same for every list.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use futures::{Stream, TryStreamExt};
use schemars::JsonSchema;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::StoreError;
use crate::input::Violations;

pub const MAX_LIMIT: u32 = 200;
const DEFAULT_LIMIT: u32 = 50;
/// How many records that do not match a filter one request reads before it answers with a cursor.
pub const MAX_PASSED_OVER: usize = 1000;

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum SortOrder {
    Asc,
    Desc,
}

/// How much of a list to return, and from which position `P`.
#[derive(Clone, Debug)]
pub struct PageRequest<P> {
    pub limit: usize,
    pub after: Option<P>,
}

impl<P: DeserializeOwned> PageRequest<P> {
    pub fn parse(limit: Option<u32>, cursor: Option<&str>) -> Result<Self, Violations> {
        let mut violations = Violations::default();
        let limit = limit.unwrap_or(DEFAULT_LIMIT);
        violations.check_range("limit", limit, 1..=MAX_LIMIT);
        let after = cursor.and_then(|cursor| {
            let json = URL_SAFE_NO_PAD.decode(cursor).ok();
            let position = json.and_then(|json| serde_json::from_slice(&json).ok());
            if position.is_none() {
                violations.add("cursor", "is not a `next_cursor` of this list");
            }
            position
        });
        violations.finish().map(|()| Self { limit: limit as usize, after })
    }
}

impl<P> PageRequest<P> {
    pub fn first(limit: usize) -> Self {
        Self { limit, after: None }
    }
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "{T}Page")]
pub struct Page<T> {
    pub items: Vec<T>,
    pub next_cursor: Option<String>,
}

impl<T> Page<T> {
    /// Fills a page from positions that each hold a match (`Some`) or were passed over (`None`).
    ///
    /// After `patience` misses the page ends short, with a cursor, so that a selective filter over
    /// a long history cannot make one request unbounded.
    pub async fn collect<P: Serialize>(
        candidates: impl Stream<Item = Result<(P, Option<T>), StoreError>>,
        limit: usize,
        patience: usize,
    ) -> Result<Self, StoreError> {
        let mut candidates = std::pin::pin!(candidates);
        let (mut items, mut misses, mut last) = (Vec::new(), 0, None);
        while let Some((position, item)) = candidates.try_next().await? {
            if (item.is_some() && items.len() == limit) || misses == patience {
                return Ok(Self { items, next_cursor: Some(cursor_at(&last)?) });
            }
            match item {
                Some(item) => items.push(item),
                None => misses += 1,
            }
            last = Some(position);
        }
        Ok(Self { items, next_cursor: None })
    }

    /// For a list that is never long.
    pub fn whole(items: Vec<T>) -> Self {
        Self { items, next_cursor: None }
    }

    pub fn map<U>(self, convert: impl FnMut(T) -> U) -> Page<U> {
        Page { items: self.items.into_iter().map(convert).collect(), next_cursor: self.next_cursor }
    }

    /// Turns each item into another, a few at a time, keeping their order.
    pub async fn then<U, F>(self, convert: impl FnMut(T) -> F) -> Result<Page<U>, StoreError>
    where
        F: Future<Output = Result<U, StoreError>>,
    {
        let mut pending = self.items.into_iter().map(convert).collect::<Vec<_>>().into_iter();
        let mut items = Vec::with_capacity(pending.len());
        while pending.len() > 0 {
            items.extend(futures::future::try_join_all(pending.by_ref().take(16)).await?);
        }
        Ok(Page { items, next_cursor: self.next_cursor })
    }
}

pub fn cursor_at(position: &impl Serialize) -> Result<String, StoreError> {
    let json = serde_json::to_vec(position).map_err(|e| StoreError::corrupt("cursor", e))?;
    Ok(URL_SAFE_NO_PAD.encode(json))
}

#[cfg(test)]
mod tests {
    use super::*;

    async fn multiples_of(step: u32, request: PageRequest<u32>, patience: usize) -> Page<u32> {
        let numbers = request.after.map_or(1, |after| after + 1)..=10;
        let candidates = numbers.map(|n| Ok((n, (n % step == 0).then_some(n))));
        Page::collect(futures::stream::iter(candidates), request.limit, patience).await.unwrap()
    }

    #[tokio::test]
    async fn a_list_that_fits_exactly_has_no_cursor() {
        let page = multiples_of(3, PageRequest::first(3), 100).await;
        assert_eq!((page.items, page.next_cursor), (vec![3, 6, 9], None));
    }

    #[tokio::test]
    async fn short_pages_still_reach_every_match() {
        let (mut found, mut pages, mut cursor) = (Vec::new(), 0, None::<String>);
        while pages == 0 || cursor.is_some() {
            let request = PageRequest::parse(Some(5), cursor.as_deref()).unwrap();
            let page = multiples_of(5, request, 2).await;
            found.extend(page.items);
            (pages, cursor) = (pages + 1, page.next_cursor);
        }
        assert_eq!((found, pages), (vec![5, 10], 5));
    }
}
