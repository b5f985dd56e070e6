//! What an evaluation announces. The fields are camelCase, as their consumers define them.

use std::collections::BTreeSet;

use jiff::Timestamp;
use scanplane_core::coverage::Coverage;
use scanplane_core::input::excerpt;
use scanplane_platform::journal::Event;
use scanplane_scans::model::Run;
use serde_json::{Value, json};

use crate::findings::{FindingCounts, FindingVerdict};
use crate::images::ImageMetadata;

pub const RESCAN_DELTA: &str = "scanplane.rescans.v1.rescan.delta";
pub const REPORT_READY: &str = "scanplane.rescans.v1.report.ready";
const TOP_FINDINGS: usize = 10;
const MAX_KEV_HITS: usize = 50;
const MAX_TEXT: usize = 1000;

/// What an external scanner gave with its report.
#[derive(Default)]
pub(super) struct Links {
    pub report_url: Option<String>,
    attestation: Option<Value>,
}

impl Links {
    /// An event must stay small, and half a link is none.
    pub fn new(report_url: Option<String>, attestation: Option<Value>) -> Self {
        Self {
            report_url: report_url.filter(|url| url.len() <= MAX_TEXT),
            attestation: attestation.filter(|value| value.to_string().len() <= 4 * MAX_TEXT),
        }
    }
}

/// A delta if there is anything `new`, which has the gravest first.
pub(super) fn evaluated(
    run: &Run,
    image: &ImageMetadata,
    new: &[FindingVerdict],
    links: &Links,
    coverage: &Coverage,
    now: Timestamp,
) -> Event {
    let counts = FindingCounts::of(new.iter().map(|verdict| &verdict.found));
    let exploited: BTreeSet<_> = new
        .iter()
        .filter(|verdict| verdict.found.kev)
        .map(|verdict| excerpt(&verdict.found.id, 128))
        .collect();
    let brief = |FindingVerdict { found, link, .. }: &FindingVerdict| {
        let link = link.as_ref().filter(|link| link.len() <= MAX_TEXT);
        json!({"purl": excerpt(&found.purl, MAX_TEXT), "vulnId": excerpt(&found.id, 128), "severity": found.severity, "link": link})
    };
    let data = json!({
        "tenant": run.tenant_id,
        "runId": run.id,
        "imageDigest": image.digest,
        "repository": image.repository,
        "repositories": Vec::from_iter(image.locations().map(|own| own.repository).filter(|name| !name.is_empty())),
        "platform": image.platform,
        "newFindings": counts.total,
        "newCriticals": counts.critical,
        "newHigh": counts.high,
        "newMalicious": counts.malicious,
        "kevHits": Vec::from_iter(exploited.into_iter().take(MAX_KEV_HITS)),
        "topFindings": Vec::from_iter(new.iter().take(TOP_FINDINGS).map(brief)),
        "reportUrl": links.report_url,
        "attestation": links.attestation,
        "coverage": coverage,
        "ts": now,
    });
    Event::new(
        &run.tenant_id,
        if new.is_empty() { REPORT_READY } else { RESCAN_DELTA },
        &image.digest,
        now,
        data,
    )
}
