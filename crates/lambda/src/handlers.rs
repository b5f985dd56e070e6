//! From a Lambda event to the API, planner, executor or finalizer, and from its outcome to metrics.

use std::panic::AssertUnwindSafe;

use anyhow::{Context, anyhow, ensure};
use aws_lambda_events::sqs::{SqsBatchResponse, SqsEvent, SqsMessage};
use axum::Router;
use axum::response::Response;
use futures::FutureExt;
use lambda_runtime::LambdaEvent;
use scanplane_api::{Buffered, Services};
use scanplane_core::input::excerpt;
use scanplane_platform::{CancellationToken, Error, StoreError};
use scanplane_scans::executor::Executor;
use scanplane_scans::{Scans, finalizer};
use serde::de::{DeserializeOwned, IgnoredAny};

use crate::metrics::Measure::{Count, Seconds};
use crate::{Metrics, deadline, gateway};

pub async fn respond(router: Router, mut request: lambda_http::Request) -> Response {
    request.extensions_mut().insert(Buffered);
    gateway::forward(router, request).await
}

/// The event says nothing that the table and the clock do not.
pub async fn plan(
    services: &Services,
    metrics: &Metrics,
    event: LambdaEvent<IgnoredAny>,
) -> anyhow::Result<()> {
    let tick = async |wind_down: &CancellationToken| services.tick(wind_down).await;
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

pub async fn execute(
    executor: &Executor,
    metrics: &Metrics,
    event: LambdaEvent<SqsEvent>,
) -> SqsBatchResponse {
    each_message(metrics, event, |message, wind_down| async move {
        let executed = executor.handle(&message, &wind_down).await?;
        for class in executed.errors() {
            metrics.emit(Some(("ErrorClass", &class.to_string())), &[("CellErrors", Count(1))]);
        }
        metrics.emit(Some(("Outcome", &executed.to_string())), &[("Tasks", Count(1))]);
        Ok(())
    })
    .await
}

pub async fn finalize(
    scans: &Scans,
    metrics: &Metrics,
    event: LambdaEvent<SqsEvent>,
) -> SqsBatchResponse {
    each_message(metrics, event, |message, wind_down| async move {
        if let Some(run) = finalizer::handle(scans, &message, &wind_down).await?
            && let Some(outcome) = run.outcome
        {
            let took = Seconds(outcome.ended_at.duration_since(run.started_at).as_secs_f64());
            metrics.emit(Some(("Status", &outcome.status.to_string())), &[("RunTime", took)]);
        }
        Ok(())
    })
    .await
}

/// Handles a batch's messages side by side. One that fails, panics or cannot be read is reported
/// alone, for SQS to deliver again and at last to dead-letter. One whose result is too large to
/// store is only logged and counted, since it would fail in the same way.
async fn each_message<M, F>(
    metrics: &Metrics,
    LambdaEvent { payload, context }: LambdaEvent<SqsEvent>,
    handle: impl Fn(M, CancellationToken) -> F,
) -> SqsBatchResponse
where
    M: DeserializeOwned,
    F: Future<Output = anyhow::Result<()>>,
{
    let attempt = async |record: &SqsMessage, wind_down: CancellationToken| {
        let message = serde_json::from_str(body(record)).context("the message cannot be read")?;
        let handled = AssertUnwindSafe(handle(message, wind_down)).catch_unwind().await;
        handled.unwrap_or_else(|_| Err(anyhow!("the handler panicked")))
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
