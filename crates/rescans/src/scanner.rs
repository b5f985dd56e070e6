//! The outside scanner, and the pace at which it is asked.

use std::time::Duration;

use backon::{BackoffBuilder, ExponentialBuilder};
use reqwest::header::RETRY_AFTER;
use reqwest::{Method, StatusCode};
use scanplane_core::json::{JsonLimit, JsonSize};
use scanplane_platform::outbound;
use scanplane_platform::prelude::*;
use scanplane_scans::model::{ErrorClass, Fault};
use serde::de::DeserializeOwned;

use crate::images::{ImageDigest, ImageMetadata};
use crate::settings::Scanner;
use crate::{RescanMetric, Rescans, cpu};

const TIMEOUT: Duration = Duration::from_secs(120);
const MAX_REPLY_BYTES: usize = 16 << 20;
/// Its attestation may be any JSON, which takes far more memory than its text does.
const MAX_REPLY_VALUES: JsonLimit = JsonLimit { objects: 200_000, values: 1_200_000 };
const LONGEST_PAUSE: Duration = Duration::from_secs(30);

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct ScannerReport {
    pub findings: Vec<ScannerFinding>,
    pub report_url: Option<String>,
    pub attestation: Option<Value>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct ScannerFinding {
    pub purl: String,
    pub vuln_id: String,
    pub severity: Option<String>,
    pub kev: Option<bool>,
    pub link: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Scanned {
    image_digest: ImageDigest,
}

/// One run's calls.
pub(crate) struct Calls<'a> {
    pub rescans: &'a Rescans,
    pub scanner: &'a Scanner,
    pub tenant: &'a TenantId,
    pub run: &'a RunId,
    pub rate_per_second: Option<u32>,
}

impl Calls<'_> {
    pub async fn report(
        &self,
        digest: &ImageDigest,
        policy_revision: Option<&String>,
    ) -> Result<ScannerReport, Fault> {
        let mut body = json!({"imageDigest": digest});
        if let Some(revision) = policy_revision {
            body["policyRevision"] = json!(revision);
        }
        self.post("reports", body).await
    }

    /// Has the image pulled again, by `tag` if there is one. Returns the digest that was found.
    pub async fn refresh(
        &self,
        image: &ImageMetadata,
        tag: Option<&String>,
    ) -> Result<ImageDigest, Fault> {
        let (registry, _) = image.place();
        let Some(rate) =
            self.scanner.registries.get(registry).filter(|_| !image.repository.is_empty())
        else {
            let message = format!("The scanner may not pull `{}`.", image.repository);
            let remedy = format!(
                "Give the image its repository, and have the operator list {registry} under rescans.scanner.registries."
            );
            return Err(Fault::new(ErrorClass::Auth, "RegistryNotListed", &message, &remedy));
        };
        self.wait_for_turn(&TenantId::shared(), "registry", registry, *rate).await?;
        let reference = tag.map_or_else(
            || format!("{}@{}", image.repository, image.digest),
            |tag| format!("{}:{tag}", image.repository),
        );
        self.post::<Scanned>("scans", json!({"imageRef": reference}))
            .await
            .map(|scanned| scanned.image_digest)
    }

    async fn post<T: DeserializeOwned + Send + 'static>(
        &self,
        path: &str,
        body: Value,
    ) -> Result<T, Fault> {
        let url = &self
            .scanner
            .url
            .join(path)
            .map_err(|cause| fault(ErrorClass::DataError, "ScannerUrl", &cause))?;
        let unreachable =
            |error| fault(ErrorClass::ApiError, "ScannerUnreachable", &url.explain(error));
        let token = self
            .scanner
            .token_env
            .as_ref()
            .map(|variable| std::env::var(variable).unwrap_or_default());
        let mut pauses = ExponentialBuilder::new()
            .with_min_delay(Duration::from_millis(250))
            .with_max_times(6)
            .with_jitter()
            .build();
        let reply = loop {
            if let Some(rate) = self.rate_per_second {
                self.wait_for_turn(self.tenant, "run", self.run.as_str(), rate).await?;
            }
            self.wait_for_turn(self.tenant, "tenant", "", self.scanner.requests_per_second).await?;
            let request =
                url.request(Method::POST).map_err(unreachable)?.timeout(TIMEOUT).json(&body);
            let reply = token
                .iter()
                .fold(request, |request, token| request.bearer_auth(token.trim()))
                .send()
                .await
                .map_err(unreachable)?;
            let Some(pause) =
                pauses.next().filter(|_| reply.status() == StatusCode::TOO_MANY_REQUESTS)
            else {
                break reply;
            };
            self.rescans.measure(RescanMetric::RateLimited("scanner"));
            let asked = reply
                .headers()
                .get(RETRY_AFTER)
                .and_then(|seconds| seconds.to_str().ok()?.parse().ok());
            tokio::time::sleep(asked.map_or(pause, Duration::from_secs).min(LONGEST_PAUSE)).await;
        };
        let class = match reply.status().as_u16() {
            200..=299 => None,
            401 | 403 => Some(ErrorClass::Auth),
            429 => Some(ErrorClass::RateLimit),
            _ => Some(ErrorClass::ApiError),
        };
        if let Some(class) = class {
            return Err(fault(
                class,
                "ScannerRefused",
                &format!("/{path} answered {}", reply.status()),
            ));
        }
        let garbled = |cause: &str| {
            fault(ErrorClass::DataError, "ScannerReply", &format!("the reply of /{path} {cause}"))
        };
        let body = outbound::body_within(reply, MAX_REPLY_BYTES)
            .await
            .map_err(unreachable)?
            .ok_or_else(|| garbled("is too long"))?;
        let read = cpu::run(cpu::items_in(&body), move || {
            JsonSize::of(&body).within(MAX_REPLY_VALUES).map_err(|error| error.to_string())?;
            serde_json::from_slice::<T>(&body).map_err(|error| error.to_string())
        });
        let read = read.await.unwrap_or_else(|error| Err(error.to_string()));
        read.map_err(|cause| garbled(&format!("cannot be read: {cause}")))
    }

    /// Each second has a counter in the table, so that the limit holds across processes.
    async fn wait_for_turn(
        &self,
        owner: &TenantId,
        kind: &'static str,
        name: &str,
        rate: u32,
    ) -> Result<(), Fault> {
        loop {
            // The scanner lives in real time, whatever clock has been injected.
            let now = Timestamp::now();
            let key =
                Partition::new(owner, format_args!("pace#{kind}#{name}")).key(now.as_second());
            let count = self
                .rescans
                .platform()
                .table
                .count(&key, now + SignedDuration::from_hours(1))
                .await;
            if count.map_err(|_| {
                fault(ErrorClass::ApiError, "Pacing", "its calls could not be counted")
            })? <= rate.into()
            {
                return Ok(());
            }
            self.rescans.measure(RescanMetric::RateLimited(kind));
            tokio::time::sleep(Duration::from_millis(
                (1000 - now.subsec_millisecond()).unsigned_abs().into(),
            ))
            .await;
        }
    }
}

fn fault(class: ErrorClass, code: &str, cause: &str) -> Fault {
    let remedy =
        "The image keeps its findings. Have the operator look at the scanner and its settings.";
    Fault::new(class, code, &format!("The scanner failed: {cause}."), remedy)
}
