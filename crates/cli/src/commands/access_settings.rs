use scanplane_access::tenant_settings::AccessSettings;
use scanplane_core::input::joined;

use crate::client::until_saved;
use crate::commands::prelude::*;
use crate::terminal::print_fields;

#[derive(clap::Args)]
pub struct Args {
    /// Let this site's pages call the API, such as https://app.example.com
    #[arg(long, value_name = "ORIGIN")]
    allow_origin: Vec<String>,
    /// No longer let them
    #[arg(long, value_name = "ORIGIN")]
    remove_origin: Vec<String>,
    /// A new key must expire within this many days, or 0 for no limit
    #[arg(long, value_name = "DAYS")]
    max_key_days: Option<u32>,
}

impl Args {
    pub async fn run(self, client: &Client) -> Result<ExitCode> {
        let settings = until_saved(async || {
            let old = client.call(GET_ACCESS_SETTINGS, ()).await?;
            let mut new = old.terms.clone();
            for origin in &self.remove_origin {
                let was_there =
                    new.allowed_origins.remove(&origin.trim_end_matches('/').to_lowercase());
                anyhow::ensure!(was_there, "`{}` is not an allowed origin", inert(origin));
            }
            new.allowed_origins.extend(self.allow_origin.iter().cloned());
            new.max_key_days = self.max_key_days.or(new.max_key_days).filter(|days| *days > 0);
            match new == old.terms {
                true => Ok(old),
                false => client.call(PUT_ACCESS_SETTINGS, (Some(old.version), &new)).await,
            }
        });
        client.show(&settings.await?, print)
    }
}

fn print(AccessSettings { terms, .. }: &AccessSettings) {
    let origins = Some(inert(&joined(&terms.allowed_origins))).filter(|all| !all.is_empty());
    let lifetime = terms.max_key_days.map(|days| format!("at most {days} days"));
    print_fields([
        ("Allowed origins", origins.unwrap_or_else(|| "none".to_owned())),
        ("New keys last", lifetime.unwrap_or_else(|| "as long as they say".to_owned())),
    ]);
}
