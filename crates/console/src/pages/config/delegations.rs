//! Letting someone vote in one's place.

use scanplane_config::deploy::delegations::Delegation;

use super::deployments::section;
use crate::html::grave_action;
use crate::pages::prelude::*;
use crate::pages::{PAGE, expiry};

const PATH: &str = "/approvals/delegations";
const LIFETIMES: [(&str, &str); 4] =
    [("7d", "In a week"), ("1d", "In a day"), ("14d", "In two weeks"), ("30d", "In 30 days")];

pub async fn list(visit: SignedInPage) -> PageResult {
    screen(&visit).await
}

pub async fn create(visit: SignedInPage) -> FormResult {
    let fields = &visit.fields;
    let wanted = json!({"delegated_to": fields.text("delegated_to"), "ticket": fields.text("ticket"), "expires_at": expiry::typed(fields)?});
    let made = visit.api.call(DELEGATE, Unvalidated(wanted)).await;
    go_or_show(made.map(|_| PATH.to_owned()), screen(&visit)).await
}

pub async fn revoke(visit: SignedInPage, Path(id): Path<String>) -> FormResult {
    visit.api.call(REVOKE_DELEGATION, Unvalidated(id)).await?;
    go(PATH)
}

async fn screen(visit: &PageContext) -> PageResult {
    let page = visit.api.call(LIST_DELEGATIONS, Unvalidated([PAGE, visit.cursor()])).await?;
    let row =
        |Delegation { id, delegated_by, delegated_to, ticket, expires_at, .. }: &Delegation| {
            let question = format!("Stop {delegated_to} from voting for {delegated_by}?");
            let may_revoke = visit.holds(Permission::ConfigApprove)
                && (visit.holds(Permission::TenantAdmin) || delegated_by == visit.subject());
            let revoke = grave_action(visit, &format!("{PATH}/{id}/revoke"), "Revoke", &question);
            [
                text(delegated_by),
                text(delegated_to),
                text(ticket),
                when(*expires_at),
                html! { @if may_revoke { (revoke) } },
            ]
        };
    let form = Form(&visit.fields);
    let controls = html! {
        h2 { "Delegate your vote" }
        div .pair {
            (form.required("delegated_to", "To, as the audit trail names them", "bo@example.com"))
            (form.required("ticket", "Ticket", "OPS-1234")) (expiry::control(form, "Ends", &LIFETIMES))
        }
        div .actions { button .primary { "Delegate" } }
    };
    let body = html! {
        (listing(visit, &page, ["Approver", "Delegate", "Ticket", "Ends", "Action"], row, html! { p { "Nobody has delegated their vote." } }))
        @if visit.may(Permission::ConfigApprove) { (posting(visit, PATH, "card stack", controls)) }
    };
    Ok(section(visit, "Delegations", body)
        .lead(text("A delegate's vote counts as the approver's.")))
}
