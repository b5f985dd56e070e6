use scanplane_core::clock::parse_seconds;
use scanplane_core::input::{self, Violations};
use scanplane_core::schedule::{Cadence, Schedule, SchedulePreview, SchedulePreviewRequest};
use scanplane_scans::catalog::{ScopePatch, ScopeView};
use scanplane_scans::model::Budget;

use super::flags::{ListArgs, joined, json_value, unless_empty, word};
use crate::client::{until_saved, without_nulls};
use crate::commands::prelude::*;
use crate::terminal::{print_fields, print_warnings};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Say what of an instance to scan, and when
    #[command(mut_arg("display_name", |arg| arg.required(true)), mut_arg("categories", |arg| arg.required(true)))]
    Create {
        /// The instance's name or id
        #[arg(long)]
        instance: String,
        #[command(flatten)]
        details: ScopeArgs,
    },
    /// List scopes
    List {
        /// Only this instance's
        #[arg(long)]
        instance: Option<String>,
        #[command(flatten)]
        listing: ListArgs,
    },
    /// Show a scope
    #[command(visible_alias = "get")]
    Show(ScopeArg),
    /// Change what the flags name, and keep the rest
    Update {
        #[command(flatten)]
        which: ScopeArg,
        #[command(flatten)]
        details: ScopeArgs,
    },
    /// Stop its schedule. A run in flight goes on
    Pause(ScopeArg),
    /// Start its schedule again
    Resume(ScopeArg),
    /// Cancel its runs, and free its name and cells. Runs and entities stay
    Archive(ScopeArg),
    /// Show when a schedule would fire
    Preview(ScheduleFlags),
}

#[derive(clap::Args)]
pub struct ScopeArg {
    /// Its name or id
    scope: String,
    /// Its instance, if others have a scope of that name
    #[arg(long)]
    instance: Option<String>,
}

#[derive(Clone, clap::Args)]
pub struct ScopeArgs {
    #[arg(long, visible_alias = "name", value_name = "NAME")]
    display_name: Option<String>,
    /// Such as '{"account_ids":["111122223333"],"regions":["us-east-1"]}'
    #[arg(long, value_name = "JSON", value_parser = json_value, conflicts_with_all = ["accounts", "units", "regions", "exclude_regions"])]
    scope_keys: Option<Value>,
    /// Short for the account_ids of --scope-keys. `all` follows the instance's accounts
    #[arg(long, value_delimiter = ',', value_name = "A,B", value_parser = word)]
    accounts: Vec<String>,
    /// Short for its organizational_unit_ids: the accounts that are under these at each run
    #[arg(long, value_delimiter = ',', value_name = "A,B", value_parser = word, conflicts_with = "accounts")]
    units: Vec<String>,
    /// Short for its regions. `all` follows those that each account has enabled
    #[arg(long, value_delimiter = ',', value_name = "A,B", value_parser = word)]
    regions: Vec<String>,
    /// Short for its exclude_regions: those to leave out of `all`
    #[arg(long, value_delimiter = ',', value_name = "A,B", value_parser = word)]
    exclude_regions: Vec<String>,
    /// Such as iam,lambda,s3. `all` also follows those that later releases add
    #[arg(long, value_delimiter = ',', value_name = "A,B", value_parser = word)]
    categories: Vec<String>,
    #[command(flatten)]
    schedule: ScheduleFlags,
    #[command(flatten)]
    budget: BudgetFlags,
}

#[derive(Clone, clap::Args)]
pub struct ScheduleFlags {
    /// [default: what the other flags imply, or manual]
    #[arg(long, value_parser = ["interval", "cron", "manual"])]
    cadence: Option<String>,
    /// Seconds, or a duration such as 6h
    #[arg(long, visible_alias = "interval", value_name = "DURATION", value_parser = parse_seconds)]
    interval_seconds: Option<u32>,
    /// Such as "0 2 * * MON-FRI"
    #[arg(long, visible_alias = "cron", value_name = "EXPRESSION")]
    cron_expression: Option<String>,
    /// The cron expression's, such as Europe/Sofia
    #[arg(long, value_name = "ZONE")]
    timezone: Option<String>,
    /// Delay each time by a fixed amount below this
    #[arg(long, visible_alias = "jitter", value_name = "DURATION", value_parser = parse_seconds)]
    jitter_seconds: Option<u32>,
}

