//! Finding out whose a session is, and asking its provider again when that is due.

use std::time::Duration;

use scanplane_platform::prelude::*;

use super::{ProviderSignIn, Sealed, SessionCredential, SessionRecord, delete, ended, find};
use crate::Authenticator;
use crate::oidc::client::{ProviderError, Tokens};
use crate::oidc::{Issuer, expiry_of};
use crate::principal::{AuthenticationError, Identity};

/// How late the console learns that a provider has disabled someone, or changed their groups.
const ASK_PROVIDER_EVERY: SignedDuration = SignedDuration::from_mins(15);
/// Longer than the calls to the provider can take.
const REFRESH_LEASE: SignedDuration = SignedDuration::from_secs(30);
const PAUSE: Duration = Duration::from_millis(100);
const MAX_PAUSES: u32 = 100;

impl ProviderSignIn {
    pub(super) fn new(
        issuer: &Issuer,
        claims: Value,
        refresh_token: Option<String>,
        now: Timestamp,
    ) -> Self {
        let next_check = refresh_token.as_ref().map(|_| now + ASK_PROVIDER_EVERY);
        // A refresh need not bring a new ID token, which leaves the old one's claims.
        let expiry = expiry_of(&claims).filter(|expiry| *expiry > now);
        let valid_until = expiry.into_iter().chain(next_check).min().unwrap_or(now);
        Self { issuer: issuer.settings.name().to_owned(), claims, refresh_token, valid_until }
    }
}

impl Authenticator {
    pub(crate) async fn resume_session(
        &self,
        platform: &Platform,
        token: &str,
    ) -> Result<Identity, AuthenticationError> {
        for _ in 0..MAX_PAUSES {
            let read = find(platform, token).await?.ok_or_else(ended)?;
            let tenant = &read.session.tenant_id;
            let mut sign_in = match read.credential.open(token)? {
                SessionCredential::Token(own) => {
                    return self.identify(platform, &own, Some(tenant)).await;
                }
                SessionCredential::Provider(sign_in) => sign_in,
            };
            let issuer = self.issuer(&sign_in.issuer).ok_or_else(ended)?;
            if sign_in.valid_until <= platform.now() {
                let Some(leased) = take_lease(platform, &read).await? else {
                    tokio::time::sleep(PAUSE).await;
                    continue;
                };
                sign_in = refresh(platform, issuer, (&leased, token), sign_in).await?;
            }
            let mut member = issuer.member(platform, &sign_in.claims, Some(tenant)).await?;
            member.principal.expires_at = Some(read.session.expires_at);
            return Ok(Identity::Member(Box::new(issuer.require_access(member)?)));
        }
        Err(StoreError::Contended.into())
    }
}

async fn take_lease(
    platform: &Platform,
    read: &Stored<SessionRecord>,
) -> StoreResult<Option<Stored<SessionRecord>>> {
    let now = platform.now();
    if read.refreshing_until.is_some_and(|end| now < end) {
        return Ok(None);
    }
    let leased = SessionRecord { refreshing_until: Some(now + REFRESH_LEASE), ..(**read).clone() };
    platform.table.save(Some(read), leased).await
}

/// The provider's refusal ends the session. If it does not answer, the next request asks again.
async fn refresh(
    platform: &Platform,
    issuer: &Issuer,
    (leased, token): (&Stored<SessionRecord>, &str),
    mut sign_in: ProviderSignIn,
) -> Result<ProviderSignIn, AuthenticationError> {
    let outcome = ask_provider(platform, issuer, &mut sign_in).await;
    if let Err(AuthenticationError::Unknown(_)) = outcome {
        delete(platform, leased, |event| event).await?;
        return outcome.map(|()| sign_in);
    }
    // Also after a failure, since the refresh token may have been replaced by then.
    let credential = Sealed::new(token, &json!({"provider": sign_in}))?;
    let record = SessionRecord { credential, refreshing_until: None, ..(**leased).clone() };
    platform.table.save(Some(leased), record).await?.ok_or_else(ended)?;
    outcome.map(|()| sign_in)
}

async fn ask_provider(
    platform: &Platform,
    issuer: &Issuer,
    sign_in: &mut ProviderSignIn,
) -> Result<(), AuthenticationError> {
    let unavailable = |cause| StoreError::Unavailable { operation: "refreshing a session", cause };
    let refresh_token = sign_in.refresh_token.clone().ok_or_else(ended)?;
    let client = issuer.console_client().await.map_err(unavailable)?;
    let Tokens { id_token, refresh_token: next, .. } = match client.refresh(&refresh_token).await {
        Err(ProviderError::Unavailable(cause)) => return Err(unavailable(cause).into()),
        reply => reply.map_err(|refusal| AuthenticationError::unknown(refusal.to_string()))?,
    };
    sign_in.refresh_token = next.or(Some(refresh_token));
    let claims = match id_token {
        Some(token) => issuer.signed_claims(platform, &token, &[&client.id]).await?,
        None => sign_in.claims.clone(),
    };
    if claims["sub"] != sign_in.claims["sub"] {
        return Err(AuthenticationError::unknown("the provider now names someone else"));
    }
    *sign_in = ProviderSignIn::new(issuer, claims, sign_in.refresh_token.take(), platform.now());
    Ok(())
}
