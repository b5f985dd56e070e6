//! The command driver: any program as a connector, run once for each task.

mod output;

use std::ffi::OsString;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use scanplane_core::credentials::CredentialsRef;
use scanplane_core::ids::{InstanceId, RunId, ScopeId};
use scanplane_inventory::{Category, Region};
use scanplane_platform::process;
use scanplane_scans::connector::{
    Assignment, Connector, DeclaredKind, IMPLICIT_TARGET, ListingPage, ListingSession, TaskMemory,
};
use scanplane_scans::model::{ErrorClass, Fault};
use scanplane_secrets::{Broker, Secret, Unresolved};
use serde_json::{Value, json};
use tokio::process::Command;

use self::output::Files;

/// Just short of when a Lambda must wind down, after which the program could only start over.
const DEFAULT_TIMEOUT_SECONDS: u32 = 14 * 60;
const CHECK_SECRET: &str = "Check that the secret exists, and that the executor may read it.";
const CHECK_STORE: &str = "If it keeps failing, check the secret store's health.";
const PATH: &str = "/usr/local/bin:/usr/bin:/bin:/opt/bin";

pub(crate) struct CommandConnector {
    pub declared: Arc<DeclaredKind>,
    pub broker: Broker,
}

#[async_trait]
impl Connector for CommandConnector {
    async fn connect(&self, assignment: Assignment<'_>) -> Result<Box<dyn ListingSession>, Fault> {
        let is_implicit = assignment.instance.capabilities.accounts == 0
            && assignment.target_id.as_str() == IMPLICIT_TARGET;
        if assignment.target.is_none() && !is_implicit {
            return Err(Fault::target_removed(assignment.target_id));
        }
        let secret = match &assignment.instance.credentials_ref {
            Some(name) => self.broker.resolve(name).await.map_err(|why| unreadable(name, why))?,
            None => Secret::default(),
        };
        Ok(Box::new(Invocation {
            declared: Arc::clone(&self.declared),
            instance_id: assignment.instance.id.clone(),
            scope_id: assignment.scope_id.clone(),
            run_id: assignment.run_id.clone(),
            category: assignment.category.clone(),
            scope_keys: assignment.scope_keys.clone(),
            target: assignment.target.cloned(),
            secret,
            memory: Arc::clone(assignment.memory),
        }))
    }
}

fn unreadable(secret: &CredentialsRef, why: Unresolved) -> Fault {
    let (class, cause, remedy) = match why {
        Unresolved::Refused(cause) => (ErrorClass::Auth, cause, CHECK_SECRET),
        Unresolved::Unavailable(cause) => (ErrorClass::ApiError, cause, CHECK_STORE),
    };
    let message = format!("The secret {} could not be read: {cause}", secret.reference);
    Fault::new(class, "SecretUnreadable", &message, remedy)
}

/// One run of the program.
pub struct Invocation {
    pub declared: Arc<DeclaredKind>,
    pub instance_id: InstanceId,
    pub scope_id: ScopeId,
    pub run_id: RunId,
    pub category: Category,
    pub scope_keys: Value,
    pub target: Option<Value>,
    pub secret: Secret,
    pub memory: Arc<TaskMemory>,
}

pub struct Invoked {
    pub result: Result<ListingPage, Fault>,
    /// What the program's author should know, though it does not fail the category.
    pub remarks: Vec<String>,
}

#[async_trait]
impl ListingSession for Invocation {
    async fn page(&self, _: &Region, _: Option<&str>) -> Result<ListingPage, Fault> {
        self.invoke().await.result
    }
}

impl Invocation {
    pub async fn invoke(&self) -> Invoked {
        let mut remarks = Vec::new();
        Invoked { result: self.run(&mut remarks).await, remarks }
    }

    async fn run(&self, remarks: &mut Vec<String>) -> Result<ListingPage, Fault> {
        let not_started = |error: std::io::Error| {
            let program = self.declared.command.first().map_or("", String::as_str);
            let remedy = "Check the connector's `command` in the settings, and that the executor can run it.";
            Fault::new(
                ErrorClass::DataError,
                "NotStarted",
                &format!("{program} could not be run: {error}"),
                remedy,
            )
        };
        let folder = tempfile::TempDir::with_prefix("scanplane-task-").map_err(not_started)?;
        let files = Files::within(folder.path());
        let input = json!({"scope_keys": self.scope_keys, "target": self.target, "credentials": self.secret.expose()});
        let limit = self.declared.timeout_seconds.unwrap_or(DEFAULT_TIMEOUT_SECONDS);
        let ended = tokio::select! {
            ended = process::run(self.command(folder.path(), &files), format!("{input}\n").into()) => ended.map_err(not_started)?,
            fault = files.outgrown() => return Err(fault),
            () = tokio::time::sleep(Duration::from_secs(limit.into())) => {
                let remedy = "Split the category, or raise the connector's timeout_seconds.";
                let message = format!("The connector was stopped after {limit} seconds.");
                return Err(Fault::new(ErrorClass::Timeout, "ConnectorTimeout", &message, remedy));
            }
        };
        files.read(&self.category, &ended, (&self.secret, &self.memory), remarks).await
    }

    fn command(&self, folder: &Path, files: &Files) -> Command {
        let mut words = self.declared.command.iter();
        let search_path = (self.declared.env.get("PATH").map(OsString::from))
            .or_else(|| std::env::var_os("PATH"))
            .unwrap_or(PATH.into());
        let mut command = process::command(words.next().map_or("", String::as_str), &search_path);
        command.args(words).args([
            "--instance-id",
            self.instance_id.as_str(),
            "--scope-id",
            self.scope_id.as_str(),
        ]);
        command.args(["--run-id", self.run_id.as_str(), "--category", self.category.as_str()]);
        command
            .arg("--category-results-out")
            .arg(&files.results)
            .arg("--graph-json")
            .arg(&files.graph);
        command.env_clear().env("PATH", search_path).env("LANG", "C.UTF-8");
        command.env("HOME", folder).env("TMPDIR", folder).envs(&self.declared.env);
        command
    }
}
