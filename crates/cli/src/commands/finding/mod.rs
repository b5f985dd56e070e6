mod gate;
mod sarif;

use std::time::Duration;

use anyhow::ensure;
use scanplane_core::coverage::Gap;
use scanplane_rescans::advisories::AdvisoryStatus;
use scanplane_rescans::findings::Finding;
use scanplane_rescans::images::{ImageDigest, ImageState, ImageView};
use serde::Serialize;
use tokio::time::Instant;

use self::gate::FailureGate;
use super::flags::joined;
use super::image::{ImageReference, list_with_coverage, platform};
use super::own_run::finish_own_rescans;
use crate::commands::prelude::*;
use crate::terminal::image_title;

/// How long an image that has just been added is waited for.
const PATIENCE: Duration = Duration::from_secs(120);

#[derive(clap::Subcommand)]
pub enum Command {
    /// List an image's findings, once its newest SBOM has been evaluated
    #[command(
        after_help = "Exit status: 0, 3 if --fail-on is met, 1 if nothing can be said of the image or \
            --strict or --max-age fails, 2 usage."
    )]
    List(List),
}

#[derive(clap::Args)]
pub struct List {
    /// Its digest, or repository:tag, which stands for the image of each platform
    image: ImageReference,
    /// Only the tag's image for this platform, such as linux/arm64
    #[arg(long, value_parser = platform)]
    platform: Option<String>,
    #[arg(long, default_value = "open", value_parser = ["open", "suppressed", "closed"])]
    status: String,
    #[arg(long, default_value = "table")]
    format: Format,
    #[command(flatten)]
    gate: FailureGate,
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Format {
    Table,
    Json,
    /// SARIF 2.1.0, for code scanning
    Sarif,
}

/// One of the images that the reference names.
struct EvaluatedImage {
    image: ImageView,
    findings: Vec<Finding>,
    coverage: Coverage,
}

impl ClientCommand for Command {
    fn scans(&self) -> bool {
        true
    }

    async fn run(self, client: &Client) -> Result<ExitCode> {
        let Self::List(list) = self;
        finish_own_rescans(client).await?;
        let mut digests = Vec::new();
        for image in list.image.images(client).await? {
            if list.platform.is_none() || list.platform == image.metadata.platform {
                digests.push(image.metadata.digest);
            }
        }
        ensure!(!digests.is_empty(), "there is no such image for {}", joined(&list.platform));
        let mut images = Vec::new();
        for digest in &digests {
            let judged = list.judge(client, digest).await;
            images.push(if digests.len() > 1 {
                judged.with_context(|| digest.to_string())?
            } else {
                judged?
            });
        }
        list.print(client, &images)?;
        list.conclude(&images, &client.call(GET_ADVISORY_STATUS, ()).await?)
    }
}

impl List {
    async fn judge(&self, client: &Client, digest: &ImageDigest) -> Result<EvaluatedImage> {
        let mut image = self.image.as_named(evaluated(client, digest).await?);
        if image.coverage == Coverage::default() {
            find_blind_spots(client, &mut image).await?;
        }
        ensure!(
            !self.gate.is_pointless_for(&image),
            "no advisories are held for the image's packages of: {}",
            joined(&image.uncovered_ecosystems)
        );
        let wanted = (digest, Unvalidated([("status", &self.status)]));
        let (page, mut coverages) = list_with_coverage(client, LIST_FINDINGS, wanted, None).await?;
        Ok(EvaluatedImage {
            image,
            findings: page.items,
            coverage: coverages.pop().unwrap_or_default(),
        })
    }

    fn print(&self, client: &Client, images: &[EvaluatedImage]) -> Result<()> {
        let coverage = together(images);
        match self.format {
            Format::Table if !client.wants_json => {
                for EvaluatedImage { image, findings, coverage } in images {
                    if images.len() > 1 {
                        say(image_title(&image.metadata));
                    }
                    terminal::print_findings(findings, coverage);
                }
            }
            Format::Table | Format::Json => print_json(images, &coverage)?,
            Format::Sarif => {
                terminal::print_json(&sarif::document(images, &coverage))?;
                if self.status != "open" {
                    note(format_args!(
                        "warning: GitHub ignores SARIF's suppressions, and would open an alert for \
                         each of these {} findings. Upload only the open ones.",
                        self.status
                    ));
                }
            }
        }
        terminal::warn_of_gaps(&coverage);
        Ok(())
    }

