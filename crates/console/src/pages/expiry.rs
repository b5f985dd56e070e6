//! A form's choice of how long something lasts.

use jiff::Timestamp;
use scanplane_core::clock::{parse_seconds, seconds};

use crate::pages::prelude::*;

/// It starts at the first of `lifetimes`.
pub fn control(form: Form<'_>, label: &str, lifetimes: &[(&str, &str)]) -> Markup {
    // A field that was never sent reads as empty, which would choose the lifetime without an end.
    let usual = Fields::from_iter(lifetimes.first().map(|(own, _)| ("lifetime", own.to_string())));
    let was_sent = form.0.pairs().any(|(name, _)| name == "lifetime");
    let form = if was_sent { form } else { Form(&usual) };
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
