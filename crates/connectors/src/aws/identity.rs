//! The credentials for one account: the service's own, or those of a role assumed with them.

use std::error::Error as StdError;
use std::sync::{Arc, PoisonError, RwLock};
use std::time::{Duration, SystemTime};

use aws_config::{Region, SdkConfig};
use aws_credential_types::Credentials;
use aws_credential_types::provider::error::CredentialsError;
use aws_credential_types::provider::{ProvideCredentials, SharedCredentialsProvider, future};
use scanplane_scans::model::{ErrorClass, Fault};
use tokio::sync::Mutex;

use super::failure::{self, CallFailure, FailureCause, PendingCall};
use super::partition::{self, AwsPartition};
use super::{AccountId, AwsConnector, Pacing, RoleArn};

/// How the connector's calls appear in a scanned account's CloudTrail.
pub(super) const SESSION_NAME: &str = "scanplane";
const RENEW_BEFORE_EXPIRY: Duration = Duration::from_secs(300);
/// The first thing that a scan does, so the place to find out quickly that AWS is out of reach.
const SIGN_IN_TIMEOUT: Duration = Duration::from_secs(4);
const REGION_DISABLED: &str = "RegionDisabledException";

/// Credentials that are fetched once, by one caller, and again when they run out.
#[derive(Debug, Default)]
struct CredentialCache {
    current: RwLock<Option<Credentials>>,
    fetching: Mutex<()>,
}

impl CredentialCache {
    async fn get(
        &self,
        fetch: impl Future<Output = Result<Credentials, Fault>>,
    ) -> Result<Credentials, Fault> {
        let _only_fetcher = self.fetching.lock().await;
        let will_last = |at: SystemTime| at > SystemTime::now() + RENEW_BEFORE_EXPIRY;
        if let Some(cached) = self.peek().filter(|cached| cached.expiry().is_none_or(will_last)) {
            return Ok(cached);
        }
        let fetched = Box::pin(fetch).await?;
        self.set(fetched.clone());
        Ok(fetched)
    }

    /// Has the next caller fetch again, unless someone already has since `rejected` was handed out.
    async fn expire(&self, rejected: &Credentials) {
        let _only_fetcher = self.fetching.lock().await;
        if let Some(mut cached) = self.peek().filter(|cached| cached == rejected) {
            *cached.expiry_mut() = Some(SystemTime::UNIX_EPOCH);
            self.set(cached);
        }
    }

    fn peek(&self) -> Option<Credentials> {
        self.current.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    fn set(&self, credentials: Credentials) {
        *self.current.write().unwrap_or_else(PoisonError::into_inner) = Some(credentials);
    }
}

/// Lets the SDK's clients sign with whatever is in a cache.
#[derive(Debug)]
struct Signer(Arc<CredentialCache>);

impl ProvideCredentials for Signer {
    fn provide_credentials<'a>(&'a self) -> future::ProvideCredentials<'a>
    where
        Self: 'a,
    {
        future::ProvideCredentials::ready(
            self.0.peek().ok_or_else(CredentialsError::not_loaded_no_source),
        )
    }
}

/// The credentials that the process runs with, shared by all its tasks.
pub(super) struct OwnCredentials {
    provider: Option<SharedCredentialsProvider>,
    cache: Arc<CredentialCache>,
}

impl OwnCredentials {
    pub fn new(provider: Option<SharedCredentialsProvider>) -> Self {
        Self { provider, cache: Arc::default() }
    }

    async fn get(&self) -> Result<Credentials, Fault> {
        self.cache.get(self.fetch()).await
    }

    async fn fetch(&self) -> Result<Credentials, Fault> {
        let provider = self.provider.as_ref().ok_or_else(|| no_credentials(None))?;
        match tokio::time::timeout(2 * SIGN_IN_TIMEOUT, provider.provide_credentials()).await {
            Ok(Ok(credentials)) => Ok(credentials),
            Ok(Err(CredentialsError::CredentialsNotLoaded(_))) | Err(_) => {
                Err(no_credentials(None))
            }
            Ok(Err(error)) => Err(no_credentials(error.source())),
        }
    }
}

