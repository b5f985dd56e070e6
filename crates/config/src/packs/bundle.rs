//! A bundle: a pack as a compact JWS, whose header has the public key that signed it.

use jsonwebtoken::jwk::ThumbprintHash;
use jsonwebtoken::{AlgorithmFamily, DecodingKey, Validation};
use scanplane_access::{SigningKey, Thumbprint};
use scanplane_platform::prelude::*;

/// So that nothing else that the key has signed can pass for a pack.
const KIND: &str = "scanplane-pack+jwt";

pub fn sign(document: &Value, key: &SigningKey) -> Result<String, String> {
    key.sign(KIND, document)
}

/// The document, and the thumbprint of the key that has signed it. Whether that key is to be
/// trusted is for the caller to say.
pub fn open(bundle: &str) -> Result<(Value, Thumbprint), &'static str> {
    // A mail program may have wrapped it.
    let bundle = &String::from_iter(bundle.trim_start_matches('\u{feff}').split_whitespace());
    let unsigned = "is not signed; make one with `scanplane config pack sign`";
    let header = jsonwebtoken::decode_header(bundle).map_err(|_| unsigned)?;
    if header.typ.as_deref() != Some(KIND) {
        return Err("must have the type scanplane-pack+jwt in its header");
    }
    let jwk = header.jwk.filter(|_| header.alg.family() != AlgorithmFamily::Hmac);
    let jwk = jwk.ok_or("must have its signer's public key as `jwk` in its header")?;
    let mut validation = Validation::new(header.alg);
    validation.required_spec_claims.clear();
    let signed = DecodingKey::from_jwk(&jwk)
        .and_then(|key| jsonwebtoken::decode::<Value>(bundle, &key, &validation))
        .map_err(|_| "does not have its signature: it has been changed since it was signed")?;
    let thumbprint = jwk.thumbprint(ThumbprintHash::SHA256).ok().and_then(|it| it.parse().ok());
    Ok((signed.claims, thumbprint.ok_or("is signed with a kind of key that is not known")?))
}
