//! Calls to the URLs in the operator's settings. No tenant can name one.

use std::sync::OnceLock;
use std::time::Duration;

use reqwest::{Client, Method, RequestBuilder, Url, redirect};
use serde::Deserialize;

const TIMEOUT: Duration = Duration::from_secs(5);

/// An `https` URL, or an `http` one on this machine.
#[derive(Clone, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub struct OutboundUrl(Url);

impl TryFrom<String> for OutboundUrl {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let url = Url::parse(&text).map_err(|error| format!("not a URL: {error}"))?;
        match url.scheme() {
            "https" => Ok(Self(url)),
            "http" if is_loopback(&url) => Ok(Self(url)),
            _ => {
                Err("the URL must start with https://, unless its host is this machine".to_owned())
            }
        }
    }
}

impl OutboundUrl {
    /// All that may be logged: a path or query can hold a secret.
    pub fn host(&self) -> &str {
        self.0.host_str().unwrap_or_default()
    }

    /// `rest` is a path under this URL's, with any query.
    pub fn join(&self, rest: &str) -> Result<Self, String> {
        format!("{}/{rest}", self.as_str().trim_end_matches('/')).try_into()
    }

    pub fn explain(&self, error: reqwest::Error) -> String {
        format!("{}: {}", self.host(), scanplane_core::error::with_causes(&error.without_url()))
    }

    pub fn as_str(&self) -> &str {
        self.0.as_str()
    }

    /// Gives up after a few seconds, and follows no redirect.
    pub fn request(&self, method: Method) -> reqwest::Result<RequestBuilder> {
        static CLIENTS: [OnceLock<Client>; 2] = [const { OnceLock::new() }; 2];
        let shared = &CLIENTS[usize::from(self.0.scheme() == "http")];
        let client = match shared.get() {
            Some(client) => client,
            None => {
                let client = client_for(&self.0).timeout(TIMEOUT).build()?;
                shared.get_or_init(|| client)
            }
        };
        Ok(client.request(method, self.0.clone()))
    }
}

impl std::fmt::Debug for OutboundUrl {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(self.host())
    }
}

/// A reply's body, or `None` if it is longer than `limit`.
pub async fn body_within(
    mut reply: reqwest::Response,
    limit: usize,
) -> reqwest::Result<Option<Vec<u8>>> {
    let mut body = Vec::new();
    while let Some(chunk) = reply.chunk().await? {
        if body.len() + chunk.len() > limit {
            return Ok(None);
        }
        body.extend(chunk);
    }
    Ok(Some(body))
}

/// Plain HTTP needs no certificates, which a bare container lacks, and this machine needs no proxy.
pub fn client_for(url: &Url) -> reqwest::ClientBuilder {
    let client = Client::builder()
        .redirect(redirect::Policy::none())
        .user_agent(concat!("scanplane/", env!("CARGO_PKG_VERSION")));
    match (url.scheme(), is_loopback(url)) {
        ("http", true) => client.tls_certs_only([]).no_proxy(),
        ("http", false) => client.tls_certs_only([]),
        _ => client,
    }
}

fn is_loopback(url: &Url) -> bool {
    let host = url.host_str().unwrap_or_default().trim_matches(['[', ']']);
    host == "localhost" || host.parse::<std::net::IpAddr>().is_ok_and(|ip| ip.is_loopback())
}
