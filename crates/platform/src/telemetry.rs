//! OpenTelemetry: exporting `tracing`'s spans, and carrying a trace from one process to the next.

use std::collections::HashMap;

use opentelemetry::Context;
use opentelemetry::propagation::TextMapPropagator;
use opentelemetry::trace::TracerProvider;
use opentelemetry_otlp::{ExporterBuildError, SpanExporter};
use opentelemetry_sdk::Resource;
use opentelemetry_sdk::propagation::TraceContextPropagator;
use opentelemetry_sdk::trace::SdkTracerProvider;
use scanplane_core::text_id;
use tracing::{Level, Span};
use tracing_opentelemetry::OpenTelemetrySpanExt;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;
use tracing_subscriber::{Layer, Registry};

const HEADER: &str = "traceparent";

text_id!(
    /// A span of a trace, as W3C's `traceparent` header names it.
    TraceParent,
    "a traceparent",
    |text| {
        let is_hex = |part: &str| part.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f'));
        text.split('-').map(str::len).eq([2, 32, 16, 2]) && text.split('-').all(is_hex)
    }
);

impl TraceParent {
    /// `None` unless traces are being exported.
    pub fn of(span: &Span) -> Option<Self> {
        let mut headers = HashMap::new();
        TraceContextPropagator::new().inject_context(&span.context(), &mut headers);
        headers.remove(HEADER)?.try_into().ok()
    }

    pub fn trace_id(&self) -> &str {
        &self.0[3..35]
    }
}

/// Puts a span that has not been entered yet under `parent`, or at the root of a new trace.
pub fn in_trace(parent: Option<&TraceParent>, span: Span) -> Span {
    let headers = HashMap::<_, _>::from_iter(parent.map(|at| (HEADER.to_owned(), at.to_string())));
    let context = TraceContextPropagator::new().extract_with_context(&Context::new(), &headers);
    // This fails only when nothing exports the span.
    let _ = span.set_parent(context);
    span
}

/// The process's log and traces.
pub struct Telemetry(Option<SdkTracerProvider>);

impl Telemetry {
    /// Logs through `log`, and exports spans over OTLP if the environment names an endpoint.
    pub fn start(log: impl Layer<Registry> + Send + Sync) -> Result<Self, ExporterBuildError> {
        let is_set = |name| std::env::var_os(name).is_some_and(|value| !value.is_empty());
        let is_wanted =
            is_set("OTEL_EXPORTER_OTLP_ENDPOINT") || is_set("OTEL_EXPORTER_OTLP_TRACES_ENDPOINT");
        let exporter =
            is_wanted.then(|| SpanExporter::builder().with_http().build()).transpose()?;
        let provider = exporter.map(|exporter| {
            let name =
                std::env::var("OTEL_SERVICE_NAME").unwrap_or_else(|_| "scanplane".to_owned());
            let resource = Resource::builder().with_service_name(name).build();
            SdkTracerProvider::builder()
                .with_resource(resource)
                .with_batch_exporter(exporter)
                .build()
        });
        let traces = provider.as_ref().map(|provider| {
            let traces = tracing_opentelemetry::layer().with_tracer(provider.tracer("scanplane"));
            traces.with_filter(Targets::new().with_target("scanplane", Level::INFO))
        });
        tracing_subscriber::registry().with(log).with(traces).init();
        Ok(Self(provider))
    }

    /// Sends what is waiting. Call it before the process ends or is frozen.
    pub async fn flush(&self) {
        let Some(provider) = self.0.clone() else { return };
        if let Ok(Err(error)) = tokio::task::spawn_blocking(move || provider.force_flush()).await {
            tracing::warn!(%error, "traces were not exported");
        }
    }
}
