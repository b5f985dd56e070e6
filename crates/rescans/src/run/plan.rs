//! Choosing a run's images, putting the urgent ones first, and dealing them into shards.

use std::time::Instant;

use scanplane_core::ids;
use scanplane_platform::disposal;
use scanplane_platform::prelude::*;
use scanplane_scans::connector::BatchPlan;
use scanplane_scans::model::{Run, Trigger};
use scanplane_scans::run_requests::RunRequest;
use tracing::Instrument;

use super::RescanRequest;
use crate::findings::Finding;
use crate::images::{Image, ImageDigest};
use crate::index::{FoldedNotes, Presence};
use crate::run::RescanTrigger;
use crate::spec::{Notify, RescanSpec, Selection};
use crate::{RescanMetric, Rescans, Stats, cpu};

const DEFAULT_PARALLELISM: u32 = 8;
/// Fewer are not worth a task of their own.
const IMAGES_PER_SHARD: usize = 16;
/// How long what a run without a schedule carries over waits.
const WINDOW: SignedDuration = SignedDuration::from_secs(60);

/// One task's work.
#[derive(Serialize, Deserialize)]
pub(super) struct ImageShard {
    #[serde(rename = "recipe")]
    pub spec: RescanSpec,
    /// An image is told of by those that select it, or without any by the default.
    pub rules: Vec<(Selection, Notify)>,
    pub digests: Vec<ImageDigest>,
    pub is_first: bool,
}

/// What a schedule's last run had no room for.
#[derive(Serialize, Deserialize)]
struct CarriedOver {
    tenant_id: TenantId,
    scope_id: ScopeId,
    digests: BlobKey,
}

fn carried_key(tenant: &TenantId, scope: &ScopeId) -> Key {
    Partition::new(tenant, "images-carried").key(scope)
}

impl Record for CarriedOver {
    const KIND: &'static str = "carried-images";

    fn key(&self) -> Key {
        carried_key(&self.tenant_id, &self.scope_id)
    }
}

/// Each candidate, with whether it is urgent, and how many times they were selected in all.
type Candidates = (BTreeMap<ImageDigest, bool>, usize);

pub(super) async fn agenda(
    rescans: &Rescans,
    run: &Run,
    spec: RescanSpec,
    requests: Vec<RescanRequest>,
) -> Result<BatchPlan> {
    let (platform, tenant) = (rescans.platform(), &run.tenant_id);
    let (candidates, hits) = resolve(rescans, run, &spec.selection, requests)
        .instrument(tracing::info_span!("resolve"))
        .await?;
    let read = match &run.scope_id {
        Some(scope) => platform.table.get::<CarriedOver>(&carried_key(tenant, scope)).await?,
        None => None,
    };
    let carried: Vec<ImageDigest> = match &read {
        Some(read) => platform.blobs.get(&read.digests).await?,
        None => Vec::new(),
    };
    let turns = BTreeMap::from_iter(carried.iter().zip(0..));

    let attempts = run.workload.as_ref().map_or(&[][..], |workload| &workload.input.attempts);
    let mut ranked = Vec::new();
    for digests in Vec::from_iter(candidates.keys().cloned()).chunks(1000) {
        for image in Image::load_many(platform, tenant, digests).await? {
            let (digest, last) =
                (&image.metadata.digest, image.report.as_ref().filter(|_| !image.is_pending));
            if spec.only_if.admits(last, run.started_at)
                && last.is_none_or(|last| !attempts.contains(&last.run_id))
            {
                let counts = last.map(|last| last.counts).unwrap_or_default();
                // What was carried over keeps its turn before even the urgent, which could otherwise starve it.
                let turn = turns.get(digest).copied().unwrap_or(usize::MAX);
                let claims =
                    [candidates.get(digest) == Some(&true), counts.kev > 0, counts.critical > 0];
                ranked.push((
                    turn,
                    claims.map(|claim| !claim),
                    last.map(|last| last.evaluated_at),
                    digest.clone(),
                ));
            }
        }
    }
    ranked.sort();
    let mut queued: Vec<_> = ranked.into_iter().map(|(.., digest)| digest).collect();
    let rest = queued.split_off(
        queued.len().min(spec.limits.max_jobs.unwrap_or(rescans.settings.max_jobs) as usize),
    );
    let stats = Stats {
        candidates: hits,
        deduped: candidates.len(),
        queued: queued.len(),
        carried_over: rest.len(),
        ..Stats::default()
    };
    rescans.measure(RescanMetric::Planned {
        mode: spec.mode,
        selected: stats.deduped,
        enqueued: stats.queued,
    });

    let rules = match spec.notify {
        None if run.scope_id.is_none() && !queued.is_empty() => {
            rescans.notify_rules(tenant).await?
        }
        own => Vec::from_iter(own.map(|rule| (Selection::default(), rule))),
    };
    let writes = carry(platform, run, &spec, read, rest).await?;
    let shard = |(position, digests)| {
        Blob::encode(
            Image::blob_key(tenant),
            &ImageShard {
                spec: spec.clone(),
                rules: rules.clone(),
                digests,
                is_first: position == 0,
            },
        )
    };
    let shards =
        deal(queued, spec.limits.parallelism.unwrap_or(DEFAULT_PARALLELISM)).enumerate().map(shard);
    Ok(BatchPlan { shards: shards.collect::<Result<_, _>>()?, stats: stats.into(), writes })
}

