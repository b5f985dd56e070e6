//! The read-only AWS connector.

mod categories;
mod change;
mod discovery;
mod edges;
mod failure;
mod federation;
mod identity;
mod keys;
mod kind;
mod organization;
mod partition;
mod policy;
mod reader;
mod suggest;
mod target;

use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use aws_config::identity::IdentityCache;
use aws_config::retry::RetryConfig;
use aws_config::timeout::TimeoutConfig;
use aws_config::{BehaviorVersion, SdkConfig};
use aws_smithy_runtime::client::defaults::default_http_client_plugin_v2;
use aws_smithy_runtime_api::client::http::SharedHttpClient;
use aws_smithy_runtime_api::client::runtime_components::RuntimeComponentsBuilder;
use aws_smithy_runtime_api::client::runtime_plugin::RuntimePlugin;
use scanplane_core::ids::ExternalId;
use scanplane_inventory::{Region, TargetId};
use scanplane_scans::connector::{Assignment, Connector, Discoverer, ListingPage, ListingSession};
use scanplane_scans::model::Fault;

use self::categories::AwsCategory;
use self::identity::{AwsIdentity, OwnCredentials};
use self::keys::ScopeKeys;
pub use self::kind::{AccountId, AwsKind, AwsRegion, RoleArn, kind_name};
use self::partition::AwsPartition;
use self::reader::CellReader;
pub use self::suggest::{Suggestion, suggest};
use self::target::AccountTarget;

/// How long the connector waits between calls.
#[derive(Clone, Copy, Debug)]
pub struct Pacing {
    /// Doubles with each further attempt at one call.
    pub first_back_off: Duration,
    /// CloudTrail allows two `LookupEvents` calls a second in each account and region.
    pub between_lookups: Duration,
}

impl Default for Pacing {
    fn default() -> Self {
        Self {
            first_back_off: Duration::from_millis(200),
            between_lookups: Duration::from_millis(500),
        }
    }
}

#[derive(Clone)]
pub struct AwsConnector {
    config: SdkConfig,
    as_given: SdkConfig,
    own: Arc<OwnCredentials>,
    pacing: Pacing,
}

impl AwsConnector {
    /// Finds credentials, region and endpoint as the AWS CLI does.
    pub async fn from_environment(profile: Option<&str>) -> Self {
        let mut loader = aws_config::defaults(BehaviorVersion::latest());
        if let Some(profile) = profile {
            loader = loader.profile_name(profile);
        }
        Self::new(&loader.load().await, Pacing::default())
    }

    pub fn new(config: &SdkConfig, pacing: Pacing) -> Self {
        let timeouts = TimeoutConfig::builder()
            .connect_timeout(Duration::from_secs(3))
            .operation_attempt_timeout(Duration::from_secs(30));
        let mut builder = (config.to_builder())
            // Retries and credentials are handled above the SDK: it does not know every throttling
            // code, and would not renew credentials that AWS says have expired.
            .retry_config(RetryConfig::disabled())
            .identity_cache(IdentityCache::no_cache())
            .timeout_config(timeouts.build());
        builder.set_http_client(config.http_client().or_else(shared_https_client));
        let own = Arc::new(OwnCredentials::new(config.credentials_provider()));
        Self { config: builder.build(), as_given: config.clone(), own, pacing }
    }

    /// For calls that the service makes on its own behalf.
    pub(crate) fn own_config(&self) -> &SdkConfig {
        &self.as_given
    }

    /// The region that the environment or profile names.
    pub fn default_region(&self) -> Option<AwsRegion> {
        self.config.region()?.as_ref().parse().ok()
    }

    /// The account that the connector's own credentials, or `role`, lead to.
    pub async fn whoami(
        &self,
        region: &AwsRegion,
        role: Option<RoleArn>,
        external_id: Option<String>,
    ) -> Result<AccountId, Fault> {
        AwsIdentity::new(self, AwsPartition::of(region.as_str()), role, external_id).account().await
    }

    /// Without a `partition`, that of the entry's role, or else the connector's own.
    async fn sign_in(
        &self,
        target: &TargetId,
        entry: Option<&AccountTarget>,
        tenants_id: &ExternalId,
        partition: Option<AwsPartition>,
    ) -> Result<SignedIn, Fault> {
        let own = || self.config.region().map(|region| AwsPartition::of(region.as_ref()));
        let partition = partition.or_else(|| entry?.partition()).or_else(own).unwrap_or_default();
        let role = entry.and_then(|entry| entry.role_in(target, partition));
        let external_id = entry.and_then(|entry| entry.external_id.as_ref()).unwrap_or(tenants_id);
        let identity = AwsIdentity::new(self, partition, role, Some(external_id.to_string()));
        match identity.account().await? {
            account if account.as_str() == target.as_str() => Ok(SignedIn { identity, account }),
            account => Err(failure::wrong_account(&account, target)),
        }
    }
}

/// The SDK's default client, made once so that every service client shares its connections.
fn shared_https_client() -> Option<SharedHttpClient> {
    let plugin = default_http_client_plugin_v2(BehaviorVersion::latest())?;
    plugin.runtime_components(&RuntimeComponentsBuilder::new("scanplane")).http_client()
}

#[async_trait]
impl Connector for AwsConnector {
    async fn connect(&self, assignment: Assignment<'_>) -> Result<Box<dyn ListingSession>, Fault> {
        let Assignment { instance, target_id, external_id, category, .. } = assignment;
        let category = AwsCategory::named(category.as_str())
            .ok_or_else(|| unreadable(format!("`{category}` is unknown.")))?;
        let keys = ScopeKeys::parse(assignment.scope_keys).map_err(unreadable)?;
        let entry = assignment.target.map(|entry| AccountTarget::parse("target", entry));
        let entry = entry.transpose().map_err(unreadable)?;
        let lends_own_identity =
            instance.targets_are_operators && instance.capabilities.accounts == 0;
        if entry.is_none() && !lends_own_identity {
            return Err(Fault::target_removed(target_id));
        }
        let signed_in =
            self.sign_in(target_id, entry.as_ref(), external_id, keys.partition()).await?;
        Ok(Box::new(AwsSession { signed_in, category }))
    }

    fn discoverer(&self) -> Option<&dyn Discoverer> {
        Some(self)
    }
}

fn unreadable(cause: impl ToString) -> Fault {
    Fault::connector_bug("UnreadableScope", &cause.to_string())
}

/// Credentials that STS has vouched for, and their account.
struct SignedIn {
    identity: AwsIdentity,
    account: AccountId,
}

impl SignedIn {
    fn reader<'a>(&'a self, region: &'a str) -> CellReader<'a> {
        CellReader::new(&self.identity, &self.account, region)
    }

    fn at_home(&self) -> CellReader<'_> {
        self.reader(self.identity.home_region())
    }
}

struct AwsSession {
    signed_in: SignedIn,
    category: AwsCategory,
}

#[async_trait]
impl ListingSession for AwsSession {
    async fn page(&self, region: &Region, cursor: Option<&str>) -> Result<ListingPage, Fault> {
        let reader = if self.category.is_global() {
            self.signed_in.at_home()
        } else {
            self.signed_in.reader(region.as_str())
        };
        let mut page = self.category.page(&reader, cursor.map(str::to_owned)).await?;
        for entity in &mut page.listing.entities {
            edges::normalize(entity, reader.partition());
        }
        page.next = page.next.filter(|token| !token.is_empty());
        page.warnings = reader.into_troubles().warnings;
        Ok(page)
    }
}
