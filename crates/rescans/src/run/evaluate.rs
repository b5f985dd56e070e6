//! Evaluating a shard's images, a batch at a time.
//!
//! Images are read before the intelligence is, and replaced only if they have not changed since. So
//! an evaluation from older advisories never replaces one from newer, and each delta is told once.

use std::sync::Arc;

use async_trait::async_trait;
use futures::future::try_join_all;
use scanplane_platform::blobs::{Blob, BlobKey, Digest};
use scanplane_platform::table::{Stored, Write};
use scanplane_platform::{Error, StoreError, disposal};
use scanplane_scans::itemized::{Batch, Shard};
use scanplane_scans::model::{ErrorClass, Fault, Run};
use tracing::Instrument;

use super::events::{self, Links};
use super::judge::Judge;
use super::plan::List;
use crate::findings::{Counts, Finding, Revision, Verdict};
use crate::images::{self, Image, Report};
use crate::recipe::{Mode, Notify};
use crate::scanner::Calls;
use crate::{Measure, Rescans};

/// Each takes two of a transaction's hundred writes.
const IMAGES_PER_BATCH: usize = 32;
/// What a batch that is refused has to ask the scanner again.
const SCANNER_CALLS_PER_BATCH: usize = 4;

pub(super) struct Evaluator {
    pub rescans: Rescans,
    pub run: Run,
    pub list: List,
}

enum Evaluated {
    Stored(Box<Change>),
    /// It has no package, which is no reason to call it clean.
    Unknown,
    Failed(Fault),
}

struct Change {
    writes: Vec<Write>,
    findings: Option<Blob>,
    replaced: Option<BlobKey>,
    revision: Revision,
}

#[async_trait]
impl Shard for Evaluator {
    async fn batch(&self, first: usize) -> Result<Option<Batch>, Error> {
        let (platform, tenant) = (self.rescans.platform(), &self.run.tenant_id);
        let size = if self.calls().is_some() { SCANNER_CALLS_PER_BATCH } else { IMAGES_PER_BATCH };
        let Some(digests) =
            self.list.digests.get(first..).and_then(|rest| rest.chunks(size).next())
        else {
            return Ok(None);
        };
        let mut batch = Batch { items: digests.len(), ..Batch::default() };
        let mut images = Image::load_many(platform, tenant, digests).await?;
        if let Some(calls) = self.calls().filter(|_| self.list.recipe.mode == Mode::ContentRefresh)
        {
            let mut refreshed = Vec::new();
            for image in images {
                match self.refresh(&calls, &image).await? {
                    Ok(()) => refreshed.push(image.into_inner().card.digest),
                    Err(fault) => batch.faults.push(about(&image, &fault)),
                }
            }
            images = Image::load_many(platform, tenant, &refreshed).await?;
        }

        let judge = self.rescans.judge(tenant).await?;
        let (mut blobs, mut replaced, mut measures) = (Vec::new(), Vec::new(), Vec::new());
        for evaluated in
            try_join_all(images.iter().map(|image| self.evaluate(&judge, image))).await?
        {
            match evaluated {
                Evaluated::Unknown => {}
                Evaluated::Failed(fault) => batch.faults.push(fault),
                Evaluated::Stored(change) => {
                    let Revision { new, to_announce, .. } = &change.revision;
                    batch.stats.completed += 1;
                    batch.stats.deltas += usize::from(!new.is_empty() || !to_announce.is_empty());
                    batch.stats.new_criticals += Counts::of(new).critical;
                    measures
                        .extend(new.iter().map(|found| found.severity).max().map(Measure::Delta));
                    batch.writes.extend(change.writes);
                    blobs.extend(change.findings);
                    replaced.extend(change.replaced);
                }
            }
        }
        batch.stats.failed = batch.faults.len();
        batch.writes.extend(
            disposal::stage(platform, tenant, blobs)
                .instrument(tracing::info_span!("persist"))
                .await?,
        );
        batch.writes.extend(disposal::schedule(tenant, replaced, platform.now() + disposal::GRACE));
        if self.list.is_first && first == 0 {
            measures.push(Measure::FirstVerdict(
                platform.now().duration_since(self.run.started_at).try_into().unwrap_or_default(),
            ));
        }
        let warm = Arc::clone(&self.rescans.warm);
        batch.on_commit =
            Some(Box::new(move || measures.into_iter().for_each(|measure| warm.measure(measure))));
        Ok(Some(batch))
    }
}

