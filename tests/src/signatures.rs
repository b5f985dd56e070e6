//! Signatures by a shared secret, worked out apart from the product's own code.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use hmac::{Hmac, KeyInit, Mac};

use crate::mock::Received;

fn hmac(secret: &str, message: &[u8]) -> Vec<u8> {
    let signer = Hmac::<sha2::Sha256>::new_from_slice(secret.as_bytes()).unwrap();
    signer.chain_update(message).finalize().into_bytes().to_vec()
}

/// In hexadecimal, as it follows `sha256=` in `x-scheduler-signature`.
pub fn of_export(secret: &str, signed: &str) -> String {
    hmac(secret, signed.as_bytes()).iter().map(|byte| format!("{byte:02x}")).collect()
}

/// What `webhook-signature` must hold for this secret.
pub fn of_webhook(secret: &str, post: &Received) -> String {
    let header = |name: &str| post.headers[name].to_str().unwrap();
    let start = format!("{}.{}.", header("webhook-id"), header("webhook-timestamp"));
    format!("v1,{}", STANDARD.encode(hmac(secret, &[start.as_bytes(), &post.body].concat())))
}
