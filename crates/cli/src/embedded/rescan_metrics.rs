use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::Histogram;
use prometheus_client::registry::Registry;
use scanplane_rescans::RescanMetric;

use super::metrics::{Labels, add, label, long, short};

pub struct RescanCounters {
    events: Family<Labels, Counter>,
    resolve: Histogram,
    selected: Family<Labels, Counter>,
    enqueued: Family<Labels, Counter>,
    latency: Histogram,
    deltas: Family<Labels, Counter>,
    rate_limited: Family<Labels, Counter>,
    failing_feeds: Gauge,
    not_covered: Counter,
}

impl RescanCounters {
    pub fn new(to: &mut Registry) -> Self {
        Self {
            events: add(to, "events", "Exports received", Family::default()),
            resolve: add(to, "impact_resolve_seconds", "From changed keys to images", short()),
            selected: add(to, "images_selected", "Images that runs selected", Family::default()),
            enqueued: add(to, "jobs_enqueued", "Images that runs queued", Family::default()),
            latency: add(to, "run_latency_seconds", "From a start to the first verdict", long()),
            deltas: add(to, "delta_images", "Images with new findings", Family::default()),
            rate_limited: add(to, "rate_limited", "Waits for the scanner", Family::default()),
            failing_feeds: add(
                to,
                "feeds_failing",
                "Feeds that fail, are unread or are overdue",
                Gauge::default(),
            ),
            not_covered: add(
                to,
                "images_not_covered",
                "Images that runs could not check in whole",
                Counter::default(),
            ),
        }
    }

    pub fn note(&self, measure: RescanMetric) {
        let count = |family: &Family<Labels, Counter>, labels: Labels, by: usize| {
            _ = family.get_or_create(&labels).inc_by(by as u64)
        };
        match measure {
            RescanMetric::Export(source, result) => {
                count(&self.events, [label("source", source), label("result", result)].concat(), 1)
            }
            RescanMetric::Resolved(took) => self.resolve.observe(took.as_secs_f64()),
            RescanMetric::Planned { mode, selected, enqueued } => {
                count(&self.selected, label("mode", mode), selected);
                count(&self.enqueued, label("mode", mode), enqueued);
            }
            RescanMetric::FirstVerdict(took) => self.latency.observe(took.as_secs_f64()),
            RescanMetric::Delta(severity) => count(&self.deltas, label("severity", severity), 1),
            RescanMetric::RateLimited(reason) => {
                count(&self.rate_limited, label("reason", reason), 1)
            }
            RescanMetric::FailingFeeds(feeds) => _ = self.failing_feeds.set(feeds as i64),
            RescanMetric::NotCovered(images) => _ = self.not_covered.inc_by(images as u64),
        }
    }
}
