use std::str::FromStr;

use anyhow::ensure;
use scanplane_api::Endpoint;
use scanplane_api::reply::Json;
use scanplane_client::Fills;
use scanplane_core::coverage::Covered;
use scanplane_core::input::decode_text;
use scanplane_core::page::MAX_LIMIT;
use scanplane_matcher::file::MAX_BYTES;
use scanplane_rescans::coverage::of_pages;
use scanplane_rescans::images::{
    ImageDigest, ImageLocation, ImageRemoval, ImageState, ImageUsage, ImageView, platform_name,
};
use scanplane_rescans::impact::ImpactQuery;
use scanplane_rescans::schedules::AdHocRun;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::flags::joined;
use super::own_run::{self, finish_own_rescans};
use super::{UsageError, read_upload, run};
use crate::commands::prelude::*;
use crate::terminal::{image_name, print_fields};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Add an image or replace its SBOM, and have it evaluated
    Add(Add),
    /// List images, with counts of their findings
    List {
        #[arg(long)]
        repository: Option<String>,
        /// Only those with such an open finding
        #[arg(long, value_parser = ["kev", "malicious", "critical", "high", "any"])]
        has: Option<String>,
        /// With gravity, the worst come first
        #[arg(long, value_parser = ["digest", "gravity"])]
        sort: Option<String>,
        /// The most to show [default: all, or the worst 200]
        #[arg(long)]
        limit: Option<NonZeroUsize>,
    },
    /// Show an image
    #[command(visible_alias = "get")]
    Show { image: ImageReference },
    /// Remove an image and its findings, or take it out of one of its repositories
    Remove { image: ImageReference },
    /// Say which packages an image's entry point uses
    Usage {
        image: ImageReference,
        /// One purl a line, or - for standard input
        file: PathBuf,
    },
    /// List the images that have a vulnerability, or contain a package
    Affected {
        /// Such as CVE-2021-44228, log4j-core, pkg:npm/lodash or pkg:npm/lodash@4.17.20
        by: String,
    },
    /// Evaluate images again, and wait for the result
    Rescan {
        /// Without any, all of them
        images: Vec<ImageReference>,
    },
}

#[derive(clap::Args)]
pub struct Add {
    /// Such as ghcr.io/acme/api:1.4@sha256:…, or the digest alone
    image: ImageReference,
    /// CycloneDX, SPDX or Syft JSON, or - for standard input
    sbom: PathBuf,
    #[arg(long)]
    repository: Option<String>,
    #[arg(long)]
    namespace: Option<String>,
    /// May be repeated
    #[arg(long)]
    tag: Vec<String>,
    /// May be repeated
    #[arg(long, value_name = "NAME=VALUE")]
    label: Vec<String>,
    /// Such as linux/arm64; a tag then names one image of each platform
    #[arg(long, value_parser = platform)]
    platform: Option<String>,
}

pub(super) fn platform(text: &str) -> Result<String, &'static str> {
    platform_name(text).ok_or("expected a platform such as linux/amd64 or linux/arm/v7")
}

/// Up to `limit` items, with the coverage of each page that they came in.
pub(super) async fn list_with_coverage<In, T: DeserializeOwned + Serialize>(
    client: &Client,
    list: Endpoint<In, Json<Covered<Page<T>>>>,
    parts: impl Fills<In>,
    limit: Option<usize>,
) -> Result<(Page<T>, Vec<Coverage>)> {
    let mut coverages = Vec::new();
    let keep = |reply: &mut Covered<_>| {
        coverages.push(std::mem::take(&mut reply.coverage));
        Ok(())
    };
    Ok((client.list_with(list, parts, limit, keep).await?.answer, coverages))
}

/// `repository:tag@digest`, with a digest or a tag.
#[derive(Clone)]
pub struct ImageReference {
    repository: Option<String>,
    tag: Option<String>,
    digest: Option<ImageDigest>,
}

