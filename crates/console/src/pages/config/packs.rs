//! Policy packs, and the keys that may sign them.

use std::collections::BTreeMap;

use scanplane_config::model::{PackSummary, PolicyPack};
use scanplane_config::packs::PackSigners;

use crate::html::{command, empty, grave_action};
use crate::pages::prelude::*;

const PATH: &str = "/packs";

pub async fn list(visit: SignedInPage) -> PageResult {
    screen(&visit).await
}

pub async fn change(visit: SignedInPage) -> FormResult {
    let (api, fields) = (&visit.api, &visit.fields);
    let change = async {
        if fields.given("version").is_none() {
            let bundle = String::from_iter(fields.text("bundle").split_whitespace());
            return api.call(INSTALL_PACK, Unvalidated(json!({"bundle": bundle}))).await.map(drop);
        }
        let lines = fields.text("signers").lines().filter(|line| !line.trim().is_empty());
        let each =
            lines.map(|line| line.rsplit_once('=').map(|(name, key)| (name.trim(), key.trim())));
        let signers = each.collect::<Option<BTreeMap<_, _>>>();
        let signers = signers
            .ok_or_else(|| PageError::invalid("signers", "each line must be name=thumbprint"))?;
        let wanted = Unvalidated(json!({"signers": signers}));
        api.call(PUT_SIGNERS, (Unvalidated(fields.given("version")), wanted)).await.map(drop)
    };
    go_or_show(change.await.map(|()| PATH.to_owned()), screen(&visit)).await
}

pub async fn remove(visit: SignedInPage, Path(name): Path<String>) -> FormResult {
    visit.api.call(REMOVE_PACK, Unvalidated(name)).await?;
    go(PATH)
}

fn pack(visit: &PageContext, PolicyPack { summary, content }: &PolicyPack) -> Markup {
    let PackSummary { name, version, target, signed_by, installed_at, .. } = summary;
    let may_remove = target.tenant.is_some() && visit.may(Permission::TenantAdmin);
    html! {
        div .section {
            h2 { (name) }
            @if may_remove { (grave_action(visit, &format!("{PATH}/{name}/remove"), "Remove", &format!("Remove the pack {name}? Its policies then hold no more."))) }
        }
        p .muted { "Version " (version) ", for " (target.to_string()) ". Signed by " (signed_by) ", and installed " (when(*installed_at)) "." }
        (table(["Policy", "Says"], content.policies.iter().map(|policy| [text(&policy.name), super::policies::terms(policy)])))
    }
}

async fn signers(visit: &PageContext) -> Result<Markup> {
    let PackSigners { signers, version } = visit.api.call(GET_SIGNERS, ()).await?;
    let lines = Vec::from_iter(signers.iter().map(|(name, key)| format!("{name}={key}")));
    let stored =
        Fields::from_iter([("signers", lines.join("\n")), ("version", version.to_string())]);
    let form = Form(if visit.fields.given("version").is_some() { &visit.fields } else { &stored });
    let controls = html! {
        h2 { "Trusted signers" }
        (form.hidden("version")) (form.area("signers", "One line for each: a name, and its key's thumbprint", "security=…"))
        @if visit.may(Permission::TenantAdmin) { div .actions { button .primary { "Save the signers" } } }
    };
    Ok(posting(visit, PATH, "card stack", controls))
}

async fn screen(visit: &PageContext) -> PageResult {
    let packs = visit.api.call(LIST_PACKS, ()).await?.items;
    let controls = html! {
        h2 { "Install a pack" }
        p .muted { "Sign its file with a trusted key, and paste what that prints." }
        (command("scanplane config pack sign pack.yaml --key signer.pem"))
        (Form(&visit.fields).area("bundle", "The signed bundle", ""))
        div .actions { button .primary { "Install the pack" } }
    };
    let body = html! {
        @for one in &packs { (pack(visit, one)) }
        @if packs.is_empty() { (empty(html! { p { "No pack governs this tenant. A pack holds policies for all of its sets." } })) }
        @if visit.may(Permission::PolicyWrite) { (posting(visit, PATH, "card stack", controls)) }
        @if visit.may(Permission::AccessRead) { (signers(visit).await?) }
    };
    Ok(Screen::new("Policy packs", body)
        .lead(text("Each must be met, so a lower one can only tighten a higher one.")))
}
