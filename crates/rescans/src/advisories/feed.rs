//! Fetching advisories from the operator's feeds.

use std::time::Duration;

use async_trait::async_trait;
use futures::stream;
use reqwest::header::{ETAG, IF_NONE_MATCH};
use reqwest::{Method, StatusCode};
use scanplane_core::clock::seconds;
use scanplane_matcher::osv::{self, OsvRecords};
use scanplane_matcher::{Advisory, PackageKey};
use scanplane_platform::jobs::{self, Job, JobResult};
use scanplane_platform::outbound::{self, OutboundUrl};
use scanplane_platform::prelude::*;
use scanplane_platform::queue::QueueName;
use scanplane_scans::TaskOutcome;

use super::feed_status::{FeedState, Poll, UNFINISHED};
use super::store::ecosystems_of;
use crate::settings::Feed;
use crate::{RescanMetric, Rescans, cpu};

/// How OSV's bucket lists an ecosystem's records, each with the time of its last change.
const LIST_OF_CHANGES: &str = "/modified_id.csv";
/// With more changes than this, the whole archive is fetched instead.
const MAX_SINGLE_FETCHES: usize = 1000;
const MAX_BYTES: usize = 256 << 20;
/// As long as an invocation can be.
const LEASE: SignedDuration = SignedDuration::from_mins(15);
const TIMEOUT: Duration = Duration::from_secs(240);

#[derive(Serialize, Deserialize)]
#[serde(tag = "chore")]
pub(crate) enum PollFeeds {
    #[serde(rename = "poll_feeds")]
    Due,
}

impl Message for PollFeeds {
    const ACTION: &'static str = "poll_feeds";
    const QUEUE: QueueName = QueueName::Tasks;
    const IDENTIFYING_FIELD: Option<&'static str> = Some("chore");
}

#[async_trait]
impl Job<PollFeeds> for Rescans {
    async fn send_due(&self) -> JobResult {
        let message = PollFeeds::Due.envelope(&TenantId::shared());
        jobs::wake(self.platform(), Some(message).filter(|_| !self.settings.feeds.is_empty()))
            .await;
        Ok(())
    }

    async fn run(&self, _: &TenantId, _: PollFeeds, wind_down: &CancellationToken) -> JobResult {
        let polled = wind_down.run_until_cancelled(self.poll_feeds()).await.transpose()?;
        self.scans.count(polled.map_or(TaskOutcome::OutOfTime, |()| TaskOutcome::Prepared));
        Ok(())
    }
}

impl Rescans {
    /// Polls those that are due. One that fails keeps its place, and is tried again at its next time.
    pub async fn poll_feeds(&self) -> StoreResult<()> {
        // Measured first too, because a poll may take the process down with it.
        let (polls, mut has_polled) = (self.measure_feeds().await?, false);
        let feeds = self.settings.feeds.iter().zip(self.settings.feed_names());
        for ((feed, name), last) in feeds.zip(polls) {
            if last.next_at <= self.platform().now() {
                self.claim_and_poll(feed, &name).await?;
                has_polled = true;
            }
        }
        if has_polled {
            self.measure_feeds().await?;
        }
        Ok(())
    }

    async fn measure_feeds(&self) -> StoreResult<Vec<Poll>> {
        let (feeds, now) = (&self.settings.feeds, self.platform().now());
        let polls = Poll::of_each(self.platform(), feeds).await?;
        let states = polls.iter().zip(feeds).map(|(poll, feed)| poll.state(feed, now));
        let failing = states.filter(|state| *state != FeedState::Current).count();
        self.measure(RescanMetric::FailingFeeds(failing));
        Ok(polls)
    }

    async fn claim_and_poll(&self, feed: &Feed, name: &str) -> StoreResult<()> {
        let platform = self.platform();
        let read = platform.table.get::<Poll>(&Poll::first(feed).key()).await?;
        let (mut claim, now) =
            (read.as_deref().cloned().unwrap_or_else(|| Poll::first(feed)), platform.now());
        if claim.next_at > now {
            return Ok(());
        }
        if claim.is_claimed {
            claim.error = Some(UNFINISHED.to_owned());
        }
        (claim.next_at, claim.is_claimed) = (now + LEASE, true);
        let Some(claimed) = platform.table.save(read.as_ref(), claim).await? else { return Ok(()) };
        let mut unmoved = (*claimed).clone();
        unmoved.next_at = now + seconds(feed.every_seconds);
        (unmoved.error, unmoved.is_claimed) = (None, false);
        let ended = self.poll(feed, name, unmoved.clone()).await.unwrap_or_else(|error| {
            tracing::error!(feed = name, error, "a feed could not be read");
            unmoved.error = Some(error);
            unmoved
        });
        platform.table.save(Some(&claimed), ended).await.map(drop)
    }

    async fn poll(&self, feed: &Feed, name: &str, mut poll: Poll) -> Result<Poll, String> {
        let OsvRecords { advisories, refused, missing, .. } =
            fetch_changes(&feed.url, &mut poll).await?;
        let import = async {
            let (advisories, ecosystems) = cpu::run(advisories.len(), move || {
                let advisories = Vec::from_iter(advisories.into_iter().map(Arc::new));
                let ecosystems = ecosystems_followed(&advisories);
                (advisories, ecosystems)
            })
            .await?;
            super::import_advisories(self.platform(), advisories, missing)
                .await
                .map(|imported| (imported, ecosystems))
        };
        let (imported, ecosystems) = import.await.map_err(|error| {
            // It may name a table or a bucket, and every tenant can read a feed's state.
            tracing::error!(%error);
            "its records could not be stored"
        })?;
        tracing::info!(feed = name, imported.added, imported.updated, refused, "polled a feed");
        poll.ecosystems.extend(ecosystems);
        poll.succeeded_at = Some(self.platform().now());
        poll.error.take().map_or(Ok(poll), Err)
    }
}

