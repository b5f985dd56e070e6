//! The tenant's declared environments.

use scanplane_config::environments::DeclaredEnvironments;
use scanplane_config::model::DeclaredEnvironment;

use crate::pages::prelude::*;

pub async fn show(visit: SignedInPage) -> PageResult {
    screen(&visit, None).await
}

pub async fn save(visit: SignedInPage) -> FormResult {
    let fields = &visit.fields;
    let save = async {
        let lines = fields.text("environments").lines().map(str::trim).filter(|it| !it.is_empty());
        let environments = lines.map(str::parse).collect::<Result<Vec<DeclaredEnvironment>, _>>();
        let environments =
            environments.map_err(|cause| PageError::invalid("environments", cause))?;
        let wanted = Unvalidated(json!({"environments": environments}));
        visit.api.call(PUT_ENVIRONMENTS, (Unvalidated(fields.given("version")), wanted)).await
    };
    go_or_show(save.await.map(|_| visit.path.clone()), screen(&visit, Some(fields))).await
}

async fn screen(visit: &PageContext, typed: Option<&Fields>) -> PageResult {
    let DeclaredEnvironments { environments, version } =
        visit.api.call(GET_ENVIRONMENTS, ()).await?;
    let row = |DeclaredEnvironment { name, protected, after }: &DeclaredEnvironment| {
        let protection = if *protected { badge(Tone::Warn, "needs approval") } else { nothing() };
        [text(name), protection, after.as_ref().map_or_else(nothing, text)]
    };
    let lines = Vec::from_iter(environments.iter().map(ToString::to_string)).join("\n");
    let stored = Fields::from_iter([("environments", lines), ("version", version.to_string())]);
    let form = Form(typed.unwrap_or(&stored));
    let controls = html! {
        h2 { "Declare them" }
        (form.hidden("version"))
        (form.area("environments", "One line for each, in order", "dev\nstaging:after=dev\nprod:protected:after=staging"))
        div .actions { button .primary { "Save the environments" } }
    };
    let body = html! {
        (table_or(&environments, ["Environment", "Protection", "Comes after"], row, html! { p { "None is declared, so a set can go to an environment of any name." } }))
        @if visit.may(Permission::TenantAdmin) && visit.may_everywhere(Permission::ConfigRead) { (posting(visit, &visit.path, "card stack", controls)) }
    };
    Ok(Screen::new("Environments", body)
        .lead(text("Once any is declared, deployments go only to those.")))
}
