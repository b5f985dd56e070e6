//! The issuer's public keys, fetched again as they roll over.

use std::sync::{PoisonError, RwLock};
use std::time::Duration;

use jsonwebtoken::jwk::{Jwk, PublicKeyUse};
use jsonwebtoken::{DecodingKey, Header};
use scanplane_platform::outbound::OutboundUrl;
use scanplane_platform::prelude::*;
use tokio::sync::Mutex;
use tokio::time::Instant;

use super::OidcSettings;
use super::client::get;

const OPERATION: &str = "fetching the OIDC issuer's keys";
/// How long a key that the issuer has withdrawn can still be accepted.
const REFRESH_AFTER: SignedDuration = SignedDuration::from_mins(5);
/// How long the last keys serve while the issuer cannot be reached.
const USELESS_AFTER: SignedDuration = SignedDuration::from_hours(1);
/// So that made-up key ids cannot be used to flood the issuer.
const BETWEEN_FETCHES: Duration = Duration::from_secs(1);

#[derive(Default)]
pub(super) struct KeySet {
    known: RwLock<Option<FetchedKeys>>,
    /// When the last fetch began, and why it failed if it did.
    fetching: Mutex<Option<(Instant, Option<String>)>>,
}

struct FetchedKeys {
    keys: Vec<Jwk>,
    at: Timestamp,
    /// Later than `at` after a fetch that failed.
    checked_at: Timestamp,
}

impl KeySet {
    pub async fn find(
        &self,
        settings: &OidcSettings,
        header: &Header,
        now: Timestamp,
    ) -> StoreResult<Option<DecodingKey>> {
        if let Some(key) = self.lookup(header, now, REFRESH_AFTER) {
            return Ok(Some(key));
        }
        let failure = self.refresh(settings, now).await;
        match (self.lookup(header, now, USELESS_AFTER), failure) {
            (None, Some(cause)) => Err(StoreError::Unavailable { operation: OPERATION, cause }),
            (key, _) => Ok(key),
        }
    }

    fn lookup(
        &self,
        header: &Header,
        now: Timestamp,
        checked_within: SignedDuration,
    ) -> Option<DecodingKey> {
        let known = self.known.read().unwrap_or_else(PoisonError::into_inner);
        let known = known.as_ref().filter(|known| now < known.at + USELESS_AFTER)?;
        let is_for_signing =
            |key: &&Jwk| key.common.public_key_use != Some(PublicKeyUse::Encryption);
        let is_named = |key: &&Jwk| {
            key.common.key_id == header.kid || (header.kid.is_none() && known.keys.len() == 1)
        };
        let keys = known.keys.iter().filter(is_for_signing).filter(is_named);
        let mut keys = keys.filter_map(|key| DecodingKey::from_jwk(key).ok());
        keys.find(|key| key.family() == header.alg.family())
            .filter(|_| now < known.checked_at + checked_within)
    }

    /// Returns after a fetch that began after this call did, which all who wait meanwhile share.
    async fn refresh(&self, settings: &OidcSettings, now: Timestamp) -> Option<String> {
        let asked_at = Instant::now();
        let mut last = self.fetching.lock().await;
        match &*last {
            Some((began, failure)) if *began > asked_at => return failure.clone(),
            Some((began, _)) => tokio::time::sleep_until(*began + BETWEEN_FETCHES).await,
            None => {}
        }
        let began = Instant::now();
        let fetched = fetch(settings).await;
        let mut known = self.known.write().unwrap_or_else(PoisonError::into_inner);
        let failure =
            fetched.map(|keys| *known = Some(FetchedKeys { keys, at: now, checked_at: now })).err();
        if let (Some(known), Some(cause)) = (&mut *known, &failure) {
            tracing::warn!(cause, "{OPERATION} failed");
            known.checked_at = now;
        }
        *last = Some((began, failure.clone()));
        failure
    }
}

async fn fetch(settings: &OidcSettings) -> Result<Vec<Jwk>, String> {
    #[derive(Deserialize)]
    struct Discovery {
        jwks_uri: OutboundUrl,
    }
    #[derive(Deserialize)]
    struct Keys {
        keys: Vec<Value>,
    }
    let url = match settings.jwks_url.clone() {
        Some(url) => url,
        None => get::<Discovery>(&settings.discovery_url()?).await?.jwks_uri,
    };
    // One key of a kind that we cannot read must not spoil the others.
    let keys = get::<Keys>(&url).await?.keys.into_iter();
    Ok(keys.filter_map(|key| serde_json::from_value(key).ok()).collect())
}
