//! Findings as SARIF 2.1.0, in the subset that GitHub's code scanning reads.

use std::collections::{BTreeMap, HashMap};

use scanplane_core::coverage::{Coverage, Gap};
use scanplane_core::ids::stable_hash;
use scanplane_core::input::excerpt;
use scanplane_matcher::{Match, Package, Severity};
use scanplane_rescans::findings::{FindingStatus, FindingVerdict, severity_of};
use scanplane_rescans::images::ImageMetadata;
use serde_json::{Value, json};

use super::EvaluatedImage;
use crate::terminal::image_title;

/// Code scanning takes no longer description.
const MAX_DESCRIPTION: usize = 1024;

pub(super) fn document(images: &[EvaluatedImage], coverage: &Coverage) -> Value {
    let verdicts = Vec::from_iter(images.iter().flat_map(|one| {
        one.findings.iter().map(move |finding| (&one.image.metadata, &finding.verdict))
    }));
    let mut gravest = BTreeMap::<&str, &Match>::new();
    for (_, FindingVerdict { found, .. }) in &verdicts {
        let known = gravest.entry(found.id.as_str()).or_insert(found);
        if severity_of(found) > severity_of(known) {
            *known = found;
        }
    }
    let rules = Vec::from_iter(gravest.into_values().map(rule));
    let mut seen = HashMap::<u64, usize>::new();
    let results = Vec::from_iter(verdicts.into_iter().map(|(image, verdict)| {
        let hash = lasting_hash(image, &verdict.found);
        let occurrence = seen.entry(hash).or_default();
        *occurrence += 1;
        result(image, verdict, format!("{hash:016x}:{occurrence}"))
    }));
    let notifications = Vec::from_iter(coverage.gaps().iter().map(notification));
    json!({
        "$schema": "https://json.schemastore.org/sarif-2.1.0.json",
        "version": "2.1.0",
        "runs": [{
            "tool": {"driver": {"name": "scanplane", "version": env!("CARGO_PKG_VERSION"), "rules": rules}},
            "invocations": [{"executionSuccessful": true, "toolExecutionNotifications": notifications}],
            "results": results,
            "properties": {"coverage": coverage},
        }],
    })
}

/// The same in the next build, whose purl may have other qualifiers, so that its alert goes on.
fn lasting_hash(image: &ImageMetadata, found: &Match) -> u64 {
    let platform = image.platform.as_deref().unwrap_or_default();
    stable_hash(&format!("{} {} {platform}", Package::identity(&found.purl), found.id))
}

fn rule(found: &Match) -> Value {
    // Code scanning derives its own word from this score, and none from 0.0.
    let score = match severity_of(found) {
        Severity::Unknown => "0.0",
        Severity::Low => "2.0",
        Severity::Medium => "5.5",
        Severity::High => "8.0",
        Severity::Critical => "9.5",
    };
    let title = if found.summary.is_empty() { &found.id } else { &found.summary };
    let description = json!({"text": excerpt(title, MAX_DESCRIPTION)});
    let help = match found.is_malware() {
        true => "Remove the package, and replace every secret that the image could read.",
        false => "Rebuild the image with a version of the package that has the fix.",
    };
    json!({
        "id": found.id,
        "shortDescription": description,
        "fullDescription": description,
        "help": {"text": help},
        "properties": {"security-severity": score, "tags": ["security"]},
    })
}

fn result(image: &ImageMetadata, verdict: &FindingVerdict, line_hash: String) -> Value {
    let Match { id, purl, severity, fixed_in, kev, .. } = &verdict.found;
    let place = if image.repository.is_empty() {
        "image".to_owned()
    } else {
        image.repository.replace(':', "%3A")
    };
    let fix = fixed_in.as_ref().map_or_else(
        || "No fix is known.".to_owned(),
        |version| format!("It is fixed in {version}."),
    );
    // Code scanning does not read `suppressions`, so the text says it too.
    let standing = match verdict.status {
        FindingStatus::Open => "",
        FindingStatus::Suppressed => "Suppressed by VEX: ",
        FindingStatus::Closed => "Closed: ",
    };
    let region = json!({"startLine": 1, "startColumn": 1, "endLine": 1, "endColumn": 1});
    json!({
        "ruleId": id,
        "level": match severity_of(&verdict.found) {
            Severity::Critical | Severity::High => "error",
            Severity::Medium | Severity::Unknown => "warning",
            Severity::Low => "note",
        },
        "message": {"text": format!("{standing}{purl} in {} has {id} ({severity}). {fix}", image_title(image))},
        "locations": [{"physicalLocation": {"artifactLocation": {"uri": place}, "region": region}}],
        "partialFingerprints": {
            "primaryLocationLineHash": line_hash,
            "finding/v1": format!("{:016x}", stable_hash(&format!("{purl} {id}"))),
        },
        "suppressions": Vec::from_iter((verdict.status != FindingStatus::Open).then(|| json!({"kind": "external"}))),
        "properties": {"purl": purl, "kev": kev, "malicious": verdict.found.is_malware(), "digest": image.digest},
    })
}

fn notification(gap: &Gap) -> Value {
    json!({"level": "warning", "message": {"text": gap.message}})
}
