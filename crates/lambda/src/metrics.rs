//! CloudWatch metrics, written to the log in its embedded metric format.

use scanplane_app::Meter;
use scanplane_platform::prelude::*;

use self::Measure::{Count, Seconds};

pub(crate) enum Measure {
    Count(usize),
    Seconds(f64),
}

#[derive(Clone)]
pub struct EmfMetrics {
    stack: String,
    sink: Arc<dyn Fn(Value) + Send + Sync>,
}

impl EmfMetrics {
    pub fn new(stack: &str, sink: impl Fn(Value) + Send + Sync + 'static) -> Self {
        Self { stack: stack.to_owned(), sink: Arc::new(sink) }
    }

    /// Each value of a dimension is billed as a metric of its own, so a tenant is never one.
    pub(crate) fn emit(&self, dimension: Option<(&str, &str)>, measures: &[(&str, Measure)]) {
        let mut line = json!({"Stack": self.stack});
        let mut dimensions = vec!["Stack"];
        if let Some((name, value)) = dimension {
            line[name] = json!(value);
            dimensions.push(name);
        }
        let mut definitions = Vec::new();
        for (name, measure) in measures {
            let (value, unit) = match measure {
                Measure::Count(count) => (json!(count), "Count"),
                Measure::Seconds(seconds) => (json!(seconds), "Seconds"),
            };
            line[name] = value;
            definitions.push(json!({"Name": name, "Unit": unit}));
        }
        line["_aws"] = json!({
            "Timestamp": Timestamp::now().as_millisecond(),
            "CloudWatchMetrics": [{"Namespace": "scanplane", "Dimensions": [dimensions], "Metrics": definitions}],
        });
        (self.sink)(line);
    }
}

impl Meter for EmfMetrics {
    fn scans(&self, measure: scanplane_scans::ScanMetric<'_>) {
        match measure {
            scanplane_scans::ScanMetric::Executed(executed) => {
                for class in executed.errors() {
                    self.emit(
                        Some(("ErrorClass", &class.to_string())),
                        &[("CellErrors", Count(1))],
                    );
                }
                self.emit(Some(("Outcome", &executed.to_string())), &[("Tasks", Count(1))]);
            }
            scanplane_scans::ScanMetric::RunEnded(run) => {
                let took = Seconds(run.duration().as_secs_f64());
                self.emit(Some(("Status", &run.status().to_string())), &[("RunTime", took)]);
            }
        }
    }

    fn rescans(&self, measure: scanplane_rescans::RescanMetric) {
        use scanplane_rescans::RescanMetric::*;
        match measure {
            Export(source, result) => self.emit(
                Some(("Export", &format!("{source} {result}"))),
                &[("SchedulerEvents", Count(1))],
            ),
            Resolved(took) => {
                self.emit(None, &[("ImpactResolveTime", Seconds(took.as_secs_f64()))])
            }
            Planned { mode, selected, enqueued } => self.emit(
                Some(("Mode", &mode.to_string())),
                &[("ImagesSelected", Count(selected)), ("JobsEnqueued", Count(enqueued))],
            ),
            FirstVerdict(took) => {
                self.emit(None, &[("RescanLatency", Seconds(took.as_secs_f64()))])
            }
            Delta(severity) => {
                self.emit(Some(("Severity", &severity.to_string())), &[("DeltaImages", Count(1))])
            }
            RateLimited(reason) => {
                self.emit(Some(("Reason", reason)), &[("RateLimited", Count(1))])
            }
            FailingFeeds(feeds) => self.emit(None, &[("FeedsFailing", Count(feeds))]),
            NotCovered(images) => self.emit(None, &[("ImagesNotCovered", Count(images))]),
        }
    }
}
