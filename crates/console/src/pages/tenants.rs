//! Whom a session acts for.

use axum::response::Redirect;
use scanplane_platform::tenants::{Tenant, TenantStatus};

use super::PAGE;
use crate::pages::prelude::*;
use crate::session::ConsoleSession;

pub async fn list(visit: SignedInPage) -> PageResult {
    screen(&visit).await
}

pub async fn create(visit: SignedInPage) -> FormResult {
    let wanted =
        json!({"id": visit.fields.text("id"), "display_name": visit.fields.given("display_name")});
    let created = visit.api.call(CREATE_TENANT, Unvalidated(wanted)).await;
    go_or_show(created.map(|_| "/tenants".to_owned()), screen(&visit)).await
}

pub async fn switch(visit: SignedInPage, Path(id): Path<String>) -> FormResult {
    let tenant = visit.api.call(GET_TENANT, Unvalidated(&id)).await?;
    let session = ConsoleSession { tenant: Some(tenant.id), ..visit.session.clone() };
    Ok(([session.begin(&visit.site)], Redirect::to("/")).into_response())
}

pub async fn set_status(visit: SignedInPage, Path(id): Path<String>) -> FormResult {
    let (status, reason) = (visit.fields.text("status"), visit.fields.given("status_reason"));
    let wanted = json!({"status": status, "status_reason": reason.filter(|_| status != "active")});
    let changed =
        visit.api.call(UPDATE_TENANT, (Unvalidated(&id), None, Unvalidated(wanted))).await;
    go_or_show(changed.map(|_| "/tenants".to_owned()), screen(&visit)).await
}

fn status(tenant: &Tenant) -> Markup {
    let tone = match tenant.status {
        TenantStatus::Active => Tone::Good,
        TenantStatus::ReadOnly => Tone::Warn,
        TenantStatus::Suspended => Tone::Bad,
    };
    html! { (badge(tone, words(&tenant.status))) @if let Some(reason) = &tenant.status_reason { small { (reason) } } }
}

fn status_form(visit: &PageContext, tenant: &Tenant) -> Markup {
    let stored = Fields::from_iter([
        ("status", tenant.status.to_string()),
        ("status_reason", tenant.status_reason.clone().unwrap_or_default()),
    ]);
    let form = Form(if visit.fields.given("status").is_some() { &visit.fields } else { &stored });
    let statuses = [("active", "Active"), ("read_only", "Read-only"), ("suspended", "Suspended")];
    let controls = html! {
        h2 { "Status of " (tenant.display_name) }
        div .pair { (form.select("status", "Status", &statuses)) (form.input("status_reason", "What the tenant is told", "Moving to another region")) }
        div .actions { button data-confirm={ "Change the status of " (tenant.display_name) "? It holds at once, for all of its callers." } { "Set the status" } }
    };
    posting(visit, &format!("/tenants/{}/status", tenant.id), "card stack", controls)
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
            status(tenant),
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
        (listing(visit, &page, ["Tenant", "Edition", "Status", "Created", "Action"], row, html! { p { "There are no tenants. Create the first below." } }))
        @if let Some(me) = &visit.me { (status_form(visit, &me.tenant)) }
        (posting(visit, "/tenants", "card stack", controls))
    };
    Ok(Screen::new("Tenants", body).lead(text("The operator acts for one at a time.")))
}
