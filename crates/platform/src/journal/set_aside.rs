//! The events that a consumer has not got: listing them, sending them again, and giving them up.
//!
//! Webhooks are the operator's, so a tenant learns a webhook's id and nothing of its URL.

use futures::future;
use scanplane_core::input::excerpt;
use scanplane_core::wording::count;

use super::consumer::BUS;
use super::delivery::Delivery;
use super::head::{JournalHead, ResendState};
use super::{AuditEntry, Event, EventPosition, Journal};
use crate::event_types;
use crate::prelude::*;

/// A receiver that is being restarted is no news.
const FAILING_SHOWS_AFTER: SignedDuration = SignedDuration::from_mins(5);
const MAX_COUNTED: usize = 100;
/// With their event, they fit one transaction.
const MAX_DISCARDED_AT_ONCE: usize = 90;

event_types! {
    RESEND_REQUESTED = "scanplane.journal.v1.ResendRequested" => ResendRequested<'a> { consumers: &'a [String] }
    EVENTS_DISCARDED = "scanplane.journal.v1.EventsDiscarded" => EventsDiscarded<'a> {
        events: Vec<BTreeMap<&'a str, &'a String>>,
    }
}

/// An event that one consumer refused, and has been passed over for.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "SetAsideEvent")]
pub struct SetAside {
    pub tenant_id: TenantId,
    /// `bus`, or a webhook's id.
    pub consumer: String,
    pub sequence: u64,
    pub event_id: String,
    #[serde(rename = "type")]
    pub event_type: String,
    /// The consumer's last answer.
    pub cause: String,
    #[schemars(with = "Time")]
    pub refused_at: Timestamp,
}

impl SetAside {
    pub(super) fn of(entry: &AuditEntry, consumer: &str, cause: String, now: Timestamp) -> Self {
        Self {
            tenant_id: entry.tenant_id.clone(),
            consumer: consumer.to_owned(),
            sequence: entry.sequence,
            event_id: entry.id.clone(),
            event_type: entry.event_type.clone(),
            cause,
            refused_at: now,
        }
    }

    pub(super) fn partition(tenant: &TenantId) -> Partition {
        Partition::new(tenant, "set-aside")
    }

    pub(super) fn sort_key(consumer: &str, sequence: u64) -> String {
        format!("{consumer}#{}", AuditEntry::sort_key(sequence))
    }
}

impl Record for SetAside {
    const KIND: &'static str = "set-aside";

    fn key(&self) -> Key {
        Self::partition(&self.tenant_id).key(Self::sort_key(&self.consumer, self.sequence))
    }
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "UndeliveredEvents")]
pub struct Undelivered {
    #[serde(flatten)]
    pub page: Page<SetAside>,
    /// Sums them up, and names each consumer that is down, whose events wait and are not listed.
    pub gaps: Vec<Gap>,
    /// The host of each webhook, by its id. Empty, except for the operator.
    pub hosts: BTreeMap<String, String>,
}

/// By consumer, and then oldest first.
pub async fn undelivered(
    journal: &Journal,
    actor: &Actor,
    page: PageRequest<(String, u64)>,
) -> StoreResult<Undelivered> {
    let (platform, tenant) = (&journal.platform, &actor.tenant);
    let after = page
        .after
        .map(|(consumer, sequence)| SetAside::sort_key(&excerpt(&consumer, 64), sequence));
    let query = Query::of(SetAside::partition(tenant)).after(after).in_pages_of(page.limit + 1);
    let records = platform.table.query::<SetAside>(query);
    let records =
        records.map_ok(|one| ((one.consumer.clone(), one.sequence), Some(one.into_inner())));
    let shown = Delivery::all(journal, tenant).into_iter().filter(|_| actor.is_operator());
    let hosts = shown.filter_map(|own| Some((own.id, own.consumer.host()?.to_owned()))).collect();
    let page = Page::collect(records, page.limit, usize::MAX).await?;
    Ok(Undelivered { page, gaps: gaps(journal, tenant).await?, hosts })
}

