//! Saying where a command wrote, since the environment can choose the server, folder and tenant.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use axum::body::Bytes;
use axum::http::{Request, Response};
use reqwest::Url;
use scanplane_api::endpoints::*;
use scanplane_api::is_read_only;
use scanplane_core::input::joined;
use serde::Deserialize;

use super::Client;
use crate::terminal::{inert, note};

/// The routes whose data belongs to no one tenant.
const SHARED: [&str; 5] =
    ["/tenants", "/advisories", "/kev", "/config-defaults", "/shared-policy-packs"];

/// What a client and its clones have written to.
#[derive(Clone, Default)]
pub(super) struct WrittenResources(Arc<Mutex<BTreeSet<ResourceOwner>>>);

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum ResourceOwner {
    Shared,
    Tenant(String),
    TokensTenant,
}

impl WrittenResources {
    pub fn record(&self, request: &Request<Bytes>, reply: &Response<Bytes>) {
        let path = request.uri().path().trim_start_matches("/api/v1");
        let tenant = request.headers().get("x-tenant-id").and_then(|id| id.to_str().ok());
        if !reply.status().is_success()
            || is_read_only(request.method(), path)
            || is_dry_run(request.body())
            || is_dry_run(reply.body())
        {
            return;
        }
        let owner = match SHARED.iter().any(|shared| path.starts_with(shared)) {
            true => ResourceOwner::Shared,
            false => tenant
                .map_or(ResourceOwner::TokensTenant, |id| ResourceOwner::Tenant(id.to_string())),
        };
        self.0.lock().unwrap_or_else(PoisonError::into_inner).insert(owner);
    }

    fn take(&self) -> BTreeSet<ResourceOwner> {
        std::mem::take(&mut *self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }

    pub fn forget(&self) {
        self.take();
    }
}

/// A request says so with `dry_run`. An import's is compressed, but its reply says `applied`.
fn is_dry_run(document: &[u8]) -> bool {
    #[derive(Deserialize)]
    struct Marks {
        dry_run: Option<bool>,
        applied: Option<bool>,
    }
    serde_json::from_slice::<Marks>(document)
        .is_ok_and(|marks| marks.dry_run == Some(true) || marks.applied == Some(false))
}

pub(super) enum Destination<'a> {
    Server(&'a str),
    Folder(&'a Path),
}

impl Client {
    /// Prints nothing if nothing was written.
    pub(super) async fn say_where_it_wrote(&self, place: Destination<'_>) {
        let owners = self.transport.written.take();
        if owners.is_empty() {
            return;
        }
        let mut tenants = Vec::new();
        for owner in owners {
            match owner {
                ResourceOwner::Shared => {}
                ResourceOwner::Tenant(id) => tenants.push(format!("`{id}`")),
                ResourceOwner::TokensTenant => tenants.push(match self.call(GET_ME, ()).await {
                    Ok(me) => format!("`{}`", me.tenant.id),
                    // The command may have revoked its own key.
                    Err(_) => "of the token".to_owned(),
                }),
            }
        }
        let (word, place) = match place {
            Destination::Server(url) => ("on", format!("the server {}", without_credentials(url))),
            Destination::Folder(path) => {
                let path = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
                ("in", format!("the data folder {}", path.display()))
            }
        };
        note(inert(&match &tenants[..] {
            [] => format!("Wrote to {place}"),
            [one] => format!("Wrote to the tenant {one} {word} {place}"),
            several => format!("Wrote to the tenants {} {word} {place}", joined(several)),
        }));
    }
}

fn without_credentials(url: &str) -> String {
    Url::parse(url).map_or_else(
        |_| String::new(),
        |url| format!("{}{}", url.origin().ascii_serialization(), url.path().trim_end_matches('/')),
    )
}
