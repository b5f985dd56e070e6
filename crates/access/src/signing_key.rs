//! A client's own ES256 key, and the DPoP proofs that it signs.

use aws_lc_rs::signature::{ECDSA_P256_SHA256_FIXED_SIGNING, EcdsaKeyPair};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use jsonwebtoken::jwk::{Jwk, ThumbprintHash};
use jsonwebtoken::{Algorithm, EncodingKey, Header};
use scanplane_core::ids;
use scanplane_platform::prelude::*;

use crate::Thumbprint;

const PEM_MARKS: [&str; 2] = ["-----BEGIN PRIVATE KEY-----", "-----END PRIVATE KEY-----"];

/// A P-256 private key. Its text is PKCS #8 in PEM, as `openssl genpkey` writes it.
#[derive(Clone, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct SigningKey(Vec<u8>);

impl SigningKey {
    pub fn generate() -> Result<Self, String> {
        let pair = EcdsaKeyPair::generate(&ECDSA_P256_SHA256_FIXED_SIGNING);
        let document = pair.and_then(|pair| pair.to_pkcs8v1());
        Ok(Self(document.map_err(|_| "no key could be generated")?.as_ref().to_vec()))
    }

    pub fn public_key(&self) -> Result<Jwk, String> {
        Jwk::from_encoding_key(&EncodingKey::from_ec_der(&self.0), Algorithm::ES256)
            .map_err(|cause| cause.to_string())
    }

    pub fn thumbprint(&self) -> Result<Thumbprint, String> {
        let text = self.public_key()?.thumbprint(ThumbprintHash::SHA256);
        text.map_err(|cause| cause.to_string())?.parse().map_err(|_| "no thumbprint".to_owned())
    }

    /// A compact JWS of this type, which carries the public key.
    pub fn sign(&self, kind: &str, payload: &Value) -> Result<String, String> {
        let (typ, jwk) = (Some(kind.to_owned()), Some(self.public_key()?));
        let header = Header { typ, jwk, ..Header::new(Algorithm::ES256) };
        jsonwebtoken::encode(&header, payload, &EncodingKey::from_ec_der(&self.0))
            .map_err(|cause| cause.to_string())
    }

    /// The DPoP proof for one request.
    pub fn prove(
        &self,
        (method, url): (&str, &str),
        token: Option<&str>,
        nonce: Option<&str>,
    ) -> Result<String, String> {
        let (htu, iat) = (url.split(['?', '#']).next(), Timestamp::now().as_second());
        let mut claims = json!({"jti": ids::random_token(), "htm": method, "htu": htu, "iat": iat});
        if let Some(token) = token {
            claims["ath"] = json!(Thumbprint::of(token.as_bytes()));
        }
        if let Some(nonce) = nonce {
            claims["nonce"] = json!(nonce);
        }
        self.sign("dpop+jwt", &claims)
    }
}

impl TryFrom<String> for SigningKey {
    type Error = &'static str;

    fn try_from(pem: String) -> Result<Self, Self::Error> {
        let (_, rest) = pem.split_once("PRIVATE KEY-----").ok_or("has no private key in PEM")?;
        let text = rest.split("-----END").next().unwrap_or_default();
        // `openssl ecparam -genkey` writes SEC 1 instead, which this reads too.
        let read = || {
            let der = STANDARD.decode(String::from_iter(text.split_whitespace())).ok()?;
            let pair = EcdsaKeyPair::from_private_key_der(&ECDSA_P256_SHA256_FIXED_SIGNING, &der);
            Some(Self(pair.ok()?.to_pkcs8v1().ok()?.as_ref().to_vec()))
        };
        read().ok_or("is not an unencrypted P-256 key")
    }
}

impl From<SigningKey> for String {
    fn from(key: SigningKey) -> Self {
        let encoded = STANDARD.encode(key.0);
        let lines = Vec::from_iter(encoded.as_bytes().chunks(64).map(String::from_utf8_lossy));
        format!("{}\n{}\n{}\n", PEM_MARKS[0], lines.join("\n"), PEM_MARKS[1])
    }
}