#[derive(Clone, clap::Args)]
struct BudgetFlags {
    /// How long a run may take
    #[arg(long, visible_alias = "max-runtime", value_name = "DURATION", value_parser = parse_seconds)]
    max_runtime_seconds: Option<u32>,
    /// How many of its runs may overlap
    #[arg(long, value_name = "COUNT")]
    max_concurrent_runs: Option<u32>,
    /// How long its schedule rests after a failed run
    #[arg(long, visible_alias = "cooldown", value_name = "DURATION", value_parser = parse_seconds)]
    cooldown_after_failure_seconds: Option<u32>,
}

impl ScheduleFlags {
    fn over(self, old: Schedule) -> Option<Schedule> {
        let Self { cadence, interval_seconds, cron_expression, timezone, jitter_seconds } = self;
        let implied = (interval_seconds.map(|_| Cadence::Interval))
            .or(cron_expression.as_ref().map(|_| Cadence::Cron));
        let cadence = cadence.and_then(|word| serde_plain::from_str(&word).ok()).or(implied);
        let is_any_given = cadence.is_some() || timezone.is_some() || jitter_seconds.is_some();
        let stays = cadence.is_none_or(|cadence| cadence == old.cadence);
        is_any_given.then(|| Schedule {
            cadence: cadence.unwrap_or(old.cadence),
            interval_seconds: interval_seconds.or(old.interval_seconds.filter(|_| stays)),
            cron_expression: cron_expression.or(old.cron_expression.filter(|_| stays)),
            timezone: timezone.unwrap_or(old.timezone),
            jitter_seconds: jitter_seconds.unwrap_or(old.jitter_seconds),
        })
    }
}

impl BudgetFlags {
    fn over(self, old: Budget) -> Option<Budget> {
        let (runtime, runs, cooldown) = (
            self.max_runtime_seconds,
            self.max_concurrent_runs,
            self.cooldown_after_failure_seconds,
        );
        runtime.or(runs).or(cooldown).map(|_| Budget {
            max_runtime_seconds: runtime.unwrap_or(old.max_runtime_seconds),
            max_concurrent_runs: runs.unwrap_or(old.max_concurrent_runs),
            cooldown_after_failure_seconds: cooldown.unwrap_or(old.cooldown_after_failure_seconds),
        })
    }
}

impl ScopeArgs {
    fn over(self, old: Option<&ScopeView>) -> Result<ScopePatch, Violations> {
        let mut old_keys = old.map_or(json!({}), |old| old.scope_keys.clone());
        // There are two ways to choose accounts, and either replaces the other.
        if let Some(old_keys) =
            old_keys.as_object_mut().filter(|_| self.accounts.len() + self.units.len() > 0)
        {
            old_keys.retain(|name, _| name != "account_ids" && name != "organizational_unit_ids");
        }
        // What was left out of the old regions says nothing of the new ones.
        if let Some(old_keys) = old_keys.as_object_mut().filter(|_| !self.regions.is_empty()) {
            old_keys.remove("exclude_regions");
        }
        let keys = json!({"account_ids": unless_empty(self.accounts), "organizational_unit_ids": unless_empty(self.units), "regions": unless_empty(self.regions), "exclude_regions": unless_empty(self.exclude_regions)});
        let keys = || overlay(old_keys, keys);
        let schedule = old.map(|old| old.schedule.schedule.clone()).unwrap_or_default();
        Ok(ScopePatch {
            display_name: self.display_name,
            scope_keys: self.scope_keys.or_else(keys),
            service_categories: input::decode(
                "service_categories",
                json!(unless_empty(self.categories)),
            )?,
            schedule: self.schedule.over(schedule),
            budget: self.budget.over(old.map(|old| old.budget).unwrap_or_default()),
        })
    }
}

/// The API replaces a field whole, so flags are laid over what it holds. `None` if none was given.
fn overlay(mut old: Value, given: Value) -> Option<Value> {
    let Value::Object(given) = without_nulls(given) else { return None };
    let is_any_given = !given.is_empty();
    old.as_object_mut()?.extend(given);
    is_any_given.then_some(old)
}

impl ClientCommand for Command {
    fn lists_by(&self) -> Option<Permission> {
        matches!(self, Self::List { .. }).then_some(Permission::ScansRead)
    }

