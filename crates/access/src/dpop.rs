//! Proofs of possession, by RFC 9449.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use jsonwebtoken::jwk::ThumbprintHash;
use jsonwebtoken::{AlgorithmFamily, DecodingKey, Validation};
use percent_encoding::percent_decode_str;
use quick_cache::sync::Cache;
use reqwest::Url;
use scanplane_core::ids;
use scanplane_platform::prelude::*;

use crate::{AccessRequest, Denied, Thumbprint};

const MAX_PROOF_BYTES: usize = 8 << 10;
/// How far a proof's `iat` may be from our clock, either way.
const TOLERANCE_SECONDS: u64 = 300;
/// A nonce is handed out for one period, and accepted for one more.
const NONCE_PERIOD_SECONDS: i64 = 300;

/// A period's nonce is random and in the table, so processes need no shared secret to agree on it.
#[derive(Serialize, Deserialize)]
struct Nonce {
    period: i64,
    value: String,
}

impl Nonce {
    fn key_of(period: i64) -> Key {
        Partition::new(&TenantId::shared(), "dpop-nonces").key(period)
    }
}

impl Record for Nonce {
    const KIND: &'static str = "dpop-nonce";

    fn key(&self) -> Key {
        Self::key_of(self.period)
    }

    fn expires_at(&self) -> Option<Timestamp> {
        Timestamp::from_second((self.period + 3) * NONCE_PERIOD_SECONDS).ok()
    }
}

/// Creating it is what lets a proof in, so only one of its copies gets in.
#[derive(Serialize, Deserialize)]
struct UsedProof {
    tenant_id: TenantId,
    /// Of its key and its `jti`.
    digest: Thumbprint,
    useless_by: Timestamp,
}

impl Record for UsedProof {
    const KIND: &'static str = "dpop-proof";

    fn key(&self) -> Key {
        Partition::new(&self.tenant_id, format_args!("dpop-proofs#{}", self.digest)).key("used")
    }

    fn expires_at(&self) -> Option<Timestamp> {
        Some(self.useless_by)
    }
}

#[derive(Deserialize)]
struct ProofClaims {
    jti: String,
    htm: String,
    htu: String,
    iat: f64,
    ath: String,
    nonce: Option<String>,
}

pub(crate) struct ProofChecker {
    nonces: Cache<i64, String>,
}

impl Default for ProofChecker {
    fn default() -> Self {
        Self { nonces: Cache::new(16) }
    }
}

impl ProofChecker {
    pub async fn current_nonce(&self, platform: &Platform) -> StoreResult<String> {
        self.nonce(platform, platform.now().as_second() / NONCE_PERIOD_SECONDS).await
    }

    async fn nonce(&self, platform: &Platform, period: i64) -> StoreResult<String> {
        let agree = transact(&platform.table, async |tx| {
            if let Some(known) = platform.table.get::<Nonce>(&Nonce::key_of(period)).await? {
                return Ok(known.into_inner().value);
            }
            let nonce = Nonce { period, value: ids::random_token() };
            tx.commit([Write::create(&nonce)]).await.map(|()| nonce.value)
        });
        self.nonces.get_or_insert_async(&period, agree).await
    }

