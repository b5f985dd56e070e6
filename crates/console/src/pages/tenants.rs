//! Whom a session acts for.

use axum::http::HeaderMap;
use axum::response::Redirect;
use scanplane_platform::tenants::Tenant;

use super::PAGE;
use crate::pages::prelude::*;
use crate::session::ConsoleSession;
use crate::sign_in;

pub async fn list(visit: SignedInPage) -> PageResult {
    screen(&visit).await
}

pub async fn create(visit: SignedInPage) -> FormResult {
    let wanted =
        json!({"id": visit.fields.text("id"), "display_name": visit.fields.given("display_name")});
    let created = visit.api.call(CREATE_TENANT, Unvalidated(wanted)).await;
    go_or_show(created.map(|_| "/tenants".to_owned()), screen(&visit)).await
}

pub async fn switch(visit: SignedInPage, Path(id): Path<String>, headers: HeaderMap) -> FormResult {
    let tenant = visit.api.call(GET_TENANT, Unvalidated(&id)).await?;
    let session = ConsoleSession { tenant: Some(tenant.id), ..visit.session.clone() };
    Ok((session.begin(&headers), Redirect::to("/")).into_response())
}

pub async fn sign_out(headers: HeaderMap) -> impl IntoResponse {
    (ConsoleSession::end(&headers), Redirect::to(sign_in::PATH))
}

async fn screen(visit: &PageContext) -> PageResult {
    let (page, form): (Page<Tenant>, _) = (
        visit.api.call(LIST_TENANTS, Unvalidated([PAGE, visit.cursor()])).await?,
        Form(&visit.fields),
    );
    let row = |tenant: &Tenant| {
        let switch = match visit.session.tenant.as_ref() == Some(&tenant.id) {
            true => badge(Tone::Good, "current"),
            false => action(visit, &format!("/tenants/{}/switch", tenant.id), "Switch"),
        };
        [
            html! { (tenant.display_name) small { (tenant.id) } },
            tenant.edition.as_ref().map_or_else(nothing, text),
            when(tenant.created_at),
            switch,
        ]
    };
    let controls = html! {
        h2 { "New tenant" }
        div .pair { (form.required("id", "Id", "payments")) (form.input("display_name", "Name", "Payments team")) }
        div .actions { button .primary { "Create the tenant" } }
    };
    let body = html! {
        (listing(visit, &page, ["Tenant", "Edition", "Created", "Action"], row, html! { p { "There are no tenants. Create the first below." } }))
        (posting(visit, "/tenants", "card stack", controls))
    };
    Ok(Screen::new("Tenants", body).lead(text("The operator acts for one at a time.")))
}
