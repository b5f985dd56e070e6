use std::sync::Arc;

use scanplane_access::Readers;
use scanplane_config::Config;
use scanplane_platform::{CancellationToken, Platform};
use scanplane_rescans::Rescans;
use scanplane_scans::Scans;
use scanplane_scans::planner::{self, Report};

use crate::Settings;

/// Every feature, on one platform and under one version of the settings.
#[derive(Clone)]
pub struct Services {
    pub rescans: Rescans,
    pub config: Config,
    pub(crate) readers: Arc<Readers>,
}

/// What a process keeps, whatever the settings.
pub struct Warm {
    rescans: Arc<scanplane_rescans::Warm>,
    config: Arc<scanplane_config::Warm>,
    readers: Arc<Readers>,
}

impl Warm {
    pub fn new(rescans: Arc<scanplane_rescans::Warm>) -> Self {
        Self { rescans, config: Arc::default(), readers: Arc::default() }
    }
}

impl Services {
    pub fn new(platform: Platform, settings: &Settings, warm: &Warm) -> Self {
        let rescans = settings.rescans_on(platform, &warm.rescans);
        let own = scanplane_config::Settings {
            limits: settings.limits_for_all().into(),
            ..settings.config.clone()
        };
        let config = Config {
            platform: rescans.scans.platform.clone(),
            settings: Arc::new(own),
            warm: Arc::clone(&warm.config),
        };
        Self { rescans, config, readers: Arc::clone(&warm.readers) }
    }

    pub fn scans(&self) -> &Scans {
        &self.rescans.scans
    }

    /// The planner's whole tick.
    pub async fn tick(&self, wind_down: &CancellationToken) -> Report {
        let (report, failures) = tokio::join!(
            planner::tick(self.scans(), wind_down),
            self.config.release_due(wind_down)
        );
        Report { failures: report.failures + failures, ..report }
    }
}
