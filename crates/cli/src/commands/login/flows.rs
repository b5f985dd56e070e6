//! Getting tokens from a provider: through a browser here (RFC 8252), or anywhere (RFC 8628).

use std::collections::HashMap;
use std::io::{IsTerminal, stderr};
use std::net::Ipv4Addr;
use std::time::Duration;

use axum::Router;
use axum::extract::Query;
use axum::http::StatusCode;
use axum::routing::get;
use scanplane_access::oidc::client::{OidcClient, ProviderError, SignInSecret, Tokens};
use tokio::sync::mpsc;
use tokio::time::{Instant, sleep, timeout};
use tokio_util::sync::CancellationToken;

use crate::commands::prelude::*;

const PATIENCE: Duration = Duration::from_secs(600);
const MAX_CONNECTIONS: usize = 16;

pub async fn in_browser(client: &OidcClient) -> Result<Tokens> {
    let listener = scanplane_server::bind((Ipv4Addr::LOCALHOST, 0).into())?;
    let (secret, redirect_uri) =
        (SignInSecret::generate(), format!("http://{}/callback", listener.local_addr()?));
    let ((sender, mut replies), state) = (mpsc::channel(1), secret.state());
    let receive = async move |Query(query): Query<HashMap<String, String>>| {
        // Any page in the browser can send a request here.
        if query.get("state") != Some(&state) {
            return (StatusCode::BAD_REQUEST, "This is not the sign-in that scanplane waits for.");
        }
        let _ = sender.try_send(query);
        (StatusCode::OK, "You can close this tab, and go back to the terminal.")
    };
    let (router, stop) = (Router::new().route("/callback", get(receive)), CancellationToken::new());
    let server = scanplane_server::spawn(listener, None, router, MAX_CONNECTIONS, stop.clone());

    let url = client.authorization_url(&secret, &redirect_uri);
    note(format_args!("Sign in at: {url}"));
    if stderr().is_terminal() && open::that_detached(&url).is_err() {
        note("No browser could be started. Open the link on this machine, or pass --device.");
    }
    let reply = timeout(PATIENCE, replies.recv()).await.ok().flatten();
    stop.cancel();
    let _ = timeout(Duration::from_secs(1), server).await;
    let mut reply = reply.context("nobody signed in within ten minutes")?;
    let mut take = |name| reply.remove(name).unwrap_or_default();
    match take("error") {
        none if none.is_empty() => Ok(client.redeem(&take("code"), &secret, &redirect_uri).await?),
        code => bail!(ProviderError::Refused { code, description: take("error_description") }),
    }
}

pub async fn with_device_code(client: &OidcClient) -> Result<Tokens> {
    let code = client.device_code().await.context("the provider has no device flow")??;
    let url = code.verification_uri_complete.as_ref().unwrap_or(&code.verification_uri);
    note(inert(&format!("Sign in with the code {} at: {url}", code.user_code)));
    let deadline = Instant::now() + Duration::from_secs(code.expires_in.into());
    let mut pause = Duration::from_secs(code.interval.unwrap_or(5).max(1).into());
    while Instant::now() < deadline {
        sleep(pause).await;
        match client.redeem_device_code(&code).await {
            Err(ProviderError::Refused { code, .. }) if code == "authorization_pending" => {}
            Err(ProviderError::Refused { code, .. }) if code == "slow_down" => {
                pause += Duration::from_secs(5)
            }
            tokens => return Ok(tokens?),
        }
    }
    bail!("the code has expired")
}
