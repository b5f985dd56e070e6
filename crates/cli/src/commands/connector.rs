use std::sync::Arc;

use scanplane_connectors::command::{Invocation, Invoked};
use scanplane_core::ids::{RunId, ScopeId};
use scanplane_core::input;
use scanplane_inventory::Category;
use scanplane_platform::capacity::Capacity;
use scanplane_scans::connector::{DeclaredDriver, DeclaredKind, TaskMemory};
use scanplane_scans::model::{KindName, Status};
use scanplane_secrets::Secret;
use serde::Serialize;

use super::UsageError;
use super::flags::json_value;
use crate::commands::prelude::*;
use crate::terminal::{mark, print_json};

const MAX_SECRET_BYTES: usize = 64 * 1024;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Run a command connector as an executor would, store nothing, and say what it gets wrong
    #[command(after_help = "Exit status: 0 if every category is sound, 1 if not, 2 usage.")]
    Check(Check),
}

#[derive(clap::Args)]
pub struct Check {
    /// A kind that the settings declare
    #[arg(required_unless_present = "command", requires = "settings")]
    kind: Option<KindName>,
    /// Or the program itself, with its first arguments
    #[arg(last = true, conflicts_with = "kind", requires = "categories")]
    command: Vec<String>,
    /// The operator's settings
    #[arg(long, env = "SCANPLANE_SETTINGS", value_name = "FILE")]
    settings: Option<PathBuf>,
    /// The categories to try [default: all that are declared]
    #[arg(long, value_delimiter = ',', value_name = "A,B")]
    categories: Vec<Category>,
    #[arg(long, value_name = "JSON", value_parser = json_value, default_value = "{}")]
    scope_keys: Value,
    #[arg(long, value_name = "JSON", value_parser = json_value)]
    target: Option<Value>,
    /// The secret to hand it; - is standard input
    #[arg(long, value_name = "FILE")]
    credentials_file: Option<PathBuf>,
    /// Print JSON, for scripts
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct ConformanceIssue {
    category: Category,
    status: Status,
    entities: usize,
    problems: Vec<String>,
}

pub async fn run(Command::Check(check): Command) -> Result<ExitCode> {
    let declared = Arc::new(check.declared()?);
    let secret = check
        .credentials_file
        .as_deref()
        .map(|file| super::read_input(file, MAX_SECRET_BYTES))
        .transpose()?;
    anyhow::ensure!(
        secret.as_ref().is_none_or(|bytes| bytes.len() <= MAX_SECRET_BYTES),
        "the secret is over {MAX_SECRET_BYTES} bytes"
    );
    let secret =
        secret.as_deref().map(input::decode_text).transpose().map_err(anyhow::Error::msg)?;
    let checking = async {
        let mut findings = Vec::new();
        for category in
            if check.categories.is_empty() { &declared.categories } else { &check.categories }
        {
            let now = Timestamp::now();
            let invocation = Invocation {
                declared: Arc::clone(&declared),
                instance_id: InstanceId::generate(now),
                scope_id: ScopeId::generate(now),
                run_id: RunId::generate(now),
                category: category.clone(),
                scope_keys: check.scope_keys.clone(),
                target: check.target.clone(),
                secret: secret
                    .as_deref()
                    .map(|text| Secret::new(text.trim_end_matches(['\r', '\n'])))
                    .unwrap_or_default(),
                memory: Arc::new(TaskMemory::new(
                    &Capacity::of_this_process(),
                    &TenantId::default(),
                )),
            };
            findings.push(examine(&invocation).await);
        }
        findings
    };
    // The program is in a process group of its own, which Ctrl-C does not reach.
    let findings = tokio::select! {
        findings = checking => findings,
        () = super::interrupted()? => anyhow::bail!("interrupted"),
    };

    if check.json {
        print_json(&json!({"items": findings}))?
    } else {
        findings.iter().for_each(print)
    }
    Ok(if findings.iter().all(|finding| finding.problems.is_empty()) {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    })
}

impl Check {
    fn declared(&self) -> Result<DeclaredKind> {
        let Some(kind) = &self.kind else {
            return Ok(DeclaredKind {
                driver: DeclaredDriver::Command,
                command: self.command.clone(),
                ..DeclaredKind::INGEST
            });
        };
        let declared = super::read_settings(self.settings.as_deref())?.connectors.remove(kind);
        let declared = declared.filter(|declared| declared.driver == DeclaredDriver::Command);
        declared.context(UsageError(format!("the settings declare no command connector `{kind}`")))
    }
}

/// A sound category is run twice, because output that differs each time would be a change in every run.
async fn examine(invocation: &Invocation) -> ConformanceIssue {
    let category = invocation.category.clone();
    let Invoked { result, remarks: mut problems } = invocation.invoke().await;
    let first = match result {
        Ok(page) => page,
        Err(fault) => {
            problems.insert(0, format!("{} ({}): {}", fault.code, fault.class, fault.message));
            return ConformanceIssue { category, status: Status::Failed, entities: 0, problems };
        }
    };
    problems.extend(first.warnings.iter().map(|warning| warning.message.clone()));
    match invocation.invoke().await.result {
        Ok(second) => problems.extend(
            first.listing.clone().changes_to(second.listing).first().map(|change| {
                let what = if change.fields.is_empty() {
                    "is in only one".to_owned()
                } else {
                    format!("differs in {}", change.fields.join(", "))
                };
                format!(
                    "Two runs in a row disagree, and each would be a change: `{}` {what}.",
                    change.entity_id
                )
            }),
        ),
        Err(fault) => problems.push(format!("It failed when run again: {}", fault.message)),
    }
    let status = if problems.is_empty() { Status::Succeeded } else { Status::Partial };
    ConformanceIssue { category, status, entities: first.listing.entities.len(), problems }
}

fn print(ConformanceIssue { category, status, entities, problems }: &ConformanceIssue) {
    match status {
        Status::Failed => say(format_args!("{} {category}", mark(*status))),
        _ => say(format_args!(
            "{} {category}: {}",
            mark(*status),
            count(*entities, "entity", "entities")
        )),
    }
    problems.iter().for_each(|problem| say(format_args!("    {}", inert(problem))));
}
