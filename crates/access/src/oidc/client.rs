//! The relying party's calls to a provider, which the console and `scanplane login` share.

use std::fmt;

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use reqwest::{Method, Url};
use scanplane_core::ids;
use scanplane_core::input::excerpt;
use scanplane_platform::outbound::{OutboundUrl, body_within};
use scanplane_platform::prelude::*;
use serde::de::DeserializeOwned;

use crate::{SigningKey, Thumbprint};

const MAX_REPLY_BYTES: usize = 1 << 20;

#[derive(Clone, Deserialize)]
pub struct ProviderEndpoints {
    authorization_endpoint: OutboundUrl,
    token_endpoint: OutboundUrl,
    device_authorization_endpoint: Option<OutboundUrl>,
    revocation_endpoint: Option<OutboundUrl>,
}

impl ProviderEndpoints {
    pub async fn of(issuer: &str) -> Result<Self, String> {
        get(&super::discovery_url(issuer)?).await
    }
}

pub(super) async fn get<T: DeserializeOwned>(url: &OutboundUrl) -> Result<T, String> {
    let reply = async {
        let reply = url.request(Method::GET)?.send().await?.error_for_status()?;
        body_within(reply, MAX_REPLY_BYTES).await
    };
    decode(url, reply.await.map_err(|error| url.explain(error))?)
}

fn decode<T: DeserializeOwned>(url: &OutboundUrl, body: Option<Vec<u8>>) -> Result<T, String> {
    let body = body.ok_or_else(|| format!("{}: its reply is too large", url.host()))?;
    serde_json::from_slice(&body).map_err(|cause| format!("{}: {cause}", url.host()))
}

/// One attempt at signing in. Its state, nonce and PKCE verifier all derive from one secret, which
/// stays with the browser or the command that began it.
pub struct SignInSecret(pub String);

impl SignInSecret {
    pub fn generate() -> Self {
        Self(ids::random_token() + &ids::random_token())
    }

    fn derive(&self, purpose: &str) -> String {
        Thumbprint::of(format!("{purpose} {}", self.0).as_bytes()).to_string()
    }

    pub fn state(&self) -> String {
        self.derive("state")
    }

    pub fn nonce(&self) -> String {
        self.derive("nonce")
    }
}

#[derive(Deserialize)]
pub struct Tokens {
    pub access_token: String,
    pub id_token: Option<String>,
    pub refresh_token: Option<String>,
}

#[derive(Deserialize)]
pub struct DeviceCode {
    device_code: String,
    pub user_code: String,
    #[serde(alias = "verification_url")]
    pub verification_uri: String,
    pub verification_uri_complete: Option<String>,
    pub expires_in: u32,
    pub interval: Option<u32>,
}

#[derive(Debug)]
pub enum ProviderError {
    /// With OAuth's code for why.
    Refused {
        code: String,
        description: String,
    },
    Unavailable(String),
}

impl fmt::Display for ProviderError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Refused { code, description } => {
                let said = excerpt(format!("{code} {description}").trim(), 300);
                write!(formatter, "the identity provider refused: {said}")
            }
            Self::Unavailable(cause) => {
                write!(formatter, "the identity provider did not answer: {cause}")
            }
        }
    }
}

impl std::error::Error for ProviderError {}

pub struct OidcClient {
    pub endpoints: ProviderEndpoints,
    pub id: String,
    pub secret: Option<String>,
    pub scopes: Vec<String>,
    /// With one, the tokens are bound to it.
    pub dpop_key: Option<SigningKey>,
}

impl OidcClient {
    pub fn authorization_url(&self, secret: &SignInSecret, redirect_uri: &str) -> String {
        let challenge = Thumbprint::of(secret.derive("verifier").as_bytes());
        let query = [
            ("response_type", "code"),
            ("client_id", &self.id),
            ("redirect_uri", redirect_uri),
            ("scope", &self.scopes.join(" ")),
            ("state", &secret.state()),
            ("nonce", &secret.nonce()),
            ("code_challenge", challenge.as_str()),
            ("code_challenge_method", "S256"),
        ];
        let endpoint = self.endpoints.authorization_endpoint.as_str();
        Url::parse_with_params(endpoint, query).map_or_else(|_| endpoint.to_owned(), Into::into)
    }

