use anyhow::anyhow;
use scanplane_access::Role;
use scanplane_access::keys::{ApiKey, NewKey};
use scanplane_core::clock::{self, parse_seconds};

use super::flags::joined;
use crate::commands::prelude::*;

const HEADER: [&str; 5] = ["NAME", "SUBJECT", "ROLES", "STATE", "ID"];

#[derive(clap::Subcommand)]
pub enum Command {
    /// Issue a key, and print its token, which is not shown again
    Create {
        #[arg(long)]
        name: String,
        /// Who the audit trail says is acting [default: the name]
        #[arg(long)]
        subject: Option<String>,
        /// Of viewer, editor, approver and admin
        #[arg(long, visible_alias = "role", required = true, value_delimiter = ',', value_name = "A,B", value_parser = |text: &str| text.trim().parse::<Role>())]
        roles: Vec<Role>,
        /// How long it lasts, such as 90d [default: until revoked]
        #[arg(long, value_name = "DURATION", value_parser = parse_seconds)]
        expires_in: Option<u32>,
    },
    /// List keys, revoked ones too
    List,
    /// Refuse a key from now on
    Revoke {
        /// Its name or id
        key: String,
    },
}

impl ClientCommand for Command {
    fn may_create(&self, tenant: &TenantId) -> bool {
        *tenant == TenantId::default() || matches!(self, Self::Create { .. })
    }

    async fn run(self, client: &Client) -> Result<ExitCode> {
        match self {
            Self::Create { name, subject, roles, expires_in } => {
                let expires_at =
                    expires_in.map(|lifetime| Timestamp::now() + clock::seconds(lifetime));
                let new =
                    NewKey { subject: subject.unwrap_or(name.clone()), name, roles, expires_at };
                let lost = |id: &str| {
                    format!(
                        "the token of the key {id} was lost on the way; revoke it and create another"
                    )
                };
                let issued = client.call(CREATE_KEY, &new).await.map_err(|error| {
                    let applied =
                        refusal(&error).filter(|problem| problem.code == "already_applied");
                    match applied.and_then(|problem| problem.conflicting_id.as_deref()) {
                        Some(id) => anyhow!(lost(id)),
                        None => error,
                    }
                })?;
                let token =
                    issued.token.as_deref().with_context(|| lost(issued.key.id.as_str()))?;
                client.show(&issued, |issued| {
                    note(format_args!(
                        "Created the key {}. Its token is shown this once:",
                        issued.key.id
                    ));
                    say(inert(token));
                })
            }
            Self::List => client.show(&client.list(LIST_KEYS, (), None).await?, |keys| {
                print_page(keys, HEADER, row)
            }),
            Self::Revoke { key } => {
                let id = client.key_id(&key).await?;
                client.show(&client.call(REVOKE_KEY, &id).await?, |key| {
                    print_table(HEADER, [row(key)])
                })
            }
        }
    }
}

fn row(key: &ApiKey) -> [String; 5] {
    let state = match (key.revoked_at, key.expires_at) {
        (Some(_), _) => format!("revoked {}", relative(key.revoked_at)),
        (None, Some(at)) if at <= Timestamp::now() => format!("expired {}", relative(Some(at))),
        (None, Some(at)) => format!("expires {}", relative(Some(at))),
        (None, None) => "active".to_owned(),
    };
    [inert(&key.name), inert(&key.subject), joined(&key.roles), state, key.id.to_string()]
}
