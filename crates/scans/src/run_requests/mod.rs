//! Runs that have no scope.
//!
//! A [`RunRequest`] is committed with the change that calls for it. Each trigger has a few slots of its
//! own, so no run request waits behind a schedule. Those that wait for a slot become one run.

mod slots;

use futures::future;
use scanplane_core::ids;
use scanplane_inventory::Category;
use scanplane_platform::jobs;
use scanplane_platform::prelude::*;
use scanplane_platform::queue::Envelope;
use scanplane_platform::table::{DueEntry, Transaction, batch_size};
use scanplane_platform::telemetry::TraceParent;
use scanplane_platform::tenants;

use self::slots::TriggerSlots;
use crate::message::{self, StartRequestedRuns};
use crate::model::{
    Extent, KindName, PendingPlan, Run, RunInput, RunOutcome, ScopeExtent, Status, Trigger,
    TriggerType, Workload,
};
use crate::{ScanLimits, Scans, claim, events};

pub const MAX_SHARDS: u32 = 32;
const BUDGET: SignedDuration = SignedDuration::from_hours(1);
/// A long one counts twice. The other writes start or end the run, and carry its work over.
const MAX_REQUESTS_PER_RUN: usize = batch_size(1, 19);
/// After 1, 2, 4… minutes, so for eight and a half hours.
const MAX_ATTEMPTS: usize = 10;

/// One of [`TenantId::shared`] is for every tenant that has [subscribed](subscribe).
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RunRequest {
    pub tenant_id: TenantId,
    id: String,
    kind: KindName,
    trigger: Trigger,
    /// Its keys are what a scope's would be.
    coverage: InlineOrBlob<ScopeExtent>,
    #[serde(rename = "demand")]
    pub input: RunInput,
    pub at: Timestamp,
}

impl Record for RunRequest {
    const KIND: &'static str = "order";

    fn key(&self) -> Key {
        Partition::new(&self.tenant_id, "orders")
            .key(format_args!("{}#{}", self.trigger.trigger_type, self.id))
    }

    fn due_at(&self) -> Option<Timestamp> {
        Some(self.at)
    }
}

impl RunRequest {
    /// Due now, with no request yet.
    pub async fn new(
        platform: &Platform,
        tenant: &TenantId,
        kind: KindName,
        trigger: Trigger,
        keys: Value,
    ) -> StoreResult<Self> {
        let global_categories = [Category::named(kind.as_str())].into();
        let coverage = ScopeExtent { keys, extent: Extent::default(), global_categories };
        let (coverage, at) =
            (InlineOrBlob::store(&platform.blobs, tenant, coverage).await?, platform.now());
        Ok(Self {
            tenant_id: tenant.clone(),
            id: ids::time_ordered(at),
            kind,
            trigger,
            coverage,
            input: RunInput::default(),
            at,
        })
    }

    /// A long request is kept in a blob, which passes from the run request to its run and is then collected.
    pub async fn add_request(&mut self, platform: &Platform, request: Value) -> StoreResult<()> {
        let request =
            InlineOrBlob::store_for(platform, &self.tenant_id, self.key(), request).await?;
        self.input.requests.push(request);
        Ok(())
    }

    /// How many writes it takes to turn it into a run.
    fn writes_to_start(&self) -> usize {
        1 + self.input.requests.iter().filter(|request| request.is_held()).count()
    }

    /// Has it started now, rather than after the next tick. Call it once it is committed.
    pub async fn announce(&self, platform: &Platform) {
        jobs::wake(platform, [announcement(&self.tenant_id, &self.trigger.trigger_type)]).await;
    }

    fn can_join(&self, first: &Self) -> bool {
        let is_fresh = self.input.attempts.is_empty() && first.input.attempts.is_empty();
        is_fresh
            && (&self.kind, &self.trigger, &self.coverage)
                == (&first.kind, &first.trigger, &first.coverage)
    }

    fn into_run(self, limits: ScanLimits, now: Timestamp) -> Run {
        Run {
            id: RunId::generate(now),
            tenant_id: self.tenant_id,
            instance_id: InstanceId::built_in(self.kind.as_str()),
            scope_id: None,
            categories: vec![Category::named(self.kind.as_str())],
            connector_kind: self.kind,
            coverage: self.coverage,
            selection: None,
            retry_causes: Vec::new(),
            replaces_errors_of: Vec::new(),
            discovery: Some(PendingPlan::Awaited),
            workload: Some(Workload { input: self.input, ..Workload::default() }),
            lanes: MAX_SHARDS,
            trigger: self.trigger,
            started_at: now,
            deadline: now + BUDGET,
            expires_at: limits.expiry_of_run(now),
            swept_at: now,
            stop: None,
            trace: TraceParent::of(&tracing::Span::current()),
            outcome: None,
        }
    }
}

