use std::time::Duration;

use scanplane_core::clock::parse_seconds;
use scanplane_core::ids::RunId;
use scanplane_core::input::excerpt;
use scanplane_scans::planner;
use scanplane_scans::runs::{NewRun, RequestedTrigger, RunView};

use super::own_run;
use crate::commands::prelude::*;
use crate::terminal::mark;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Start a run now. With no server, this process also carries it out
    #[command(
        after_help = "Exit status after waiting: 0 succeeded, 3 partial, 1 anything else, 2 usage."
    )]
    Trigger(Trigger),
    /// Scan again only the cells that a run failed to list, or never reached
    #[command(
        after_help = "Exit status after waiting: 0 succeeded, 3 partial, 1 anything else, 2 usage."
    )]
    Retry {
        run: RunId,
        /// Follow the new run until it ends
        #[arg(long)]
        wait: bool,
    },
    /// List runs, newest first
    List(List),
    /// Show a run: its categories, its top error and its first changes
    #[command(visible_alias = "get")]
    Show {
        run: RunId,
        /// Follow it until it ends, and exit as `run trigger --wait` does
        #[arg(long)]
        wait: bool,
    },
    /// List what a run added, changed and removed
    Changes {
        run: RunId,
        /// The most to show [default: all]
        #[arg(long)]
        limit: Option<NonZeroUsize>,
    },
    /// Stop a run. What it has stored is kept
    Cancel { run: RunId },
    /// Apply the deletions that the guard held in a run
    Release { run: RunId },
}

#[derive(clap::Args)]
pub struct Trigger {
    /// The scope's name or id
    #[arg(long)]
    scope: String,
    /// Its instance, if others have a scope of that name
    #[arg(long)]
    instance: Option<String>,
    /// Ties the run to the deployment that asked for it
    #[arg(long, visible_alias = "iac-correlation-id", value_name = "ID")]
    correlation_id: Option<String>,
    /// Follow the run until it ends. A run that is in the way is waited for first
    #[arg(long)]
    wait: bool,
    /// Stop waiting after this long, such as 20m
    #[arg(long, value_name = "DURATION", value_parser = parse_seconds, requires = "wait")]
    timeout: Option<u32>,
}

#[derive(clap::Args)]
pub struct List {
    /// Only this scope's
    #[arg(long)]
    scope: Option<String>,
    /// Only this instance's
    #[arg(long)]
    instance: Option<String>,
    /// Only those with this status, such as failed
    #[arg(long)]
    status: Option<String>,
    /// Only those started with this correlation id
    #[arg(long, visible_alias = "iac-correlation-id", value_name = "ID")]
    correlation_id: Option<String>,
    /// Such as "started_at gt '2027-01-04' and trigger_type ne 'retry'"
    #[arg(long, value_name = "EXPRESSION")]
    filter: Option<String>,
    /// The most to show
    #[arg(long, default_value = "20")]
    limit: NonZeroUsize,
}

impl ClientCommand for Command {
    fn lists_by(&self) -> Option<Permission> {
        matches!(self, Self::List(_)).then_some(Permission::ScansRead)
    }

    fn scans(&self) -> bool {
        matches!(self, Self::Trigger(_) | Self::Retry { .. } | Self::Show { wait: true, .. })
    }

    async fn run(self, client: &Client) -> Result<ExitCode> {
        match self {
            Self::Trigger(trigger) => match trigger.timeout {
                None => trigger.run(client).await,
                Some(limit) => {
                    let waited = tokio::time::timeout(
                        Duration::from_secs(limit.into()),
                        trigger.run(client),
                    );
                    waited.await.ok().context("gave up waiting; the run has not been cancelled")?
                }
            },
            Self::Retry { run, wait } => {
                let started = client.call(RETRY_RUN, &run).await?;
                follow_new(client, &started, wait).await
            }
            Self::List(list) => list.run(client).await,
            Self::Show { run, wait: false } => show(client, &read(client, &run).await?).await,
            Self::Show { run, wait: true } => conclude(client, &take_up(client, &run).await?).await,
            Self::Changes { run, limit } => {
                let run = read(client, &run).await?;
                let changes = client
                    .list(LIST_RUN_CHANGES, (&run.id, ()), limit.map(NonZeroUsize::get))
                    .await?;
                client.show(&changes, |changes| match &changes.items[..] {
                    [] => note(run.meaning_of_no_changes()),
                    shown => terminal::print_changes(shown, run.totals.changes),
                })
            }
            Self::Cancel { run } => show(client, &client.call(CANCEL_RUN, &run).await?).await,
            Self::Release { run } => {
                let released = client.call(RELEASE_DELETIONS, &run).await?;
                client.show(&released, |released| {
                    say(format_args!("Removed {}.", count(released.removed, "entity", "entities")))
                })
            }
        }
    }
}

