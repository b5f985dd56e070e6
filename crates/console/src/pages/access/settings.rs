use scanplane_access::tenant_settings::AccessSettings;

use crate::pages::prelude::*;

pub async fn show(visit: SignedInPage) -> PageResult {
    let AccessSettings { terms, version } = visit.api.call(GET_ACCESS_SETTINGS, ()).await?;
    let fields = Fields::from_iter([
        ("allowed_origins", Vec::from_iter(terms.allowed_origins).join("\n")),
        ("max_key_days", terms.max_key_days.map(|days| days.to_string()).unwrap_or_default()),
        ("version", version.to_string()),
    ]);
    Ok(screen(&visit, &fields))
}

pub async fn save(visit: SignedInPage) -> FormResult {
    let fields = &visit.fields;
    let save = async {
        let wanted = json!({"allowed_origins": fields.words("allowed_origins"), "max_key_days": fields.number("max_key_days")?});
        let as_shown = Unvalidated(fields.given("version"));
        visit.api.call(PUT_ACCESS_SETTINGS, (as_shown, Unvalidated(wanted))).await
    };
    go_or_show(save.await.map(|_| visit.path.clone()), async { Ok(screen(&visit, fields)) }).await
}

fn screen(visit: &PageContext, fields: &Fields) -> Screen {
    let form = Form(fields);
    let controls = html! {
        (form.hidden("version"))
        (form.area("allowed_origins", "The sites whose pages may call the API: one line for each", "https://app.example.com"))
        (form.input("max_key_days", "A new key must expire within this many days", "No limit"))
        @if visit.may(Permission::TenantAdmin) { div .actions { button .primary { "Save the settings" } } }
    };
    super::screen(visit, "Access settings", posting(visit, &visit.path, "card stack", controls))
        .lead(text("They hold for every caller of this tenant."))
}
