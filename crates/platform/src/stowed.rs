//! Values that are usually short, but may be too long to rewrite with their record every time.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::blobs::{Blob, BlobKey, Blobs};
use crate::{StoreError, TenantId};

const MAX_INLINE_BYTES: usize = 1024;

/// A value kept in its record while it is short, and in a blob otherwise.
///
/// The blob is named by its content and never deleted, so records may copy the reference freely.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Stowed<T> {
    Inline(T),
    Blob(BlobKey),
}

impl<T: Default> Default for Stowed<T> {
    fn default() -> Self {
        Self::Inline(T::default())
    }
}

impl<T: Clone + Serialize + DeserializeOwned> Stowed<T> {
    pub async fn stow(blobs: &Blobs, tenant: &TenantId, value: T) -> Result<Self, StoreError> {
        let stowed = Self::of(tenant, &value)?;
        stowed.keep(blobs, &value).await.map(|()| stowed)
    }

    /// Writes nothing: [`keep`](Self::keep) the value before storing a record that holds this.
    pub fn of(tenant: &TenantId, value: &T) -> Result<Self, StoreError> {
        let json = serde_json::to_vec(value).map_err(|e| StoreError::corrupt("list", e))?;
        Ok(match json.len() {
            ..=MAX_INLINE_BYTES => Self::Inline(value.clone()),
            _ => Self::Blob(BlobKey::by_content(tenant, "lists", &json)),
        })
    }

    pub async fn keep(&self, blobs: &Blobs, value: &T) -> Result<(), StoreError> {
        match self {
            Self::Inline(_) => Ok(()),
            Self::Blob(key) => blobs.put(&Blob::encode(key.clone(), value)?).await,
        }
    }

    pub async fn load(&self, blobs: &Blobs) -> Result<T, StoreError> {
        match self {
            Self::Inline(value) => Ok(value.clone()),
            Self::Blob(key) => blobs.get(key).await,
        }
    }
}
