//! Container images, and re-evaluating just those that a change of intelligence touches.
//!
//! [`images`] keeps each one's packages, and `index` which images have which. [`advisories`], [`vex`]
//! and [`exports`] take in changes, and order runs. `run` plans and works those as the kind `images`,
//! whose scopes are the [`schedules`]. [`impact`] answers without a run, and [`coverage`] says what
//! an answer could not check.

pub mod advisories;
pub mod coverage;
mod cpu;
pub mod exports;
pub mod findings;
pub mod images;
pub mod impact;
mod index;
mod measure;
pub mod recipe;
mod run;
mod scanner;
pub mod schedules;
mod settings;
pub mod vex;
mod warm;

use std::sync::Arc;

use scanplane_platform::Platform;
use scanplane_platform::jobs::Jobs;
use scanplane_scans::Scans;
use scanplane_scans::connector::{Driver, Kinds};

pub use self::measure::Measure;
pub use self::run::{NAME as KIND, REPORT_READY, RESCAN_DELTA, Stats};
pub use self::settings::Settings;
pub use self::warm::Warm;

/// What every operation on images needs.
#[derive(Clone)]
pub struct Rescans {
    pub scans: Scans,
    pub settings: Arc<Settings>,
    pub warm: Arc<Warm>,
    pub meter: Arc<dyn Fn(Measure) + Send + Sync>,
}

impl Rescans {
    pub fn register(&self, kinds: &mut Kinds, jobs: &mut Jobs) {
        let images = run::Images { has_scanner: self.settings.scanner.is_some() };
        kinds.register(run::kind_name(), images, Driver::Batched(Arc::new(self.clone())));
        jobs.register::<advisories::PollFeeds>(self.clone());
    }

    fn measure(&self, measure: Measure) {
        (self.meter)(measure);
    }

    fn platform(&self) -> &Platform {
        &self.scans.platform
    }
}
