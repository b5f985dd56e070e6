//! Paging through a task's cells, in a form that can be saved and resumed.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use scanplane_inventory::{Listing, Observation, Region, Remedy, SliceId};
use scanplane_platform::capacity::blocking;
use scanplane_platform::prelude::*;

use crate::connector::{ListingPage, ListingSession, TaskMemory};
use crate::model::{CellResult, ErrorClass, Fault, TaskResult};

const REGIONS_AT_ONCE: usize = 6;
const MAX_WARNINGS_PER_TASK: usize = 10;
const MAX_ENTITIES_PER_CELL: usize = 2_000_000;

#[derive(Serialize, Deserialize)]
pub(super) struct TaskProgress(Vec<CellProgress>);

#[derive(Serialize, Deserialize)]
struct CellProgress {
    region: Region,
    stage: CellStage,
    listing: Listing,
    warnings: Vec<Fault>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum CellStage {
    Listing { cursor: Option<String> },
    Complete,
    Failed(Fault),
}

impl TaskProgress {
    pub fn starting(regions: &[Region]) -> Self {
        let cell = |region: &Region| CellProgress {
            region: region.clone(),
            stage: CellStage::Listing { cursor: None },
            listing: Listing::default(),
            warnings: Vec::new(),
        };
        Self(regions.iter().map(cell).collect())
    }

    /// The finished progress of a task whose one cell was listed elsewhere.
    pub fn reported(result: Result<ListingPage, Fault>) -> Self {
        let mut progress = Self::starting(&[Region::global()]);
        match result {
            Ok(page) => progress.0[0].add(page),
            Err(fault) => progress.fail_unfinished(&fault),
        }
        progress
    }

    /// Lists until every cell has ended or `wind_down` fires.
    pub async fn list(
        &mut self,
        session: &dyn ListingSession,
        memory: &TaskMemory,
        wind_down: &CancellationToken,
    ) {
        let used = AtomicUsize::new(self.0.iter().map(|cell| cell.listing.footprint()).sum());
        let cells = self.0.iter_mut().map(|cell| cell.list(session, (memory, &used), wind_down));
        let cells: Vec<_> = cells.collect();
        futures::stream::iter(cells).buffer_unordered(REGIONS_AT_ONCE).collect::<()>().await;
    }

    pub fn regions(&self) -> Vec<Region> {
        self.0.iter().map(|cell| cell.region.clone()).collect()
    }

    pub fn is_finished(&self) -> bool {
        !self.0.iter().any(CellProgress::is_unfinished)
    }

    pub fn fail_unfinished(&mut self, fault: &Fault) {
        let unfinished = self.0.iter_mut().filter(|cell| cell.is_unfinished());
        unfinished.for_each(|cell| cell.fail(fault.clone()));
    }

    /// What to tell the inventory, and the task's result but for the changes that causes.
    pub fn conclude(
        self,
        slice: SliceId,
        run: &RunId,
        now: Timestamp,
    ) -> (Observation, TaskResult) {
        let target = slice.target.clone();
        let mut observation = Observation::new(slice, run.clone());
        let (mut cells, mut warnings) = (BTreeMap::new(), Vec::new());
        for CellProgress { region, stage, listing, warnings: own } in self.0 {
            if let Some(warning) = own.iter().min_by_key(|warning| warning.class) {
                let is_denied = warning.class == ErrorClass::Auth;
                observation
                    .advise(region.clone(), Remedy { message: warning.remedy.clone(), is_denied });
            }
            warnings.extend(own.into_iter().map(|fault| fault.at(&target, &region, now)));
            match stage {
                CellStage::Complete => {
                    let is_large = listing.entities.len() > 1000;
                    let sort = || observation.listed(region.clone(), listing);
                    let items = if is_large { blocking(sort) } else { sort() };
                    cells.insert(region, CellResult::Listed(items));
                }
                CellStage::Failed(fault) => {
                    observation.missed(region.clone());
                    let error = Box::new(fault.at(&target, &region, now));
                    cells.insert(region, CellResult::Failed(error));
                }
                CellStage::Listing { .. } => observation.missed(region),
            }
        }
        warnings.truncate(MAX_WARNINGS_PER_TASK);
        let (counts, changes, swapped_snapshots) = Default::default();
        let result = TaskResult {
            target,
            ended_at: now,
            cells,
            failures: Vec::new(),
            warnings,
            counts,
            changes,
            swapped_snapshots,
        };
        (observation, result)
    }
}

impl CellProgress {
    fn is_unfinished(&self) -> bool {
        matches!(self.stage, CellStage::Listing { .. })
    }

    /// `used` is the footprint of all the task's cells.
    async fn list(
        &mut self,
        session: &dyn ListingSession,
        (memory, used): (&TaskMemory, &AtomicUsize),
        wind_down: &CancellationToken,
    ) {
        let mut own = self.listing.footprint();
        while let CellStage::Listing { cursor } = &self.stage {
            let page = async {
                memory.cover(used.load(Relaxed)).await;
                session.page(&self.region, cursor.as_deref()).await
            };
            match wind_down.run_until_cancelled(page).await {
                None => return,
                Some(Ok(page)) if page.next.is_some() && page.next == *cursor => {
                    let message = "The source answered a page with the cursor that asked for it.";
                    self.fail(Fault::connector_bug("CursorRepeated", message));
                }
                Some(Ok(page)) => {
                    let more = page.listing.footprint();
                    own += more;
                    let all = used.fetch_add(more, Relaxed) + more;
                    // One cell cannot take it all, or a small one beside it could be the one to fail.
                    match own > memory.limit() / 8 * 7 || all > memory.limit() {
                        true => self.fail(memory.exceeded_by("The listing")),
                        false => self.add(page),
                    }
                }
                Some(Err(fault)) => self.fail(fault),
            }
        }
        if let CellStage::Failed(_) = self.stage {
            used.fetch_sub(own, Relaxed);
        }
    }

    fn add(&mut self, page: ListingPage) {
        self.listing.extend(page.listing);
        for warning in page.warnings {
            // One missing permission is one warning, however many entities it affects.
            let is_new = self.warnings.iter().all(|known| known.remedy != warning.remedy);
            if is_new && self.warnings.len() < MAX_WARNINGS_PER_TASK {
                self.warnings.push(warning);
            }
        }
        self.stage = match page.next {
            None => CellStage::Complete,
            cursor => CellStage::Listing { cursor },
        };
        if self.listing.entities.len() > MAX_ENTITIES_PER_CELL {
            let message = format!("The listing has more than {MAX_ENTITIES_PER_CELL} entities.");
            let remedy = "Take this category or region out of the scope.";
            self.fail(Fault::new(ErrorClass::DataError, "TooManyEntities", &message, remedy));
        }
    }

    /// Half a listing is worth nothing: the cell keeps its previous entities.
    fn fail(&mut self, fault: Fault) {
        self.stage = CellStage::Failed(fault);
        self.listing = Listing::default();
        self.warnings.clear();
    }
}
