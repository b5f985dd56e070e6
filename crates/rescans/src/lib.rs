//! Container images, and re-evaluating just those that a change of advisories touches.
//!
//! [`images`] keeps each one's packages, and `index` which images have which. [`advisories`],
//! [`vex`] and [`exports`] take in changes and request runs. `run` plans and works those as the kind
//! `images`, whose scopes are the [`schedules`]. [`impact`] answers without a run, and [`coverage`]
//! says what an answer could not check.

pub mod advisories;
mod caches;
pub mod coverage;
mod cpu;
pub mod exports;
pub mod findings;
pub mod images;
pub mod impact;
mod index;
mod measure;
mod run;
mod scanner;
pub mod schedules;
mod settings;
pub mod spec;
pub mod vex;

use scanplane_platform::jobs::Jobs;
use scanplane_platform::prelude::*;
use scanplane_scans::Scans;
use scanplane_scans::connector::{Driver, Kinds};

pub use self::caches::RescanCaches;
pub use self::measure::RescanMetric;
pub use self::run::{NAME as KIND, REPORT_READY, RESCAN_DELTA, Stats};
pub use self::settings::RescanSettings;

/// What every operation on images needs.
#[derive(Clone)]
pub struct Rescans {
    pub scans: Scans,
    pub settings: Arc<RescanSettings>,
    pub caches: Arc<RescanCaches>,
    pub meter: Arc<dyn Fn(RescanMetric) + Send + Sync>,
}

impl Rescans {
    pub fn register(&self, kinds: &mut Kinds, jobs: &mut Jobs) {
        let images = run::ImagesKind { has_scanner: self.settings.scanner.is_some() };
        kinds.register(run::kind_name(), images, Driver::Batched(Arc::new(self.clone())));
        jobs.register::<advisories::PollFeeds>(self.clone());
    }

    fn measure(&self, measure: RescanMetric) {
        (self.meter)(measure);
    }

    fn platform(&self) -> &Platform {
        &self.scans.platform
    }
}
