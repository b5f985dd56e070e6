//! The operator's OpenID Connect issuers: their tokens, and signing in with them.

mod claims;
pub mod client;
mod key_set;
mod settings;

use jsonwebtoken::Validation;
use scanplane_platform::outbound::OutboundUrl;
use scanplane_platform::prelude::*;
use tokio::sync::OnceCell;

use self::client::{OidcClient, ProviderEndpoints};
use self::key_set::KeySet;
pub use self::settings::{IdentityProvider, OidcSettings, Preset};
use crate::principal::{AuthenticationError, TenantMember};

const MAX_TOKEN_BYTES: usize = 16 * 1024;
/// How far ahead the issuer's clock may run. An expiry gets no such grace.
const SKEW_SECONDS: f64 = 60.0;

pub(crate) struct Issuer {
    pub settings: OidcSettings,
    keys: KeySet,
    endpoints: OnceCell<ProviderEndpoints>,
}

fn discovery_url(issuer: &str) -> Result<OutboundUrl, String> {
    format!("{}/.well-known/openid-configuration", issuer.trim_end_matches('/')).try_into()
}

/// What a token says, before anything vouches for it.
pub fn unverified_claims(token: &str) -> Option<Value> {
    let claims = (token.len() <= MAX_TOKEN_BYTES)
        .then(|| jsonwebtoken::dangerous::insecure_decode_claims::<Value>(token));
    claims?.ok().filter(Value::is_object)
}

pub fn expiry_of(claims: &Value) -> Option<Timestamp> {
    let second = claims["exp"].as_f64()? as i64;
    Some(Timestamp::from_second(second.max(0)).unwrap_or(Timestamp::MAX))
}

fn unknown(reason: impl Into<String>) -> AuthenticationError {
    AuthenticationError::unknown(reason)
}

impl Issuer {
    pub fn new(settings: OidcSettings) -> Self {
        Self { settings, keys: KeySet::default(), endpoints: OnceCell::new() }
    }

    /// The one that a token says it is from, with the token's claims.
    pub fn claimed_by<'a>(
        issuers: &'a [Self],
        token: &str,
    ) -> Result<(&'a Self, Value), AuthenticationError> {
        let claims = unverified_claims(token).filter(|_| !issuers.is_empty());
        let claims = claims.ok_or_else(|| unknown("the token is not known"))?;
        let url = claims["iss"].as_str().ok_or_else(|| unknown("the token has no `iss`"))?;
        let issuer = issuers.iter().find(|own| own.settings.issuer() == url);
        Ok((issuer.ok_or_else(|| unknown("the token is from another issuer"))?, claims))
    }

    pub fn tenant_of(&self, claims: &Value, named: Option<&TenantId>) -> Option<TenantId> {
        self.settings.tenant_of(claims, named).filter(|tenant| self.settings.serves(tenant))
    }

    /// For a token that is sent to the API.
    pub async fn verify(
        &self,
        platform: &Platform,
        token: &str,
        named: Option<&TenantId>,
    ) -> Result<TenantMember, AuthenticationError> {
        let claims = self.signed_claims(platform, token, &self.settings.audiences()).await?;
        let (member, now) = (self.member(platform, &claims, named).await?, platform.now());
        if expiry_of(&claims).is_some_and(|expiry| expiry <= now) {
            return Err(member.unauthenticated("the token has expired"));
        }
        if self.settings.require_binding && member.binding.is_none() {
            let reason = "this issuer's tokens must be bound to a DPoP key or a client certificate";
            return Err(member.unauthenticated(reason));
        }
        self.require_access(member)
    }

    /// Checks all but the expiry, which is for the caller to judge once it knows whose token it is.
    pub async fn signed_claims(
        &self,
        platform: &Platform,
        token: &str,
        audiences: &[&str],
    ) -> Result<Value, AuthenticationError> {
        let header = (token.len() <= MAX_TOKEN_BYTES).then(|| jsonwebtoken::decode_header(token));
        let header =
            header.and_then(Result::ok).ok_or_else(|| unknown("the token is not known"))?;
        if !self.settings.algorithms().contains(&header.alg) {
            return Err(unknown(format!("the algorithm {:?} is not allowed", header.alg)));
        }
        let key = self.keys.find(&self.settings, &header, platform.now()).await?;
        let key = key.ok_or_else(|| unknown("the token is not signed with a key of the issuer"))?;

        let mut validation = Validation::new(header.alg);
        validation.required_spec_claims.clear();
        (validation.validate_exp, validation.validate_aud) = (false, false);
        let decoded = jsonwebtoken::decode::<Value>(token, &key, &validation);
        let claims = decoded.map_err(|_| unknown("the token's signature is wrong"))?.claims;
        self.check_claims(&claims, audiences, platform.now()).map_err(unknown)?;
        Ok(claims)
    }

    fn check_claims(
        &self,
        claims: &Value,
        audiences: &[&str],
        now: Timestamp,
    ) -> Result<(), &'static str> {
        let is_ours = |given: &Value| given.as_str().is_some_and(|it| audiences.contains(&it));
        let is_for_us = match &claims["aud"] {
            Value::Null if self.settings.preset == Some(Preset::Cognito) => {
                is_ours(&claims["client_id"])
            }
            Value::Null => return Err("the token has no `aud`"),
            Value::Array(each) => each.iter().any(is_ours),
            one => is_ours(one),
        };
        let latest_start = now.as_second() as f64 + SKEW_SECONDS;
        Err(match claims["nbf"].as_f64() {
            _ if claims["iss"] != self.settings.issuer() => "the token is from another issuer",
            _ if !is_for_us => "the token is for another audience",
            _ if expiry_of(claims).is_none() => "the token has no expiry",
            Some(start) if start > latest_start => "the token is not valid yet",
            _ => return Ok(()),
        })
    }

    /// The console's client. Fails if the issuer has none, or cannot be reached.
    pub async fn console_client(&self) -> Result<OidcClient, String> {
        let id = self.settings.client_id.clone().ok_or("it has no `client_id` in the settings")?;
        let read = |variable: &String| {
            let secret = std::env::var(variable).ok().filter(|secret| !secret.trim().is_empty());
            secret.map(|it| it.trim().to_owned()).ok_or(format!("the variable {variable} is empty"))
        };
        let secret = self.settings.client_secret_env.as_ref().map(read).transpose()?;
        let discover = || ProviderEndpoints::of(self.settings.issuer());
        let endpoints = self.endpoints.get_or_try_init(discover).await?.clone();
        Ok(OidcClient { endpoints, id, secret, scopes: self.settings.scopes(), dpop_key: None })
    }
}

/// Whether the issuer says that it only has the person's word for this claim, as for an `email`.
pub(crate) fn is_unverified(claims: &Value, name: &str) -> bool {
    let verified = &claims[format!("{name}_verified")];
    *verified == false || *verified == "false"
}