impl FromStr for ImageReference {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> Result<Self> {
        let (name, digest) = match text.trim().split_once('@') {
            Some((name, digest)) => (Some(name), Some(digest)),
            None if text.trim().starts_with("sha256:") => (None, Some(text.trim())),
            None => (Some(text.trim()), None),
        };
        let tagged =
            name.and_then(|name| name.rsplit_once(':')).filter(|(_, tag)| !tag.contains('/'));
        ensure!(digest.is_some() || tagged.is_some(), "give a digest, or repository:tag");
        Ok(Self {
            repository: tagged.map(|(repository, _)| repository).or(name).map(str::to_owned),
            tag: tagged.map(|(_, tag)| tag.to_owned()),
            digest: digest.map(str::parse).transpose()?,
        })
    }
}

impl ImageReference {
    /// At least one. A tag names an image for each platform.
    pub(super) async fn images(&self, client: &Client) -> Result<Vec<ImageView>> {
        let Self { repository, tag, digest } = self;
        if let Some(digest) = digest {
            return Ok(vec![self.as_named(client.call(GET_IMAGE, digest).await?)]);
        }
        let query = Unvalidated([("repository", repository), ("tag", tag)]);
        let found = client.list(LIST_IMAGES, query, None).await?.answer.items;
        ensure!(!found.is_empty(), "there is no image {}:{}", joined(repository), joined(tag));
        Ok(found)
    }

    async fn the_image(&self, client: &Client) -> Result<ImageView> {
        match <[ImageView; 1]>::try_from(self.images(client).await?) {
            Ok([image]) => Ok(image),
            Err(several) => {
                let choices = several.iter().map(|ImageView { metadata, .. }| {
                    format!("\n  {} ({})", metadata.digest, joined(&metadata.platform))
                });
                bail!(
                    "the tag names an image for each platform; give one's digest:{}",
                    String::from_iter(choices)
                )
            }
        }
    }

    /// With the repository that was typed first among its own.
    pub(super) fn as_named(&self, image: ImageView) -> ImageView {
        ImageView {
            metadata: image.metadata.seen_from(self.repository.as_deref().unwrap_or_default()),
            ..image
        }
    }

    async fn remove(&self, client: &Client) -> Result<ExitCode> {
        let metadata = self.the_image(client).await?.metadata;
        let only_from = self.repository.as_ref().filter(|_| !metadata.also_in.is_empty());
        // It may also be in repositories that the caller is not shown.
        let named = self.repository.as_ref().filter(|own| **own == metadata.repository);
        let removal = ImageRemoval { repository: only_from.or(named).cloned() };
        let image = client.call(REMOVE_IMAGE, (&metadata.digest, &removal)).await?;
        client.show(&image, |image| match only_from {
            None => say(format_args!("Removed {}.", image_name(&metadata))),
            Some(repository) => say(format_args!(
                "Took it out of {}. It is still {}.",
                inert(repository),
                image_name(&image.metadata)
            )),
        })
    }
}

impl ClientCommand for Command {
    fn lists_by(&self) -> Option<Permission> {
        matches!(self, Self::List { .. } | Self::Affected { .. }).then_some(Permission::ImagesRead)
    }

    fn scans(&self) -> bool {
        matches!(self, Self::Add(_) | Self::Usage { .. } | Self::Rescan { .. })
    }

    fn may_create(&self, tenant: &TenantId) -> bool {
        matches!(self, Self::Add(_)) || *tenant == TenantId::default()
    }

