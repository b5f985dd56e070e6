//! What an answer could not look at.

use maud::{Markup, html};
use scanplane_core::coverage::Coverage;

/// Nothing, if it has no gap.
pub fn gaps(title: &str, coverage: &Coverage) -> Markup {
    html! {
        @if !coverage.gaps().is_empty() {
            div .notice.warn {
                p { strong { (title) } }
                ul { @for gap in coverage.gaps() { li { (gap.message) } } }
            }
        }
    }
}