impl Trigger {
    async fn run(self, client: &Client) -> Result<ExitCode> {
        let scope = client.scope_id(&self.scope, self.instance.as_deref()).await?;
        let trigger =
            RequestedTrigger { trigger_type: None, iac_correlation_id: self.correlation_id };
        let request = NewRun { scope_id: scope, trigger: Some(trigger) };
        let waits = self.wait || client.own_scans().is_some();
        let started: RunView = loop {
            match client.call(START_RUN, &request).await {
                Ok(started) => break started,
                Err(error) => {
                    let in_the_way = refusal(&error)
                        .filter(|problem| waits && problem.code == "run_in_progress");
                    let Some(other) =
                        in_the_way.and_then(|problem| problem.conflicting_id.as_ref())
                    else {
                        return Err(error);
                    };
                    note(format_args!(
                        "Waiting for the run {}, which is in the way.",
                        inert(other)
                    ));
                    take_up(client, &other.parse()?).await?;
                }
            }
        };
        follow_new(client, &started, self.wait).await
    }
}

/// With no server it always waits, as this process has to carry the run out.
async fn follow_new(client: &Client, started: &RunView, wait: bool) -> Result<ExitCode> {
    if !wait && client.own_scans().is_none() {
        return client.show(started, |run| say(format_args!("Started the run {}.", run.id)));
    }
    note(format_args!("Started the run {}.", started.id));
    let ended = match client.own_scans() {
        Some(scans) => own_run::follow_or_cancel(scans, started, super::interrupted()?).await?,
        None => terminal::follow(started, async || read(client, &started.id).await).await?,
    };
    conclude(client, &ended).await
}

impl List {
    async fn run(self, client: &Client) -> Result<ExitCode> {
        let mut query = json!({"status": self.status, "iac_correlation_id": self.correlation_id, "filter": self.filter});
        match &self.scope {
            Some(scope) => {
                query["scope_id"] = json!(client.scope_id(scope, self.instance.as_deref()).await?)
            }
            None => {
                query["instance_id"] = json!(client.instance_id_if(self.instance.as_deref()).await?)
            }
        }
        let runs = client.list(LIST_RUNS, Unvalidated(query), Some(self.limit.get())).await?;
        client.show(&runs, |runs| {
            let header = ["RUN", "STARTED", "STATUS", "CATEGORIES", "ITEMS", "SCOPE", "TOP ERROR"];
            print_page(runs, header, row)
        })
    }
}

fn row(run: &RunView) -> [String; 7] {
    let marks = run
        .categories_in_brief()
        .into_iter()
        .map(|(name, status)| format!("{name} {}", mark(status)));
    let error = run.top_message().map(|message| excerpt(&inert(&message), terminal::ERROR_CHARS));
    [
        run.id.to_string(),
        relative(Some(run.started_at)),
        run.outcome_in_words(),
        marks.collect::<Vec<_>>().join(" "),
        format!("{:>5}", run.totals.items_scanned),
        inert(run.scope_name.as_deref().unwrap_or_default()),
        error.unwrap_or_default(),
    ]
}

async fn read(client: &Client, id: &RunId) -> Result<RunView> {
    client.call(GET_RUN, id).await
}

/// Follows a run that was started earlier to its end.
pub(super) async fn take_up(client: &Client, id: &RunId) -> Result<RunView> {
    let run = read(client, id).await?;
    let Some(scans) = client.own_scans() else {
        return terminal::follow(&run, async || read(client, id).await).await;
    };
    // We hold the folder's lock, so whoever was working on it is gone.
    planner::recover(scans).await?;
    own_run::follow(scans, &run).await
}

async fn show(client: &Client, run: &RunView) -> Result<ExitCode> {
    let mut changes = Vec::new();
    if !client.wants_json {
        let shown = Some(terminal::CHANGES_SHOWN);
        changes = client.list(LIST_RUN_CHANGES, (&run.id, ()), shown).await?.items;
    }
    client.show(run, |run| {
        terminal::print_run(run);
        terminal::print_changes(&changes, run.totals.changes);
    })
}

pub(super) async fn conclude(client: &Client, ended: &RunView) -> Result<ExitCode> {
    show(client, ended).await.map(|_| terminal::exit_code(ended.status))
}
