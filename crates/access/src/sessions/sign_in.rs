//! Opening a session, with a token or through a provider, and closing it.

use scanplane_platform::journal::wake_relay;
use scanplane_platform::prelude::*;

use super::{ProviderSignIn, SessionCredential, create, delete, find};
use crate::oidc::client::{ProviderError, SignInSecret};
use crate::oidc::{Issuer, expiry_of};
use crate::principal::{AuthenticationError, Identity, TenantMember};
use crate::{Access, AccessRequest, Authorizer, Denied};

const REDEEMING: &str = "redeeming a sign-in's code";

pub struct OpenedSession {
    /// For the cookie. The API accepts it only from the console.
    pub token: String,
    pub is_operator: bool,
}

#[derive(Debug)]
pub enum SignInError {
    Denied(Denied),
    /// With a cause that is fit to show.
    ProviderUnavailable(String),
    Failed(Error),
}

impl<E: Into<Error>> From<E> for SignInError {
    fn from(error: E) -> Self {
        Self::Failed(error.into())
    }
}

/// What a browser brings back from the provider, and what it kept meanwhile.
pub struct ProviderReply<'a> {
    pub issuer: &'a str,
    pub secret: &'a SignInSecret,
    pub redirect_uri: &'a str,
    pub state: &'a str,
    pub code: &'a str,
    /// The provider's own word for who it is, if it gives one (RFC 9207).
    pub iss: Option<&'a str>,
}

impl Authorizer {
    /// `request` has the token that the visitor has typed in.
    pub async fn sign_in_with_token(
        &self,
        request: &AccessRequest<'_>,
    ) -> Result<OpenedSession, SignInError> {
        let admitted = self.authorize(Access::Anyone, request).await?.outcome;
        let actor = match admitted.map_err(SignInError::Denied)? {
            Some(principal) => principal.actor,
            None => Actor::operator(TenantId::shared(), "operator"),
        };
        self.open_session(&actor, &SessionCredential::Token(request.token.to_owned())).await
    }

    /// Where to send the browser.
    pub async fn begin_sign_in(
        &self,
        issuer: &str,
        secret: &SignInSecret,
        redirect_uri: &str,
    ) -> Result<String, SignInError> {
        let client = self.console_issuer(issuer)?.console_client().await;
        let client = client.map_err(SignInError::ProviderUnavailable)?;
        Ok(client.authorization_url(secret, redirect_uri))
    }

    /// `request` has no token. It names the tenant, if the issuer's tokens do not.
    pub async fn finish_sign_in(
        &self,
        reply: &ProviderReply<'_>,
        request: &AccessRequest<'_>,
    ) -> Result<OpenedSession, SignInError> {
        let issuer = self.console_issuer(reply.issuer)?;
        let (member, sign_in) = match self.redeem(issuer, reply, request.named_tenant()).await {
            Ok(redeemed) => redeemed,
            Err(AuthenticationError::Unavailable(StoreError::Unavailable { cause, operation }))
                if operation == REDEEMING =>
            {
                return Err(SignInError::ProviderUnavailable(cause));
            }
            Err(error) => {
                let tenant = issuer.tenant_of(&Value::Null, request.named_tenant());
                return Err(SignInError::Denied(self.refuse(error, tenant, request).await?));
            }
        };
        let admitted = self.admit_member(Access::Member, member, request).await?.0;
        let principal = admitted.map_err(SignInError::Denied)?;
        self.open_session(&principal.actor, &SessionCredential::Provider(sign_in)).await
    }

    async fn redeem(
        &self,
        issuer: &Issuer,
        reply: &ProviderReply<'_>,
        named: Option<&TenantId>,
    ) -> Result<(TenantMember, ProviderSignIn), AuthenticationError> {
        let (platform, unknown) = (&self.platform, AuthenticationError::unknown);
        let unavailable = |cause| StoreError::Unavailable { operation: REDEEMING, cause };
        if reply.state != reply.secret.state() {
            return Err(unknown("this is not the sign-in that this browser began last".to_owned()));
        }
        if reply.iss.is_some_and(|iss| iss != issuer.settings.provider().issuer) {
            return Err(unknown(
                "another provider has answered than the one that was asked".to_owned(),
            ));
        }
        let client = issuer.console_client().await.map_err(unavailable)?;
        let tokens = match client.redeem(reply.code, reply.secret, reply.redirect_uri).await {
            Err(ProviderError::Unavailable(cause)) => return Err(unavailable(cause).into()),
            tokens => tokens.map_err(|refusal| unknown(refusal.to_string()))?,
        };
        let token = tokens.id_token.ok_or_else(|| unknown("no ID token came".to_owned()))?;
        let claims = issuer.signed_claims(platform, &token, &[&client.id]).await?;
        let (member, now) = (issuer.member(platform, &claims, named).await?, platform.now());
        if claims["nonce"] != reply.secret.nonce() {
            return Err(member.unauthenticated("the ID token is from another sign-in"));
        }
        if expiry_of(&claims).is_some_and(|expiry| expiry <= now) {
            return Err(member.unauthenticated("the ID token has expired"));
        }
        let sign_in = ProviderSignIn::new(issuer, claims, tokens.refresh_token, now);
        Ok((issuer.require_access(member)?, sign_in))
    }

    fn console_issuer(&self, name: &str) -> Result<&Issuer> {
        let issuer = self.authenticator.issuer(name).filter(|it| it.settings.client_id.is_some());
        issuer.ok_or_else(|| {
            Error::not_found("identity provider", scanplane_core::input::excerpt(name, 63))
        })
    }

    async fn open_session(
        &self,
        actor: &Actor,
        credential: &SessionCredential,
    ) -> Result<OpenedSession, SignInError> {
        let token = create(&self.platform, actor, credential).await?;
        wake_relay(&self.platform, &actor.tenant).await;
        Ok(OpenedSession { token, is_operator: actor.is_operator() })
    }

    /// Safe to repeat. It works whatever has become of the credential or the tenant.
    pub async fn sign_out(&self, token: &str) -> StoreResult<()> {
        let platform = &self.platform;
        let identity = self.authenticator.resume_session(platform, token).await;
        let Some(record) = find(platform, token).await? else { return Ok(()) };
        let actor = match identity {
            Ok(Identity::Member(member)) => member.principal.actor,
            Ok(Identity::Operator) => Actor::operator(TenantId::shared(), "operator"),
            Err(_) => Actor::system(record.session.tenant_id.clone()),
        };
        delete(platform, &record, |event| event.by(&actor)).await?;
        wake_relay(platform, &actor.tenant).await;
        Ok(())
    }
}
