//! Where each of a scope's categories stands, after all its runs and retries so far.

use scanplane_inventory::Category;
use scanplane_platform::prelude::*;

use super::{ErrorClass, Run, RunOutcome, ScanError, ScopeExtent, Status};

/// Categories mostly stand alike, and every run pays for each byte, so they are stored in groups.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(from = "Groups", into = "Groups")]
pub struct CategoryHealthMap(BTreeMap<Category, CategoryHealth>);

type Groups = Vec<(Vec<Category>, CategoryHealth)>;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename = "Standing")]
pub struct CategoryHealth {
    pub last_run_id: RunId,
    /// Of the last full run together with its retries.
    pub status: Status,
    /// When the last full run started.
    #[schemars(with = "Time")]
    pub last_attempt_at: Timestamp,
    /// When the last run started that, with its retries, listed every cell.
    #[schemars(with = "Option<Time>")]
    pub last_success_at: Option<Timestamp>,
    pub open_errors: Vec<OpenErrors>,
}

/// The cells that failed in one way in one run, and have not been listed since.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct OpenErrors {
    pub class: ErrorClass,
    pub run_id: RunId,
    pub cells: usize,
    /// Though of a class that is retried, they are in no cell that a retry could cover.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub awaits_full_run: bool,
    /// Only the first category with errors of a class keeps one. The run has them all.
    pub example: Option<ScanError>,
}

impl CategoryHealthMap {
    pub fn get(&self, category: &Category) -> Option<&CategoryHealth> {
        self.0.get(category)
    }

    pub fn open_errors(&self) -> impl Iterator<Item = (&Category, &OpenErrors)> {
        self.0.iter().flat_map(|(name, own)| own.open_errors.iter().map(move |open| (name, open)))
    }

    pub(crate) fn keep_only(&mut self, categories: &[Category]) {
        self.0.retain(|category, _| categories.contains(category));
    }

    /// Returns the oldest.
    pub(crate) fn forget_successes(&mut self) -> Option<Timestamp> {
        self.0.values_mut().filter_map(|health| health.last_success_at.take()).min()
    }

    /// Only one error of each class has a known place, and decides for the class. If others were
    /// in cells that are still covered, the next run opens them again.
    pub(crate) fn close_errors_outside(&mut self, coverage: &ScopeExtent) {
        let is_external = |category, error: &ScanError| {
            !coverage.extent.targets.contains(&error.account_id)
                || !coverage.regions_of(category).contains(&error.region)
        };
        let outside = self.open_errors().filter(|(category, open)| {
            open.example.as_ref().is_some_and(|error| is_external(category, error))
        });
        let closed: BTreeSet<_> = outside.map(|(_, open)| open.class).collect();
        for health in self.0.values_mut() {
            health.open_errors.retain(|open| !closed.contains(&open.class));
        }
    }

    pub(crate) fn record(
        &mut self,
        run: &Run,
        outcome: &RunOutcome,
        errors: &[(Category, ScanError)],
    ) {
        let results = outcome.category_results.iter();
        for (category, result) in results.filter(|(_, result)| result.status != Status::Cancelled) {
            let own = errors.iter().filter(|(name, _)| name == category).map(|(_, error)| error);
            let (known, open) = (self.0.get(category), OpenErrors::by_class(&run.id, own));
            let next = match run.is_selective() {
                true => known.and_then(|known| known.after_retry(run, result.status, open)),
                false => CategoryHealth::after_full_run(known, run, result.status, open),
            };
            self.0.extend(next.map(|next| (category.clone(), next.settled())));
        }

        let mut exemplified = BTreeSet::new();
        for open in self.0.values_mut().flat_map(|health| &mut health.open_errors) {
            open.example = open.example.take().filter(|_| exemplified.insert(open.class));
        }
    }
}

impl CategoryHealth {
    /// `None` if a run that started later has already ended.
    fn after_full_run(
        known: Option<&Self>,
        run: &Run,
        status: Status,
        open_errors: Vec<OpenErrors>,
    ) -> Option<Self> {
        known
            .is_none_or(|known| {
                known.last_run_id < run.id || known.last_attempt_at <= run.started_at
            })
            .then(|| Self {
                last_run_id: run.id.clone(),
                status,
                last_attempt_at: run.started_at,
                last_success_at: known.and_then(|known| known.last_success_at),
                open_errors,
            })
    }

    /// `None` if it is no retry, or a later run has replaced the errors that it retried.
    fn after_retry(&self, run: &Run, status: Status, open: Vec<OpenErrors>) -> Option<Self> {
        let is_retried = |errors: &OpenErrors| {
            let is_its_class = Some(&errors.run_id) == run.trigger.triggered_by_run_id.as_ref()
                && Some(&errors.class) == run.retry_causes.last();
            (is_its_class && !errors.awaits_full_run)
                || run.replaces_errors_of.contains(&errors.run_id)
        };
        let first = self.open_errors.iter().position(is_retried)?;
        let mut next = Self { last_run_id: run.id.clone(), ..self.clone() };
        next.open_errors.retain(|errors| !is_retried(errors));
        next.open_errors.splice(first..first, open);
        if matches!(status, Status::Succeeded | Status::Partial) {
            next.status = Status::Partial;
        }
        Some(next)
    }

    fn settled(self) -> Self {
        match self.open_errors.is_empty() {
            true => Self {
                status: Status::Succeeded,
                last_success_at: Some(self.last_attempt_at),
                ..self
            },
            false => self,
        }
    }
}

impl OpenErrors {
    fn by_class<'a>(run: &RunId, errors: impl Iterator<Item = &'a ScanError>) -> Vec<Self> {
        let mut classes = BTreeMap::new();
        for error in errors {
            let class = error.class();
            let awaits_full_run = class.is_retryable() && !error.retryable;
            let first = || Self {
                class,
                run_id: run.clone(),
                cells: 0,
                awaits_full_run,
                example: Some(error.clone()),
            };
            classes.entry((class, awaits_full_run)).or_insert_with(first).cells += 1;
        }
        classes.into_values().collect()
    }
}

impl From<Groups> for CategoryHealthMap {
    fn from(groups: Groups) -> Self {
        let each = |(names, health): (Vec<_>, CategoryHealth)| {
            names.into_iter().map(move |name| (name, health.clone()))
        };
        Self(groups.into_iter().flat_map(each).collect())
    }
}

impl From<CategoryHealthMap> for Groups {
    fn from(category_health: CategoryHealthMap) -> Self {
        let mut groups = Self::new();
        for (category, health) in category_health.0 {
            match groups.iter_mut().find(|(_, shared)| *shared == health) {
                Some((names, _)) => names.push(category),
                None => groups.push((vec![category], health)),
            }
        }
        groups
    }
}
