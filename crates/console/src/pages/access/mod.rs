//! Who has access: its pages, and what they share.

pub mod keys;
pub mod mappings;
pub mod own;
pub mod sessions;
pub mod settings;

use scanplane_access::{Grant, Role};

use crate::html::tabs;
use crate::pages::prelude::*;

const GRANTS_EXAMPLE: &str = "config.read,config.write:environments=dev:sets=billing\nimages.read:repositories=ghcr.io/acme/*";

fn screen(visit: &PageContext, title: &str, body: Markup) -> Screen {
    let pages = [
        ("/keys", "Keys"),
        ("/keys/mappings", "Groups and pipelines"),
        ("/keys/sessions", "Sessions"),
        ("/keys/settings", "Settings"),
    ];
    Screen::new(
        title,
        html! { (tabs(visit, &pages.map(|(path, name)| (path.into(), name)))) (body) },
    )
}

/// What a key or a mapping gives.
fn given<'a>(roles: impl IntoIterator<Item = &'a Role>, grants: &[Grant]) -> Markup {
    html! { (joined(roles)) @for grant in grants { small { (grant.to_string()) } } }
}

fn controls_to_give(form: Form<'_>) -> Markup {
    html! {
        fieldset { legend { "Roles" } @for role in Role::ALL { (form.checkbox("role", &role.to_string(), &format!("{role}: {}", role.meaning()))) } }
        (form.area("grants", "Permissions, with their limits: one line for each", GRANTS_EXAMPLE))
        p .muted { (link("/access", "Your access")) " lists the permissions." }
    }
}

fn typed_grants(fields: &Fields) -> Result<Vec<Grant>> {
    let lines = fields.text("grants").lines().map(str::trim).filter(|line| !line.is_empty());
    let each = lines.map(Grant::parse_each).collect::<Result<Vec<_>, _>>();
    Ok(each.map_err(|cause| PageError::invalid("grants", cause))?.concat())
}