#[derive(Serialize, Deserialize)]
struct Subscriber(TenantId);

impl Subscriber {
    fn partition() -> Partition {
        Partition::new(&TenantId::shared(), "subscribers")
    }
}

impl Record for Subscriber {
    const KIND: &'static str = "subscriber";

    fn key(&self) -> Key {
        Self::partition().key(&self.0)
    }
}

/// Once this has returned, the tenant gets every shared run request.
pub async fn subscribe(platform: &Platform, tenant: &TenantId) -> StoreResult<()> {
    let subscriber = Subscriber(tenant.clone());
    if platform.table.get::<Subscriber>(&subscriber.key()).await?.is_none() {
        platform.table.save(None, subscriber).await?;
    }
    Ok(())
}

/// Starts the requested run without storing the request.
pub async fn start_now(scans: &Scans, actor: &Actor, order: RunRequest) -> Result<Run> {
    let platform = &scans.platform;
    let run = order.into_run(claim::limits_of(scans, &actor.tenant).await?, platform.now());

    transact(&platform.table, async |tx| {
        let slots = TriggerSlots::load(platform, &actor.tenant, &run.trigger.trigger_type).await?;
        slots.require_room()?;
        start(platform, &tx, &run, vec![slots.take(&run.id)], Some(actor)).await?;
        Ok(run.clone())
    })
    .await
}

/// Starts the tenant's due run requests, as far as there are slots. Safe to repeat and to race.
pub async fn dispatch(scans: &Scans, tenant: &TenantId, only: Option<TriggerType>) -> Result<()> {
    let queues = match only {
        Some(trigger) => [(tenant.clone(), trigger)].into(),
        None => due_queues(&scans.platform).await?,
    };
    for (_, trigger) in queues.iter().filter(|(own, _)| own == tenant) {
        while start_next(scans, tenant, trigger).await? {}
    }
    Ok(())
}

/// Says whether there was both a request that is due and a slot for it.
async fn start_next(scans: &Scans, tenant: &TenantId, trigger: &TriggerType) -> Result<bool> {
    let platform = &scans.platform;

    transact(&platform.table, async |tx| {
        let slots = TriggerSlots::load(platform, tenant, trigger).await?;
        if slots.require_room().is_err() {
            return Ok(false);
        }
        let due = due(platform, tenant, trigger).await?;
        let Some((first, others)) = due.split_first() else { return Ok(false) };
        if *tenant == TenantId::shared() {
            pass_on(platform, first).await?;
            return Ok(true);
        }
        // Its requests wait, so that nothing is missed once it is active again.
        let owner = tenants::get(platform, tenant).await?;
        if !owner.is_active() {
            return Ok(false);
        }
        let (mut merged, mut writes) = ((**first).clone(), vec![Write::delete(first)]);
        let mut cost = first.writes_to_start();
        for order in others.iter().filter(|order| order.can_join(first)) {
            cost += order.writes_to_start();
            if cost > MAX_REQUESTS_PER_RUN {
                break;
            }
            merged.input.requests.extend_from_slice(&order.input.requests);
            merged.input.reasons.extend_from_slice(&order.input.reasons);
            writes.push(Write::delete(order));
        }
        let run =
            merged.into_run(scans.settings.limits.of(&owner, &platform.editions), platform.now());
        writes.push(slots.take(&run.id));
        start(platform, &tx, &run, writes, None).await?;
        Ok(true)
    })
    .await
}

fn queue_of(tenant: &TenantId, trigger: &TriggerType) -> Query {
    Query::of(Partition::new(tenant, "orders")).with_prefix(format!("{trigger}#"))
}

async fn due(
    platform: &Platform,
    tenant: &TenantId,
    trigger: &TriggerType,
) -> StoreResult<Vec<Stored<RunRequest>>> {
    let query = queue_of(tenant, trigger);
    let (orders, now) = (
        platform.table.query::<RunRequest>(query.in_pages_of(MAX_REQUESTS_PER_RUN)),
        platform.now(),
    );
    // The clock that dated a new run request may be a little ahead of this one.
    let is_due =
        |order: &Stored<RunRequest>| future::ready(order.at <= now + SignedDuration::from_secs(1));
    orders.try_filter(is_due).take(MAX_REQUESTS_PER_RUN).try_collect().await
}

