use scanplane_platform::journal::{AuditEntry, ChainBreak, ChainLink, Verification};

use super::export::{Format, export};
use super::undelivered;
use crate::commands::prelude::*;

#[derive(clap::Subcommand)]
pub enum Command {
    /// List records, newest first
    List {
        /// Such as "result eq 'denied' and time gt '2027-01-04'"
        #[arg(long, value_name = "EXPRESSION")]
        filter: Option<String>,
        /// The most to show
        #[arg(long, default_value = "50")]
        limit: NonZeroUsize,
    },
    /// Write every record to standard output, oldest first
    Export {
        /// Such as "actor eq 'ci'"
        #[arg(long, value_name = "EXPRESSION")]
        filter: Option<String>,
        /// Only what follows this sequence number
        #[arg(long, value_name = "SEQUENCE")]
        after: Option<u64>,
        #[arg(long, default_value = "jsonl")]
        format: Format,
    },
    /// Check that no record has been altered or removed. Exits 1 if one has
    Verify {
        /// A head that an earlier verification printed. It shows a chain that was written anew
        #[arg(long, value_name = "SEQUENCE:HASH", value_parser = link)]
        anchor: Option<ChainLink>,
    },
    #[command(flatten)]
    Undelivered(undelivered::Command),
}

fn link(text: &str) -> Result<ChainLink, &'static str> {
    let link = text.split_once(':').and_then(|(sequence, hash)| {
        Some(ChainLink { sequence: sequence.parse().ok()?, hash: hash.to_owned() })
    });
    link.filter(|link| link.sequence > 0 && link.hash.len() == 64)
        .ok_or("expected a head as `audit verify` prints it")
}

impl ClientCommand for Command {
    fn lists_by(&self) -> Option<Permission> {
        matches!(self, Self::List { .. } | Self::Export { .. }).then_some(Permission::AuditRead)
    }

    async fn run(self, client: &Client) -> Result<ExitCode> {
        match self {
            Self::List { filter, limit } => {
                let records = client
                    .list(
                        LIST_AUDIT,
                        Unvalidated(json!({"filter": filter, "order": "desc"})),
                        Some(limit.get()),
                    )
                    .await?;
                client.show(&records, |records| {
                    print_page(records, ["#", "TIME", "ACTOR", "ACTION", "RESULT", "RESOURCE"], row)
                })
            }
            Self::Export { filter, after, format } => {
                let columns = [
                    "sequence",
                    "time",
                    "actor",
                    "credential",
                    "action",
                    "resource",
                    "result",
                    "trace_id",
                    "data",
                    "id",
                    "type",
                    "tenant_id",
                    "previous_hash",
                    "hash",
                ];
                export(
                    client,
                    LIST_AUDIT,
                    json!({"filter": filter, "after": after}),
                    format,
                    &columns,
                )
                .await
            }
            Self::Undelivered(command) => command.run(client).await,
            Self::Verify { anchor } => {
                let verification = verify(client, anchor).await?;
                client.show(&verification, print_verification)?;
                Ok(if verification.valid { ExitCode::SUCCESS } else { ExitCode::FAILURE })
            }
        }
    }
}

async fn verify(client: &Client, anchor: Option<ChainLink>) -> Result<Verification> {
    let mut cursor = None;
    let verification = loop {
        let part = client.call(VERIFY_AUDIT, Unvalidated([("cursor", &cursor)])).await?;
        match part.next_cursor {
            Some(next) => cursor = Some(next),
            None => break part,
        }
    };
    let Some(anchor) = anchor.filter(|_| verification.valid) else { return Ok(verification) };
    let found =
        client.list(LIST_AUDIT, Unvalidated([("after", anchor.sequence - 1)]), Some(1)).await?;
    let cause = match found.items.first() {
        Some(entry) if entry.hash == anchor.hash => return Ok(verification),
        Some(_) => ChainBreak::Altered,
        None => ChainBreak::Missing,
    };
    Ok(Verification {
        valid: false,
        checked: 0,
        first_broken: Some(anchor.sequence),
        cause: Some(cause),
        ..verification
    })
}

fn row(entry: &AuditEntry) -> [String; 6] {
    [
        entry.sequence.to_string(),
        format!("{:.0}", entry.time),
        inert(&entry.actor),
        inert(&entry.action),
        entry.result.to_string(),
        inert(&entry.resource),
    ]
}

fn print_verification(Verification { checked, first_broken, cause, head, .. }: &Verification) {
    match first_broken.zip(*cause) {
        None => say(format_args!(
            "All {checked} records are sound. The head is {}:{}",
            head.sequence,
            inert(&head.hash)
        )),
        Some((sequence, cause)) => say(format_args!(
            "The chain is broken: record {sequence} is {cause}. The first {checked} are sound."
        )),
    }
}
