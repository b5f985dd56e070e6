//! A run's errors and warnings. Only those that say the very same are shown as one.

use scanplane_scans::model::{CategoryResult, Fault, ScanError};
use scanplane_scans::runs::{RunView, TaskView};

use crate::pages::prelude::*;

const MESSAGE_CHARS: usize = 120;

pub fn of_run(run: &RunView) -> Markup {
    html! {
        (section(run, "Errors", Tone::Bad, run.totals.errors, |result| &result.errors))
        (section(run, "Warnings", Tone::Warn, run.totals.warnings, |result| &result.warnings))
    }
}

/// A run keeps only the first few of each category, so its tasks show them all.
pub fn of_task(task: &TaskView) -> Markup {
    let errors = task.cells.iter().filter_map(|cell| cell.error.as_ref());
    let all = errors.chain(&task.warnings).map(|error| (&error.fault, error.region.to_string()));
    html! {
        @for (fault, regions) in grouped(all) {
            small { strong title=(fault.remedy) { (fault.code) } " in " (joined(regions)) ": " (brief(&fault.message, MESSAGE_CHARS)) }
        }
    }
}

fn section(
    run: &RunView,
    title: &str,
    tone: Tone,
    total: usize,
    pick: impl Fn(&CategoryResult) -> &Vec<ScanError>,
) -> Markup {
    let mut placed = Vec::<(&Fault, String)>::new();
    for (category, result) in &run.category_results {
        for ScanError { fault, account_id, region, .. } in pick(result) {
            placed.push((fault, format!("{category} in {account_id} / {region}")));
        }
    }
    let shown = placed.len();
    let cards = grouped(grouped(placed).into_iter().map(|(fault, places)| {
        ((fault.class, &fault.code, &fault.remedy), (&fault.message, places))
    }));
    html! {
        @if shown > 0 { h2 { (title) } }
        @for ((class, code, remedy), messages) in cards {
            div class={ "card fault " (tone.class()) } {
                p { (badge(tone, words(&class))) " " strong { (code) } }
                @for (message, places) in messages { p { (message) small { (joined(places)) } } }
                p .remedy { strong { "What to do: " } (remedy) }
            }
        }
        @if total > shown { p .muted { (number(total - shown)) " more are with their tasks." } }
    }
}

/// In the order in which each key first comes.
fn grouped<K: PartialEq, V>(pairs: impl IntoIterator<Item = (K, V)>) -> Vec<(K, Vec<V>)> {
    let mut groups = Vec::<(K, Vec<V>)>::new();
    for (key, value) in pairs {
        match groups.iter_mut().find(|(own, _)| *own == key) {
            Some((_, values)) => values.push(value),
            None => groups.push((key, vec![value])),
        }
    }
    groups
}
