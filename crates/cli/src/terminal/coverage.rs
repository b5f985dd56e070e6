//! What an answer could not look at.

use scanplane_core::coverage::Coverage;

use super::{inert, note};

/// A line for each gap, with what to type about it.
pub fn gap_lines(coverage: &Coverage) -> impl Iterator<Item = String> {
    coverage.gaps().iter().map(|gap| {
        let next = gap.command.as_ref().map(|command| format!(" Run `{command}`."));
        inert(&format!("{}{}", gap.message, next.unwrap_or_default()))
    })
}

pub fn warn_of_gaps(coverage: &Coverage) {
    gap_lines(coverage).for_each(|line| note(format_args!("warning: {line}")));
}
