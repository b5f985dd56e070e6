//! The advisories that could not be read. Each is a gap until a readable copy of it is imported.

use scanplane_core::wording::{count, some_of};
use scanplane_matcher::Advisory;
use scanplane_matcher::osv::RefusedRecord;
use scanplane_platform::prelude::*;

use super::store::AdvisoryManifest;

const MAX_NAMED: usize = 3;

/// The OSV records that could not be imported, by id.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct RefusedRecords(BTreeMap<String, RefusedRecord>);

impl RefusedRecords {
    /// A date after `latest` is dropped, or it would outrank every correction.
    pub fn add(&mut self, record: &RefusedRecord, stored: Option<&Advisory>, latest: Timestamp) {
        let modified = record.modified.filter(|date| *date <= latest);
        let record = RefusedRecord { modified, ..record.clone() };
        if !stored.is_some_and(|stored| record.is_outdated_by(stored)) {
            self.0.insert(record.id.clone(), record);
        }
    }

    /// Any copy settles a record whose date could not be read.
    pub(super) fn settle(&mut self, readable: &Advisory) -> Option<RefusedRecord> {
        let own = self.0.get(&readable.id)?;
        let is_settled = own.modified.is_none() || own.is_outdated_by(readable);
        is_settled.then(|| self.0.remove(&readable.id))?
    }

    pub fn contains(&self, id: &str) -> bool {
        self.0.contains_key(id)
    }

    pub(super) fn all(&self) -> impl Iterator<Item = &RefusedRecord> {
        self.0.values()
    }

    /// Of all the records, without loading the advisories.
    pub async fn stored_gap(platform: &Platform) -> StoreResult<Option<Gap>> {
        let (_, head) = AdvisoryManifest::load(platform).await?;
        match head.refused(&platform.blobs).await {
            Err(StoreError::Corrupt { .. }) => {
                let message =
                    "The list of refused advisories is lost. Import all the advisories again.";
                Ok(Some(Gap::new(GapCode::RefusedAdvisories, 0, message)))
            }
            read => Ok(read?.gap(|_| true)),
        }
    }

    /// Of the records that may be about an ecosystem that `matters`.
    pub fn gap(&self, matters: impl Fn(&str) -> bool) -> Option<Gap> {
        let may_matter = |record: &&RefusedRecord| {
            record.ecosystems.is_empty() || record.ecosystems.iter().any(|name| matters(name))
        };
        let ids = Vec::from_iter(self.all().filter(may_matter).map(|record| &record.id));
        let message = format!(
            "{} not be read, so what {} is missing: {}.",
            count(ids.len(), "advisory could", "advisories could"),
            if ids.len() == 1 { "it tells of" } else { "they tell of" },
            some_of(ids.iter().take(MAX_NAMED), ids.len()),
        );
        let gap = Gap::new(GapCode::RefusedAdvisories, ids.len(), message);
        (!ids.is_empty()).then(|| gap.see("advisory status"))
    }
}