    async fn run(self, client: &Client) -> Result<ExitCode> {
        match self {
            Self::Add(add) => add.run(client).await,
            Self::List { repository, has, sort, limit } => {
                // Each page of the worst has gone through every image.
                let is_by_severity = sort.as_deref() == Some("gravity");
                let limit =
                    limit.map(NonZeroUsize::get).or(is_by_severity.then_some(MAX_LIMIT as usize));
                let query = Unvalidated([("repository", repository), ("has", has), ("sort", sort)]);
                let (answer, mut coverages) =
                    list_with_coverage(client, LIST_IMAGES, query, limit).await?;
                if is_by_severity {
                    coverages.truncate(1);
                }
                let images = Covered { answer, coverage: of_pages(coverages) };
                let code = client.show(&images, terminal::print_images)?;
                check_kev(client, &images.answer.items).await?;
                Ok(code)
            }
            Self::Show { image } => show(client, image.the_image(client).await?).await,
            Self::Remove { image } => image.remove(client).await,
            Self::Usage { image, file } => {
                let bytes = read_upload(&file, MAX_BYTES)?;
                let text = decode_text(&bytes).map_err(anyhow::Error::msg)?;
                let purls: Vec<_> = text
                    .split(['\r', '\n'])
                    .map(str::trim)
                    .filter(|line| !line.is_empty() && !line.starts_with('#'))
                    .map(str::to_owned)
                    .collect();
                ensure!(!purls.is_empty(), "{} lists no package", file.display());
                let digest = image.the_image(client).await?.metadata.digest;
                client.call(PUT_USAGE, (&digest, &ImageUsage { purls: Some(purls) })).await?;
                finish_own_rescans(client).await?;
                show(client, client.call(GET_IMAGE, &digest).await?).await
            }
            Self::Affected { by } => {
                let query = ImpactQuery { by: by.clone() };
                let (answer, mut coverages) =
                    list_with_coverage(client, LIST_AFFECTED, &query, None).await?;
                let affected = Covered { answer, coverage: coverages.pop().unwrap_or_default() };
                // An npm scope starts with an `@` too.
                let is_of_one_version = by
                    .rsplit_once('@')
                    .is_some_and(|(name, _)| !name.is_empty() && !name.ends_with('/'));
                client.show(&affected, |affected| {
                    terminal::print_affected(affected);
                    if is_of_one_version && affected.answer.items.is_empty() {
                        note("That is for exactly this version. Leave it out to see them all.");
                    }
                })
            }
            Self::Rescan { images } => {
                let mut digests = Vec::new();
                for image in images {
                    let named = image.images(client).await?;
                    digests.extend(named.into_iter().map(|image| image.metadata.digest));
                }
                let mut wanted = AdHocRun::default();
                wanted.selection.digests.extend(digests.iter().cloned());
                let started = client.call(START_RESCAN, &wanted).await?.run;
                let ended = match client.own_scans() {
                    Some(scans) => {
                        own_run::follow_or_cancel(scans, &started, super::interrupted()?).await?
                    }
                    None => run::take_up(client, &started.id).await?,
                };
                let code = run::conclude(client, &ended).await?;
                warn_of_what_is_not_covered(client, &digests).await?;
                Ok(code)
            }
        }
    }
}

async fn show(client: &Client, image: ImageView) -> Result<ExitCode> {
    let code = client.show(&image, print_image)?;
    check_kev(client, &[image]).await?;
    Ok(code)
}

async fn check_kev(client: &Client, images: &[ImageView]) -> Result<()> {
    if images.iter().any(|image| image.findings.total > 0) {
        terminal::warn_if_kev_is_missing(&client.call(GET_ADVISORY_STATUS, ()).await?);
    }
    Ok(())
}

/// Without `digests`, in all the images.
async fn warn_of_what_is_not_covered(client: &Client, digests: &[ImageDigest]) -> Result<()> {
    if digests.is_empty() {
        // The first page of the worst counts every image. An older server cannot sort.
        match client.list(LIST_IMAGES, Unvalidated([("sort", "gravity")]), Some(1)).await {
            Ok(worst) => terminal::warn_of_gaps(&worst.coverage),
            Err(error) => note(inert(&format!("warning: what was covered is not known: {error}"))),
        }
    }
    for digest in digests {
        let image = client.call(GET_IMAGE, digest).await?;
        if let Some(caveat) = image.caveat() {
            note(format_args!(
                "warning: {}: {}",
                terminal::image_title(&image.metadata),
                inert(&caveat)
            ));
        }
    }
    Ok(())
}

