//! `scanplane login`, `logout` and `whoami`.

mod flows;
pub mod whoami;

use scanplane_access::SigningKey;
use scanplane_access::oidc::client::Tokens;
use scanplane_access::oidc::{IdentityProvider, unverified_claims};
use scanplane_core::input::joined;

use super::UsageError;
use crate::client::saved_login::{
    SavedLogin, TokenKind, TokenSource, github_token, provider_client,
};
use crate::client::{Remote, TlsArgs, overriding_variable};
use crate::commands::prelude::*;

#[derive(clap::Args)]
pub struct ServerArgs {
    /// The server
    #[arg(long, env = "SCANPLANE_URL", value_name = "URL")]
    url: String,
}

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    server: ServerArgs,
    /// The identity provider's name, if the server has several
    #[arg(long, value_name = "NAME")]
    issuer: Option<String>,
    /// The tenant to act for, if the provider's tokens name none
    #[arg(long, env = "SCANPLANE_TENANT")]
    tenant: Option<TenantId>,
    /// Enter a code in a browser anywhere, for a machine that has none
    #[arg(long)]
    device: bool,
    /// Bind the tokens to a new key, so that a copied one is of no use
    #[arg(long)]
    dpop: bool,
    /// Use this GitHub Actions job's own token, asked for with this audience
    #[arg(long, value_name = "AUDIENCE", num_args = 0..=1, default_missing_value = "scanplane", conflicts_with_all = ["issuer", "device", "dpop"])]
    github: Option<String>,
    #[command(flatten)]
    tls: TlsArgs,
}

impl Args {
    pub async fn run(self) -> Result<ExitCode> {
        let server = self.remote()?.root;
        let candidates = match self.github.clone() {
            Some(audience) => {
                let (token, tenant) = (github_token(&audience).await?, self.tenant.clone());
                let source = TokenSource::Github { audience };
                vec![SavedLogin { server, tenant, token, dpop_key: None, source }]
            }
            None => self.through_provider(server).await?,
        };
        let mut refusal = anyhow::anyhow!("the provider gave no token that the server can read");
        for login in candidates {
            let remote = self.remote()?.proving_with(login.dpop_key.clone());
            match Client::of(remote, &login.token, login.tenant.clone()).call(GET_ME, ()).await {
                Ok(me) => {
                    login.save()?;
                    let (subject, tenant) = (inert(&me.subject), me.tenant.id);
                    say(format_args!(
                        "Logged in to {} as {subject}, in the tenant {tenant}.",
                        login.server
                    ));
                    if let Some(name) = overriding_variable() {
                        note(format_args!("Unset {name}: commands use it in place of the login."));
                    }
                    return Ok(ExitCode::SUCCESS);
                }
                Err(error) => refusal = error,
            }
        }
        match refusal.to_string().contains("another audience") {
            true => {
                Err(refusal.context("the issuer's `audience` in the server's settings differs"))
            }
            false => Err(refusal),
        }
    }

    fn remote(&self) -> Result<Remote> {
        Remote::at(&self.server.url, &self.tls)
    }

    /// Its access token if that is a JWT, and then its ID token: the server may accept either.
    async fn through_provider(&self, server: String) -> Result<Vec<SavedLogin>> {
        let provider = self.provider().await?;
        if provider.needs_tenant && self.tenant.is_none() {
            bail!(UsageError(format!("{} names no tenant; pass --tenant", inert(&provider.label))));
        }
        let dpop_key = (self.dpop || provider.requires_binding).then(SigningKey::generate);
        let dpop_key = dpop_key.transpose().map_err(anyhow::Error::msg)?;
        let client = provider_client(&provider, dpop_key.clone()).await?;
        let tokens: Tokens = match self.device {
            true => flows::with_device_code(&client).await?,
            false => flows::in_browser(&client).await?,
        };
        let login = |kind: TokenKind| {
            let token = kind.pick(&tokens)?;
            let is_bound = unverified_claims(&token)?["cnf"]["jkt"].is_string();
            let (provider, refresh_token) = (provider.clone(), tokens.refresh_token.clone());
            (is_bound || dpop_key.is_none()).then(|| SavedLogin {
                server: server.clone(),
                tenant: self.tenant.clone(),
                token,
                dpop_key: dpop_key.clone(),
                source: TokenSource::Provider { provider, kind, refresh_token },
            })
        };
        let logins =
            Vec::from_iter([TokenKind::Access, TokenKind::Id].into_iter().filter_map(login));
        anyhow::ensure!(
            !logins.is_empty() || dpop_key.is_none(),
            "the provider did not bind its token to the DPoP key"
        );
        Ok(logins)
    }

    async fn provider(&self) -> Result<IdentityProvider> {
        let mut all = Client::of(self.remote()?, "", None).call(LIST_PROVIDERS, ()).await?.items;
        all.retain(|provider| provider.cli_client_id.is_some());
        let names = inert(&joined(all.iter().map(|provider| &provider.name)));
        all.retain(|provider| self.issuer.as_ref().is_none_or(|name| *name == provider.name));
        match <[_; 1]>::try_from(all) {
            Ok([provider]) => Ok(provider),
            _ if names.is_empty() => bail!(
                "the server has no identity provider with a `cli_client_id`; set SCANPLANE_TOKEN to an API key"
            ),
            _ => bail!(UsageError(format!("pass --issuer with one of: {names}"))),
        }
    }
}

pub async fn log_out(args: ServerArgs) -> Result<ExitCode> {
    let server = Remote::at(&args.url, &TlsArgs::default())?.root;
    match SavedLogin::delete(&server).await? {
        true => say(format_args!("Logged out of {server}.")),
        false => note(format_args!("You were not logged in to {server}.")),
    }
    Ok(ExitCode::SUCCESS)
}
