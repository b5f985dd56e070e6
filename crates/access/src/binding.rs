//! Credentials that are of no use to whoever copies them, since a private key must come too.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use scanplane_core::text_id;
use scanplane_platform::prelude::*;
use sha2::{Digest, Sha256};

text_id!(Thumbprint, "a SHA-256 thumbprint: 43 base64url characters", |text| {
    text.len() == 43 && URL_SAFE_NO_PAD.decode(text).is_ok()
});

impl Thumbprint {
    pub fn of(bytes: &[u8]) -> Self {
        Self(URL_SAFE_NO_PAD.encode(Sha256::digest(bytes)))
    }
}

/// The certificate that the caller has proved itself to hold, as an extension of its request.
#[derive(Clone, Debug)]
pub struct ClientCertificate(pub Thumbprint);

impl ClientCertificate {
    /// Of the first certificate in the text.
    pub fn from_pem(pem: &str) -> Option<Self> {
        let (_, rest) = pem.split_once("-----BEGIN CERTIFICATE-----")?;
        let encoded = String::from_iter(rest.split_once("-----END")?.0.split_whitespace());
        let der = base64::engine::general_purpose::STANDARD.decode(encoded).ok()?;
        Some(Self(Thumbprint::of(&der)))
    }
}

/// What must come with a token.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Binding {
    /// The thumbprint, by RFC 7638, of the key that signs its DPoP proofs.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub dpop_key: Option<Thumbprint>,
    /// The thumbprint, by RFC 8705, of its client certificate.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub certificate: Option<Thumbprint>,
}

impl Binding {
    pub fn is_none(&self) -> bool {
        *self == Self::default()
    }

    /// From a token's claim `cnf`. One that cannot be read must not pass for none.
    pub(crate) fn of_claim(claim: &Value) -> Result<Self, &'static str> {
        let unreadable = "the token is bound in a way that cannot be checked";
        let read = |name: &str| {
            let parse = |given: &Value| given.as_str()?.parse().ok();
            claim.get(name).map(|given| parse(given).ok_or(unreadable)).transpose()
        };
        let binding = Self { dpop_key: read("jkt")?, certificate: read("x5t#S256")? };
        if binding.is_none() && !claim.is_null() { Err(unreadable) } else { Ok(binding) }
    }

    pub fn check_certificate(&self, shown: Option<&ClientCertificate>) -> Result<(), &'static str> {
        match (&self.certificate, shown) {
            (Some(_), None) => {
                Err("the token is bound to a client certificate, and none was shown")
            }
            (Some(own), Some(shown)) if *own != shown.0 => {
                Err("the token is bound to another client certificate")
            }
            _ => Ok(()),
        }
    }
}