impl Add {
    async fn run(self, client: &Client) -> Result<ExitCode> {
        let ImageReference { repository, tag, digest } = self.image;
        let digest = digest.ok_or_else(|| {
            UsageError("the image needs its digest, as in repository:tag@sha256:…".to_owned())
        })?;
        let mut query =
            Vec::from_iter(self.repository.or(repository).map(|name| ("repository", name)));
        query.extend(self.namespace.map(|name| ("namespace", name)));
        query.extend(tag.into_iter().chain(self.tag).map(|tag| ("tag", tag)));
        query.extend(self.label.into_iter().map(|label| ("label", label)));
        let has_platform = self.platform.is_some();
        query.extend(self.platform.map(|platform| ("platform", platform)));
        let upload = (&digest, Unvalidated(query), read_upload(&self.sbom, MAX_BYTES)?);
        let stored = client.call(PUT_SBOM, upload).await;
        let stored = stored.with_context(|| format!("cannot add {}", self.sbom.display()))?;
        finish_own_rescans(client).await?;
        let summary = &stored.summary;
        terminal::print_warnings(&summary.warnings);
        if !stored.moved_tags.is_empty() && !has_platform {
            note("If both are one release for different platforms, add each with --platform.");
        }
        client.show(&stored, |_| {
            say(format_args!(
                "Stored {}; skipped {} without a package URL or a version.",
                count(summary.packages, "package", "packages"),
                count(summary.skipped, "entry", "entries")
            ))
        })
    }
}

fn describe_findings(image: &ImageView) -> String {
    let counts = image.findings;
    let mut found = format!(
        "{}: {} critical, {} high, {} exploited",
        counts.total, counts.critical, counts.high, counts.kev
    );
    for (count, kind) in [(counts.malicious, "malicious"), (counts.unrated, "unrated")] {
        if count > 0 {
            found += &format!(", {count} {kind}");
        }
    }
    match (image.caveat(), image.state) {
        (Some(caveat), _) if counts.total == 0 && image.coverage.checked == 0 => caveat,
        (Some(caveat), _) => format!("{found}; {caveat}"),
        (None, ImageState::Evaluated) => found,
        (None, _) if counts.total == 0 => "not known yet".to_owned(),
        (None, _) => format!("{found}; from an earlier evaluation"),
    }
}

fn print_image(image: &ImageView) {
    let (metadata, sbom) = (&image.metadata, image.sbom.clone().unwrap_or_default());
    let tagged = |ImageLocation { repository, tags, .. }: &ImageLocation| match tags.is_empty() {
        true => repository.clone(),
        false => format!("{repository} ({})", joined(tags)),
    };
    print_fields([
        ("Digest", metadata.digest.to_string()),
        ("Repository", inert(&metadata.repository)),
        ("Namespace", inert(&metadata.namespace)),
        ("Tags", inert(&joined(&metadata.tags))),
        ("Also in", inert(&joined(metadata.also_in.iter().map(tagged)))),
        ("Platform", inert(&joined(&metadata.platform))),
        (
            "Labels",
            inert(&joined(metadata.labels.iter().map(|(name, value)| format!("{name}={value}")))),
        ),
        ("Packages", sbom.packages.to_string()),
        ("Skipped", joined((sbom.skipped > 0).then(|| count(sbom.skipped, "entry", "entries")))),
        ("Warnings", inert(&sbom.warnings.join(" "))),
        ("State", image.state.to_string()),
        ("Evaluated", relative(image.evaluated_at)),
        (
            "Advisories",
            joined(image.coverage.as_of.map(|date| format!("from {}", relative(Some(date))))),
        ),
        ("Findings", inert(&describe_findings(image))),
    ]);
    terminal::warn_of_gaps(&image.coverage);
}
