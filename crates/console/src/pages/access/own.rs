//! What the visitor may do.

use scanplane_access::Grant;
use scanplane_api::messages::Me;

use crate::pages::prelude::*;

pub async fn show(visit: SignedInPage) -> PageResult {
    let me: Me = visit.api.call(GET_ME, ()).await?;
    let row = |permission: &Permission| {
        let held = Vec::from_iter(me.grants.iter().filter(|own| own.permission == *permission));
        let reach = match held[..] {
            [] => badge(Tone::Quiet, "no"),
            [one] if !one.is_limited() => badge(Tone::Good, "yes"),
            _ => {
                html! { (badge(Tone::Warn, "limited")) @for limits in held.into_iter().map(Grant::limits) { small { (limits) } } }
            }
        };
        [code(permission), text(permission.meaning()), reach]
    };
    let (held, others): (Vec<_>, Vec<_>) =
        Permission::ALL.iter().partition(|own| me.grants.has(**own));
    let listed = |names: String| if names.is_empty() { nothing() } else { text(names) };
    let body = html! {
        (facts([
            ("Subject", text(&me.subject)),
            ("Credential", code(&me.credential)),
            ("Roles", listed(joined(&me.roles))),
            ("Groups", listed(joined(&me.groups))),
            ("Ends", when(me.expires_at)),
        ]))
        h2 { "Permissions" }
        (table(["Permission", "Allows", "Held"], held.into_iter().chain(others).map(row)))
    };
    Ok(Screen::new("Your access", body).lead(text("An administrator of the tenant can change it.")))
}
