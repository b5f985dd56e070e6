//! The flags that make a `scanplane` command act on what the page shows.

use axum::extract::Request;
use maud::{Markup, html};
use scanplane_api::messages::Me;

use crate::session::Site;

/// These take no `--url`, and most of them no `--tenant`.
const LOCAL_COMMANDS: [&str; 9] = [
    "demo",
    "scan",
    "serve",
    "console",
    "backup",
    "restore",
    "connector",
    "dead-letters",
    "completions",
];

pub fn is_client_command(line: &str) -> bool {
    let mut words = line.split_whitespace();
    words.next() == Some("scanplane")
        && !line.contains(" pack sign ")
        && words.next().is_some_and(|command| !LOCAL_COMMANDS.contains(&command))
}

pub enum ConnectionInfo {
    /// For the operator, on the machine that serves it.
    Folder(String),
    Server(String),
}

impl ConnectionInfo {
    pub fn of(request: &Request, site: &Site, data_folder: Option<&str>, me: Option<&Me>) -> Self {
        // Each proxy on the way adds its own value, after the first one's.
        let header = |name: &str| {
            let value = request.headers().get(name)?.to_str().ok()?;
            value.split(',').next().map(str::trim)
        };
        let authority = request.uri().authority().map(|authority| authority.as_str());
        let host = header("x-forwarded-host").or(header("host")).or(authority).unwrap_or("HOST");
        let is_local = header("x-forwarded-for").is_none()
            && ["127.0.0.1", "[::1]", "localhost"].iter().any(|own| {
                host.strip_prefix(own).is_some_and(|port| port.is_empty() || port.starts_with(':'))
            });
        match data_folder {
            Some(folder) if is_local && me.is_some_and(|me| me.credential == "operator") => {
                Self::Folder(folder.to_owned())
            }
            _ => Self::Server(site.origin.clone()),
        }
    }

    pub fn flags(&self, me: Option<&Me>) -> Markup {
        let (flag, place) = match self {
            Self::Folder(folder) => ("--data", folder),
            Self::Server(url) => ("--url", url),
        };
        let place = shlex::try_quote(place).unwrap_or_default().into_owned();
        html! { " " (flag) " " (place) @if let Some(me) = me { " --tenant " (me.tenant.id) } }
    }

    pub fn needs(&self) -> Markup {
        html! { @if matches!(self, Self::Server(_)) { small { "It needs " code { "scanplane login" } ", or your key or token in " code { "SCANPLANE_TOKEN" } "." } } }
    }
}
