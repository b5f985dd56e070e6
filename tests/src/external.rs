//! The command connector in fixtures/, declared as the kind `script`.

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::emulator::repository;
use crate::http::Client;
use crate::{eventually, id};

pub struct Script {
    notes: TempDir,
}

impl Default for Script {
    fn default() -> Self {
        Self { notes: TempDir::new().unwrap() }
    }
}

impl Script {
    pub fn settings(&self, categories: &[&str]) -> String {
        let command = json!(["sh", repository().join("tests/fixtures/connector.sh")]);
        let (categories, notes) = (json!(categories), json!(self.notes.path()));
        format!(
            "[connectors.script]\ndriver = 'command'\ncommand = {command}\ncategories = {categories}\nenv.NOTES = {notes}\n"
        )
    }

    pub fn behave_as(&self, category: &str) {
        std::fs::write(self.notes.path().join("instead"), category).unwrap();
    }

    pub fn note(&self, name: &str) -> String {
        std::fs::read_to_string(self.notes.path().join(name)).unwrap_or_default()
    }

    pub async fn started(&self) {
        eventually("the script has started", async || {
            self.note("pids").contains('\n').then_some(())
        })
        .await;
    }

    /// Waits until none of the processes that the script noted is running.
    pub async fn left_no_process(&self) {
        self.started().await;
        let is_running = |pid: &str| {
            // Where nothing reaps orphans, a killed one stays as a zombie, which a signal still finds.
            let is_zombie = std::fs::read_to_string(format!("/proc/{pid}/stat"))
                .is_ok_and(|stat| stat.contains(") Z "));
            let probe = std::process::Command::new("sh")
                .args(["-c", &format!("kill -0 {pid}")])
                .output()
                .unwrap();
            probe.status.success() && !is_zombie
        };
        eventually("its processes are gone", async || {
            (!self.note("pids").split_whitespace().any(is_running)).then_some(())
        })
        .await;
    }
}

/// A manual scope on a new instance of a declared kind. `instance` has any further fields.
pub async fn declared_scope(
    api: &Client,
    kind: &str,
    mut instance: Value,
    categories: &[&str],
) -> Value {
    instance["connector_kind"] = kind.into();
    instance["display_name"] = scanplane_core::ids::random_token().into();
    let instance = api.create("/connector-instances", instance).await;
    api.create("/scan-scopes", json!({"instance_id": id(&instance), "display_name": "all", "service_categories": categories})).await
}
