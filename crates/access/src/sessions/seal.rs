//! Encrypting a session's credential under its token, which the server does not keep.

use aws_lc_rs::aead::{AES_256_GCM, Aad, NONCE_LEN, Nonce, RandomizedNonceKey};
use aws_lc_rs::error::Unspecified;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use scanplane_platform::prelude::*;
use serde::de::DeserializeOwned;
use sha2::{Digest, Sha256};

/// A nonce and then AES-256-GCM's output, in base64.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Sealed(String);

/// It has nothing in common with the token's stored hash.
fn key_of(token: &str) -> Result<RandomizedNonceKey, Unspecified> {
    RandomizedNonceKey::new(&AES_256_GCM, &Sha256::digest(format!("seal {token}")))
}

impl Sealed {
    pub fn new(token: &str, content: &impl Serialize) -> StoreResult<Self> {
        let mut bytes = json!(content).to_string().into_bytes();
        let nonce =
            key_of(token).and_then(|key| key.seal_in_place_append_tag(Aad::empty(), &mut bytes));
        let nonce = nonce.map_err(|cause| StoreError::unavailable("sealing a session", &cause))?;
        Ok(Self(STANDARD.encode([nonce.as_ref(), &bytes[..]].concat())))
    }

    pub fn open<T: DeserializeOwned>(&self, token: &str) -> StoreResult<T> {
        let open = || {
            let mut bytes = STANDARD.decode(&self.0).ok()?;
            let (nonce, rest) = bytes.split_first_chunk_mut::<NONCE_LEN>()?;
            let plain = key_of(token).ok()?.open_in_place(Nonce::from(&*nonce), Aad::empty(), rest);
            serde_json::from_slice(plain.ok()?).ok()
        };
        open().ok_or_else(|| StoreError::corrupt("session", "its credential cannot be unsealed"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_token_opens_it() {
        let sealed = Sealed::new("token", &"secret").unwrap();
        assert_eq!(sealed.open::<String>("token").unwrap(), "secret");
        sealed.open::<String>("other").unwrap_err();
    }
}
