use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::process::ExitCode;
use std::str::FromStr;

use anyhow::{Context, anyhow};
use axum::http::Method;
use scanplane_matcher::Purl;
use scanplane_matcher::file::MAX_BYTES;
use scanplane_platform::TenantId;
use scanplane_platform::input::decode_text;
use scanplane_platform::wording::count;
use scanplane_rescans::images::{ImageDigest, ImageView, SbomSummary};
use scanplane_rescans::impact::AffectedImage;
use scanplane_scans::runs::RunView;
use serde_json::{Value, json};

use super::flags::joined;
use super::own_run::{self, finish_own_rescans};
use super::{Usage, read_upload, run};
use crate::client::{Client, ClientCommand};
use crate::terminal::{self, image_name, inert, note, print_fields, print_page, relative, say};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Add an image or replace its SBOM, and have it evaluated
    Add(Add),
    /// List images, with counts of their findings
    List {
        #[arg(long)]
        repository: Option<String>,
        /// Only those with such an open finding
        #[arg(long, value_parser = ["kev", "critical", "high", "any"])]
        has: Option<String>,
        /// The most to show [default: all]
        #[arg(long)]
        limit: Option<NonZeroUsize>,
    },
    /// Show an image
    #[command(visible_alias = "get")]
    Show { image: Reference },
    /// Remove an image and its findings
    Remove { image: Reference },
    /// Say which packages an image's entry point uses
    Usage {
        image: Reference,
        /// One purl a line, or - for standard input
        file: PathBuf,
    },
    /// List the images that have a vulnerability, or contain a package
    Affected {
        /// Such as CVE-2021-44228, pkg:npm/lodash or pkg:npm/lodash@4.17.20
        by: String,
    },
    /// Evaluate images again, and wait for the result
    Rescan {
        /// Without any, all of them
        images: Vec<Reference>,
    },
}

#[derive(clap::Args)]
pub struct Add {
    /// Such as ghcr.io/acme/api:1.4@sha256:…, or the digest alone
    image: Reference,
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
}

/// `repository:tag@digest`, with a digest or a tag.
#[derive(Clone)]
pub struct Reference {
    repository: Option<String>,
    tag: Option<String>,
    digest: Option<ImageDigest>,
}

impl FromStr for Reference {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> anyhow::Result<Self> {
        let (name, digest) = match text.trim().split_once('@') {
            Some((name, digest)) => (Some(name), Some(digest)),
            None if text.trim().starts_with("sha256:") => (None, Some(text.trim())),
            None => (Some(text.trim()), None),
        };
        let tagged =
            name.and_then(|name| name.rsplit_once(':')).filter(|(_, tag)| !tag.contains('/'));
        anyhow::ensure!(digest.is_some() || tagged.is_some(), "give a digest, or repository:tag");
        Ok(Self {
            repository: tagged.map(|(repository, _)| repository).or(name).map(str::to_owned),
            tag: tagged.map(|(_, tag)| tag.to_owned()),
            digest: digest.map(str::parse).transpose()?,
        })
    }
}

impl Reference {
    pub(super) async fn digest(&self, client: &Client) -> anyhow::Result<ImageDigest> {
        let Self { repository, tag, digest } = self;
        if let Some(digest) = digest {
            return Ok(digest.clone());
        }
        let mut found = client
            .list::<ImageView>("/images", json!({"repository": repository, "tag": tag}), Some(1))
            .await?
            .items;
        found
            .pop()
            .map(|image| image.card.digest)
            .ok_or_else(|| anyhow!("there is no image {}:{}", joined(repository), joined(tag)))
    }

    async fn path(&self, client: &Client) -> anyhow::Result<String> {
        self.digest(client).await.map(|digest| format!("/images/{digest}"))
    }
}

impl ClientCommand for Command {
    fn scans(&self) -> bool {
        matches!(self, Self::Add(_) | Self::Usage { .. } | Self::Rescan { .. })
    }

    fn may_create(&self, tenant: &TenantId) -> bool {
        matches!(self, Self::Add(_)) || *tenant == TenantId::default()
    }

