//! The `audit` commands for events that a webhook or the bus has not got.

use std::num::NonZeroU32;

use scanplane_api::messages::ResendRequest;
use scanplane_platform::journal::{Discarded, SetAside, Undelivered};

use crate::commands::prelude::*;

#[derive(clap::Subcommand)]
pub enum Command {
    /// List the events that a webhook or the bus refused, and name any consumer that is down
    Undelivered {
        /// The most to show
        #[arg(long, default_value = "50")]
        limit: NonZeroU32,
    },
    /// Have refused events sent again
    Resend {
        /// Only to this one: bus, or a webhook's id
        #[arg(long, value_name = "ID")]
        consumer: Option<String>,
    },
    /// Give refused events up. They stay in the audit trail
    #[command(group = clap::ArgGroup::new("chosen").required(true).multiple(true))]
    Discard {
        /// Those of this one: bus, or a webhook's id
        #[arg(long, value_name = "ID", group = "chosen")]
        consumer: Option<String>,
        /// The one with this id or sequence number
        #[arg(long, value_name = "ID", group = "chosen")]
        event: Option<String>,
        /// Every one
        #[arg(long, group = "chosen", conflicts_with_all = ["consumer", "event"])]
        all: bool,
    },
}

impl Command {
    pub async fn run(self, client: &Client) -> Result<ExitCode> {
        match self {
            Self::Undelivered { limit } => client
                .show(&client.list(LIST_UNDELIVERED, (), Some(limit.get() as usize)).await?, print),
            Self::Resend { consumer } => {
                let resending = client.call(RESEND_EVENTS, &ResendRequest { consumer }).await?;
                client.show(&resending, |resending| match &resending.consumers[..] {
                    [] => note("No event is set aside for the bus or a webhook in the settings."),
                    ids => say(format_args!(
                        "The events will be sent again to {}. See `scanplane audit undelivered`.",
                        inert(&ids.join(", "))
                    )),
                })
            }
            Self::Discard { consumer, event, all: _ } => {
                let which = Unvalidated(json!({"consumer": consumer, "event": event}));
                let mut total = Discarded { discarded: 0, has_more: true };
                while total.has_more {
                    let part = client.call(DISCARD_EVENTS, which.clone()).await?;
                    total = Discarded { discarded: total.discarded + part.discarded, ..part };
                }
                client.show(&total, |total| {
                    say(format_args!("Discarded {}.", count(total.discarded, "event", "events")))
                })
            }
        }
    }
}

fn print(Undelivered { page, gaps, hosts }: &Undelivered) {
    let row = |one: &SetAside| {
        [
            one.sequence.to_string(),
            inert(one.event_type.rsplit('.').next().unwrap_or_default()),
            inert(&one.consumer),
            inert(&one.cause),
            relative(Some(one.refused_at)),
        ]
    };
    if !page.items.is_empty() || gaps.is_empty() {
        print_page(page, ["#", "EVENT", "CONSUMER", "ANSWER", "REFUSED"], row);
    }
    gaps.iter().for_each(|gap| note(inert(&gap.message)));
    if !gaps.is_empty() {
        hosts.iter().for_each(|(id, host)| note(inert(&format!("{id} is at {host}."))));
    }
    if !page.items.is_empty() {
        note("Once the cause is mended, run `scanplane audit resend`.");
    }
}
