use std::collections::BTreeMap;

use console::style;
use scanplane_api::messages::{CoverageQuery, CoverageReply};
use scanplane_core::coverage::{Covered, GapCode};
use scanplane_scans::model::Status;
use scanplane_scans::overview::{ActionCode, Health, HealthVerdict, InstanceOverview, OverviewRow};
use scanplane_scans::runs::in_brief;

use super::flags::joined;
use crate::commands::prelude::*;
use crate::terminal::{gap_lines, mark};

#[derive(clap::Args)]
pub struct Args {
    /// One instance to show scope by scope, by name or id
    instance: Option<String>,
    /// Exit 3 if anything is stale, degraded or failing
    #[arg(long)]
    check: bool,
    /// Exit 3 unless all is clear: also if anything is paused, pending or only partly read
    #[arg(long)]
    strict: bool,
    /// First make the overview's evidence anew from the records that it sums up
    #[arg(long)]
    rebuild: bool,
}

impl ClientCommand for Args {
    async fn run(self, client: &Client) -> Result<ExitCode> {
        let instance = client.instance_id_if(self.instance.as_deref()).await?;
        if self.rebuild {
            // Not from the overview, which is what is in doubt.
            let all = client.list(LIST_INSTANCES, (), None).await?.items;
            let ids = all.iter().map(|one| &one.id);
            let mut repaired = 0;
            for id in ids.filter(|id| instance.as_ref().is_none_or(|only| only == *id)) {
                repaired += client.call(REBUILD_OVERVIEW, id).await?.repaired;
            }
            note(format_args!(
                "Rebuilt the evidence; {} wrong.",
                count(repaired, "item was", "items were")
            ));
        }

        let (worst, is_clear) = match instance {
            Some(id) => {
                let overview = client.call(GET_OVERVIEW, &id).await?;
                client.show(&overview, print_instance)?;
                warn_if_unserved(client, [&overview.row]);
                (Some(overview.row.verdict.health), overview.row.coverage.is_complete())
            }
            None => {
                let mut rows = client.list(LIST_OVERVIEW, (), None).await?;
                let CoverageReply { health, coverage } =
                    client.call(GET_COVERAGE, &CoverageQuery::default()).await?;
                rows.items.sort_by_key(|row| std::cmp::Reverse(row.verdict.health));
                let worst = health.max(rows.items.first().map(|row| row.verdict.health));
                let all = Covered { answer: rows, coverage };
                client.show(&all, |all| print_all(&all.answer.items, &all.coverage))?;
                warn_if_unserved(client, &all.answer.items);
                (worst, all.coverage.is_complete())
            }
        };
        let tenant = client.call(GET_ME, ()).await?.tenant;
        if !tenant.is_active() {
            note(inert(&format!("Nothing is scanned, as {}.", tenant.status_in_words())));
        }
        let is_clear = is_clear && tenant.is_active();
        let fails = (self.check && worst.is_some_and(Health::needs_attention))
            || (self.strict && !(is_clear && worst == Some(Health::Healthy)));
        Ok(ExitCode::from(if fails { 3 } else { 0 }))
    }
}

/// The times of next runs and retries hold only while a planner runs.
fn warn_if_unserved<'a>(client: &Client, rows: impl IntoIterator<Item = &'a OverviewRow>) {
    let expects_a_run = |OverviewRow { verdict, .. }: &OverviewRow| {
        let waits = verdict.next_action.as_ref().is_some_and(|next| next.code == ActionCode::Wait);
        waits || verdict.next_run_at.is_some()
    };
    if client.own_scans().is_some() && rows.into_iter().any(expects_a_run) {
        note(
            "No server runs on this data folder, so no run or retry starts by itself. Start `scanplane serve` on it.",
        );
    }
}

