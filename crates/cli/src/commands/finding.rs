use std::collections::BTreeMap;
use std::process::ExitCode;
use std::time::Duration;

use anyhow::{bail, ensure};
use scanplane_matcher::{Match, Severity};
use scanplane_platform::ids::stable_hash;
use scanplane_rescans::advisories::Holdings;
use scanplane_rescans::findings::{Finding, Status};
use scanplane_rescans::images::{Card, ImageView, State};
use serde_json::{Value, json};
use tokio::time::Instant;

use super::flags::joined;
use super::image::Reference;
use super::own_run::finish_own_rescans;
use crate::client::{Client, ClientCommand};
use crate::terminal::{self, image_name, inert, note};

/// How long an image that has just been added is waited for.
const PATIENCE: Duration = Duration::from_secs(120);

#[derive(clap::Subcommand)]
pub enum Command {
    /// List an image's findings, once its newest SBOM has been evaluated
    #[command(
        after_help = "Exit status: 0, 3 if --fail-on is met, 1 if nothing can be said of the image, 2 usage."
    )]
    List {
        /// Its digest, or repository:tag
        image: Reference,
        #[arg(long, default_value = "open", value_parser = ["open", "suppressed", "closed"])]
        status: String,
        #[arg(long, default_value = "table")]
        format: Format,
        /// Fail if an open finding is at least this grave: unknown, low, medium, high or critical
        #[arg(long, value_name = "SEVERITY", conflicts_with = "status")]
        fail_on: Option<Severity>,
    },
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Format {
    Table,
    Json,
    /// SARIF 2.1.0, for code scanning
    Sarif,
}

impl ClientCommand for Command {
    fn scans(&self) -> bool {
        true
    }

    async fn run(self, client: &Client) -> anyhow::Result<ExitCode> {
        let Self::List { image, status, format, fail_on } = self;
        finish_own_rescans(client).await?;
        let path = format!("/images/{}", image.digest(client).await?);
        let image = evaluated(client, &path).await?;
        warn_of_blind_spots(client, &image, fail_on).await?;
        let findings = client
            .list::<Finding>(&format!("{path}/findings"), json!({"status": status}), None)
            .await?;
        match format {
            Format::Table => _ = client.show(&findings, terminal::print_findings)?,
            Format::Json => terminal::print_json(&findings)?,
            Format::Sarif => terminal::print_json(&sarif(&image.card, &findings.items))?,
        }
        let is_grave = |finding: &Finding| {
            fail_on.is_some_and(|least| finding.verdict.found.severity >= least)
        };
        Ok(ExitCode::from(if findings.items.iter().any(is_grave) { 3 } else { 0 }))
    }
}

async fn evaluated(client: &Client, path: &str) -> anyhow::Result<ImageView> {
    let limit = Instant::now() + PATIENCE;
    loop {
        let image: ImageView = client.get(path).await?;
        match image.state {
            State::Evaluated => return Ok(image),
            State::Unknown => bail!("the image's SBOM has no package, so it is unknown, not clean"),
            State::Pending if client.own_scans().is_none() && Instant::now() < limit => {
                tokio::time::sleep(Duration::from_millis(250)).await
            }
            State::Pending => {
                bail!("the image has not been evaluated; `scanplane run list` says why")
            }
        }
    }
}

/// A gate does not pass an image in which nothing could have been found.
async fn warn_of_blind_spots(
    client: &Client,
    image: &ImageView,
    gate: Option<Severity>,
) -> anyhow::Result<()> {
    let held: Holdings = client.get("/advisories").await?;
    // An advisory that names no release is for all of its distribution's.
    let is_held = |own: &str| {
        held.ecosystems.contains(own)
            || own.split_once(' ').is_some_and(|(name, _)| held.ecosystems.contains(name))
    };
    let blind = Vec::from_iter(image.ecosystems.iter().filter(|own| !is_held(own)));
    if !held.has_outside_scanner && !blind.is_empty() {
        let cause = inert(&format!(
            "no advisories are held for the image's packages of: {}",
            joined(&blind)
        ));
        ensure!(gate.is_none() || blind.len() < image.ecosystems.len(), cause);
        note(format_args!("warning: {cause}"));
    }
    Ok(())
}

fn sarif(image: &Card, findings: &[Finding]) -> Value {
    let rule = |found: &Match| {
        // Code scanning derives its own word from this score.
        let score = ["0.0", "2.0", "5.5", "8.0", "9.5"][found.severity as usize];
        let title = if found.summary.is_empty() { &found.id } else { &found.summary };
        json!({"id": found.id, "shortDescription": {"text": title}, "properties": {"security-severity": score, "tags": ["security"]}})
    };
    // The gravest come first, and the last of one id is kept.
    let rules = BTreeMap::from_iter(
        findings
            .iter()
            .rev()
            .map(|finding| (&finding.verdict.found.id, rule(&finding.verdict.found))),
    );
    let place = if image.repository.is_empty() {
        "image".to_owned()
    } else {
        image.repository.replace(':', "%3A")
    };
    let result = |Finding { verdict, .. }: &Finding| {
        let Match { id, purl, severity, fixed_in, kev, .. } = &verdict.found;
        let fix = fixed_in.as_ref().map_or_else(
            || "No fix is known.".to_owned(),
            |version| format!("It is fixed in {version}."),
        );
        json!({
            "ruleId": id,
            "level": match severity {
                Severity::Critical | Severity::High => "error",
                Severity::Medium | Severity::Unknown => "warning",
                Severity::Low => "note",
            },
            "message": {"text": format!("{purl} in {} has {id} ({severity}). {fix}", image_name(image))},
            "locations": [{"physicalLocation": {"artifactLocation": {"uri": place}, "region": {"startLine": 1}}}],
            "partialFingerprints": {"finding/v1": format!("{:016x}", stable_hash(&format!("{purl} {id}")))},
            "suppressions": Vec::from_iter((verdict.status != Status::Open).then(|| json!({"kind": "external"}))),
            "properties": {"purl": purl, "kev": kev},
        })
    };
    let driver = json!({"name": "scanplane", "version": env!("CARGO_PKG_VERSION"), "rules": Vec::from_iter(rules.into_values())});
    json!({
        "$schema": "https://json.schemastore.org/sarif-2.1.0.json",
        "version": "2.1.0",
        "runs": [{"tool": {"driver": driver}, "results": Vec::from_iter(findings.iter().map(result))}],
    })
}
