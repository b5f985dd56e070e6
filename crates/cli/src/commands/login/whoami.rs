use scanplane_access::Grant;
use scanplane_api::messages::Me;
use scanplane_core::input::joined;

use crate::commands::prelude::*;
use crate::terminal::print_fields;

#[derive(clap::Args)]
pub struct Args {}

impl ClientCommand for Args {
    async fn run(self, client: &Client) -> Result<ExitCode> {
        client.show(&client.call(GET_ME, ()).await?, print)
    }
}

fn print(Me { subject, credential, roles, grants, groups, expires_at, tenant }: &Me) {
    let status = (!tenant.is_active()).then(|| inert(&tenant.status_in_words()));
    print_fields([
        ("Subject", inert(subject)),
        ("Tenant", tenant.id.to_string()),
        ("Status", status.unwrap_or_default()),
        ("Credential", inert(credential)),
        ("Ends", expires_at.map(|end| relative(Some(end))).unwrap_or_default()),
        ("Roles", joined(roles)),
        ("Groups", inert(&joined(groups))),
    ]);
    say("");
    let row = |grant: &Grant| {
        let limits = if grant.is_limited() { inert(&grant.limits()) } else { "-".to_owned() };
        [grant.permission.to_string(), limits, grant.permission.meaning().to_owned()]
    };
    print_table(["PERMISSION", "ONLY FOR", "ALLOWS"], grants.iter().map(row));
}