    async fn run(self, client: &Client) -> anyhow::Result<ExitCode> {
        match self {
            Self::Add(add) => add.run(client).await,
            Self::List { repository, has, limit } => {
                let images = client
                    .list(
                        "/images",
                        json!({"repository": repository, "has": has}),
                        limit.map(NonZeroUsize::get),
                    )
                    .await?;
                client.show(&images, |images| {
                    print_page(
                        images,
                        ["IMAGE", "STATE", "FINDINGS", "CRITICAL", "KEV", "EVALUATED"],
                        row,
                    )
                })
            }
            Self::Show { image } => {
                client.show(&client.get(&image.path(client).await?).await?, print_image)
            }
            Self::Remove { image } => {
                let removed: ImageView =
                    client.call(Method::DELETE, &image.path(client).await?, Value::Null).await?;
                client.show(&removed, |image| {
                    say(format_args!("Removed {}.", image_name(&image.card)))
                })
            }
            Self::Usage { image, file } => {
                let bytes = read_upload(&file, MAX_BYTES)?;
                let text = decode_text(&bytes).map_err(anyhow::Error::msg)?;
                let purls: Vec<_> = text
                    .split(['\r', '\n'])
                    .map(str::trim)
                    .filter(|line| !line.is_empty() && !line.starts_with('#'))
                    .collect();
                anyhow::ensure!(!purls.is_empty(), "{} lists no package", file.display());
                let path = image.path(client).await?;
                client
                    .call::<Value>(Method::PUT, &format!("{path}/usage"), json!({"purls": purls}))
                    .await?;
                finish_own_rescans(client).await?;
                client.show(&client.get(&path).await?, print_image)
            }
            Self::Affected { by } => {
                let affected = client
                    .list::<AffectedImage>("/affected-images", json!({"by": by}), None)
                    .await?;
                let is_of_one_version = by.parse::<Purl>().is_ok_and(|purl| purl.version.is_some());
                client.show(&affected, |affected| {
                    terminal::print_affected(&affected.items);
                    if is_of_one_version && affected.items.is_empty() {
                        note("That is for exactly this version. Leave it out to see them all.");
                    }
                })
            }
            Self::Rescan { images } => {
                let mut digests = Vec::new();
                for image in images {
                    digests.push(
                        client.get::<ImageView>(&image.path(client).await?).await?.card.digest,
                    );
                }
                let started: RunView = client
                    .post("/scheduler/run", json!({"selection": {"digests": digests}}))
                    .await?;
                let ended = match client.own_scans() {
                    Some(scans) => {
                        own_run::follow_or_cancel(scans, &started, super::interrupted()?).await?
                    }
                    None => run::take_up(client, &started.id).await?,
                };
                run::conclude(client, &ended).await
            }
        }
    }
}

impl Add {
    async fn run(self, client: &Client) -> anyhow::Result<ExitCode> {
        let Reference { repository, tag, digest } = self.image;
        let digest = digest.ok_or_else(|| {
            Usage("the image needs its digest, as in repository:tag@sha256:…".to_owned())
        })?;
        let mut query =
            Vec::from_iter(self.repository.or(repository).map(|name| ("repository", name)));
        query.extend(self.namespace.map(|name| ("namespace", name)));
        query.extend(tag.into_iter().chain(self.tag).map(|tag| ("tag", tag)));
        query.extend(self.label.into_iter().map(|label| ("label", label)));
        let path = format!("/images/{digest}/sbom?{}", serde_urlencoded::to_string(query)?);
        let stored = client
            .upload::<SbomSummary>(Method::PUT, &path, read_upload(&self.sbom, MAX_BYTES)?)
            .await;
        let stored = stored.with_context(|| format!("cannot add {}", self.sbom.display()))?;
        finish_own_rescans(client).await?;
        stored
            .warnings
            .iter()
            .for_each(|warning| note(format_args!("warning: {}", inert(warning))));
        client.show(&stored, |&SbomSummary { packages, skipped, .. }| {
            say(format_args!(
                "Stored {}; skipped {} without a name and version.",
                count(packages, "package", "packages"),
                count(skipped, "entry", "entries")
            ))
        })
    }
}

fn row(image: &ImageView) -> [String; 6] {
    let [total, critical, kev] =
        [image.findings.total, image.findings.critical, image.findings.kev]
            .map(|count| count.to_string());
    [
        image_name(&image.card),
        image.state.to_string(),
        total,
        critical,
        kev,
        relative(image.evaluated_at),
    ]
}

fn print_image(image: &ImageView) {
    let (card, counts, sbom) =
        (&image.card, image.findings, image.sbom.clone().unwrap_or_default());
    print_fields([
        ("Digest", card.digest.to_string()),
        ("Repository", inert(&card.repository)),
        ("Namespace", inert(&card.namespace)),
        ("Tags", inert(&joined(&card.tags))),
        (
            "Labels",
            inert(&joined(card.labels.iter().map(|(name, value)| format!("{name}={value}")))),
        ),
        ("Packages", sbom.packages.to_string()),
        ("Warnings", inert(&sbom.warnings.join(" "))),
        ("State", image.state.to_string()),
        ("Evaluated", relative(image.evaluated_at)),
        (
            "Findings",
            format!(
                "{}: {} critical, {} high, {} exploited",
                counts.total, counts.critical, counts.high, counts.kev
            ),
        ),
    ]);
}
