use scanplane_access::sessions::Session;

use crate::html::grave_action;
use crate::pages::PAGE;
use crate::pages::prelude::*;

const PATH: &str = "/keys/sessions";

pub async fn list(visit: SignedInPage) -> PageResult {
    let page = visit.api.call(LIST_SESSIONS, Unvalidated([PAGE, visit.cursor()])).await?;
    let row = |Session { id, subject, credential, created_at, expires_at, .. }: &Session| {
        let end = grave_action(
            &visit,
            &format!("{PATH}/{id}/end"),
            "End",
            &format!("Sign {subject} out?"),
        );
        [
            html! { (subject) small { (credential) } },
            when(*created_at),
            when(*expires_at),
            html! { @if visit.holds(Permission::TenantAdmin) { (end) } },
        ]
    };
    let body = listing(
        &visit,
        &page,
        ["Who", "Signed in", "Ends", "Action"],
        row,
        html! { p { "Nobody of this tenant is signed in." } },
    );
    Ok(super::screen(&visit, "Sessions", body).lead(text(
        "Ending one signs its browser out. To keep someone out, also revoke their key or mapping.",
    )))
}

pub async fn end(visit: SignedInPage, Path(id): Path<String>) -> FormResult {
    visit.api.call(END_SESSION, Unvalidated(id)).await?;
    go(PATH)
}
