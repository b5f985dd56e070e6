//! Configuration: its pages, and what they share.

pub mod deployments;
pub mod draft;
pub mod policies;
pub mod sets;
pub mod versions;

use maud::{Markup, html};
use scanplane_config::content::diff::{Change, Diff};
use scanplane_config::policy::Decision;
use scanplane_config::sets::SetView;

use crate::backend::{Refusal, segment};
use crate::gate::Visit;
use crate::html::{Tone, badge, code, count, joined, state, table_or, tabs, value};
use crate::screen::Screen;

/// The API has the rest.
const CHANGES_SHOWN: usize = 500;

/// A set, with the start of its paths in the API and in the console.
struct Opened {
    set: SetView,
    api: String,
    page: String,
}

impl Opened {
    async fn at(visit: &Visit, name: &str) -> Result<Self, Refusal> {
        let set: SetView = visit.api.get(&format!("/config-sets/{}", segment(name))).await?;
        Ok(Self {
            api: format!("/config-sets/{}", set.id),
            page: format!("/config/{}", segment(name)),
            set,
        })
    }

    fn screen(&self, visit: &Visit, body: Markup) -> Screen {
        let pages = [
            ("", "Draft"),
            ("/versions", "Versions"),
            ("/diff", "Compare"),
            ("/policies", "Policies"),
            ("/bench", "Test bench"),
        ];
        let pages = pages.map(|(path, title)| (format!("{}{path}", self.page), title));
        let lead =
            html! { (live(&self.set)) " " (self.set.description.as_deref().unwrap_or_default()) };
        Screen::new(&self.set.name, html! { (tabs(visit, &pages)) (body) }).lead(lead)
    }
}

fn live(set: &SetView) -> Markup {
    html! {
        @for (environment, live) in &set.environments {
            @if let Some(pin) = &live.current { (badge(Tone::Good, format!("{environment} {}", pin.version))) " " }
            @if let Some(pin) = &live.next { (badge(Tone::Busy, format!("{environment} next {}", pin.version))) " " }
        }
        @if set.environments.is_empty() { (badge(Tone::Quiet, "not live")) }
    }
}

fn changes(diff: &Diff, otherwise: &str) -> Markup {
    let row = |Change { key, class, from, to }: &Change| {
        let sides = html! {
            @if let Some(from) = from { del { span .unseen { "was " } (value(from)) } }
            @if let Some(to) = to { ins { span .unseen { "becomes " } (value(to)) } }
        };
        [code(key), sides, state(*class)]
    };
    let (shown, rest) = diff.changes.split_at(diff.changes.len().min(CHANGES_SHOWN));
    html! {
        (table_or(shown, ["Key", "Change", "Class"], row, html! { p { (otherwise) } }))
        @if !rest.is_empty() { p .notice.warn { (count(rest.len(), "more change is", "more changes are")) " not shown. " code { "scanplane config diff" } " prints them all." } }
    }
}

fn decision(decision: &Decision) -> Markup {
    let findings = decision
        .risk
        .findings
        .iter()
        .map(|finding| format!("{} {}", finding.name.replace('_', " "), finding.points));
    html! {
        div .card.stack {
            p { (state(decision.effect)) " " (decision.change) " · risk " (decision.risk.score) @if decision.risk.score > 0 { " (" (joined(findings)) ")" } }
            ul .reasons {
                @for reason in &decision.explanation { li { strong { (reason.source) } ": " (reason.message) } }
                @if decision.explanation.is_empty() { li { "No policy stands in its way." } }
            }
        }
    }
}
