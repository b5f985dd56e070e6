//! Fetching advisories from the operator's feeds.

use std::time::Duration;

use futures::{StreamExt, future, stream};
use jiff::{SignedDuration, Timestamp};
use reqwest::header::{ETAG, IF_NONE_MATCH};
use reqwest::{Method, StatusCode};
use scanplane_matcher::osv::{self, Records};
use scanplane_platform::clock::{Time, seconds};
use scanplane_platform::outbound::{self, Endpoint};
use scanplane_platform::table::{Key, Partition, Record};
use scanplane_platform::{StoreError, TenantId, ids};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::Rescans;
use crate::settings::Feed;

/// How OSV's bucket lists an ecosystem's records, each with the time of its last change.
const LIST_OF_CHANGES: &str = "/modified_id.csv";
/// With more changes than this, the whole archive is fetched instead.
const MAX_SINGLE_FETCHES: usize = 1000;
const MAX_BYTES: usize = 256 << 20;
/// As long as an invocation can be.
const LEASE: SignedDuration = SignedDuration::from_mins(15);
const TIMEOUT: Duration = Duration::from_secs(240);

#[derive(Clone, Default, Serialize, Deserialize)]
struct Poll {
    id: u64,
    next_at: Timestamp,
    etag: Option<String>,
    /// Of the newest change that has been imported.
    cursor: Option<Timestamp>,
    succeeded_at: Option<Timestamp>,
    error: Option<String>,
}

impl Record for Poll {
    const KIND: &'static str = "feed";

    fn key(&self) -> Key {
        Partition::new(&TenantId::shared(), "feeds").key(self.id)
    }
}

impl Poll {
    fn first(feed: &Feed) -> Self {
        Self { id: ids::stable_hash(feed.url.as_str()), ..Self::default() }
    }
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "Feed")]
pub struct FeedView {
    /// In the order of the operator's settings. The rest of a URL may hold a secret.
    pub host: String,
    #[schemars(with = "Option<Time>")]
    pub succeeded_at: Option<Timestamp>,
    /// Of the last poll.
    pub error: Option<String>,
}

impl Rescans {
    pub(super) async fn feeds(&self) -> Result<Vec<FeedView>, StoreError> {
        let view = async |feed: &Feed| {
            let poll = self.platform().table.get::<Poll>(&Poll::first(feed).key()).await?;
            let Poll { succeeded_at, error, .. } = poll.as_deref().cloned().unwrap_or_default();
            Ok(FeedView { host: feed.url.host().to_owned(), succeeded_at, error })
        };
        future::try_join_all(self.settings.feeds.iter().map(view)).await
    }

    /// One that fails keeps its place, and is tried again at its next time.
    pub(crate) async fn poll_due_feeds(&self) -> Result<(), StoreError> {
        let platform = self.platform();
        for feed in &self.settings.feeds {
            let read = platform.table.get::<Poll>(&Poll::first(feed).key()).await?;
            let (last, now) =
                (read.as_deref().cloned().unwrap_or_else(|| Poll::first(feed)), platform.now());
            if last.next_at > now {
                continue;
            }
            let claim = Poll {
                next_at: now + LEASE,
                error: Some("the last poll has not ended".to_owned()),
                ..last
            };
            let Some(claimed) = platform.table.save(read.as_ref(), claim).await? else { continue };
            let unmoved = Poll {
                next_at: now + seconds(feed.every_seconds),
                error: None,
                ..(*claimed).clone()
            };
            let ended = self.poll(feed, unmoved.clone()).await.unwrap_or_else(|error| {
                tracing::error!(feed = feed.url.host(), error, "a feed could not be read");
                Poll { error: Some(error), ..unmoved }
            });
            platform.table.save(Some(&claimed), ended).await?;
        }
        Ok(())
    }

    async fn poll(&self, feed: &Feed, mut poll: Poll) -> Result<Poll, String> {
        let records = fetch_changes(&feed.url, &mut poll).await?;
        let imported = super::import(self.platform(), records).await.map_err(|error| {
            // It may name a table or a bucket, and every tenant can read a feed's state.
            tracing::error!(%error);
            "its records could not be stored"
        })?;
        tracing::info!(
            feed = feed.url.host(),
            imported.added,
            imported.updated,
            imported.refused,
            "polled a feed"
        );
        match poll.error {
            Some(cause) => Err(cause),
            None => Ok(Poll { succeeded_at: Some(self.platform().now()), ..poll }),
        }
    }
}

/// On a thread of its own, or the leases of the tasks beside it would not be renewed.
async fn read(body: Vec<u8>) -> Result<Records, String> {
    let read = tokio::task::spawn_blocking(move || osv::read(&body)).await;
    read.map_err(|panic| panic.to_string())?.map_err(|cause| cause.to_string())
}

async fn fetch_changes(url: &Endpoint, poll: &mut Poll) -> Result<Records, String> {
    let Some(body) = fetch(url, &mut poll.etag).await? else { return Ok(Records::default()) };
    let Some(folder) = url.as_str().strip_suffix(LIST_OF_CHANGES) else {
        return read(body).await;
    };
    let list = String::from_utf8_lossy(&body);
    let row = |line: &str| {
        line.trim()
            .split_once(',')
            .and_then(|(time, id)| Some((time.parse::<Timestamp>().ok()?, format!("{id}.json"))))
    };
    let rows: Option<Vec<_>> =
        list.lines().filter(|line| !line.trim().is_empty()).map(row).collect();
    let mut rows = rows.ok_or("the list of changes has a line that is not a time and an id")?;
    // A record may have joined the list since, under the same time as the cursor.
    rows.retain(|(time, _)| Some(*time) >= poll.cursor);
    let newest = rows.iter().map(|(time, _)| *time).max().or(poll.cursor);
    let is_whole = poll.cursor.is_none() || rows.len() > MAX_SINGLE_FETCHES;
    let files = if is_whole {
        vec!["all.zip".to_owned()]
    } else {
        rows.into_iter().map(|(_, file)| file).collect()
    };

    let folder = &Endpoint::try_from(folder.to_owned())?;
    let mut bodies = stream::iter(files)
        .map(|file| async move { fetch(&folder.join(&file)?, &mut None).await })
        .buffered(16);
    let mut all = Records::default();
    while let Some(fetched) = bodies.next().await {
        // A record that cannot be fetched is asked for again, but holds back no other.
        let body = match fetched {
            Ok(body) => body,
            Err(cause) => {
                poll.error = Some(cause);
                continue;
            }
        };
        let body = body.unwrap_or_default();
        let is_a_record = !is_whole
            && serde_json::from_slice::<Value>(&body).is_ok_and(|json| json["id"].is_string());
        match read(body).await {
            Ok(records) => {
                all.advisories.extend(records.advisories);
                all.refused += records.refused;
            }
            Err(cause) if is_whole => return Err(cause),
            // It would be refused every time, and keep the cursor from moving.
            Err(cause) if is_a_record => {
                tracing::warn!(feed = url.host(), cause, "a record was refused");
                all.refused += 1;
            }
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

/// `None` if it still has this `etag`.
async fn fetch(url: &Endpoint, etag: &mut Option<String>) -> Result<Option<Vec<u8>>, String> {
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