    /// The next period's counts too, since another process's clock may be ahead.
    async fn is_current(&self, platform: &Platform, nonce: Option<&str>) -> StoreResult<bool> {
        let period = platform.now().as_second() / NONCE_PERIOD_SECONDS;
        for period in [period, period - 1, period + 1].into_iter().filter(|_| nonce.is_some()) {
            if Some(&*self.nonce(platform, period).await?) == nonce {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Uses the request's proof up. It must be signed by `key`.
    pub async fn redeem(
        &self,
        platform: &Platform,
        (tenant, key): (&TenantId, &Thumbprint),
        request: &AccessRequest<'_>,
    ) -> StoreResult<Result<(), Denied>> {
        let now = platform.now();
        let claims = match read(request, key, now) {
            Ok(claims) => claims,
            Err(reason) => return Ok(Err(Denied::BadProof(reason))),
        };
        if !self.is_current(platform, claims.nonce.as_deref()).await? {
            return Ok(Err(Denied::NeedsNonce));
        }
        let used = UsedProof {
            tenant_id: tenant.clone(),
            digest: Thumbprint::of(format!("{key}{}", claims.jti).as_bytes()),
            useless_by: now + SignedDuration::from_secs(3 * TOLERANCE_SECONDS as i64),
        };
        let replayed = || Denied::BadProof("the DPoP proof has already been used".to_owned());
        Ok(platform.table.save(None, used).await?.map(drop).ok_or_else(replayed))
    }
}

/// All that can be checked without the table.
fn read(
    request: &AccessRequest<'_>,
    key: &Thumbprint,
    now: Timestamp,
) -> Result<ProofClaims, String> {
    let [proof] = request.proofs else {
        return Err("send exactly one proof, in the header DPoP".to_owned());
    };
    let claims = verify(proof, key).map_err(|cause| format!("the DPoP proof {cause}"))?;
    let url = format!("{}{}", request.origin, request.path);
    let cause = match () {
        () if claims.jti.is_empty() => "has an empty `jti`".to_owned(),
        () if claims.htm != request.method => "is for another method".to_owned(),
        () if comparable(&claims.htu).is_none_or(|own| Some(own) != comparable(&url)) => {
            format!("is for another URL than {url}")
        }
        () if claims.ath != Thumbprint::of(request.token.as_bytes()).as_str() => {
            "is for another token".to_owned()
        }
        () if (claims.iat as i64).abs_diff(now.as_second()) > TOLERANCE_SECONDS => {
            format!("was not made within {TOLERANCE_SECONDS} seconds of now")
        }
        () => return Ok(claims),
    };
    Err(format!("the DPoP proof {cause}"))
}

fn verify(proof: &str, key: &Thumbprint) -> Result<ProofClaims, String> {
    let header = (proof.len() <= MAX_PROOF_BYTES).then(|| jsonwebtoken::decode_header(proof));
    let header = header.and_then(Result::ok).ok_or("is not a signed JWT of at most 8 KiB")?;
    if header.typ.as_deref() != Some("dpop+jwt") {
        return Err("must have the type dpop+jwt".to_owned());
    }
    let is_public = header.alg.family() != AlgorithmFamily::Hmac && !has_private_key(proof);
    let jwk = header.jwk.filter(|_| is_public).ok_or("must carry a public key, and no other")?;
    if !jwk.thumbprint(ThumbprintHash::SHA256).is_ok_and(|own| own == key.as_str()) {
        return Err("is signed by another key than the one that the token is bound to".to_owned());
    }
    let mut validation = Validation::new(header.alg);
    validation.required_spec_claims.clear();
    (validation.validate_exp, validation.validate_aud) = (false, false);
    let signed = DecodingKey::from_jwk(&jwk)
        .and_then(|key| jsonwebtoken::decode::<Value>(proof, &key, &validation));
    let claims = signed.map_err(|_| "has a wrong signature")?.claims;
    serde_json::from_value(claims).map_err(|cause| format!("cannot be read: {cause}"))
}

fn has_private_key(proof: &str) -> bool {
    let header = proof.split('.').next().and_then(|part| URL_SAFE_NO_PAD.decode(part).ok());
    let header = header.and_then(|json| serde_json::from_slice::<Value>(&json).ok());
    header.is_some_and(|header| header["jwk"].get("d").is_some())
}

/// Without its query, and however it is escaped: a gateway escapes a path anew.
fn comparable(url: &str) -> Option<(String, Vec<u8>)> {
    let url = Url::parse(url).ok()?;
    Some((url.origin().ascii_serialization(), percent_decode_str(url.path()).collect()))
}
