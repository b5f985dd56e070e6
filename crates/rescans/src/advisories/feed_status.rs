//! What is remembered of each feed's polls, and whether the feed is in order.

use scanplane_core::clock::{seconds, seen_from};
use scanplane_core::ids;
use scanplane_core::input::excerpt;
use scanplane_platform::prelude::*;

use crate::settings::{Feed, RescanSettings};

pub(super) const UNFINISHED: &str = "the last poll did not end";
/// Long enough for a poll to wait in the queue, and then to take a whole invocation.
const OVERDUE_AFTER: SignedDuration = SignedDuration::from_mins(30);

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Poll {
    id: u64,
    pub next_at: Timestamp,
    pub etag: Option<String>,
    /// Of the newest change that has been imported.
    pub cursor: Option<Timestamp>,
    pub succeeded_at: Option<Timestamp>,
    /// Of the last poll that ended.
    pub error: Option<String>,
    /// A poll has claimed the feed until `next_at`.
    #[serde(default)]
    pub is_claimed: bool,
    #[serde(default)]
    pub ecosystems: BTreeSet<String>,
}

impl Record for Poll {
    const KIND: &'static str = "feed";

    fn key(&self) -> Key {
        Partition::new(&TenantId::shared(), "feeds").key(self.id)
    }
}

impl Poll {
    pub fn first(feed: &Feed) -> Self {
        Self { id: ids::stable_hash(feed.url.as_str()), ..Self::default() }
    }

    /// In the order of the settings, in one read.
    pub async fn of_each(platform: &Platform, feeds: &[Feed]) -> StoreResult<Vec<Self>> {
        let keys = Vec::from_iter(feeds.iter().map(|feed| Self::first(feed).key()));
        let stored: Vec<Stored<Self>> = platform.table.get_many(&keys).await?;
        let or_stored = |first: Self| {
            stored.iter().find(|poll| poll.id == first.id).map_or(first, |poll| (**poll).clone())
        };
        Ok(feeds.iter().map(Self::first).map(or_stored).collect())
    }

    fn error_at(&self, now: Timestamp) -> Option<&str> {
        if self.is_claimed && self.next_at <= now {
            Some(UNFINISHED)
        } else {
            self.error.as_deref()
        }
    }

    pub fn state(&self, feed: &Feed, now: Timestamp) -> FeedState {
        let is_overdue =
            |last| now.duration_since(last) > seconds(feed.every_seconds) + OVERDUE_AFTER;
        match self.succeeded_at {
            _ if self.error_at(now).is_some() => FeedState::Failing,
            None => FeedState::Unread,
            Some(last) if is_overdue(last) => FeedState::Overdue,
            Some(_) => FeedState::Current,
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum FeedState {
    Current,
    /// The feed's last poll failed.
    Failing,
    /// No poll of it has ended yet.
    #[default]
    Unread,
    /// It should have been polled half an hour ago.
    Overdue,
}

serde_plain::derive_display_from_serialize!(FeedState);

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "Feed")]
pub struct FeedView {
    /// No other feed has it.
    #[serde(default)]
    pub name: String,
    /// In the order of the operator's settings. The rest of a URL may hold a secret.
    pub host: String,
    #[serde(default)]
    pub state: FeedState,
    #[schemars(with = "Option<Time>")]
    pub succeeded_at: Option<Timestamp>,
    /// Of the last poll.
    pub error: Option<String>,
    /// Those that it has brought advisories for.
    #[serde(default)]
    pub ecosystems: BTreeSet<String>,
}

impl FeedView {
    pub(crate) async fn all(platform: &Platform, given: &RescanSettings) -> StoreResult<Vec<Self>> {
        let (polls, now) = (Poll::of_each(platform, &given.feeds).await?, platform.now());
        let view = |((feed, name), poll): ((&Feed, String), Poll)| Self {
            name,
            host: feed.url.host().to_owned(),
            state: poll.state(feed, now),
            succeeded_at: poll.succeeded_at,
            error: poll.error_at(now).map(str::to_owned),
            ecosystems: poll.ecosystems,
        };
        Ok(given.feeds.iter().zip(given.feed_names()).zip(polls).map(view).collect())
    }

    pub(crate) fn gap(&self, now: Timestamp) -> Option<Gap> {
        let last = self.succeeded_at.map_or_else(
            || "It has never been read".to_owned(),
            |time| format!("It was last read {}", seen_from(now, time)),
        );
        let trouble = match self.state {
            FeedState::Current => return None,
            FeedState::Failing => {
                let error = excerpt(self.error.as_deref().unwrap_or_default(), 200);
                format!("fails: {error}. {last}")
            }
            FeedState::Unread => "has not been read yet".to_owned(),
            FeedState::Overdue => format!("is overdue. {last}"),
        };
        let message = format!("The advisory feed {} {trouble}.", self.name);
        Some(Gap::new(GapCode::Feed, 1, message).see("advisory status"))
    }
}
