//! Evaluating a shard's images, a batch at a time.
//!
//! Images are read before the intelligence is, and replaced only if they have not changed since. So
//! an evaluation from older advisories never replaces one from newer, and each delta is told once.

use async_trait::async_trait;
use futures::future::try_join_all;
use scanplane_matcher::Match;
use scanplane_platform::disposal;
use scanplane_platform::prelude::*;
use scanplane_scans::connector::{Batch, Shard};
use scanplane_scans::model::{ErrorClass, Fault, Run};
use tracing::Instrument;

use super::events::{self, Links};
use super::judge::MatchOutcome;
use super::plan::ImageShard;
use super::{ImageMatcher, Stats};
use crate::coverage::{AdvisoryCoverage, Undecided};
use crate::findings::{Finding, FindingCounts, FindingStatus, FindingsUpdate, notified_as};
use crate::images::{self, Image, ImageMetadata, ImageReport};
use crate::scanner::Calls;
use crate::spec::{Notify, RescanMode};
use crate::{RescanMetric, Rescans, cpu};

/// Each is written with its event, so no more than 48 would fit a transaction.
const IMAGES_PER_BATCH: usize = 32;
/// What a batch that is refused has to ask the scanner again.
const SCANNER_CALLS_PER_BATCH: usize = 4;

pub(super) struct Evaluator {
    pub rescans: Rescans,
    pub run: Run,
    pub list: ImageShard,
}

enum Evaluated {
    Stored(Box<ImageChange>),
    /// It has no package, which is no reason to call it clean.
    Unknown,
    Failed(Fault),
}

struct ImageChange {
    writes: Vec<Write>,
    findings: Option<Blob>,
    replaced: Option<BlobKey>,
    revision: FindingsUpdate,
    is_covered: bool,
}

