//! What `scanplane login` keeps for one server, and renewing it.

use std::fs::File;
use std::io::{ErrorKind, Write};
use std::path::PathBuf;

use anyhow::{Context, Result, anyhow};
use etcetera::BaseStrategy;
use jiff::{SignedDuration, Timestamp};
use reqwest::Method;
use scanplane_access::SigningKey;
use scanplane_access::oidc::client::{OidcClient, ProviderEndpoints, ProviderError, Tokens};
use scanplane_access::oidc::{IdentityProvider, expiry_of, unverified_claims};
use scanplane_core::ids::stable_hash;
use scanplane_platform::TenantId;
use scanplane_platform::outbound::OutboundUrl;
use serde::{Deserialize, Serialize};

use crate::embedded::create_private;

/// So that a token does not expire on its way.
const RENEW_AHEAD: SignedDuration = SignedDuration::from_secs(30);

#[derive(Clone, Serialize, Deserialize)]
pub struct SavedLogin {
    pub server: String,
    pub tenant: Option<TenantId>,
    pub token: String,
    pub dpop_key: Option<SigningKey>,
    pub source: TokenSource,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum TokenSource {
    Provider {
        provider: IdentityProvider,
        kind: TokenKind,
        refresh_token: Option<String>,
    },
    /// A job of GitHub Actions can ask for another whenever it likes.
    Github {
        audience: String,
    },
}

/// Which of a provider's tokens the server accepts.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum TokenKind {
    Access,
    Id,
}

impl TokenKind {
    pub fn pick(self, tokens: &Tokens) -> Option<String> {
        match self {
            Self::Access => Some(tokens.access_token.clone()),
            Self::Id => tokens.id_token.clone(),
        }
    }
}

pub async fn provider_client(
    provider: &IdentityProvider,
    dpop_key: Option<SigningKey>,
) -> Result<OidcClient> {
    let endpoints =
        ProviderEndpoints::of(&provider.issuer).await.map_err(ProviderError::Unavailable)?;
    let id =
        provider.cli_client_id.clone().context("the provider has no client for this command")?;
    Ok(OidcClient { endpoints, id, secret: None, scopes: provider.scopes.clone(), dpop_key })
}

pub async fn github_token(audience: &str) -> Result<String> {
    #[derive(Deserialize)]
    struct Reply {
        value: String,
    }
    let read = |name| {
        let advice = "run this in a job of GitHub Actions that has `permissions: id-token: write`";
        std::env::var(name).with_context(|| format!("{name} is not set; {advice}"))
    };
    let (url, token) =
        (read("ACTIONS_ID_TOKEN_REQUEST_URL")?, read("ACTIONS_ID_TOKEN_REQUEST_TOKEN")?);
    let url = OutboundUrl::try_from(url).map_err(anyhow::Error::msg)?;
    let reply = async {
        let request = url.request(Method::GET)?.query(&[("audience", audience)]).bearer_auth(token);
        request.send().await?.error_for_status()?.json::<Reply>().await
    };
    Ok(reply.await.map_err(|error| anyhow!("GitHub gave no token: {}", url.explain(error)))?.value)
}

fn folder() -> Result<PathBuf> {
    let folders = etcetera::choose_base_strategy().context("there is no home folder")?;
    Ok(folders.config_dir().join("scanplane/logins"))
}

fn file_of(server: &str, extension: &str) -> Result<PathBuf> {
    Ok(folder()?.join(format!("{:016x}.{extension}", stable_hash(server))))
}

impl SavedLogin {
    pub fn load(server: &str) -> Result<Option<Self>> {
        let Ok(file) = file_of(server, "json") else { return Ok(None) };
        let read = || match std::fs::read(&file) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
            bytes => anyhow::Ok(Some(serde_json::from_slice::<Self>(&bytes?)?)),
        };
        let saved =
            read().with_context(|| format!("cannot use {}; log in again", file.display()))?;
        Ok(saved.filter(|saved| saved.server == server))
    }

    pub fn save(&self) -> Result<()> {
        let (folder, path) = (folder()?, file_of(&self.server, "json")?);
        let write = || {
            create_private(&folder)?;
            // A temporary file is readable by its owner alone from the start, and keeps that mode.
            let mut file = tempfile::NamedTempFile::new_in(&folder)?;
            file.write_all(&serde_json::to_vec_pretty(self)?)?;
            anyhow::Ok(file.persist(&path).map(drop)?)
        };
        write().with_context(|| format!("cannot write {}", path.display()))
    }

    /// Says whether there was one. The provider is asked to take its refresh token back.
    pub async fn delete(server: &str) -> Result<bool> {
        let saved = Self::load(server).ok().flatten();
        let was_there = match std::fs::remove_file(file_of(server, "json")?) {
            Err(error) if error.kind() == ErrorKind::NotFound => false,
            removed => removed.map(|()| true)?,
        };
        if let Some(TokenSource::Provider { provider, refresh_token: Some(token), .. }) =
            saved.map(|saved| saved.source)
        {
            let client = provider_client(&provider, None).await;
            if !(client.is_ok() && client?.revoke(&token).await) {
                crate::terminal::note(
                    "The provider did not take its token back, so that lasts until it expires.",
                );
            }
        }
        Ok(was_there)
    }

    fn is_fresh(&self) -> bool {
        let expiry = unverified_claims(&self.token).as_ref().and_then(expiry_of);
        expiry.is_some_and(|expiry| Timestamp::now() < expiry - RENEW_AHEAD)
    }

    /// A refresh token works once, so commands that run together take turns, and share the result.
    pub async fn keep_fresh(&mut self) -> Result<()> {
        if self.is_fresh() {
            return Ok(());
        }
        let lock = File::create(file_of(&self.server, "lock")?)?;
        let _turn = tokio::task::spawn_blocking(move || lock.lock().map(|()| lock)).await??;
        let again = format!("run `scanplane login --url {}`", self.server);
        *self =
            Self::load(&self.server)?.with_context(|| format!("you have logged out; {again}"))?;
        if !self.is_fresh() {
            self.renew().await.with_context(|| format!("your login cannot be renewed; {again}"))?;
            self.save()?;
        }
        Ok(())
    }

    async fn renew(&mut self) -> Result<()> {
        self.token = match &mut self.source {
            TokenSource::Github { audience } => github_token(audience).await?,
            TokenSource::Provider { provider, kind, refresh_token } => {
                let old = refresh_token.as_ref().context("its token has expired")?;
                let client = provider_client(provider, self.dpop_key.clone()).await?;
                let tokens = client.refresh(old).await?;
                let token = kind.pick(&tokens).context("the provider gave no new ID token")?;
                *refresh_token = tokens.refresh_token.or(refresh_token.take());
                token
            }
        };
        Ok(())
    }
}
