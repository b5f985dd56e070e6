use std::path::Path;

use anyhow::anyhow;
use scanplane_access::keys::{ApiKey, IssuedKey, KeyRotation, NewKey};
use scanplane_access::{Binding, ClientCertificate, Thumbprint};
use scanplane_core::clock::parse_seconds;

use super::entitlement::{EntitlementArgs, in_words};
use super::read_text;
use crate::client::read_signing_key;
use crate::commands::prelude::*;

const HEADER: [&str; 5] = ["NAME", "SUBJECT", "ROLES", "STATE", "ID"];

#[derive(clap::Subcommand)]
pub enum Command {
    /// Issue a key, and print its token, which is not shown again
    Create(Create),
    /// List keys, revoked ones too
    List,
    /// Give a key a new token, and print it. The old one works for a while longer
    Rotate {
        /// Its name or id
        key: String,
        /// How long the old token still works, such as 1h or 0s [default: 1d]
        #[arg(long, value_name = "DURATION", value_parser = overlap)]
        overlap: Option<u32>,
    },
    /// Refuse a key from now on
    Revoke {
        /// Its name or id
        key: String,
    },
}

#[derive(clap::Args)]
pub struct Create {
    #[arg(long)]
    name: String,
    /// Who the audit trail says is acting [default: the name]
    #[arg(long)]
    subject: Option<String>,
    #[command(flatten)]
    given: EntitlementArgs,
    /// For the policies that take approvers from groups
    #[arg(long, visible_alias = "group", value_delimiter = ',', value_name = "A,B")]
    groups: Vec<String>,
    /// Accept it only with this client certificate: a PEM file, or a thumbprint
    #[arg(long, value_name = "FILE", allow_hyphen_values = true)]
    bind_certificate: Option<String>,
    /// Accept it only with DPoP proofs by this key: a P-256 key in PEM, or a thumbprint
    #[arg(long, value_name = "FILE", allow_hyphen_values = true)]
    bind_dpop_key: Option<String>,
}

fn overlap(text: &str) -> Result<u32, &'static str> {
    if matches!(text, "0" | "0s") { Ok(0) } else { parse_seconds(text) }
}

/// `given` is a thumbprint, or a file to take one of.
fn thumbprint(given: &str, of_file: fn(&Path) -> Result<Thumbprint>) -> Result<Thumbprint> {
    let typed = given.parse().ok().filter(|_| !Path::new(given).exists());
    typed.map_or_else(|| of_file(Path::new(given)), Ok)
}

fn of_certificate(file: &Path) -> Result<Thumbprint> {
    let certificate = ClientCertificate::from_pem(&read_text(file)?);
    Ok(certificate.with_context(|| format!("{} has no certificate in PEM", file.display()))?.0)
}

pub fn thumbprint_of_key(given: &str) -> Result<Thumbprint> {
    thumbprint(given, |file| read_signing_key(file)?.thumbprint().map_err(anyhow::Error::msg))
}

impl Create {
    fn request(self) -> Result<NewKey> {
        let Self { name, subject, given, groups, bind_certificate, bind_dpop_key } = self;
        let bound_to = Binding {
            certificate: bind_certificate.map(|it| thumbprint(&it, of_certificate)).transpose()?,
            dpop_key: bind_dpop_key.as_deref().map(thumbprint_of_key).transpose()?,
        };
        Ok(NewKey {
            subject: subject.unwrap_or(name.clone()),
            name,
            grants: given.grants(),
            expires_at: given.expires_at(),
            roles: given.roles,
            groups: groups.iter().map(|group| group.trim().to_owned()).collect(),
            ticket: given.ticket,
            bound_to,
        })
    }
}

impl ClientCommand for Command {
    fn may_create(&self, tenant: &TenantId) -> bool {
        *tenant == TenantId::default() || matches!(self, Self::Create { .. })
    }

    async fn run(self, client: &Client) -> Result<ExitCode> {
        match self {
            Self::Create(create) => {
                show_token(client, "Created", client.call(CREATE_KEY, &create.request()?).await)
            }
            Self::List => client.show(&client.list(LIST_KEYS, (), None).await?, |keys| {
                print_page(keys, HEADER, row)
            }),
            Self::Rotate { key, overlap } => {
                let (id, rotation) =
                    (client.key_id(&key).await?, KeyRotation { overlap_seconds: overlap });
                show_token(client, "Rotated", client.call(ROTATE_KEY, (&id, &rotation)).await)
            }
            Self::Revoke { key } => {
                let id = client.key_id(&key).await?;
                client.show(&client.call(REVOKE_KEY, &id).await?, |key| {
                    print_table(HEADER, [row(key)])
                })
            }
        }
    }
}

fn show_token(client: &Client, done: &str, reply: Result<IssuedKey>) -> Result<ExitCode> {
    let lost = |id: &str| {
        format!("the token of the key {id} was lost on the way; revoke it and create another")
    };
    let issued = reply.map_err(|error| {
        let applied = refusal(&error).filter(|problem| problem.code == "already_applied");
        match applied.and_then(|problem| problem.conflicting_id.as_deref()) {
            Some(id) => anyhow!(lost(id)),
            None => error,
        }
    })?;
    let token = issued.token.as_deref().with_context(|| lost(issued.key.id.as_str()))?;
    client.show(&issued, |issued| {
        note(format_args!("{done} the key {}. Its token is shown this once:", issued.key.id));
        say(inert(token));
    })
}

fn row(key: &ApiKey) -> [String; 5] {
    let state = match (key.revoked_at, key.expires_at) {
        (Some(_), _) => format!("revoked {}", relative(key.revoked_at)),
        (None, Some(at)) if at <= Timestamp::now() => format!("expired {}", relative(Some(at))),
        (None, Some(at)) => format!("expires {}", relative(Some(at))),
        (None, None) => "active".to_owned(),
    };
    let state = if key.bound_to.is_none() { state } else { state + ", bound" };
    [
        inert(&key.name),
        inert(&key.subject),
        in_words(&key.roles, &key.grants),
        state,
        key.id.to_string(),
    ]
}