#[async_trait]
impl Shard for Evaluator {
    async fn batch(&self, first: usize) -> Result<Option<Batch>> {
        let (platform, tenant) = (self.rescans.platform(), &self.run.tenant_id);
        let size = if self.calls().is_some() { SCANNER_CALLS_PER_BATCH } else { IMAGES_PER_BATCH };
        let Some(digests) =
            self.list.digests.get(first..).and_then(|rest| rest.chunks(size).next())
        else {
            return Ok(None);
        };
        let mut batch = Batch { items: digests.len(), ..Batch::default() };
        let mut images = Image::load_many(platform, tenant, digests).await?;
        if let Some(calls) =
            self.calls().filter(|_| self.list.spec.mode == RescanMode::ContentRefresh)
        {
            let mut refreshed = Vec::new();
            for image in images {
                match self.refresh(&calls, &image).await? {
                    Ok(()) => refreshed.push(image.into_inner().metadata.digest),
                    Err(fault) => batch.faults.push(about(&image, &fault)),
                }
            }
            images = Image::load_many(platform, tenant, &refreshed).await?;
        }

        // Before the judge, so that an event never claims advisories that its verdicts lacked.
        let basis = self.rescans.basis().await?;
        let (judge, mut not_covered) = (self.rescans.judge(tenant).await?, 0);
        let mut stats = Stats::default();
        let (mut blobs, mut replaced, mut measures) = (Vec::new(), Vec::new(), Vec::new());
        for evaluated in
            try_join_all(images.iter().map(|image| self.evaluate(&judge, &basis, image))).await?
        {
            match evaluated {
                Evaluated::Unknown => not_covered += 1,
                Evaluated::Failed(fault) => batch.faults.push(fault),
                Evaluated::Stored(change) => {
                    let FindingsUpdate { new, to_announce, .. } = &change.revision;
                    stats.completed += 1;
                    not_covered += usize::from(!change.is_covered);
                    stats.deltas += usize::from(!new.is_empty() || !to_announce.is_empty());
                    stats.new_criticals += FindingCounts::of(new).critical;
                    measures.extend(
                        new.iter().map(|found| found.severity).max().map(RescanMetric::Delta),
                    );
                    batch.writes.extend(change.writes);
                    blobs.extend(change.findings);
                    replaced.extend(change.replaced);
                }
            }
        }
        stats.failed = batch.faults.len();
        (batch.stats, batch.is_urgent) = (stats.into(), stats.deltas > 0);
        measures.extend((not_covered > 0).then_some(RescanMetric::NotCovered(not_covered)));
        batch.writes.extend(
            disposal::stage(platform, tenant, blobs)
                .instrument(tracing::info_span!("persist"))
                .await?,
        );
        batch.writes.extend(disposal::schedule(tenant, replaced, platform.now() + disposal::GRACE));
        if self.list.is_first && first == 0 {
            measures.push(RescanMetric::FirstVerdict(
                platform.now().duration_since(self.run.started_at).try_into().unwrap_or_default(),
            ));
        }
        let meter = Arc::clone(&self.rescans.meter);
        batch.on_commit = Some(Box::new(move || measures.into_iter().for_each(&*meter)));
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
            rate_per_second: list.spec.limits.rate_per_second,
        })
    }

    /// A tag that has moved is followed, which has its new image evaluated by a run of its own.
    async fn refresh(&self, calls: &Calls<'_>, image: &Image) -> Result<Result<(), Fault>> {
        let selection = &self.list.spec.selection;
        for metadata in self.to_pull(calls, &image.metadata) {
            let tags = selection.among(&metadata.tags).filter(|_| selection.resolves_tags);
            let tags = Vec::from_iter(tags.map(Some));
            // A registry resolves a tag to one image, which would take it from the other platforms.
            let by_digest = tags.is_empty() || metadata.platform.is_some();
            for tag in if by_digest { vec![None] } else { tags } {
                match (calls.refresh(&metadata, tag).await, tag) {
                    (Err(fault), _) => return Ok(Err(fault)),
                    (Ok(digest), Some(tag)) if digest != metadata.digest => {
                        let platform = self.rescans.platform();
                        images::follow_tag(platform, &image.tenant_id, &metadata, tag, &digest)
                            .await?
                    }
                    (Ok(_), _) => {}
                }
            }
        }
        Ok(Ok(()))
    }

    /// The image as each selected repository that may be pulled from names it. Without tags to
    /// follow, one is enough. If there is none, the pull from its first says why.
    fn to_pull(&self, calls: &Calls<'_>, image: &ImageMetadata) -> Vec<ImageMetadata> {
        let selection = &self.list.spec.selection;
        let selected = image.locations().filter(|own| selection.includes_location(*own));
        let mut cards = Vec::from_iter(selected.map(|own| image.clone().seen_from(own.repository)));
        cards.retain(|metadata| calls.scanner.registries.contains_key(metadata.place().0));
        if !selection.resolves_tags {
            cards.truncate(1);
        }
        if cards.is_empty() { vec![image.clone()] } else { cards }
    }

    /// What cannot be read fails one image, and not the others of its shard.
    async fn evaluate(
        &self,
        judge: &ImageMatcher,
        basis: &AdvisoryCoverage,
        image: &Stored<Image>,
    ) -> StoreResult<Evaluated> {
        self.try_to_evaluate(judge, basis, image).await.or_else(|error| match error {
            StoreError::Corrupt { .. } => {
                tracing::error!(%error, image = %image.metadata.digest, "an image could not be evaluated");
                let fault = Fault::new(ErrorClass::DataError, "ImageUnreadable", "What is stored of it cannot be read.", "Remove the image, and upload its SBOM again.");
                Ok(Evaluated::Failed(about(image, &fault)))
            }
            _ => Err(error),
        })
    }

    async fn try_to_evaluate(
        &self,
        judge: &ImageMatcher,
        basis: &AdvisoryCoverage,
        image: &Stored<Image>,
    ) -> StoreResult<Evaluated> {
        let contents = image.contents(&self.rescans.platform().blobs).await?;
        let mut evaluated = Image { is_pending: false, ..(**image).clone() };
        if evaluated.lacks_package_counts() {
            evaluated.count_packages(&contents);
        }
        let (judged, links) = match self.calls() {
            None if contents.packages.is_empty() => return Ok(Evaluated::Unknown),
            None => (judge.match_packages(&image.metadata, contents).await?, Links::default()),
            Some(calls) => {
                let asking = calls.report(
                    &image.metadata.digest,
                    self.list.spec.only_if.policy_revision.as_ref(),
                );
                match asking.instrument(tracing::info_span!("report_call")).await {
                    Ok(report) => (
                        judge.adopt(&image.metadata, contents, report.findings).await?,
                        Links::new(report.report_url, report.attestation),
                    ),
                    Err(fault) => return Ok(Evaluated::Failed(about(image, &fault))),
                }
            }
        };
        let change = self.change(basis, image, evaluated, judged, links).await?;
        Ok(Evaluated::Stored(Box::new(change)))
    }

    async fn change(
        &self,
        basis: &AdvisoryCoverage,
        image: &Stored<Image>,
        mut evaluated: Image,
        MatchOutcome { verdicts, possible }: MatchOutcome,
        links: Links,
    ) -> StoreResult<ImageChange> {
        let (platform, last, now) =
            (self.rescans.platform(), image.report.as_ref(), self.rescans.platform().now());
        let mut rules: Vec<_> = self
            .list
            .rules
            .iter()
            .filter(|(selection, _)| selection.includes(&image.metadata))
            .map(|(_, rule)| *rule)
            .collect();
        rules.extend(rules.is_empty().then(Notify::default));
        let (fingerprint, verdicts) =
            cpu::run(verdicts.len(), move || (Digest::of(&verdicts), verdicts)).await?;
        let open = verdicts.iter().filter(|verdict| verdict.status == FindingStatus::Open);
        let counts = FindingCounts::of(open.map(|verdict| &verdict.found));
        let mut report = ImageReport {
            run_id: self.run.id.clone(),
            evaluated_at: now,
            policy_revision: self.list.spec.only_if.policy_revision.clone(),
            fingerprint: fingerprint?,
            findings: last.and_then(|last| last.findings.clone()),
            counts,
            untold: last.and_then(|last| last.untold),
            url: links.report_url.clone(),
            undecided: Undecided::of(&possible),
        };
        let (mut revision, mut findings, mut replaced) = (FindingsUpdate::default(), None, None);
        let is_wanted = |(severity, kev)| rules.iter().any(|rule| rule.wants(severity, kev));
        if last.map_or(!verdicts.is_empty(), |last| {
            last.fingerprint != report.fingerprint || last.untold.is_some_and(is_wanted)
        }) {
            let old = Finding::all_of(&platform.blobs, image).await?;
            let (rules, run, key) =
                (rules.clone(), self.run.id.clone(), Image::blob_key(&image.tenant_id));
            let revise = cpu::run(old.len() + verdicts.len(), move || {
                let is_wanted = |found: &Match| {
                    rules.iter().any(|rule| rule.wants(notified_as(found), found.kev))
                };
                let revision = FindingsUpdate::of(old, verdicts, is_wanted, &run, now);
                Blob::encode(key, &revision.findings).map(|blob| (revision, blob))
            });
            let (revised, blob) = revise.await??;
            replaced = report.findings.replace(blob.key.clone());
            report.untold = revised.untold();
            (revision, findings) = (revised, Some(blob));
        }
        evaluated.report = Some(report);
        let coverage = basis.of_image(&evaluated);
        let mut writes = vec![Write::replace(image, &evaluated)];
        if !revision.to_announce.is_empty() || rules.iter().any(|rule| rule.report_ready) {
            writes.push(Write::create(&events::evaluated(
                &self.run,
                &image.metadata,
                &revision.to_announce,
                &links,
                &coverage,
                now,
            )));
        }
        let is_covered = coverage.gaps().iter().all(|gap| gap.code == GapCode::Feed);
        Ok(ImageChange { writes, findings, replaced, revision, is_covered })
    }
}

fn about(image: &Image, fault: &Fault) -> Fault {
    Fault::new(
        fault.class,
        &fault.code,
        &format!("{}: {}", image.metadata.digest, fault.message),
        &fault.remedy,
    )
}
