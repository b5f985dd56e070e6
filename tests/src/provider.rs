//! A real OpenID provider on loopback: `tests/browser/provider.js`.

use std::process::Stdio;

use serde_json::Value;
use tempfile::TempDir;
use tokio::io::{AsyncBufReadExt, BufReader};
use tokio::process::{Child, Command};

use crate::emulator::repository;
use crate::http::{Client, Transport};
use crate::process::{Finished, NOWHERE, sealed};

pub struct Provider {
    pub issuer: String,
    home: TempDir,
    _process: Child,
}

/// Node, in the folder of the browser tests.
pub fn node(home: &TempDir) -> Command {
    let mut node = sealed("node", home.path(), NOWHERE);
    node.current_dir(repository().join("tests/browser"));
    node.envs(std::env::vars().filter(|(name, _)| ["CHROMIUM", "SCREENSHOTS"].contains(&&**name)));
    node
}

pub async fn run_node_tests(node: &mut Command, files: &[&str]) {
    node.args(["--test", "--test-concurrency=1"]).args(files);
    let report = Finished::running(node).await.expect(0).stdout;
    assert!(report.contains("fail 0") && !report.contains("pass 0"), "{report}");
}

impl Provider {
    pub async fn start() -> Self {
        let (home, piped) = (TempDir::new().unwrap(), Stdio::piped);
        let mut command = node(&home);
        command.arg("provider.js").stdin(piped()).stdout(piped()).stderr(Stdio::null());
        let mut process = command.spawn().unwrap();
        let first = BufReader::new(process.stdout.take().unwrap()).lines().next_line().await;
        Self {
            issuer: first.unwrap().expect("the provider did not start"),
            home,
            _process: process,
        }
    }

    /// With which it is the issuer `corp`, for the tenant `default`.
    pub fn settings(&self) -> String {
        format!(
            "[[issuers]]\nname = 'corp'\nlabel = 'Corp SSO'\nissuer = '{}'\naudience = 'scanplane'\n\
            tenant = 'default'\nsubject_claim = 'email'\nclient_id = 'console'\ncli_client_id = 'cli'\n",
            self.issuer
        )
    }

    /// Runs browser tests against the product at `url`.
    pub async fn test(&self, url: &str, operator_token: &str, files: &[&str]) {
        let mut node = node(&self.home);
        node.env("ISSUER", &self.issuer).env("SCANPLANE_URL", url);
        run_node_tests(node.env("SCANPLANE_OPERATOR_TOKEN", operator_token), files).await;
    }

    fn client(&self) -> Client {
        Client::new(Transport::Url(self.issuer.clone())).without("authorization")
    }

    pub async fn control(&self, name: &str, body: Value) {
        let path = format!("/control/{name}");
        self.client().send_bytes("POST", &path, body.to_string().into()).await.expect(200);
    }

    /// Plays the person who opens `link` and logs in.
    pub async fn follow(&self, link: &str, login: &str) {
        let mut query = form_urlencoded::Serializer::new(String::new());
        let query = query.extend_pairs([("url", link), ("login", login)]).finish();
        let path = format!("/control/follow?{query}");
        self.client().send_bytes("GET", &path, Vec::new()).await.expect(200);
    }
}