/// If it is interrupted some tenants get a second copy, which finds nothing new.
async fn pass_on(platform: &Platform, shared: &Stored<RunRequest>) -> StoreResult<()> {
    let requests = shared.input.requests.iter().map(|request| request.load(&platform.blobs));
    let requests = &future::try_join_all(Vec::from_iter(requests)).await?;
    let subscribers = platform.table.query::<Subscriber>(Query::of(Subscriber::partition()));
    let passing = subscribers.try_for_each_concurrent(16, |subscriber| async move {
        let mut own = RunRequest { tenant_id: subscriber.into_inner().0, ..(**shared).clone() };
        // A blob has one holder, so each tenant gets a copy.
        own.input.requests.clear();
        for request in requests {
            own.add_request(platform, request.clone()).await?;
        }
        let _ = platform.table.commit([Write::create(&own)]).await?;
        own.announce(platform).await;
        Ok(())
    });
    passing.await?;
    platform.table.commit([Write::delete(shared)]).await.map(drop)
}

async fn start(
    platform: &Platform,
    tx: &Transaction<'_>,
    run: &Run,
    mut writes: Vec<Write>,
    by: Option<&Actor>,
) -> StoreResult<()> {
    writes.extend([
        Write::create(run),
        Write::create(&by.into_iter().fold(events::run_started(run), Event::by)),
    ]);
    writes.extend(hand_requests(run, Some(run.key()), run.started_at));
    tx.commit(writes).await?;
    jobs::wake(platform, message::first_tasks(run)).await;
    Ok(())
}

/// The writes that leave the blobs of the run's requests to `holder`, or let them go.
fn hand_requests(run: &Run, holder: Option<Key>, now: Timestamp) -> Vec<Write> {
    let requests = run.workload.iter().flat_map(|workload| &workload.input.requests);
    requests.filter_map(|request| request.hand_to(&run.tenant_id, holder.clone(), now)).collect()
}

/// The writes that free an ended run's slot, and request again what it left undone, or if it was
/// cancelled drop what it carried over. Whoever asked
/// for a run by hand sees how it ended, and may ask again.
pub(crate) async fn end(
    platform: &Platform,
    run: &Run,
    outcome: &RunOutcome,
) -> StoreResult<Vec<Write>> {
    let mut writes = vec![
        TriggerSlots::load(platform, &run.tenant_id, &run.trigger.trigger_type)
            .await?
            .free(&run.id),
    ];
    let mut input = run.workload.clone().unwrap_or_default().input;
    input.attempts.push(run.id.clone());
    if outcome.status == Status::Cancelled {
        let mut waiting =
            platform.table.query::<RunRequest>(queue_of(&run.tenant_id, &run.trigger.trigger_type));
        while let Some(order) = waiting.try_next().await? {
            writes.extend(
                (order.trigger.triggered_by_run_id.as_ref() == Some(&run.id))
                    .then(|| Write::delete(&order)),
            );
        }
    }
    let mut heir = None;
    let is_unfinished = !matches!(outcome.status, Status::Succeeded | Status::Cancelled);
    if is_unfinished
        && run.trigger.trigger_type != TriggerType::ManualApi
        && input.attempts.len() < MAX_ATTEMPTS
    {
        let at = outcome.ended_at + SignedDuration::from_mins(1 << (input.attempts.len() - 1));
        let trigger = Trigger { triggered_by_run_id: Some(run.id.clone()), ..run.trigger.clone() };
        let keys = run.coverage.load(&platform.blobs).await?.keys;
        let again =
            RunRequest::new(platform, &run.tenant_id, run.connector_kind.clone(), trigger, keys)
                .await?;
        heir = Some(again.key());
        writes.push(Write::create(&RunRequest { input, at, ..again }));
    }
    writes.extend(hand_requests(run, heir, outcome.ended_at));
    Ok(writes)
}

/// The tenant's runs that have no scope and have not ended.
pub async fn in_flight(platform: &Platform, tenant: &TenantId) -> StoreResult<Vec<RunId>> {
    TriggerSlots::all_runs(platform, tenant).await
}

pub(crate) fn announcement(tenant: &TenantId, trigger: &TriggerType) -> Envelope {
    StartRequestedRuns { trigger: Some(trigger.clone()) }.envelope(tenant)
}

pub(crate) async fn announce_due(platform: &Platform) -> StoreResult<()> {
    let queues = due_queues(platform).await?;
    jobs::wake(
        platform,
        Vec::from_iter(queues.iter().map(|(tenant, trigger)| announcement(tenant, trigger))),
    )
    .await;
    Ok(())
}

/// Each tenant and trigger with a run request that is due.
async fn due_queues(platform: &Platform) -> StoreResult<BTreeSet<(TenantId, TriggerType)>> {
    let queues = platform.table.due::<RunRequest>(platform.now()).map(|due| {
        let DueEntry { tenant, key, .. } = due?;
        let trigger = serde_plain::from_str(key.sort().split('#').next().unwrap_or_default());
        Ok((tenant, trigger.map_err(|error| StoreError::corrupt(&key, error))?))
    });
    queues.try_collect().await
}
