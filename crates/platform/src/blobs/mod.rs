//! Immutable documents too large for an item: zstd-compressed JSON under a tenant's prefix.

mod streamed;

use std::fmt::{self, Display};
use std::io::{self, BufReader, BufWriter};
use std::sync::Arc;

use async_trait::async_trait;
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use bytes::Bytes;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use sha2::Sha256;

use crate::{StoreError, TenantId, ids};

const FORMAT: u32 = 1;

#[async_trait]
pub trait BlobStore: Send + Sync {
    async fn put(&self, key: &BlobKey, bytes: Bytes) -> Result<(), StoreError>;
    async fn get(&self, key: &BlobKey) -> Result<Option<Bytes>, StoreError>;
    /// Succeeds if the blob is already gone.
    async fn delete(&self, key: &BlobKey) -> Result<(), StoreError>;
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct BlobKey(String);

impl BlobKey {
    /// A key that nobody else will ever write, so deleting it cannot race with a writer.
    pub fn unique(tenant: &TenantId, area: &'static str) -> Self {
        Self(format!("{tenant}/{area}/{}", ids::random_token()))
    }

    pub(crate) fn by_content(tenant: &TenantId, area: &'static str, json: &[u8]) -> Self {
        Self(format!("{tenant}/{area}/{}", hex::encode(<Sha256 as sha2::Digest>::digest(json))))
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl Display for BlobKey {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

/// The first 128 bits of the SHA-256 of a value's JSON: enough to tell whether it changed.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Digest(String);

impl Digest {
    pub fn of(value: &impl Serialize) -> Result<Self, StoreError> {
        struct Hasher(Sha256);
        impl io::Write for Hasher {
            fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
                sha2::Digest::update(&mut self.0, bytes);
                Ok(bytes.len())
            }
            fn flush(&mut self) -> io::Result<()> {
                Ok(())
            }
        }
        let mut hasher = Hasher(Sha256::default());
        serde_json::to_writer(&mut hasher, value).map_err(|e| StoreError::corrupt("blob", e))?;
        Ok(Self(URL_SAFE_NO_PAD.encode(&sha2::Digest::finalize(hasher.0)[..16])))
    }
}

impl Display for Digest {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

/// A blob ready to be written.
pub struct Blob {
    pub key: BlobKey,
    bytes: Bytes,
}

#[derive(Serialize, Deserialize)]
struct Envelope<T> {
    format: u32,
    content: T,
}

impl Blob {
    pub fn encode(key: BlobKey, content: &impl Serialize) -> Result<Self, StoreError> {
        let compress = || -> io::Result<Vec<u8>> {
            let mut encoder = zstd::Encoder::new(Vec::new(), zstd::DEFAULT_COMPRESSION_LEVEL)?;
            encoder.include_checksum(true)?;
            let mut writer = BufWriter::new(encoder);
            serde_json::to_writer(&mut writer, &Envelope { format: FORMAT, content })?;
            writer.into_inner()?.finish()
        };
        let bytes = compress().map_err(|error| StoreError::corrupt(&key, error))?.into();
        Ok(Self { key, bytes })
    }

    /// For content that has a form of its own, whose version the record that points to it gives.
    pub fn of_bytes(key: BlobKey, content: &[u8]) -> Result<Self, StoreError> {
        let compress = || {
            let mut compressor = zstd::bulk::Compressor::new(zstd::DEFAULT_COMPRESSION_LEVEL)?;
            compressor.include_checksum(true)?;
            compressor.compress(content)
        };
        Ok(Self {
            bytes: compress().map_err(|error| StoreError::corrupt(&key, error))?.into(),
            key,
        })
    }

    pub fn size(&self) -> usize {
        self.bytes.len()
    }
}

#[derive(Clone)]
pub struct Blobs(Arc<dyn BlobStore>);

impl Blobs {
    pub fn new(store: impl BlobStore + 'static) -> Self {
        Self(Arc::new(store))
    }

    pub async fn put(&self, blob: &Blob) -> Result<(), StoreError> {
        self.0.put(&blob.key, blob.bytes.clone()).await
    }

    /// A key is only ever learnt from a record that points to it, so a missing blob is an error.
    pub async fn get<T: DeserializeOwned>(&self, key: &BlobKey) -> Result<T, StoreError> {
        self.decode(key, |json| serde_json::from_reader(json)).await
    }

    /// Hands `take` each element of the content's field `list`, so that they are never all in memory.
    pub async fn for_each<T: DeserializeOwned>(
        &self,
        key: &BlobKey,
        list: &str,
        take: impl FnMut(T),
    ) -> Result<(), StoreError> {
        self.decode(key, |json| {
            streamed::for_each(json, list, take).map(|format| Envelope { format, content: () })
        })
        .await
    }

    async fn decode<T>(
        &self,
        key: &BlobKey,
        read: impl FnOnce(BufReader<zstd::Decoder<'_, &[u8]>>) -> serde_json::Result<Envelope<T>>,
    ) -> Result<T, StoreError> {
        let (bytes, what) = (self.compressed(key).await?, format!("blob {key}"));
        let decoder =
            zstd::Decoder::with_buffer(&*bytes).map_err(|e| StoreError::corrupt(&what, e))?;
        let envelope = read(BufReader::new(decoder)).map_err(|e| StoreError::corrupt(&what, e))?;
        match envelope.format {
            ..=FORMAT => Ok(envelope.content),
            found => Err(StoreError::NewerFormat { what, found, supported: FORMAT }),
        }
    }

    /// What [`Blob::of_bytes`] was given.
    pub async fn get_bytes(&self, key: &BlobKey) -> Result<Vec<u8>, StoreError> {
        zstd::decode_all(&*self.compressed(key).await?)
            .map_err(|error| StoreError::corrupt(format_args!("blob {key}"), error))
    }

    async fn compressed(&self, key: &BlobKey) -> Result<Bytes, StoreError> {
        self.0
            .get(key)
            .await?
            .ok_or_else(|| StoreError::corrupt(format_args!("blob {key}"), "it is missing"))
    }

    pub(crate) async fn delete(&self, key: &BlobKey) -> Result<(), StoreError> {
        self.0.delete(key).await
    }
}