    pub async fn redeem(
        &self,
        code: &str,
        secret: &SignInSecret,
        redirect_uri: &str,
    ) -> Result<Tokens, ProviderError> {
        let form = [
            ("grant_type", "authorization_code"),
            ("code", code),
            ("redirect_uri", redirect_uri),
            ("code_verifier", &secret.derive("verifier")),
        ];
        self.post(&self.endpoints.token_endpoint, &form).await
    }

    pub async fn refresh(&self, refresh_token: &str) -> Result<Tokens, ProviderError> {
        let form = [("grant_type", "refresh_token"), ("refresh_token", refresh_token)];
        self.post(&self.endpoints.token_endpoint, &form).await
    }

    /// `None` if the provider has no device flow.
    pub async fn device_code(&self) -> Option<Result<DeviceCode, ProviderError>> {
        let endpoint = self.endpoints.device_authorization_endpoint.as_ref()?;
        Some(self.post(endpoint, &[("scope", &self.scopes.join(" "))]).await)
    }

    /// Refused with `authorization_pending` until the person has agreed.
    pub async fn redeem_device_code(&self, code: &DeviceCode) -> Result<Tokens, ProviderError> {
        let grant_type = "urn:ietf:params:oauth:grant-type:device_code";
        let form = [("grant_type", grant_type), ("device_code", &code.device_code)];
        self.post(&self.endpoints.token_endpoint, &form).await
    }

    /// Says whether the provider has taken it back.
    pub async fn revoke(&self, refresh_token: &str) -> bool {
        let Some(endpoint) = &self.endpoints.revocation_endpoint else { return false };
        let reply = self.send(endpoint, &[("token", refresh_token)], None).await;
        reply.is_ok_and(|reply| reply.status().is_success())
    }

    async fn post<T: DeserializeOwned>(
        &self,
        url: &OutboundUrl,
        form: &[(&str, &str)],
    ) -> Result<T, ProviderError> {
        let mut nonce = None;
        loop {
            let reply = self.send(url, form, nonce.as_deref()).await?;
            let status = reply.status();
            let offered = reply.headers().get("dpop-nonce").and_then(|it| it.to_str().ok());
            let offered = offered.map(str::to_owned);
            let body = body_within(reply, MAX_REPLY_BYTES).await.map_err(|it| url.explain(it));
            let body = body.map_err(ProviderError::Unavailable)?;
            if status.is_success() {
                return decode(url, body).map_err(ProviderError::Unavailable);
            }
            let said = decode::<Value>(url, body).unwrap_or_default();
            let text = |name: &str| said[name].as_str().unwrap_or_default().to_owned();
            match (status.as_u16(), text("error")) {
                (_, code) if code == "use_dpop_nonce" && nonce.is_none() && offered.is_some() => {
                    nonce = offered
                }
                (400 | 401 | 403 | 428, code) if !code.is_empty() => {
                    let description = text("error_description");
                    return Err(ProviderError::Refused { code, description });
                }
                _ => return Err(ProviderError::Unavailable(format!("{}: {status}", url.host()))),
            }
        }
    }

    async fn send(
        &self,
        url: &OutboundUrl,
        form: &[(&str, &str)],
        nonce: Option<&str>,
    ) -> Result<reqwest::Response, ProviderError> {
        let unavailable = |error| ProviderError::Unavailable(url.explain(error));
        let form = [form, &[("client_id", &self.id)]].concat();
        let mut request = (url.request(Method::POST).map_err(unavailable)?)
            .header("content-type", "application/x-www-form-urlencoded")
            .header("accept", "application/json")
            .body(serde_urlencoded::to_string(form).unwrap_or_default());
        if let Some(secret) = &self.secret {
            const ESCAPED: &percent_encoding::AsciiSet =
                &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.').remove(b'~');
            let [id, secret] = [&self.id, secret].map(|it| utf8_percent_encode(it, ESCAPED));
            request = request.basic_auth(id, Some(secret));
        }
        if let Some(key) = &self.dpop_key {
            let proof = key.prove(("POST", url.as_str()), None, nonce);
            request = request.header("dpop", proof.map_err(ProviderError::Unavailable)?);
        }
        request.send().await.map_err(unavailable)
    }
}
