//! Signing policy packs.

use scanplane_access::SigningKey;
use scanplane_config::packs::bundle;
use serde_json::{Value, json};

pub struct PackSigner(SigningKey);

impl PackSigner {
    pub fn generate() -> Self {
        Self(SigningKey::generate().unwrap())
    }

    pub fn thumbprint(&self) -> String {
        self.0.thumbprint().unwrap().to_string()
    }

    /// With which the operator trusts it, as `security`.
    pub fn settings(&self) -> String {
        format!("[config.pack_signers]\nsecurity = '{}'", self.thumbprint())
    }

    /// The body of a request to install the pack.
    pub fn bundle(&self, pack: &Value) -> Value {
        json!({"bundle": bundle::sign(pack, &self.0).unwrap()})
    }
}
