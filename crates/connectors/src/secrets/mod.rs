//! The credential broker: from a reference to its secret, for the length of one task.
//!
//! Whose secret a reference may name is settled when it is saved, by `CredentialsRef`.

mod azure;
mod secret;

use std::time::Duration;

use aws_config::SdkConfig;
use aws_smithy_types::error::metadata::ProvideErrorMetadata;
use scanplane_scans::connector::SecretStores;
use scanplane_scans::model::{CredentialProvider, CredentialsRef, ErrorClass, Fault};

pub use self::secret::Secret;
use crate::command::{process, program};

const TIMEOUT: Duration = Duration::from_secs(30);

pub(crate) struct Broker {
    pub aws: SdkConfig,
    pub stores: SecretStores,
}

/// Neither may quote a store's reply to a request that succeeded.
enum Unresolved {
    /// A person must put something right.
    Refused(String),
    Unavailable(String),
}

impl Broker {
    pub async fn resolve(&self, credentials: &CredentialsRef) -> Result<Secret, Fault> {
        let name = &credentials.reference;
        let read = async {
            match credentials.provider {
                CredentialProvider::AwsSecretsmanager => self.secrets_manager(name).await,
                CredentialProvider::AwsSsm => self.parameter_store(name).await,
                CredentialProvider::Op => self.one_password(name).await,
                CredentialProvider::AzureKeyvault => azure::read(&self.stores, credentials).await,
                CredentialProvider::Env => std::env::var(name)
                    .map_err(|_| Unresolved::Refused("it is not set, or not text".to_owned())),
            }
        };
        let timed_out = |_| Err(Unresolved::Unavailable("the store did not answer".to_owned()));
        let (class, cause, remedy) =
            match tokio::time::timeout(TIMEOUT, Box::pin(read)).await.unwrap_or_else(timed_out) {
                Ok(text) => return Ok(Secret::new(&text)),
                Err(Unresolved::Refused(cause)) => (
                    ErrorClass::Auth,
                    cause,
                    "Check that the secret exists, and that the executor may read it.",
                ),
                Err(Unresolved::Unavailable(cause)) => (
                    ErrorClass::ApiError,
                    cause,
                    "If it keeps failing, check the secret store's health.",
                ),
            };
        Err(Fault::new(
            class,
            "SecretUnreadable",
            &format!("The secret {name} could not be read: {cause}"),
            remedy,
        ))
    }

    async fn secrets_manager(&self, name: &str) -> Result<String, Unresolved> {
        let client = aws_sdk_secretsmanager::Client::new(&self.aws);
        let reply = client
            .get_secret_value()
            .secret_id(name)
            .send()
            .await
            .map_err(|error| of_aws(&error))?;
        reply.secret_string.ok_or_else(|| Unresolved::Refused("it is binary, not text".to_owned()))
    }

    async fn parameter_store(&self, name: &str) -> Result<String, Unresolved> {
        let request =
            aws_sdk_ssm::Client::new(&self.aws).get_parameter().name(name).with_decryption(true);
        let parameter = request.send().await.map_err(|error| of_aws(&error))?.parameter;
        parameter
            .and_then(|parameter| parameter.value)
            .ok_or_else(|| Unresolved::Refused("it has no value".to_owned()))
    }

    async fn one_password(&self, reference: &str) -> Result<String, Unresolved> {
        let program = self.stores.op_command.as_deref().unwrap_or("op");
        let is_its_own = |name: &str| {
            name.starts_with("OP_") || ["PATH", "HOME", "XDG_CONFIG_HOME"].contains(&name)
        };
        let mut op = program::command(program, &std::env::var_os("PATH").unwrap_or_default());
        op.args(["read", "--no-newline", reference]).env_clear();
        op.envs(std::env::vars_os().filter(|(name, _)| name.to_str().is_some_and(is_its_own)));
        let ended = process::run(op, Vec::new()).await;
        let ended = ended
            .map_err(|error| Unresolved::Refused(format!("{program} cannot be run: {error}")))?;
        match ended.status.success() {
            true => Ok(ended.stdout),
            false => {
                Err(Unresolved::Refused(Secret::new(&ended.stdout).redact(ended.stderr.trim())))
            }
        }
    }
}

fn of_aws(error: &impl ProvideErrorMetadata) -> Unresolved {
    match error.code() {
        None => Unresolved::Unavailable(
            "AWS could not be reached, or the executor has no AWS credentials or region".to_owned(),
        ),
        Some(code) if code.contains("Throttl") || code.contains("Internal") => {
            Unresolved::Unavailable(code.to_owned())
        }
        Some(code) => Unresolved::Refused(code.to_owned()),
    }
}
