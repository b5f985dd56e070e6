use std::time::Duration;

use axum::http::StatusCode;
use axum::http::header::RETRY_AFTER;
use axum::response::IntoResponse;
use scanplane_access::Permission;
use scanplane_config::files::FileFormat;
use scanplane_config::resolve::Resolution;
use scanplane_core::bail_invalid;
use scanplane_platform::Error;
use serde_json::Value;

use super::Reply;
use crate::document::LongPoll;
use crate::messages::{BatchItem, BatchQuery, BatchReply, RefreshRequest, ResolvedSet};
use crate::routes::prelude::*;

const MAX_BATCH: usize = 50;
const MAX_BATCH_BYTES: usize = 5 << 20;
/// When a reader that may not wait is told to ask again.
pub(super) const ASK_AGAIN_AFTER: Duration = Duration::from_secs(5);

pub(super) fn add_to(routes: &mut RouteTable<'_>) {
    routes.add(RESOLVE, one);
    routes.add(RESOLVE_BATCH, batch);
    routes.add(REFRESH_STREAMS, async |cx: LimitedCaller, Body(RefreshRequest { set })| {
        let access = cx.config.access(cx.principal.clone(), Permission::ConfigWrite, set).await?;
        Ok(cx.config.refresh(&access).await?)
    });
}

async fn one(
    cx: Reader,
    (negotiation, LongPoll(question, patience, cap)): (NegotiationHeaders, LongPoll),
) -> Reply<Conditional<Value>> {
    let mut answer = cx.api.config.resolve(&cx.reader, &question, negotiation.format).await?;
    let is_known = |answer: &Resolution| negotiation.has(&answer.rendered.hash);
    if !patience.is_zero() && is_known(&answer) {
        let asked = (&question, negotiation.format);
        let wait = Box::pin(cx.api.config.await_change(&cx.reader, asked, patience, is_known));
        let waited = match cap {
            Some(cap) => Box::pin(cap.admit(cx.api.platform(), wait)).await,
            None => Some(wait.await),
        };
        let Some(waited) = waited else { return Ok(too_many_waiters()) };
        answer = waited?;
    }
    let Resolution { rendered, origin, .. } = answer;
    let names = [
        ("x-config-snapshot", origin.snapshot_id.to_string()),
        ("x-config-version", origin.version.to_string()),
    ];
    let stale = origin.is_stale.then_some([("x-config-stale", "true")]);
    Ok((names, stale, negotiation.reply::<()>(rendered.body.clone(), &rendered.hash).0)
        .into_response()
        .into())
}

/// Not a 304, after which a client would ask again at once.
fn too_many_waiters() -> Conditional<Value> {
    let detail = "nothing has changed, and no more requests can wait just now; ask again later";
    let problem = Problem::new(StatusCode::TOO_MANY_REQUESTS, "too_many_waiters", detail);
    ([(RETRY_AFTER, ASK_AGAIN_AFTER.as_secs().to_string())], problem).into_response().into()
}

/// One that fails, fails alone.
async fn batch(cx: Reader, Body(BatchQuery { requests }): Body<BatchQuery>) -> Reply<BatchReply> {
    if requests.len() > MAX_BATCH {
        bail_invalid!("requests", "can be at most {MAX_BATCH}");
    }
    let answers = futures::future::join_all(
        requests
            .iter()
            .map(|question| cx.api.config.resolve(&cx.reader, question, FileFormat::Json)),
    )
    .await;
    if answers.iter().flatten().map(|answer| answer.rendered.body.len()).sum::<usize>()
        > MAX_BATCH_BYTES
    {
        bail_invalid!(
            "requests",
            "their answers come to more than {} MiB; ask for fewer",
            MAX_BATCH_BYTES >> 20
        );
    }
    let outcome = |answer: Result<_, Error>| match answer.and_then(ResolvedSet::of) {
        Ok(resolved) => BatchItem::Found(resolved),
        Err(error) => BatchItem::Refused { error: Box::new(Problem::from(error).into()) },
    };
    Ok(BatchReply { items: answers.into_iter().map(outcome).collect() })
}
