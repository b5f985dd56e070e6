//! Where to find the changes that no task of a run has in its result.

use futures::future;
use futures::stream::BoxStream;
use scanplane_platform::prelude::*;

use crate::slice::{self, Category, SliceId, TargetId};

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum ChangeCause {
    #[default]
    Scan,
    /// A graph was ingested.
    Ingest,
    /// Someone released a deletion that the guard held.
    DeletionReleased,
    /// Its target was taken from the instance.
    TargetRemoved,
    /// No scope scanned it any longer, and someone removed it.
    Pruned,
}

/// Points to the [`Change`](crate::Change)s that one cause made to one slice.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ChangeNote {
    pub slice: SliceId,
    pub cause: ChangeCause,
    /// The last run that listed the slice, or the graph's stand-in for one.
    pub run_id: RunId,
    pub at: Timestamp,
    pub changes: BlobKey,
    pub removed: usize,
    /// When its blob is deleted.
    pub expires_at: Timestamp,
}

/// A second copy of a release's note, by its run. An index could lag behind the page that shows it.
#[derive(Serialize, Deserialize)]
#[serde(transparent)]
struct ReleaseNote(ChangeNote);

impl ChangeNote {
    /// Sorts among run ids: after its own run, and before any later one.
    pub fn position(&self) -> String {
        let rank = match self.cause {
            ChangeCause::Scan | ChangeCause::Ingest => 1,
            ChangeCause::DeletionReleased => 2,
            // One run's cells may be pruned at several times.
            ChangeCause::Pruned => return format!("{}-3-{}", self.run_id, self.at.as_nanosecond()),
            ChangeCause::TargetRemoved => 4,
        };
        format!("{}-{rank}", self.run_id)
    }

    /// Commit them with the change.
    pub fn into_writes(self) -> Vec<Write> {
        let mut writes = vec![Write::overwrite(&self)];
        if self.cause == ChangeCause::DeletionReleased {
            writes.push(Write::overwrite(&ReleaseNote(self)));
        }
        writes
    }

    /// Newest first, from the [`position`](Self::position) `before` on.
    pub fn of_slice(
        platform: &Platform,
        slice: &SliceId,
        before: Option<&str>,
    ) -> BoxStream<'static, StoreResult<Self>> {
        let query = Query::of(partition(slice)).in_order(SortOrder::Desc).after(before);
        let (notes, now) = (platform.table.query::<Self>(query.in_pages_of(100)), platform.now());
        let notes = notes.map_ok(|note| note.into_inner());
        notes.try_filter(move |note| future::ready(note.expires_at > now)).boxed()
    }

    /// The deletions that `run` held, and someone has released since.
    pub async fn released_from(
        platform: &Platform,
        tenant: &TenantId,
        run: &RunId,
    ) -> StoreResult<BTreeMap<(TargetId, Category), Self>> {
        let mut releases = platform.table.query::<ReleaseNote>(Query::of(releases(tenant, run)));
        let mut notes = BTreeMap::new();
        while let Some(release) = releases.try_next().await? {
            let ReleaseNote(note) = release.into_inner();
            if note.expires_at > platform.now() {
                notes.insert((note.slice.target.clone(), note.slice.category.clone()), note);
            }
        }
        Ok(notes)
    }
}

fn partition(SliceId { tenant_id, instance_id, target, category }: &SliceId) -> Partition {
    Partition::new(tenant_id, format_args!("change-notes#{instance_id}#{target}#{category}"))
}

fn releases(tenant: &TenantId, run: &RunId) -> Partition {
    Partition::new(tenant, format_args!("releases#{run}"))
}

impl Record for ChangeNote {
    const KIND: &'static str = "change-note";

    fn key(&self) -> Key {
        partition(&self.slice).key(self.position())
    }

    fn expires_at(&self) -> Option<Timestamp> {
        Some(self.expires_at)
    }
}

impl Record for ReleaseNote {
    const KIND: &'static str = "release";

    fn key(&self) -> Key {
        let SliceId { tenant_id, target, category, .. } = &self.0.slice;
        releases(tenant_id, &self.0.run_id).key(slice::sort_key(target, category))
    }

    fn expires_at(&self) -> Option<Timestamp> {
        Some(self.0.expires_at)
    }
}
