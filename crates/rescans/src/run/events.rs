//! What an evaluation announces. The fields are camelCase, as their consumers define them.

use scanplane_core::input::excerpt;
use scanplane_matcher::Severity;
use scanplane_platform::event_types;
use scanplane_platform::prelude::*;
use scanplane_scans::model::Run;

use crate::findings::{FindingCounts, FindingVerdict};
use crate::images::{ImageDigest, ImageMetadata};

const TOP_FINDINGS: usize = 10;
const MAX_KEV_HITS: usize = 50;
const MAX_TEXT: usize = 1000;

event_types! {
    RESCAN_DELTA = "scanplane.rescans.v1.rescan.delta",
    REPORT_READY = "scanplane.rescans.v1.report.ready" =>
    #[serde(rename_all = "camelCase")]
    ImageEvaluated<'a> {
        tenant: &'a TenantId, run_id: &'a RunId, ts: Timestamp, image_digest: &'a ImageDigest,
        repository: &'a str, repositories: Vec<&'a str>, platform: &'a Option<String>,
        new_findings: usize, new_criticals: usize, new_high: usize, new_malicious: usize,
        kev_hits: Vec<String>, top_findings: Vec<TopFinding>, coverage: &'a Coverage,
        #[serde(flatten)] links: &'a Links,
    }
}

#[derive(serde::Serialize)]
#[serde(rename_all = "camelCase")]
pub struct TopFinding {
    purl: String,
    vuln_id: String,
    severity: Severity,
    link: Option<String>,
}

/// What an external scanner gave with its report.
#[derive(Default, serde::Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Links {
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
        let link = link.clone().filter(|link| link.len() <= MAX_TEXT);
        let (purl, vuln_id) = (excerpt(&found.purl, MAX_TEXT), excerpt(&found.id, 128));
        TopFinding { purl, vuln_id, severity: found.severity, link }
    };
    let repositories = image.locations().map(|own| own.repository).filter(|name| !name.is_empty());
    let data = ImageEvaluated {
        tenant: &run.tenant_id,
        run_id: &run.id,
        image_digest: &image.digest,
        repository: &image.repository,
        repositories: repositories.collect(),
        platform: &image.platform,
        new_findings: counts.total,
        new_criticals: counts.critical,
        new_high: counts.high,
        new_malicious: counts.malicious,
        kev_hits: exploited.into_iter().take(MAX_KEV_HITS).collect(),
        top_findings: new.iter().take(TOP_FINDINGS).map(brief).collect(),
        links,
        coverage,
        ts: now,
    };
    let event_type = if new.is_empty() { REPORT_READY } else { RESCAN_DELTA };
    Event::new(&run.tenant_id, event_type, &image.digest, now, data)
}