fn print_all(rows: &[OverviewRow], coverage: &Coverage) {
    let mut counts = BTreeMap::<_, usize>::new();
    rows.iter().for_each(|row| *counts.entry(row.verdict.health).or_default() += 1);
    if rows.is_empty() && coverage.gaps().first().is_none_or(|gap| gap.code != GapCode::Empty) {
        say("No instance is wholly within this credential's accounts.");
        return match coverage.is_complete() {
            true => say("Nothing in those accounts is stale or broken."),
            false => gap_lines(coverage).for_each(|line| say(format_args!("  {line}"))),
        };
    } else if rows.is_empty() {
        say(
            "There are no instances. Make one with `scanplane instance create` or `scanplane apply`.",
        );
        // The first gap says the same.
        return gap_lines(coverage).skip(1).for_each(say);
    }
    print_instances(rows);
    rows.iter().for_each(|row| print_action(Some(&row.display_name), &row.verdict));
    if coverage.is_complete() && counts.keys().eq([&Health::Healthy]) {
        say("\nNothing is stale or broken.");
    } else {
        let counts = counts.iter().rev().map(|(health, count)| format!("{count} {health}"));
        say(format_args!("\n{}. Not all is clear:", joined(counts)));
        gap_lines(coverage).for_each(|line| say(format_args!("  {line}")));
    }
}

fn print_instances(rows: &[OverviewRow]) {
    let row = |row: &OverviewRow| {
        columns(&row.display_name, &row.verdict, row.inventory.entities.to_string())
    };
    print_table(header("INSTANCE", "ENTITIES"), rows.iter().map(row));
}

fn print_instance(InstanceOverview { row, scopes }: &InstanceOverview) {
    print_instances(std::slice::from_ref(row));
    if !scopes.is_empty() {
        say("");
        let rows = scopes.iter().map(|scope| {
            let all = scope
                .categories
                .iter()
                .map(|(name, own)| (name, own.as_ref().map(|own| own.status)));
            let brief = in_brief(all, |status| status.is_some_and(|own| own != Status::Succeeded));
            let marks = brief.into_iter().map(|(name, status)| match status {
                Some(status) => format!("{name} {}", mark(status)),
                None => format!("{name} ?"),
            });
            columns(&scope.display_name, &scope.verdict, marks.collect::<Vec<_>>().join(" "))
        });
        print_table(header("SCOPE", "CATEGORIES"), rows);
    }
    print_action(None, &row.verdict);
    let others = scopes.iter().filter(|scope| scope.verdict.next_action != row.verdict.next_action);
    others.for_each(|scope| print_action(None, &scope.verdict));
    if !row.coverage.is_complete() {
        say("\nNot all is clear:");
        row.coverage.gaps().iter().for_each(|gap| say(format_args!("  {}", inert(&gap.message))));
    }
}

fn header<'a>(first: &'a str, last: &'a str) -> [&'a str; 7] {
    [first, "HEALTH", "FRESHNESS", "LAST SUCCESS", "NEXT RUN", "ERRORS", last]
}

fn columns(name: &str, verdict: &HealthVerdict, last: String) -> [String; 7] {
    let health = match verdict.health {
        health @ Health::Healthy => style(health).green(),
        health @ Health::Failing => style(health).red(),
        health @ (Health::Stale | Health::Degraded) => style(health).yellow(),
        health @ (Health::Paused | Health::Pending) => style(health).dim(),
    };
    [
        inert(name),
        health.to_string(),
        verdict.freshness.to_string(),
        relative(verdict.last_success_at),
        if verdict.running_runs > 0 { "running".to_owned() } else { relative(verdict.next_run_at) },
        verdict.open_errors.to_string(),
        last,
    ]
}

fn print_action(instance: Option<&str>, verdict: &HealthVerdict) {
    let Some(action) = &verdict.next_action else { return };
    let heading =
        instance.map(|name| format!("{} › ", style(inert(name)).bold())).unwrap_or_default();
    say(format_args!("\n{heading}{}", inert(&action.message)));
    if let Some(command) = &action.command {
        say(format_args!("  {}", style(inert(command)).cyan()));
    }
}
