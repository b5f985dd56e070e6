//! The `scanplane` command, as typed in a folder of its own.

use serde_json::Value;
use tempfile::TempDir;

use crate::process::{Finished, NOWHERE, scanplane};

pub struct Shell {
    pub home: TempDir,
    pub variables: Vec<(&'static str, String)>,
}

impl Shell {
    #[allow(clippy::new_without_default, reason = "it makes a folder")]
    pub fn new() -> Self {
        Self { home: TempDir::new().unwrap(), variables: Vec::new() }
    }

    pub async fn run(&self, line: &str) -> Finished {
        let mut command = scanplane(self.home.path(), NOWHERE);
        command.current_dir(self.home.path()).envs(self.variables.clone());
        Finished::running(command.args(shlex::split(line).unwrap())).await
    }

    pub async fn text(&self, line: &str) -> String {
        self.run(line).await.expect(0).stdout
    }

    pub async fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.text(&format!("{line} --json")).await).unwrap()
    }

    pub async fn error(&self, line: &str) -> String {
        self.run(line).await.expect(1).stderr
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.home.path().join(name), contents).unwrap();
    }
}
