//! What lets someone approve, or pass over approval, for a ticket and a time.

use scanplane_config::deploy::break_glass::{BreakGlassId, BreakGlassWindow, NewBreakGlassWindow};
use scanplane_config::deploy::delegations::{Delegation, DelegationId, NewDelegation};
use scanplane_config::ids::{Environment, SetRef};
use scanplane_core::clock::parse_seconds;

use crate::commands::entitlement::in_seconds;
use crate::commands::prelude::*;

#[derive(clap::Subcommand)]
pub enum DelegationCommand {
    /// Let someone vote in your place
    Create {
        /// Their subject, as the audit trail names them
        to: String,
        #[arg(long)]
        ticket: String,
        /// How long it lasts: at most 30d
        #[arg(long, value_name = "DURATION", value_parser = parse_seconds)]
        expires_in: u32,
    },
    /// List the delegations that are in force
    List,
    /// End a delegation
    Revoke { id: DelegationId },
}

impl DelegationCommand {
    pub async fn run(self, client: &Client) -> Result<ExitCode> {
        const HEADER: [&str; 5] = ["APPROVER", "DELEGATE", "TICKET", "ENDS", "ID"];
        let row = |one: &Delegation| {
            let [by, to, ticket] =
                [&one.delegated_by, &one.delegated_to, &one.ticket].map(|it| inert(it));
            [by, to, ticket, relative(Some(one.expires_at)), one.id.to_string()]
        };
        match self {
            Self::Create { to, ticket, expires_in } => {
                let new =
                    NewDelegation { delegated_to: to, ticket, expires_at: in_seconds(expires_in) };
                client.show(&client.call(DELEGATE, &new).await?, |one| {
                    print_table(HEADER, [row(one)])
                })
            }
            Self::List => {
                let all = client.list(LIST_DELEGATIONS, (), None).await?;
                client.show(&all, |all| print_page(all, HEADER, row))
            }
            Self::Revoke { id } => {
                let gone = client.call(REVOKE_DELEGATION, &id).await?;
                client.show(&gone, |_| say(format_args!("Revoked the delegation {id}.")))
            }
        }
    }
}

#[derive(clap::Subcommand)]
pub enum BreakGlassCommand {
    /// Let one person publish with --break-glass, and move names in a freeze
    Open {
        set: SetRef,
        #[arg(long, visible_alias = "environment")]
        env: Environment,
        #[arg(long)]
        ticket: String,
        /// Who may [default: you]
        #[arg(long)]
        subject: Option<String>,
        /// How long it stays open: at most 4h [default: 1h]
        #[arg(long, value_name = "DURATION", value_parser = parse_seconds)]
        expires_in: Option<u32>,
    },
    /// List the windows that are open
    List,
    /// Close a window
    Close { id: BreakGlassId },
}

impl BreakGlassCommand {
    pub async fn run(self, client: &Client) -> Result<ExitCode> {
        const HEADER: [&str; 6] = ["SUBJECT", "SET", "ENV", "TICKET", "CLOSES", "ID"];
        let row = |one: &BreakGlassWindow| {
            let [subject, set, ticket] =
                [&one.subject, &one.set_name, &one.ticket].map(|it| inert(it));
            let closes = relative(Some(one.expires_at));
            [subject, set, one.environment.to_string(), ticket, closes, one.id.to_string()]
        };
        match self {
            Self::Open { set, env: environment, ticket, subject, expires_in } => {
                let expires_at = expires_in.map(in_seconds);
                let new = NewBreakGlassWindow { set, environment, subject, ticket, expires_at };
                let opened = client.call(OPEN_BREAK_GLASS, &new).await?;
                client.show(&opened, |one| print_table(HEADER, [row(one)]))
            }
            Self::List => {
                let all = client.call(LIST_BREAK_GLASS, ()).await?;
                client.show(&all, |all| print_page(all, HEADER, row))
            }
            Self::Close { id } => {
                let gone = client.call(CLOSE_BREAK_GLASS, &id).await?;
                client.show(&gone, |_| say(format_args!("Closed the window {id}.")))
            }
        }
    }
}
