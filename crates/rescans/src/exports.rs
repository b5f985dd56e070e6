//! Webhooks by which other services say that their advisories or VEX claims have changed.

use hmac::{Hmac, KeyInit, Mac};
use scanplane_platform::prelude::*;
use sha2::Sha256;

use crate::run::{RescanRequest, RescanTrigger};
use crate::{RescanMetric, Rescans, cpu};

pub const SIGNATURE_HEADER: &str = "X-Scheduler-Signature";
pub const TIMESTAMP_HEADER: &str = "X-Scheduler-Timestamp";
const TOLERANCE_SECONDS: u64 = 300;
const REMEMBERED_FOR: SignedDuration = SignedDuration::from_hours(24 * 30);

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct FeedserExport {
    export_id: String,
    changed_product_keys: Vec<String>,
    #[serde(default)]
    kev: BTreeSet<String>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct VexerExport {
    export_id: String,
    changed_claims: Vec<ExportHeader>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct ExportHeader {
    product_key: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum ExportSource {
    Feedser,
    Vexer,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Reception {
    Accepted,
    /// The same export has come before.
    Duplicate,
    Refused,
}

serde_plain::derive_display_from_serialize!(ExportSource);
serde_plain::derive_display_from_serialize!(Reception);

#[derive(Debug, Serialize, JsonSchema)]
#[serde(rename = "Received")]
pub struct ExportReceived {
    pub result: Reception,
}

#[derive(Serialize, Deserialize)]
struct ExportReceipt {
    tenant_id: TenantId,
    /// Of the export's id and what it says, so that one sent again with more keys loses none.
    digest: Digest,
    expires_at: Timestamp,
}

impl Record for ExportReceipt {
    const KIND: &'static str = "export";

    fn key(&self) -> Key {
        Partition::new(&self.tenant_id, "exports").key(&self.digest)
    }

    fn expires_at(&self) -> Option<Timestamp> {
        Some(self.expires_at)
    }
}

impl Rescans {
    /// With a secret in the settings, `signature` must be the HMAC-SHA256 of the timestamp, a dot and the body.
    pub fn check_signature(
        &self,
        timestamp: &str,
        signature: &str,
        body: &[u8],
    ) -> Result<(), String> {
        let Some(variable) = &self.settings.export_secret_env else { return Ok(()) };
        let read = |variable: &String| {
            let secret = std::env::var(variable).unwrap_or_default();
            Hmac::<Sha256>::new_from_slice(secret.trim().as_bytes())
                .ok()
                .filter(|_| secret.trim().len() >= 16)
        };
        let variables = [variable].into_iter().chain(&self.settings.previous_export_secret_env);
        let signers = (variables.map(read).collect::<Option<Vec<_>>>())
            .ok_or("the operator's secret for exports is missing, or shorter than 16 bytes")?;
        if !timestamp
            .parse()
            .is_ok_and(|sent| self.platform().now().as_second().abs_diff(sent) <= TOLERANCE_SECONDS)
        {
            return Err(format!(
                "{TIMESTAMP_HEADER} must be the Unix time, to within {TOLERANCE_SECONDS} seconds"
            ));
        }
        let signature = hex::decode(signature.trim_start_matches("sha256=")).unwrap_or_default();
        let has_signed = |signer: Hmac<Sha256>| {
            let signer = signer.chain_update(timestamp).chain_update(".").chain_update(body);
            signer.verify_slice(&signature).is_ok()
        };
        match signers.into_iter().any(has_signed) {
            true => Ok(()),
            false => Err(format!("{SIGNATURE_HEADER} is not this body's signature")),
        }
    }

    pub async fn receive_feedser(
        &self,
        tenant: &TenantId,
        export: FeedserExport,
    ) -> Result<ExportReceived> {
        let FeedserExport { export_id, changed_product_keys: keys, kev } = export;
        let read = cpu::run(keys.len(), move || {
            RescanRequest::for_products("changedProductKeys", &keys, kev)
        });
        self.receive(tenant, ExportSource::Feedser, export_id, read.await?).await
    }

    pub async fn receive_vexer(
        &self,
        tenant: &TenantId,
        export: VexerExport,
    ) -> Result<ExportReceived> {
        let keys: Vec<_> =
            export.changed_claims.into_iter().map(|claim| claim.product_key).collect();
        let read = cpu::run(keys.len(), move || {
            RescanRequest::for_products("changedClaims", &keys, BTreeSet::new())
        });
        let request = read.await?;
        self.receive(
            tenant,
            ExportSource::Vexer,
            export.export_id,
            request.map(RescanRequest::revising),
        )
        .await
    }

    async fn receive(
        &self,
        tenant: &TenantId,
        source: ExportSource,
        id: String,
        request: Result<RescanRequest, Violations>,
    ) -> Result<ExportReceived> {
        let (platform, mut violations) = (self.platform(), Violations::default());
        violations.check_name("exportId", &id);
        let request = violations
            .finish()
            .and(request)
            .inspect_err(|_| self.measure(RescanMetric::Export(source, Reception::Refused)))?;
        let receipt = ExportReceipt {
            tenant_id: tenant.clone(),
            digest: Digest::of(&(source, &id, &request))?,
            expires_at: platform.now() + REMEMBERED_FOR,
        };
        let trigger = match source {
            ExportSource::Feedser => RescanTrigger::Feedser,
            ExportSource::Vexer => RescanTrigger::Vexer,
        };
        let mut order = request.prepare(platform, tenant, trigger).await?;
        order.input.reasons.push(id);
        let mut result = Reception::Duplicate;
        if platform
            .table
            .commit([Write::create(&receipt), Write::create(&order)])
            .await?
            .is_applied()
        {
            order.announce(platform).await;
            result = Reception::Accepted;
        }
        self.measure(RescanMetric::Export(source, result));
        Ok(ExportReceived { result })
    }
}