    fn conclude(&self, images: &[EvaluatedImage], held: &AdvisoryStatus) -> Result<ExitCode> {
        let findings = || images.iter().flat_map(|one| &one.findings);
        if findings().next().is_some() {
            terminal::warn_if_kev_is_missing(held);
        }
        let unrated = findings().filter(|finding| self.gate.cannot_rate(finding)).count();
        if unrated > 0 {
            note(format_args!(
                "warning: {} no severity, and cannot meet --fail-on. `--fail-on unknown` fails on any finding.",
                count(unrated, "finding has", "findings have")
            ));
        }
        if findings().any(|finding| self.gate.is_met_by(finding)) {
            return Ok(ExitCode::from(3));
        }
        for EvaluatedImage { image, coverage, .. } in images {
            if let Some(objection) = self.gate.objection(coverage, Timestamp::now()) {
                bail!("{} does not pass: {objection}", image_title(&image.metadata));
            }
        }
        if unrated > 0
            && let Some(objection) = self.gate.objection_to_kev(held, Timestamp::now())
        {
            bail!("a finding without a severity passes only by the KEV catalog, and {objection}");
        }
        Ok(ExitCode::SUCCESS)
    }
}

async fn evaluated(client: &Client, digest: &ImageDigest) -> Result<ImageView> {
    let limit = Instant::now() + PATIENCE;
    loop {
        let image = client.call(GET_IMAGE, digest).await?;
        match image.state {
            ImageState::Evaluated => return Ok(image),
            ImageState::Unknown => {
                bail!("the image's SBOM has no package, so it is unknown, not clean")
            }
            ImageState::Pending if client.own_scans().is_none() && Instant::now() < limit => {
                tokio::time::sleep(Duration::from_millis(250)).await
            }
            ImageState::Pending => {
                bail!("the image has not been evaluated; `scanplane run list` says why")
            }
        }
    }
}

/// For a server from before images had a coverage.
async fn find_blind_spots(client: &Client, image: &mut ImageView) -> Result<()> {
    let held = client.call(GET_ADVISORY_STATUS, ()).await?;
    // An advisory that names no release is for all of its distribution's.
    let is_held = |own: &str| {
        held.has_outside_scanner
            || held.ecosystems.contains(own)
            || own.split_once(' ').is_some_and(|(name, _)| held.ecosystems.contains(name))
    };
    image.uncovered_ecosystems =
        image.ecosystems.iter().filter(|own| !is_held(own)).cloned().collect();
    if let Some(caveat) = image.caveat() {
        note(terminal::inert(&format!("warning: {caveat}")));
    }
    Ok(())
}

/// With several images, each gap names its own.
fn together(images: &[EvaluatedImage]) -> Coverage {
    if let [only] = images {
        return only.coverage.clone();
    }
    let all = || images.iter().map(|one| &one.coverage);
    let gaps = images.iter().flat_map(|EvaluatedImage { image, coverage, .. }| {
        coverage.gaps().iter().map(move |gap| Gap {
            message: format!("{}: {}", image_title(&image.metadata), gap.message),
            ..gap.clone()
        })
    });
    Coverage::new(
        all().map(|coverage| coverage.checked).sum(),
        all().map(|coverage| coverage.unchecked).sum(),
        all().filter_map(|coverage| coverage.as_of).min(),
    )
    .with(gaps)
}

fn print_json(images: &[EvaluatedImage], coverage: &Coverage) -> Result<()> {
    #[derive(Serialize)]
    struct Item<'a> {
        #[serde(flatten)]
        finding: &'a Finding,
        digest: &'a ImageDigest,
        platform: Option<&'a str>,
    }
    let items = images.iter().flat_map(|EvaluatedImage { image, findings, .. }| {
        let (digest, platform) = (&image.metadata.digest, image.metadata.platform.as_deref());
        findings.iter().map(move |finding| Item { finding, digest, platform })
    });
    terminal::print_json(
        &json!({"items": Vec::from_iter(items), "next_cursor": null, "coverage": coverage}),
    )
}