/// What keeps the tenant's events from having all been delivered. It takes two reads.
pub async fn gaps(journal: &Journal, tenant: &TenantId) -> StoreResult<Vec<Gap>> {
    let platform = &journal.platform;
    let query = Query::of(SetAside::partition(tenant)).in_pages_of(MAX_COUNTED);
    let mut records = platform.table.query::<SetAside>(query).take(MAX_COUNTED);
    let mut set_aside = 0;
    while let Some(read) = records.next().await {
        match read {
            Ok(_) | Err(StoreError::Corrupt { .. }) => set_aside += 1,
            Err(error) => return Err(error),
        }
    }
    let gap = |count, message: String| {
        Gap::new(GapCode::Undelivered, count, message).see("audit undelivered")
    };
    let mut gaps = Vec::from_iter((set_aside > 0).then(|| {
        let bound = if set_aside == MAX_COUNTED { "At least " } else { "" };
        let events = count(set_aside, "event was", "events were");
        gap(set_aside, format!("{bound}{events} refused by a webhook or the bus, and set aside."))
    }));

    let head = match JournalHead::load(platform, tenant).await {
        Err(StoreError::Corrupt { .. }) => {
            let message = "The journal's head is damaged, so no event is being delivered.";
            gaps.push(Gap::new(GapCode::Undelivered, 1, message).see("audit verify"));
            return Ok(gaps);
        }
        loaded => loaded?.1,
    };
    for Delivery { id, .. } in Delivery::all(journal, tenant) {
        let Some(cursor) = head.cursors.get(&id) else { continue };
        let waiting = head.last.sequence.saturating_sub(cursor.delivered) as usize;
        if let Some(since) = cursor.failing_since
            && since + FAILING_SHOWS_AFTER <= platform.now()
            && waiting > 0
        {
            let name = if id == BUS { "the event bus" } else { &id };
            let events = count(waiting, "event waits", "events wait");
            let message = format!("Delivery to {name} has failed since {since:.0}; {events}.");
            gaps.push(gap(waiting, message));
        }
    }
    Ok(gaps)
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct Resending {
    /// Those that have events set aside, and will be sent them.
    pub consumers: Vec<String>,
}

/// Has the relay give each set-aside event one more attempt: those of `consumer`, or all.
pub async fn resend(journal: &Journal, actor: &Actor, consumer: Option<&str>) -> Result<Resending> {
    let (platform, tenant) = (&journal.platform, &actor.tenant);
    let mut known = Vec::from_iter(Delivery::all(journal, tenant).into_iter().map(|own| own.id));
    if let Some(named) = consumer {
        known.retain(|id| id == named);
        if known.is_empty() {
            return Err(Error::not_found("consumer of events", excerpt(named, 80)));
        }
    }
    let mut consumers = Vec::new();
    for id in known {
        let own = Query::of(SetAside::partition(tenant)).with_prefix(format!("{id}#"));
        let first = platform.table.query::<SetAside>(own.in_pages_of(1)).try_next().await?;
        consumers.extend(first.map(|_| id));
    }
    if consumers.is_empty() {
        return Ok(Resending { consumers });
    }

    transact(&platform.table, async |tx| {
        let ((read, mut head), now) = (JournalHead::load(platform, tenant).await?, platform.now());
        let data = ResendRequested { consumers: &consumers };
        let event = Event::new(tenant, RESEND_REQUESTED, "events", now, data).by(actor);
        let resend = ResendState { request: event.id.clone(), after: 0 };
        head.resends.extend(consumers.iter().map(|id| (id.clone(), resend.clone())));
        head.due = Some(now);
        let writes = [Write::put(read.as_ref(), &head), Write::create(&event)];
        tx.commit(writes).await?;
        Ok(Resending { consumers: consumers.clone() })
    })
    .await
}

/// Which set-aside events to give up. With neither field, all of them.
#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Discard {
    /// `bus`, or a webhook's id.
    pub consumer: Option<String>,
    pub event: Option<EventPosition>,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct Discarded {
    pub discarded: usize,
    /// Whether to ask again for the rest.
    pub has_more: bool,
}

/// The events stay in the journal. Only the reminder that a consumer lacks them goes.
pub async fn discard(
    platform: &Platform,
    actor: &Actor,
    Discard { consumer, event }: Discard,
) -> StoreResult<Discarded> {
    let (tenant, mut query) = (&actor.tenant, Query::of(SetAside::partition(&actor.tenant)));
    if let Some(consumer) = consumer {
        query = query.with_prefix(format!("{}#", excerpt(&consumer, 64)));
    }
    let records = platform.table.query::<SetAside>(query);
    let chosen = records.try_filter(|one| {
        future::ready(event.is_none_or(|EventPosition(own)| own == one.sequence))
    });
    let mut chosen: Vec<_> = chosen.take(MAX_DISCARDED_AT_ONCE + 1).try_collect().await?;
    let has_more = chosen.len() > MAX_DISCARDED_AT_ONCE;
    chosen.truncate(MAX_DISCARDED_AT_ONCE);

    if !chosen.is_empty() {
        let named =
            chosen.iter().map(|one| [("consumer", &one.consumer), ("id", &one.event_id)].into());
        let data = EventsDiscarded { events: named.collect() };
        let event = Event::new(tenant, EVENTS_DISCARDED, "events", platform.now(), data).by(actor);
        let mut writes = Vec::from_iter(chosen.iter().map(|one| Write::remove(one.key())));
        writes.push(Write::create(&event));
        let _ = platform.table.commit(writes).await?;
    }
    Ok(Discarded { discarded: chosen.len(), has_more })
}
