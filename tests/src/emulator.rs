//! ministack, with IAM enforced, on a loopback port of its own.

use std::path::{Path, PathBuf};
use std::process::Stdio;

use aws_config::{BehaviorVersion, Region, SdkConfig};
use aws_credential_types::Credentials;
use aws_credential_types::provider::SharedCredentialsProvider;
use serde_json::{Value, json};
use tempfile::TempDir;
use tokio::process::Child;

use crate::eventually;
use crate::http::EXTERNAL_ID;
use crate::process::{free_port, sealed};

/// The smallest zip archive there is. No function is ever invoked.
pub const EMPTY_ZIP: &[u8; 22] = b"PK\x05\x06\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0";

pub fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

/// A program that `scripts/install-tools` put into the checkout.
pub fn tool(environment: &str, program: &str) -> PathBuf {
    let path = repository().join(".tools").join(environment).join("bin").join(program);
    assert!(path.exists(), "{} is missing; run scripts/test", path.display());
    path
}

pub struct Emulator {
    pub url: String,
    pub home: TempDir,
    _process: Child,
}

impl Emulator {
    pub async fn start() -> Self {
        let (port, home) = (free_port(), TempDir::new().unwrap());
        let url = format!("http://127.0.0.1:{port}");
        let log = std::fs::File::create(home.path().join("ministack.log")).unwrap();
        let mut command = sealed(tool("emulator", "ministack"), home.path(), &url);
        command.env("GATEWAY_PORT", port.to_string()).env("TMPDIR", home.path()).envs([
            ("AUTH", "true"),
            ("BIND_HOST", "127.0.0.1"),
            ("IOT_MTLS_ENABLED", "0"),
            ("SFTP_ENABLED", "0"),
            ("LAMBDA_EXECUTOR", "local"),
            ("CLOUDTRAIL_RECORDING", "1"),
        ]);
        let process =
            command.current_dir(home.path()).stdout(Stdio::null()).stderr(log).spawn().unwrap();
        eventually("ministack listens", async || {
            tokio::net::TcpStream::connect(("127.0.0.1", port)).await.ok()
        })
        .await;
        Self { url, home, _process: process }
    }

    /// An access key of twelve digits acts as that account's root.
    pub fn config(&self, account: &str, region: &str) -> SdkConfig {
        let credentials = Credentials::new(account, "test", None, None, "test");
        SdkConfig::builder()
            .behavior_version(BehaviorVersion::latest())
            .endpoint_url(&self.url)
            .region(Region::new(region.to_owned()))
            .credentials_provider(SharedCredentialsProvider::new(credentials))
            .build()
    }

    /// Creates the role `scanplane-reader`, which may do anything, and returns its ARN.
    pub async fn reader_role(&self, account: &str) -> String {
        let iam = aws_sdk_iam::Client::new(&self.config(account, "us-east-1"));
        let trust = policy(json!({
            "Effect": "Allow",
            "Principal": {"AWS": "arn:aws:iam::000000000000:root"},
            "Action": "sts:AssumeRole",
            "Condition": {"StringEquals": {"sts:ExternalId": EXTERNAL_ID}},
        }));
        let role =
            iam.create_role().role_name("scanplane-reader").assume_role_policy_document(trust);
        let role = role.send().await.unwrap().role.unwrap().arn;
        self.grant(account, "Allow", "*").await;
        role
    }

    /// Adds an `Allow` or a `Deny` to the reader role.
    pub async fn grant(&self, account: &str, effect: &str, action: &str) {
        let iam = aws_sdk_iam::Client::new(&self.config(account, "us-east-1"));
        let document = policy(json!({"Effect": effect, "Action": action, "Resource": "*"}));
        let request = iam.put_role_policy().role_name("scanplane-reader").policy_name(effect);
        request.policy_document(document).send().await.unwrap();
    }
}

pub fn policy(statement: Value) -> String {
    json!({"Version": "2012-10-17", "Statement": [statement]}).to_string()
}
