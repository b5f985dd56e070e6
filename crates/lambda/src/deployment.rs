use std::sync::Arc;
use std::time::Duration;

use anyhow::Context;
use aws_config::retry::RetryConfig;
use aws_config::timeout::TimeoutConfig;
use aws_config::{BehaviorVersion, SdkConfig};
use axum::{Extension, Router};
use futures::future::BoxFuture;
use scanplane_api::{MaxWaiters, Services, Settings, Warm};
use scanplane_core::clock::SystemClock;
use scanplane_platform::Platform;
use scanplane_platform::blobs::Blobs;
use scanplane_platform::capacity::Capacity;
use scanplane_platform::cloud::{EventBridgeBus, S3Blobs, SqsQueues};
use scanplane_platform::table::Table;
use scanplane_platform::telemetry::Telemetry;
use scanplane_scans::Scans;
use scanplane_scans::connector::{ByKind, Kind};
use tracing_subscriber::{EnvFilter, Layer};

use crate::refreshed::Refreshed;
use crate::{Metrics, read_settings};

const WAITERS_VARIABLE: &str = "SCANPLANE_MAX_WAITERS";

/// The stack's resources, as the template's environment variables name them. Made once.
pub struct Deployment {
    pub config: SdkConfig,
    pub metrics: Metrics,
    telemetry: Telemetry,
    platform: Platform,
    warm: Warm,
    parameters: aws_sdk_ssm::Client,
    settings_parameter: String,
    settings: Refreshed<Settings>,
    router: Refreshed<Router>,
}

impl Deployment {
    pub async fn from_environment() -> anyhow::Result<Self> {
        let telemetry = start_telemetry()?;
        // Left to itself, the SDK would wait on a stalled connection until the function timed out.
        let timeouts = |seconds| {
            let timeouts = TimeoutConfig::builder().connect_timeout(Duration::from_secs(2));
            timeouts.operation_attempt_timeout(Duration::from_secs(seconds)).build()
        };
        let config = aws_config::defaults(BehaviorVersion::latest()).timeout_config(timeouts(5));
        let config = config.retry_config(RetryConfig::standard().with_max_attempts(5)).load().await;
        let s3 = aws_sdk_s3::config::Builder::from(&config).timeout_config(timeouts(30));
        let s3 = aws_sdk_s3::Client::from_conf(
            s3.force_path_style(config.endpoint_url().is_some()).build(),
        );

        let platform = Platform {
            table: Table::new(
                aws_sdk_dynamodb::Client::new(&config),
                &Self::variable("SCANPLANE_TABLE")?,
            ),
            blobs: Blobs::new(S3Blobs { client: s3, bucket: Self::variable("SCANPLANE_BUCKET")? }),
            queue: Arc::new(SqsQueues {
                client: aws_sdk_sqs::Client::new(&config),
                tasks_url: Self::variable("SCANPLANE_TASK_QUEUE")?,
                finalize_url: Self::variable("SCANPLANE_FINALIZE_QUEUE")?,
            }),
            bus: Arc::new(EventBridgeBus {
                client: aws_sdk_eventbridge::Client::new(&config),
                bus_name: Self::variable("SCANPLANE_BUS")?,
            }),
            webhooks: Arc::default(),
            editions: Arc::default(),
            capacity: Capacity::of_this_process(),
            clock: Arc::new(SystemClock),
        };
        let metrics = Metrics::new(&Self::variable("SCANPLANE_STACK")?, |line| println!("{line}"));
        Ok(Self {
            warm: Warm::new(metrics.clone().into_warm()),
            metrics,
            telemetry,
            platform,
            parameters: aws_sdk_ssm::Client::new(&config),
            settings_parameter: Self::variable("SCANPLANE_SETTINGS_PARAMETER")?,
            settings: Refreshed::default(),
            router: Refreshed::default(),
            config,
        })
    }

    /// Runs one invocation. Its spans are sent before it ends, since Lambda then freezes the process.
    pub fn invoke<'a, T: Send>(
        &'a self,
        work: impl Future<Output = anyhow::Result<T>> + Send + 'a,
    ) -> BoxFuture<'a, anyhow::Result<T>> {
        Box::pin(async {
            let done = work.await;
            self.telemetry.flush().await;
            // The runtime reports only the outermost message.
            done.map_err(|error| anyhow::anyhow!("{error:#}"))
        })
    }

    fn variable(name: &str) -> anyhow::Result<String> {
        std::env::var(name).with_context(|| format!("{name} must be set, as template.yaml does"))
    }

    /// The platform, with settings that are at most a few minutes old.
    pub async fn scans(&self) -> anyhow::Result<Scans> {
        Ok(self.settings().await?.scans_on(self.platform.clone()))
    }

    pub async fn services(&self) -> anyhow::Result<Services> {
        Ok(Services::new(self.platform.clone(), &self.settings().await?, &self.warm))
    }

    pub async fn settings(&self) -> anyhow::Result<Settings> {
        let unusable = || format!("cannot use the settings in {}", self.settings_parameter);
        let read = read_settings(&self.parameters, &self.settings_parameter);
        self.settings.get(async { read.await.with_context(unusable) }).await
    }

    /// The API and the console, with an operator token that is at most a few minutes old.
    pub async fn router(&self, kinds: fn() -> ByKind<dyn Kind>) -> anyhow::Result<Router> {
        let make = async {
            let secrets = aws_sdk_secretsmanager::Client::new(&self.config);
            let secret = secrets
                .get_secret_value()
                .secret_id(Self::variable("SCANPLANE_OPERATOR_TOKEN_SECRET")?);
            let token =
                secret.send().await.context("cannot read the operator token")?.secret_string;
            let token = token.unwrap_or_default().parse().map_err(anyhow::Error::msg)?;
            let settings = self.settings().await?;
            let api =
                scanplane_api::router(self.services().await?, kinds(), &settings, vec![token]);
            let waiters = std::env::var(WAITERS_VARIABLE).map_or(Ok(1), |text| text.parse());
            let waiters =
                waiters.with_context(|| format!("{WAITERS_VARIABLE} must be a number"))?;
            Ok(scanplane_console::around(api).layer(Extension(MaxWaiters(waiters))))
        };
        self.router.get(make).await
    }
}

/// One JSON object a line, with the fields of every enclosing span: request, tenant, run and task.
fn start_telemetry() -> anyhow::Result<Telemetry> {
    let filter = EnvFilter::try_from_env("SCANPLANE_LOG");
    let filter = filter.unwrap_or_else(|_| "error,lambda_runtime=info,scanplane=info".into());
    let log = tracing_subscriber::fmt::layer().json().flatten_event(true);
    Ok(Telemetry::start(log.with_filter(filter))?)
}
