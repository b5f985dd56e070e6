//! A form's choice of how long something lasts.

use jiff::Timestamp;
use scanplane_core::clock::{parse_seconds, seconds};

use crate::pages::prelude::*;

pub fn control(form: Form<'_>, label: &str, lifetimes: &[(&str, &str)]) -> Markup {
    html! { (hidden("opened_at", &Timestamp::now().to_string())) (form.select("lifetime", label, lifetimes)) }
}

/// Counted from when the form was shown, so that sending it again asks for the very same thing.
pub fn typed(fields: &Fields) -> Result<Option<Timestamp>> {
    let now = Timestamp::now();
    let opened_at = fields.text("opened_at").parse::<Timestamp>().map_or(now, |at| at.min(now));
    let lifetime = fields.given("lifetime").map(parse_seconds).transpose();
    Ok(lifetime
        .map_err(|it| PageError::invalid("lifetime", it))?
        .map(|own| opened_at + seconds(own)))
}
