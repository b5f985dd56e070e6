use std::collections::BTreeMap;

use aws_config::BehaviorVersion;
use aws_sdk_sqs::Client;
use aws_sdk_sqs::types::{Message, MessageSystemAttributeName as Attribute};
use serde::Serialize;

use crate::commands::prelude::*;
use crate::terminal::print_json;

/// The queues of template.yaml, by the end of their names.
const QUEUES: [&str; 2] = ["tasks", "finalize"];
/// How many letters of one queue one command takes, and for how long they are hidden meanwhile.
const MAX_LETTERS: usize = 500;
const HIDDEN_SECONDS: i32 = 120;

#[derive(clap::Args)]
pub struct Args {
    action: Action,
    /// The name of the deployed stack
    #[arg(long, default_value = "scanplane", value_name = "NAME")]
    stack: String,
    /// Only the letters with these ids [default: all]
    #[arg(long = "id", value_delimiter = ',', value_name = "A,B")]
    ids: Vec<String>,
    /// The AWS profile to use
    #[arg(long, value_name = "NAME")]
    profile: Option<String>,
    /// Print the letters as JSON
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Action {
    /// Show them, and leave them where they are
    List,
    /// Send them back to their queue. Harmless if their work has been done since
    Redrive,
    /// Delete them. No work is lost: the planner finds it in the table
    Discard,
}

#[derive(Serialize)]
struct DeadLetter {
    queue: &'static str,
    id: String,
    tenant_id: Option<String>,
    sent_at: Option<Timestamp>,
    body: String,
    #[serde(skip)]
    receipt: String,
}

impl DeadLetter {
    fn of(queue: &'static str, message: Message) -> Self {
        let mut attributes = message.attributes.unwrap_or_default();
        let sent_at =
            attributes.get(&Attribute::SentTimestamp).and_then(|millis| millis.parse().ok());
        Self {
            queue,
            id: message.message_id.unwrap_or_default(),
            tenant_id: attributes.remove(&Attribute::MessageGroupId),
            sent_at: sent_at.and_then(|millis| Timestamp::from_millisecond(millis).ok()),
            body: message.body.unwrap_or_default(),
            receipt: message.receipt_handle.unwrap_or_default(),
        }
    }
}

pub async fn run(args: Args) -> Result<ExitCode> {
    let mut config = aws_config::defaults(BehaviorVersion::latest());
    if let Some(profile) = &args.profile {
        config = config.profile_name(profile);
    }
    let sqs = Client::new(&config.load().await);

    let mut handled = Vec::new();
    for queue in QUEUES {
        let live = url(&sqs, &format!("{}-{queue}", args.stack)).await?;
        let dead = url(&sqs, &format!("{}-{queue}-dead", args.stack)).await?;
        for letter in receive(&sqs, &dead, queue).await? {
            let is_chosen = args.ids.is_empty() || args.ids.contains(&letter.id);
            apply(&sqs, if is_chosen { args.action } else { Action::List }, &letter, &dead, &live)
                .await?;
            handled.extend(is_chosen.then_some(letter));
        }
    }

    if args.json {
        print_json(&handled)?;
    } else {
        for DeadLetter { queue, id, sent_at, body, .. } in &handled {
            let sent_at = sent_at.map(|time| format!("{time:.0}")).unwrap_or_default();
            say(format_args!("{queue:8}  {id}  {sent_at}  {}", inert(body)));
        }
    }
    let verb = match args.action {
        Action::List => "Found",
        Action::Redrive => "Redrove",
        Action::Discard => "Discarded",
    };
    note(format_args!("{verb} {} dead letter(s).", handled.len()));
    let missing = args.ids.iter().find(|id| handled.iter().all(|letter| letter.id != **id));
    missing.map_or(Ok(ExitCode::SUCCESS), |id| anyhow::bail!("there is no dead letter {id}"))
}

async fn url(sqs: &Client, name: &str) -> Result<String> {
    let reply = sqs.get_queue_url().queue_name(name).send().await;
    let reply = reply.with_context(|| {
        format!("cannot find the queue {name}; check --stack, the region and the credentials")
    });
    Ok(reply?.queue_url.unwrap_or_default())
}

/// SQS cannot be browsed: letters are received, which hides them, until none is left.
async fn receive(sqs: &Client, url: &str, queue: &'static str) -> Result<Vec<DeadLetter>> {
    let request =
        sqs.receive_message().queue_url(url).message_system_attribute_names(Attribute::All);
    let request =
        request.max_number_of_messages(10).visibility_timeout(HIDDEN_SECONDS).wait_time_seconds(1);
    let mut letters = BTreeMap::new();
    loop {
        let messages = request.clone().send().await?.messages.unwrap_or_default();
        if messages.is_empty() {
            break;
        }
        let received = messages.into_iter().map(|message| DeadLetter::of(queue, message));
        letters.extend(received.map(|letter| ((letter.sent_at, letter.id.clone()), letter)));
        if letters.len() >= MAX_LETTERS {
            note(format_args!(
                "Stopped after {} letters of the {queue} queue; there may be more.",
                letters.len()
            ));
            break;
        }
    }
    Ok(letters.into_values().collect())
}

/// A letter is sent before it is deleted, so an interruption can double it but not lose it.
async fn apply(
    sqs: &Client,
    action: Action,
    letter: &DeadLetter,
    dead: &str,
    live: &str,
) -> Result<()> {
    match action {
        Action::List => {
            let unhide = sqs.change_message_visibility().queue_url(dead).visibility_timeout(0);
            unhide.receipt_handle(&letter.receipt).send().await?;
            return Ok(());
        }
        Action::Redrive => {
            let send = sqs.send_message().queue_url(live).message_body(&letter.body);
            send.set_message_group_id(letter.tenant_id.clone()).send().await?;
        }
        Action::Discard => {}
    }
    sqs.delete_message().queue_url(dead).receipt_handle(&letter.receipt).send().await?;
    Ok(())
}