fn no_credentials(cause: Option<&dyn StdError>) -> Fault {
    let message = match cause {
        Some(cause) => format!("AWS credentials could not be loaded: {cause}"),
        None => "No AWS credentials were found.".to_owned(),
    };
    let remedy = "Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, choose a profile with AWS_PROFILE \
                  or --profile, or sign in with `aws sso login`.";
    Fault::new(ErrorClass::Auth, "NoCredentials", &message, remedy)
}

fn region_is_off(region: &str, failure: &CallFailure) -> Fault {
    let message = format!(
        "STS refused in {region}, which seems to be turned off in the account, and no other region's \
         STS could be used: {}",
        failure.detail
    );
    let remedy = format!(
        "Enable {region} in the account, and activate its STS endpoint in IAM's account settings. Or \
         let scanplane reach STS in {}.",
        AwsPartition::of(region).home_region
    );
    Fault::new(ErrorClass::Auth, REGION_DISABLED, &message, &remedy)
}

pub(super) struct AwsIdentity {
    connector: AwsConnector,
    partition: AwsPartition,
    role: Option<AssumedRole>,
}

struct AssumedRole {
    arn: RoleArn,
    external_id: Option<String>,
    cache: Arc<CredentialCache>,
}

impl AwsIdentity {
    pub fn new(
        connector: &AwsConnector,
        partition: AwsPartition,
        role: Option<RoleArn>,
        external_id: Option<String>,
    ) -> Self {
        let role = role.map(|arn| AssumedRole { arn, external_id, cache: Arc::default() });
        Self { connector: connector.clone(), partition, role }
    }

    pub fn partition(&self) -> AwsPartition {
        self.partition
    }

    pub fn pacing(&self) -> Pacing {
        self.connector.pacing
    }

    /// Where global services are called. Never one of the scope's regions, which may be disabled.
    pub fn home_region(&self) -> &str {
        self.partition.home_region
    }

    pub fn caller(&self) -> &str {
        self.role.as_ref().map_or("the identity that scanplane runs as", |role| role.arn.as_str())
    }

    /// For a client that acts as this identity. Call [`credentials`](Self::credentials) before
    /// each request, so that there is something fresh to sign with.
    pub fn config(&self, region: &str) -> SdkConfig {
        self.config_signed_by(self.cache(), region)
    }

    pub async fn credentials(&self) -> Result<Credentials, Fault> {
        match &self.role {
            Some(role) => role.cache.get(self.assume(role)).await,
            None => self.connector.own.get().await,
        }
    }

    pub async fn expire(&self, rejected: &Credentials) {
        self.cache().expire(rejected).await;
    }

    /// Proves that the credentials work, and says whose they are.
    pub async fn account(&self) -> Result<AccountId, Fault> {
        let account = match &self.role {
            Some(role) => self.credentials().await.map(|_| role.arn.account())?,
            None => {
                let caller = self.ask_sts(|sts| sts.get_caller_identity().send()).await?;
                caller.account.and_then(|account| account.parse().ok())
            }
        };
        account.ok_or_else(|| Fault::connector_bug("UnreadableReply", "STS named no account."))
    }

    /// Asks for no duration: the default hour is all that a chained role may have.
    async fn assume(&self, role: &AssumedRole) -> Result<Credentials, Fault> {
        let assumed = self.ask_sts(|sts| {
            let request =
                sts.assume_role().role_arn(role.arn.as_str()).role_session_name(SESSION_NAME);
            request.set_external_id(role.external_id.clone()).send()
        });
        let granted = assumed.await?.credentials;
        let granted = granted
            .ok_or_else(|| Fault::connector_bug("UnreadableReply", "STS gave no credentials."))?;
        let expiry = SystemTime::try_from(granted.expiration).ok();
        let token = Some(granted.session_token);
        Ok(Credentials::new(
            granted.access_key_id,
            granted.secret_access_key,
            token,
            expiry,
            "AssumeRole",
        ))
    }

