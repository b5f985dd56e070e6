use scanplane_platform::limits::Limit;
use scanplane_platform::tenants::{Tenant, TenantStatus};
use serde::Serialize;

use super::access_settings;
use crate::commands::prelude::*;
use crate::terminal::print_fields;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Create a tenant, and issue its external id
    Create {
        id: TenantId,
        #[command(flatten)]
        details: TenantArgs,
    },
    /// List tenants
    List,
    /// Show a tenant, with the external id that its reader roles must ask for
    #[command(visible_alias = "get")]
    Show {
        /// [default: the one that the token acts for]
        id: Option<TenantId>,
    },
    /// Change what the flags name, and keep the rest
    Update {
        id: TenantId,
        #[command(flatten)]
        details: TenantArgs,
    },
    /// Make a tenant active, read_only or suspended
    #[command(visible_alias = "set-mode")]
    SetStatus {
        id: TenantId,
        #[arg(value_parser = |text: &str| text.replace('-', "_").parse::<TenantStatus>())]
        status: TenantStatus,
        /// What the tenant is told
        #[arg(long, value_name = "TEXT")]
        reason: Option<String>,
    },
    /// Show or change which sites may call the API, and how long keys may last
    Access(access_settings::Args),
}

#[derive(clap::Args, Serialize)]
pub struct TenantArgs {
    #[arg(long, visible_alias = "name", value_name = "NAME")]
    #[serde(skip_serializing_if = "Option::is_none")]
    display_name: Option<String>,
    #[arg(long)]
    #[serde(skip_serializing_if = "Option::is_none")]
    edition: Option<String>,
    /// In place of the one that the service issues
    #[arg(long, value_name = "ID")]
    #[serde(skip_serializing_if = "Option::is_none")]
    external_id: Option<String>,
    /// Runs in flight, or `default`
    #[arg(long, value_name = "COUNT", value_parser = limit)]
    #[serde(skip_serializing_if = "Option::is_none")]
    max_concurrent_scans: Option<Value>,
    /// How long new runs are kept, or `default`
    #[arg(long, value_name = "DAYS", value_parser = limit)]
    #[serde(skip_serializing_if = "Option::is_none")]
    run_retention_days: Option<Value>,
    /// The rate limit of its keys and tokens together, or `default`
    #[arg(long, value_name = "COUNT", value_parser = limit)]
    #[serde(skip_serializing_if = "Option::is_none")]
    requests_per_minute: Option<Value>,
}

fn limit(text: &str) -> Result<Value, &'static str> {
    match text {
        "default" => Ok(Value::Null),
        _ => text.parse::<u32>().map(Value::from).map_err(|_| "expected a number, or `default`"),
    }
}

impl ClientCommand for Command {
    fn may_create(&self, tenant: &TenantId) -> bool {
        *tenant == TenantId::default() && !matches!(self, Self::Create { .. })
    }

    async fn run(self, client: &Client) -> Result<ExitCode> {
        let tenant = match self {
            Self::Create { id, details } => {
                let mut body = json!(details);
                body["id"] = json!(id);
                client.call(CREATE_TENANT, Unvalidated(body)).await?
            }
            Self::List => {
                let row = |one: &Tenant| {
                    let created = relative(Some(one.created_at));
                    [one.id.to_string(), inert(&one.display_name), created, one.status.to_string()]
                };
                let tenants = client.list(LIST_TENANTS, (), None).await?;
                return client.show(&tenants, |tenants| {
                    print_page(tenants, ["ID", "NAME", "CREATED", "STATUS"], row)
                });
            }
            Self::Show { id: None } => client.call(GET_ME, ()).await?.tenant,
            Self::Show { id: Some(id) } => client.call(GET_TENANT, &id).await?,
            Self::Update { id, details } => {
                client.call(UPDATE_TENANT, (&id, None, Unvalidated(details))).await?
            }
            Self::SetStatus { id, status, reason } => {
                let patch = Unvalidated(json!({"status": status, "status_reason": reason}));
                client.call(UPDATE_TENANT, (&id, None, patch)).await?
            }
            Self::Access(args) => return args.run(client).await,
        };
        client.show(&tenant, print)
    }
}

fn print(tenant: &Tenant) {
    let limit = |limit: Limit| {
        let ceiling =
            limit.set_on(tenant).map_or_else(|| "default".to_owned(), |set| set.to_string());
        match tenant.own_limits.get(&limit) {
            Some(own) => format!("{ceiling}; the tenant allows itself {own}"),
            None => ceiling,
        }
    };
    print_fields([
        ("Tenant", tenant.id.to_string()),
        ("Name", inert(&tenant.display_name)),
        ("Status", tenant.status.to_string()),
        ("Reason", tenant.status_reason.as_deref().map(inert).unwrap_or_default()),
        ("Edition", tenant.edition.as_deref().map(inert).unwrap_or_default()),
        ("External id", tenant.external_id.to_string()),
        ("Concurrent scans", limit(Limit::MaxConcurrentScans)),
        ("Retention in days", limit(Limit::RunRetentionDays)),
        ("Requests a minute", limit(Limit::RequestsPerMinute)),
    ]);
}