impl Evaluator {
    fn calls(&self) -> Option<Calls<'_>> {
        let Self { rescans, run, list } = self;
        let scanner = rescans.settings.scanner.as_ref()?;
        Some(Calls {
            rescans,
            scanner,
            tenant: &run.tenant_id,
            run: &run.id,
            rate_per_second: list.recipe.limits.rate_per_second,
        })
    }

    /// A tag that has moved is followed, which has its new image evaluated by a run of its own.
    async fn refresh(&self, calls: &Calls<'_>, image: &Image) -> Result<Result<(), Fault>, Error> {
        let selection = &self.list.recipe.selection;
        let tags: Vec<_> =
            selection.tags_of(&image.card).filter(|_| selection.resolves_tags).map(Some).collect();
        for tag in if tags.is_empty() { vec![None] } else { tags } {
            match (calls.refresh(&image.card, tag).await, tag) {
                (Err(fault), _) => return Ok(Err(fault)),
                (Ok(digest), Some(tag)) if digest != image.card.digest => {
                    images::follow_tag(self.rescans.platform(), image, tag, &digest).await?
                }
                (Ok(_), _) => {}
            }
        }
        Ok(Ok(()))
    }

    /// What cannot be read fails one image, and not the others of its shard.
    async fn evaluate(
        &self,
        judge: &Judge,
        image: &Stored<Image>,
    ) -> Result<Evaluated, StoreError> {
        self.try_to_evaluate(judge, image).await.or_else(|error| match error {
            StoreError::Corrupt { .. } => {
                tracing::error!(%error, image = %image.card.digest, "an image could not be evaluated");
                let fault = Fault::new(ErrorClass::DataError, "ImageUnreadable", "What is stored of it cannot be read.", "Remove the image, and upload its SBOM again.");
                Ok(Evaluated::Failed(about(image, &fault)))
            }
            _ => Err(error),
        })
    }

    async fn try_to_evaluate(
        &self,
        judge: &Judge,
        image: &Stored<Image>,
    ) -> Result<Evaluated, StoreError> {
        let contents = image.contents(&self.rescans.platform().blobs).await?;
        let (verdicts, links) = match self.calls() {
            None if contents.packages.is_empty() => return Ok(Evaluated::Unknown),
            None => (judge.match_packages(&image.card, &contents), Links::default()),
            Some(calls) => {
                let asking = calls
                    .report(&image.card.digest, self.list.recipe.only_if.policy_revision.as_ref());
                match asking.instrument(tracing::info_span!("report_call")).await {
                    Ok(report) => (
                        judge.adopt(&image.card, &contents, report.findings),
                        Links::new(report.report_url, report.attestation),
                    ),
                    Err(fault) => return Ok(Evaluated::Failed(about(image, &fault))),
                }
            }
        };
        self.change(image, verdicts, links).await.map(Box::new).map(Evaluated::Stored)
    }

    async fn change(
        &self,
        image: &Stored<Image>,
        verdicts: Vec<Verdict>,
        links: Links,
    ) -> Result<Change, StoreError> {
        let (platform, last, now) =
            (self.rescans.platform(), image.report.as_ref(), self.rescans.platform().now());
        let mut rules: Vec<_> = self
            .list
            .rules
            .iter()
            .filter(|(selection, _)| selection.includes(&image.card))
            .map(|(_, rule)| *rule)
            .collect();
        rules.extend(rules.is_empty().then(Notify::default));
        let mut report = Report {
            run_id: self.run.id.clone(),
            evaluated_at: now,
            policy_revision: self.list.recipe.only_if.policy_revision.clone(),
            fingerprint: Digest::of(&verdicts)?,
            findings: last.and_then(|last| last.findings.clone()),
            counts: last.map(|last| last.counts).unwrap_or_default(),
            untold: last.and_then(|last| last.untold),
            url: links.report_url.clone(),
        };
        let (mut revision, mut findings, mut replaced) = (Revision::default(), None, None);
        let is_wanted = |(severity, kev)| rules.iter().any(|rule| rule.wants(severity, kev));
        if last.map_or(!verdicts.is_empty(), |last| {
            last.fingerprint != report.fingerprint || last.untold.is_some_and(is_wanted)
        }) {
            let old = Finding::all_of(&platform.blobs, image).await?;
            revision = Revision::of(
                old,
                verdicts,
                |found| is_wanted((found.severity, found.kev)),
                &self.run.id,
                now,
            );
            let blob = findings
                .insert(Blob::encode(Image::blob_key(&image.tenant_id), &revision.findings)?);
            replaced = report.findings.replace(blob.key.clone());
            (report.counts, report.untold) = (Counts::of(revision.open()), revision.untold());
        }
        let mut writes = vec![Write::replace(
            image,
            &Image { report: Some(report), is_pending: false, ..(**image).clone() },
        )];
        if !revision.to_announce.is_empty() || rules.iter().any(|rule| rule.report_ready) {
            writes.push(Write::create(&events::evaluated(
                &self.run,
                &image.card,
                &revision.to_announce,
                &links,
                now,
            )));
        }
        Ok(Change { writes, findings, replaced, revision })
    }
}

fn about(image: &Image, fault: &Fault) -> Fault {
    Fault::new(
        fault.class,
        &fault.code,
        &format!("{}: {}", image.card.digest, fault.message),
        &fault.remedy,
    )
}
