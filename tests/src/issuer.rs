//! An issuer on loopback that signs whatever a test asks for.

use aws_lc_rs::encoding::AsDer;
use aws_lc_rs::rand::SystemRandom;
use aws_lc_rs::rsa;
use aws_lc_rs::signature::{ECDSA_P256_SHA256_FIXED_SIGNING, EcdsaKeyPair};
use jsonwebtoken::jwk::Jwk;
use jsonwebtoken::{Algorithm, EncodingKey, Header};
use serde_json::{Value, json};

use crate::images::with;
use crate::mock::Mock;

/// The time at which a world starts.
pub const NOW: i64 = 1_799_053_200;

pub struct Signer {
    pub header: Header,
    pub key: EncodingKey,
}

impl Signer {
    pub fn new(algorithm: Algorithm, id: &str) -> Self {
        let key = match algorithm {
            Algorithm::ES256 => {
                let pair = EcdsaKeyPair::generate_pkcs8(
                    &ECDSA_P256_SHA256_FIXED_SIGNING,
                    &SystemRandom::new(),
                );
                EncodingKey::from_ec_der(pair.unwrap().as_ref())
            }
            _ => {
                let pkcs8 =
                    rsa::KeyPair::generate(rsa::KeySize::Rsa2048).unwrap().as_der().unwrap();
                // The PKCS #1 key follows a header of fixed length.
                EncodingKey::from_rsa_der(&pkcs8.as_ref()[26..])
            }
        };
        Self { header: Header { kid: Some(id.to_owned()), ..Header::new(algorithm) }, key }
    }

    pub fn public(&self) -> Value {
        let mut key = json!(Jwk::from_encoding_key(&self.key, self.header.alg).unwrap());
        key["kid"] = json!(self.header.kid);
        key
    }
}

pub struct Issuer {
    pub server: Mock,
    signer: Signer,
}

impl Issuer {
    pub async fn start() -> Self {
        Self::signing_with(Algorithm::ES256).await
    }

    pub async fn signing_with(algorithm: Algorithm) -> Self {
        let issuer = Self { server: Mock::start().await, signer: Signer::new(algorithm, "own") };
        issuer.publish(&[&issuer.signer]);
        issuer
    }

    /// Its entry of `[[issuers]]`, with `more` lines.
    pub fn settings(&self, name: &str, more: &str) -> String {
        let url = &self.server.url;
        format!("[[issuers]]\nname = '{name}'\nissuer = '{url}'\naudience = 'scanplane'\n{more}\n")
    }

    /// One reply serves as both the discovery document and the key set.
    pub fn publish(&self, signers: &[&Signer]) {
        let keys = signers.iter().map(|signer| signer.public()).chain([json!({"kty": 7})]);
        self.server.answer(
            200,
            json!({"jwks_uri": format!("{}/keys", self.server.url), "keys": Vec::from_iter(keys)}),
        );
    }

    pub fn token(&self, claims: Value) -> String {
        self.token_by(&self.signer, claims)
    }

    /// A claim that is `null` is left out.
    pub fn token_by(&self, signer: &Signer, claims: Value) -> String {
        let usual = json!({"iss": self.server.url, "aud": "scanplane", "exp": NOW + 86_400});
        let mut claims = with(usual, claims);
        claims.as_object_mut().unwrap().retain(|_, value| !value.is_null());
        jsonwebtoken::encode(&signer.header, &claims, &signer.key).unwrap()
    }
}
