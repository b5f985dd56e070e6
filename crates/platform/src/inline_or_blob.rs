//! Values that are usually short, but may be too long to rewrite with their record every time.

use serde::de::DeserializeOwned;

use crate::blobs::Blobs;
use crate::disposal;
use crate::prelude::*;

const MAX_INLINE_BYTES: usize = 1024;
const HELD_AREA: &str = "lists/held";

/// A value kept in its record while it is short, and in a blob otherwise.
///
/// [`store`](Self::store) names the blob by its content and never deletes it, so records may copy the
/// reference freely. [`store_for`](Self::store_for) is for work in passing, whose blob is collected.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum InlineOrBlob<T> {
    Inline(T),
    Blob(BlobKey),
}

impl<T: Default> Default for InlineOrBlob<T> {
    fn default() -> Self {
        Self::Inline(T::default())
    }
}

impl<T: Clone + Serialize + DeserializeOwned> InlineOrBlob<T> {
    pub async fn store(blobs: &Blobs, tenant: &TenantId, value: T) -> StoreResult<Self> {
        let stowed = Self::of(tenant, &value)?;
        stowed.keep(blobs, &value).await.map(|()| stowed)
    }

    /// The blob lasts for as long as the record at `holder` names it. Another record that is to
    /// take the value over is committed with [`hand_to`](Self::hand_to).
    pub async fn store_for(
        platform: &Platform,
        tenant: &TenantId,
        holder: Key,
        value: T,
    ) -> StoreResult<Self> {
        if let inline @ Self::Inline(_) = Self::of(tenant, &value)? {
            return Ok(inline);
        }
        let blob = Blob::encode(BlobKey::unique(tenant, HELD_AREA), &value)?;
        let hold = disposal::hold(tenant, &blob.key, Some(holder), platform.now());
        let _ = platform.table.commit([hold]).await?;
        platform.blobs.put(&blob).await.map(|()| Self::Blob(blob.key))
    }

    /// Whether it has a blob that lasts only while a record holds it.
    pub fn is_held(&self) -> bool {
        let is_in_area = |(_, rest): (&str, &str)| rest.starts_with(HELD_AREA);
        matches!(self, Self::Blob(key) if key.as_str().split_once('/').is_some_and(is_in_area))
    }

    /// The write that makes `holder` the record that keeps the blob, or with `None` lets it go.
    /// Commit it with a write that is refused unless the present holder still has the value.
    pub fn hand_to(&self, tenant: &TenantId, holder: Option<Key>, now: Timestamp) -> Option<Write> {
        match self {
            Self::Blob(key) if self.is_held() => Some(disposal::hold(tenant, key, holder, now)),
            _ => None,
        }
    }

    /// Writes nothing: [`keep`](Self::keep) the value before storing a record that holds this.
    pub fn of(tenant: &TenantId, value: &T) -> StoreResult<Self> {
        let json = serde_json::to_vec(value).map_err(|e| StoreError::corrupt("list", e))?;
        Ok(match json.len() {
            ..=MAX_INLINE_BYTES => Self::Inline(value.clone()),
            _ => Self::Blob(BlobKey::by_content(tenant, "lists", &json)),
        })
    }

    pub async fn keep(&self, blobs: &Blobs, value: &T) -> StoreResult<()> {
        match self {
            Self::Inline(_) => Ok(()),
            Self::Blob(key) => blobs.put(&Blob::encode(key.clone(), value)?).await,
        }
    }

    pub async fn load(&self, blobs: &Blobs) -> StoreResult<T> {
        match self {
            Self::Inline(value) => Ok(value.clone()),
            Self::Blob(key) => blobs.get(key).await,
        }
    }
}