    /// Calls STS as the service itself, in its own region if that is in the right partition. The
    /// account may have that region or its STS turned off, and then the home region is asked.
    async fn ask_sts<T, C: PendingCall<T>>(
        &self,
        send: impl Fn(&aws_sdk_sts::Client) -> C,
    ) -> Result<T, Fault> {
        let (own, home) = (self.connector.config.region().map(Region::as_ref), self.home_region());
        let region = own.filter(|own| AwsPartition::of(own) == self.partition).unwrap_or(home);
        let failure = match self.ask_sts_in(region, &send).await? {
            Ok(reply) => return Ok(reply),
            Err(failure) => failure,
        };
        // In a region that the account has not opted into, its roles look as if they did not exist.
        let may_be_off = failure.code == REGION_DISABLED
            || partition::is_opt_in(region)
                && matches!(failure.cause, FailureCause::Denied | FailureCause::UnknownCredentials);
        if !may_be_off || region == home {
            return Err(self.sign_in_fault(region, failure));
        }
        self.ask_sts_in(home, &send).await?.map_err(|at_home| match at_home.cause {
            // That says nothing of the role, so the first answer is the one to act on.
            FailureCause::Unreachable => region_is_off(region, &failure),
            _ => self.sign_in_fault(home, at_home),
        })
    }

    /// The outer error is a failure to get the service's own credentials.
    async fn ask_sts_in<T, C: PendingCall<T>>(
        &self,
        region: &str,
        send: &impl Fn(&aws_sdk_sts::Client) -> C,
    ) -> Result<Result<T, CallFailure>, Fault> {
        let own = &self.connector.own;
        let config = self.config_signed_by(&own.cache, region);
        let timeouts = aws_config::timeout::TimeoutConfig::builder()
            .operation_attempt_timeout(SIGN_IN_TIMEOUT);
        let config = aws_sdk_sts::config::Builder::from(&config).timeout_config(timeouts.build());
        let sts = aws_sdk_sts::Client::from_conf(config.build());

        let mut may_renew = true;
        loop {
            let credentials = own.get().await?;
            match failure::persist(self.pacing().first_back_off, || send(&sts)).await {
                // The file or agent that they came from may have newer ones by now.
                Err(failure)
                    if may_renew
                        && failure.code != REGION_DISABLED
                        && matches!(
                            failure.cause,
                            FailureCause::Expired | FailureCause::UnknownCredentials
                        ) =>
                {
                    own.cache.expire(&credentials).await;
                    may_renew = false;
                }
                answer => return Ok(answer),
            }
        }
    }

    fn sign_in_fault(&self, region: &str, failure: CallFailure) -> Fault {
        if failure.code == REGION_DISABLED {
            return region_is_off(region, &failure);
        }
        let (what, remedy) = match (failure.cause, &self.role) {
            (FailureCause::Unreachable, _) => (
                "AWS could not be reached".to_owned(),
                "Check the network, the proxy settings and AWS_ENDPOINT_URL.".to_owned(),
            ),
            (FailureCause::Denied, Some(role)) if failure.code.contains("AccessDenied") => (
                format!("sts:AssumeRole was denied for {}", role.arn),
                "Check that the account is active, that the role exists, and that its trust policy \
                 allows scanplane's identity with the target's external id."
                    .to_owned(),
            ),
            (FailureCause::Denied | FailureCause::Expired | FailureCause::UnknownCredentials, _) => (
                "AWS rejected the credentials that scanplane runs with".to_owned(),
                format!("Renew them, and check that they are for the partition `{}`.", self.partition.name),
            ),
            _ => ("STS failed".to_owned(), "If it keeps failing, check AWS Health.".to_owned()),
        };
        Fault::new(failure.class(), &failure.code, &format!("{what}: {}", failure.detail), &remedy)
    }

    fn cache(&self) -> &Arc<CredentialCache> {
        self.role.as_ref().map_or(&self.connector.own.cache, |role| &role.cache)
    }

    fn config_signed_by(&self, cache: &Arc<CredentialCache>, region: &str) -> SdkConfig {
        let signer = SharedCredentialsProvider::new(Signer(Arc::clone(cache)));
        let builder = self.connector.config.to_builder();
        builder.credentials_provider(signer).region(Region::new(region.to_owned())).build()
    }
}