    async fn run(self, client: &Client) -> Result<ExitCode> {
        let id = async |it: ScopeArg| client.scope_id(&it.scope, it.instance.as_deref()).await;
        let scope = match self {
            Self::Create { instance, details } => {
                let mut body = without_nulls(json!(details.over(None)?));
                body["instance_id"] = json!(client.instance_id(&instance).await?);
                return show_saved(client, client.call(CREATE_SCOPE, Unvalidated(body)).await?)
                    .await;
            }
            Self::List { instance, listing } => {
                let mut query = listing.query();
                query["instance_id"] = json!(client.instance_id_if(instance.as_deref()).await?);
                let header = ["NAME", "STATUS", "SCHEDULE", "LAST RUN", "NEXT RUN", "ID"];
                let scopes = client.list(LIST_SCOPES, Unvalidated(query), listing.limit()).await?;
                return client.show(&scopes, |page| print_page(page, header, row));
            }
            Self::Preview(flags) => {
                let schedule = flags.over(Schedule::default()).unwrap_or_default();
                return client.show(&preview(client, schedule).await?, print_preview);
            }
            Self::Update { which, details } => {
                let id = id(which).await?;
                let update = async || {
                    let old = client.call(GET_SCOPE, &id).await?;
                    let patch = details.clone().over(Some(&old))?;
                    client.call(UPDATE_SCOPE, (&id, Some(old.version), &patch)).await
                };
                return show_saved(client, until_saved(update).await?).await;
            }
            Self::Show(which) => client.call(GET_SCOPE, &id(which).await?).await,
            Self::Pause(which) => client.call(PAUSE_SCOPE, (&id(which).await?, None)).await,
            Self::Resume(which) => client.call(RESUME_SCOPE, (&id(which).await?, None)).await,
            Self::Archive(which) => client.call(ARCHIVE_SCOPE, (&id(which).await?, None)).await,
        };
        client.show(&scope?, print)
    }
}

fn row(scope: &ScopeView) -> [String; 6] {
    let timetable = scope.schedule.schedule.timetable(None);
    let last_run = scope.last_run.as_ref().map(|run| {
        format!("{}, {}", run.status.with_warnings(run.warnings), relative(Some(run.started_at)))
    });
    [
        inert(&scope.display_name),
        scope
            .held_by_instance()
            .map_or_else(|| scope.status.to_string(), |status| format!("instance {status}")),
        timetable
            .map(|timetable| timetable.describe().trim_end_matches('.').to_owned())
            .unwrap_or_default(),
        last_run.unwrap_or_else(|| relative(None)),
        relative(scope.next_run()),
        scope.id.to_string(),
    ]
}

fn print(scope: &ScopeView) {
    let [name, status, schedule, last_run, next_run, id] = row(scope);
    print_fields([
        ("Scope", name),
        ("Id", id),
        ("Instance", scope.instance_id.to_string()),
        ("Status", status),
        ("Keys", inert(&scope.scope_keys.to_string())),
        ("Categories", joined(&scope.service_categories)),
        ("Schedule", schedule),
        ("Last run", last_run),
        ("Next run", next_run),
        ("Running", joined(&scope.running_run_ids)),
    ]);
}

fn print_preview(preview: &SchedulePreview) {
    say(inert(&preview.description));
    preview
        .times
        .iter()
        .for_each(|time| say(format_args!("  {time:.0}  {}", relative(Some(*time)))));
    print_warnings(&preview.warnings);
}

/// With what looks like a mistake in its keys or its cron expression.
async fn show_saved(client: &Client, scope: ScopeView) -> Result<ExitCode> {
    let schedule = &scope.schedule.schedule;
    // The scope is saved, so a preview that fails must not look as if it were not.
    if schedule.cron_expression.is_some()
        && let Ok(preview) = preview(client, schedule.clone()).await
    {
        print_warnings(&preview.warnings);
    }
    print_warnings(&scope.key_warnings);
    client.show(&scope, print)
}

async fn preview(client: &Client, schedule: Schedule) -> Result<SchedulePreview> {
    let request = SchedulePreviewRequest { schedule, after: None, count: None, scope_id: None };
    client.call(PREVIEW_SCHEDULE, &request).await
}
