//! From a Lambda event to the planner's tick, or to the jobs that its messages are for.

use std::panic::AssertUnwindSafe;

use anyhow::{anyhow, ensure};
use aws_lambda_events::sqs::{SqsBatchResponse, SqsEvent, SqsMessage};
use futures::FutureExt;
use lambda_runtime::LambdaEvent;
use scanplane_app::App;
use scanplane_core::input::excerpt;
use scanplane_platform::queue::QueueName;
use scanplane_platform::{CancellationToken, Error, StoreError};
use serde::de::IgnoredAny;

use crate::metrics::Measure::{Count, Seconds};
use crate::{EmfMetrics, deadline};

/// The event says nothing that the table and the clock do not.
pub async fn plan(
    app: &App,
    metrics: &EmfMetrics,
    event: LambdaEvent<IgnoredAny>,
) -> anyhow::Result<()> {
    let tick = async |wind_down: &CancellationToken| app.tick(wind_down).await;
    let report = deadline::before(event.context.deadline(), tick).await;
    let counts = [
        ("Ticks", Count(1)),
        ("DueTimesSkipped", Count(report.due_times_skipped)),
        ("TenantsAtCap", Count(report.tenants_at_cap)),
        ("TasksResent", Count(report.tasks_resent)),
    ];
    // A metric is billed for the hours in which it has data, so an idle tick reports only itself.
    let mut measures: Vec<_> =
        counts.into_iter().filter(|(_, count)| !matches!(count, Count(0))).collect();
    if report.runs_started > 0 {
        measures.push(("RunsStarted", Count(report.runs_started)));
        measures.push(("ClaimLag", Seconds(report.claim_lag.as_secs_f64())));
    }
    metrics.emit(None, &measures);
    ensure!(
        report.failures == 0,
        "{} of the tick's steps failed; the log says why",
        report.failures
    );
    Ok(())
}

/// Handles a batch's messages side by side. One that fails, panics or cannot be read is reported
/// alone, for SQS to deliver again and at last to dead-letter. One whose result is too large to
/// store is only logged and counted, since it would fail in the same way.
pub async fn consume(
    app: &App,
    queue: QueueName,
    metrics: &EmfMetrics,
    LambdaEvent { payload, context }: LambdaEvent<SqsEvent>,
) -> SqsBatchResponse {
    let attempt = async |record: &SqsMessage, wind_down: CancellationToken| {
        let handled =
            AssertUnwindSafe(app.jobs.handle(queue, body(record), &wind_down)).catch_unwind().await;
        anyhow::Ok(handled.map_err(|_| anyhow!("the handler panicked"))??)
    };
    let results = deadline::before(context.deadline(), async |wind_down| {
        futures::future::join_all(
            payload.records.iter().map(|record| attempt(record, wind_down.clone())),
        )
        .await
    });

    let mut response = SqsBatchResponse::default();
    for (record, result) in payload.records.iter().zip(results.await) {
        if let Err(error) = result {
            let id = record.message_id.clone().unwrap_or_default();
            let is_hopeless =
                matches!(error.downcast_ref(), Some(Error::Store(StoreError::TooLarge { .. })));
            let (error, body) = (format!("{error:#}"), excerpt(body(record), 500));
            tracing::error!(message_id = id, error, body, "a message failed");
            metrics.emit(None, &[("MessagesFailed", Count(1))]);
            if !is_hopeless {
                response.add_failure(id);
            }
        }
    }
    response
}

fn body(record: &SqsMessage) -> &str {
    record.body.as_deref().unwrap_or_default()
}