async fn resolve(
    rescans: &Rescans,
    run: &Run,
    selection: &Selection,
    requests: Vec<RescanRequest>,
) -> StoreResult<Candidates> {
    if run.trigger.trigger_type == RescanTrigger::Upload.into() {
        // These runs come with every note, and so look after the index, which they do not need.
        rescans.fold_index(&run.tenant_id, FoldedNotes::Sparingly).await;
        return Ok(tally(
            requests.into_iter().flat_map(|request| request.digests).map(|digest| (digest, false)),
        ));
    }
    if requests.is_empty() && *selection == Selection::default() {
        rescans.fold_index(&run.tenant_id, FoldedNotes::Eagerly).await;
    }
    let (began, index) = (Instant::now(), rescans.index(&run.tenant_id).await?);
    let presence = if rescans.settings.usage_only { Presence::Used } else { Presence::Contained };
    let mut hits = Vec::new();
    if requests.is_empty() {
        let (index, selection) = (Arc::clone(&index), selection.clone());
        let found = cpu::run(index.size(), move || {
            let selected = index.cards().filter(|metadata| selection.includes(metadata));
            Vec::from_iter(selected.map(|metadata| (metadata.digest.clone(), false)))
        });
        hits.extend(found.await?);
    }
    for mut request in requests {
        if !request.exploited.is_empty() && rescans.settings.scanner.is_some() {
            request.digests.extend(
                with_findings_of(rescans.platform(), &run.tenant_id, &request.exploited).await?,
            );
        } else if !request.exploited.is_empty() {
            let keys = rescans.intelligence().await?.keys_of(request.exploited.clone()).await?;
            request.revised_keys.extend(keys.iter().cloned());
            request.urgent_keys.extend(keys);
        }
        let index = Arc::clone(&index);
        let found = cpu::run(index.size() + request.keys.len(), move || {
            let urgent: BTreeSet<_> = index
                .with_any(&request.urgent_keys, presence)
                .map(|metadata| &metadata.digest)
                .collect();
            let digests = request.resolve(&index, presence).into_iter();
            Vec::from_iter(digests.map(|digest| (digest.clone(), urgent.contains(digest))))
        });
        hits.extend(found.await?);
    }
    rescans.measure(RescanMetric::Resolved(began.elapsed()));
    Ok(tally(hits))
}

/// Only an external scanner's reports say which images have a vulnerability.
async fn with_findings_of(
    platform: &Platform,
    tenant: &TenantId,
    names: &BTreeSet<String>,
) -> StoreResult<Vec<ImageDigest>> {
    let images = platform.table.query::<Image>(Query::of(Image::partition(tenant)));
    let named = images.map_ok(|image| async move {
        let findings = Finding::all_of(&platform.blobs, &image).await?;
        Ok(findings
            .iter()
            .any(|finding| names.contains(&finding.verdict.found.id))
            .then(|| image.into_inner().metadata.digest))
    });
    Ok(named.try_buffered(32).try_collect::<Vec<_>>().await?.into_iter().flatten().collect())
}

fn tally(hits: impl IntoIterator<Item = (ImageDigest, bool)>) -> Candidates {
    let (mut candidates, mut count) = Candidates::default();
    for (digest, is_urgent) in hits {
        *candidates.entry(digest).or_default() |= is_urgent;
        count += 1;
    }
    (candidates, count)
}

/// By the hash of their digests. Each shard keeps their order, and none is empty.
fn deal(digests: Vec<ImageDigest>, parallelism: u32) -> impl Iterator<Item = Vec<ImageDigest>> {
    let mut shards =
        vec![Vec::new(); digests.len().div_ceil(IMAGES_PER_SHARD).min(parallelism as usize)];
    for digest in digests {
        let shard = ids::stable_hash(digest.as_str()) as usize % shards.len();
        shards[shard].push(digest);
    }
    shards.into_iter().filter(|shard| !shard.is_empty())
}

/// The writes that leave `rest` to the schedule's next run, or to a run request of its own.
async fn carry(
    platform: &Platform,
    run: &Run,
    spec: &RescanSpec,
    read: Option<Stored<CarriedOver>>,
    rest: Vec<ImageDigest>,
) -> StoreResult<Vec<Write>> {
    let (tenant, now) = (&run.tenant_id, platform.now());
    let replaced = Vec::from_iter(read.as_ref().map(|read| read.digests.clone()));
    let mut writes = Vec::from_iter(disposal::schedule(tenant, replaced, now + disposal::GRACE));
    match &run.scope_id {
        _ if rest.is_empty() => writes.extend(read.as_ref().map(Write::delete)),
        Some(scope) => {
            let blob = Blob::encode(Image::blob_key(tenant), &rest)?;
            writes.push(Write::put(
                read.as_ref(),
                &CarriedOver {
                    tenant_id: tenant.clone(),
                    scope_id: scope.clone(),
                    digests: blob.key.clone(),
                },
            ));
            writes.extend(disposal::stage(platform, tenant, vec![blob]).await?);
        }
        None => {
            let mut order = RunRequest::new(
                platform,
                tenant,
                run.connector_kind.clone(),
                Trigger { triggered_by_run_id: Some(run.id.clone()), ..run.trigger.clone() },
                json!(spec),
            )
            .await?;

            order.at = now + WINDOW;
            writes.push(Write::create(
                &RescanRequest::for_images(rest).added_to(platform, order).await?,
            ));
        }
    }
    Ok(writes)
}