/// A record about both npm and Maven is in the feed of each, and so does not show which this is.
fn ecosystems_followed(advisories: &[Arc<Advisory>]) -> BTreeSet<String> {
    fn purl_type(key: &PackageKey) -> Option<&str> {
        key.as_str().split('/').next()
    }
    let is_of_one_type =
        |advisory: &&Arc<Advisory>| BTreeSet::from_iter(advisory.keys().map(purl_type)).len() == 1;
    advisories.iter().filter(is_of_one_type).flat_map(ecosystems_of).collect()
}

/// On a thread of its own, or the leases of the tasks beside it would not be renewed.
async fn parse<T: Send + 'static>(
    body: Vec<u8>,
    parser: impl FnOnce(&[u8]) -> T + Send + 'static,
) -> Result<T, String> {
    tokio::task::spawn_blocking(move || parser(&body)).await.map_err(|panic| panic.to_string())
}

fn read(body: &[u8]) -> Result<OsvRecords, String> {
    osv::read(body).map_err(|cause| cause.to_string())
}

/// Whether it is a whole record, even if one that is refused.
fn has_an_id(body: &[u8]) -> bool {
    #[derive(Deserialize)]
    struct Named {
        #[serde(rename = "id")]
        _id: String,
    }
    body.trim_ascii_start().starts_with(b"{") && serde_json::from_slice::<Named>(body).is_ok()
}

/// Each change's time and file.
fn read_changes(list: &[u8], since: Option<Timestamp>) -> Option<Vec<(Timestamp, String)>> {
    let row = |line: &str| {
        line.trim()
            .split_once(',')
            .and_then(|(time, id)| Some((time.parse::<Timestamp>().ok()?, format!("{id}.json"))))
    };
    let list = String::from_utf8_lossy(list);
    let mut rows: Vec<_> =
        list.lines().filter(|line| !line.trim().is_empty()).map(row).collect::<Option<_>>()?;
    // A record may have joined the list since, under the same time as the cursor.
    rows.retain(|(time, _)| Some(*time) >= since);
    Some(rows)
}

async fn fetch_changes(url: &OutboundUrl, poll: &mut Poll) -> Result<OsvRecords, String> {
    let Some(body) = fetch(url, &mut poll.etag).await? else { return Ok(OsvRecords::default()) };
    let Some(folder) = url.as_str().strip_suffix(LIST_OF_CHANGES) else {
        return parse(body, read).await?;
    };
    let since = poll.cursor;
    let rows = parse(body, move |list| read_changes(list, since)).await?;
    let rows = rows.ok_or("the list of changes has a line that is not a time and an id")?;
    let newest = rows.iter().map(|(time, _)| *time).max().or(poll.cursor);
    let is_whole = poll.cursor.is_none() || rows.len() > MAX_SINGLE_FETCHES;
    let files = if is_whole {
        vec!["all.zip".to_owned()]
    } else {
        rows.into_iter().map(|(_, file)| file).collect()
    };

    let folder = &OutboundUrl::try_from(folder.to_owned())?;
    let mut bodies = stream::iter(files)
        .map(|file| async move { fetch(&folder.join(&file)?, &mut None).await })
        .buffered(16);
    let mut all = OsvRecords::default();
    while let Some(fetched) = bodies.next().await {
        // A record that cannot be fetched is asked for again, but holds back no other.
        let body = match fetched {
            Ok(body) => body,
            Err(cause) => {
                poll.error = Some(cause);
                continue;
            }
        };
        let parser = move |body: &[u8]| match !is_whole && has_an_id(body) {
            // One that is refused would be so every time, and must not keep the cursor from moving.
            true => osv::read_each(body).map_err(|cause| cause.to_string()),
            false => read(body),
        };
        match parse(body.unwrap_or_default(), parser).await? {
            Ok(records) => all.extend(records),
            Err(cause) if is_whole => return Err(cause),
            // A proxy's page, or half a file.
            Err(cause) => {
                poll.error =
                    Some(format!("{} sent something other than a record: {cause}", url.host()))
            }
        }
    }
    // The archive may be older than the list.
    let reached = all.advisories.iter().map(|advisory| advisory.modified).max();
    (poll.cursor, poll.etag) = match poll.error {
        Some(_) => (poll.cursor, None),
        None if is_whole && reached < newest => (reached, None),
        None => (newest, poll.etag.take()),
    };
    Ok(all)
}

/// The feed's content, or `None` if the feed still has this `etag`.
async fn fetch(url: &OutboundUrl, etag: &mut Option<String>) -> Result<Option<Vec<u8>>, String> {
    let request = url.request(Method::GET).map_err(|error| url.explain(error))?.timeout(TIMEOUT);
    let request = etag.iter().fold(request, |request, tag| request.header(IF_NONE_MATCH, tag));
    let reply = request.send().await.map_err(|error| url.explain(error))?;
    match reply.status() {
        StatusCode::NOT_MODIFIED => return Ok(None),
        StatusCode::OK => {
            *etag = reply.headers().get(ETAG).and_then(|tag| tag.to_str().ok()).map(str::to_owned)
        }
        status => return Err(format!("{} answered {status}", url.host())),
    }
    let body = outbound::body_within(reply, MAX_BYTES).await.map_err(|error| url.explain(error))?;
    body.map(Some).ok_or_else(|| format!("{} sent more than {} MiB", url.host(), MAX_BYTES >> 20))
}
