use std::time::Duration;

use axum::extract::FromRequestParts;
use axum::http::StatusCode;
use axum::http::header::RETRY_AFTER;
use axum::http::request::Parts;
use axum::response::IntoResponse;
use jiff::SignedDuration;
use scanplane_access::MaxWaiters;
use scanplane_config::files::FileFormat;
use scanplane_config::ids::SetRef;
use scanplane_config::model::SetView;
use scanplane_config::resolve::{MAX_WAIT, Origin, Resolution, ResolveQuery};
use scanplane_core::input::Violations;
use scanplane_platform::{Error, StoreError};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use serde_json::value::RawValue;

use super::Reply;
use crate::State;
use crate::document::{Conditional, NegotiationHeaders};
use crate::extract::{Body, Caller, Params, split_query};
use crate::guard::ReaderTenant;
use crate::openapi::{Described, OperationDoc};
use crate::problem::{Problem, ProblemDocument};
use crate::reply::{ACCEPTED, Json};

const MAX_BATCH: usize = 50;
const MAX_BATCH_BYTES: usize = 5 << 20;
/// When a reader that may not wait is told to ask again.
pub(super) const ASK_AGAIN_AFTER: Duration = Duration::from_secs(5);

/// A question, and how long to wait for its answer to change.
pub(super) struct LongPoll(ResolveQuery, Duration, Option<MaxWaiters>);

#[derive(Deserialize, JsonSchema)]
struct WaitParams {
    /// Waits until the answer is not the one in `If-None-Match`.
    #[serde(default)]
    wait_for_change: bool,
    /// Seconds, or a duration such as `500ms`. 25 seconds is the most, and the default.
    timeout: Option<String>,
}

impl<S: Sync> FromRequestParts<S> for LongPoll {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Problem> {
        let (WaitParams { wait_for_change, timeout }, question) =
            split_query(parts, &["wait_for_change", "timeout"])?;
        let parse = |text: String| {
            let duration =
                text.parse::<SignedDuration>().or_else(|_| format!("{text}s").parse()).ok();
            duration.and_then(|duration| duration.try_into().ok()).ok_or_else(|| {
                Violations::of("timeout", "must be seconds, or a duration such as 500ms")
            })
        };
        let timeout = timeout.map(parse).transpose()?.unwrap_or(MAX_WAIT);
        let patience = if wait_for_change { timeout } else { Duration::ZERO };
        Ok(Self(question, patience, parts.extensions.get().copied()))
    }
}

impl Described for LongPoll {
    fn describe(operation: &mut OperationDoc<'_>) {
        Params::<ResolveQuery>::describe(operation);
        Params::<WaitParams>::describe(operation);
    }
}

pub(super) async fn one(
    api: State,
    ReaderTenant(tenant): ReaderTenant,
    negotiation: NegotiationHeaders,
    LongPoll(question, patience, cap): LongPoll,
) -> Reply<Conditional<Value>> {
    let mut answer = api.config.resolve(&tenant, &question, negotiation.format).await?;
    let is_known = |answer: &Resolution| negotiation.has(&answer.rendered.hash);
    if !patience.is_zero() && is_known(&answer) {
        let asked = (&question, negotiation.format);
        let wait = Box::pin(api.config.await_change(&tenant, asked, patience, is_known));
        let waited = match cap {
            Some(cap) => Box::pin(cap.admit(api.platform(), wait)).await,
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
    Ok((names, stale, negotiation.reply::<()>(rendered.body.clone(), &rendered.hash))
        .into_response()
        .into())
}

/// Not a 304, after which a client would ask again at once.
fn too_many_waiters() -> Conditional<Value> {
    let detail = "nothing has changed, and no more requests can wait just now; ask again later";
    let problem = Problem::new(StatusCode::TOO_MANY_REQUESTS, "too_many_waiters", detail);
    ([(RETRY_AFTER, ASK_AGAIN_AFTER.as_secs().to_string())], problem).into_response().into()
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct BatchQuery {
    requests: Vec<ResolveQuery>,
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "ResolvedBatch")]
pub(super) struct BatchReply {
    /// In the order of the requests.
    items: Vec<BatchItem>,
}

#[derive(Serialize, JsonSchema)]
#[serde(untagged)]
#[schemars(rename = "ResolvedItem")]
enum BatchItem {
    Found(ResolvedSet),
    Refused { error: Box<ProblemDocument> },
}

#[derive(Serialize, JsonSchema)]
#[serde(rename = "Resolved")]
pub(super) struct ResolvedSet {
    #[schemars(with = "Value")]
    value: Box<RawValue>,
    etag: String,
    #[serde(flatten)]
    origin: Origin,
}

impl ResolvedSet {
    pub fn of(Resolution { rendered, origin, .. }: Resolution) -> Result<Self, Error> {
        let value = serde_json::from_slice(&rendered.body)
            .map_err(|error| StoreError::corrupt("configuration", error))?;
        Ok(Self { value, etag: format!("\"{}\"", rendered.hash), origin })
    }
}

/// One that fails, fails alone.
pub(super) async fn batch(
    api: State,
    ReaderTenant(tenant): ReaderTenant,
    Body(BatchQuery { requests }): Body<BatchQuery>,
) -> Reply<Json<BatchReply>> {
    if requests.len() > MAX_BATCH {
        return Err(Violations::of("requests", format!("can be at most {MAX_BATCH}")).into());
    }
    let answers = futures::future::join_all(
        requests.iter().map(|question| api.config.resolve(&tenant, question, FileFormat::Json)),
    )
    .await;
    if answers.iter().flatten().map(|answer| answer.rendered.body.len()).sum::<usize>()
        > MAX_BATCH_BYTES
    {
        return Err(Violations::of(
            "requests",
            format!("their answers come to more than {} MiB; ask for fewer", MAX_BATCH_BYTES >> 20),
        )
        .into());
    }
    let outcome = |answer: Result<_, Error>| match answer.and_then(ResolvedSet::of) {
        Ok(resolved) => BatchItem::Found(resolved),
        Err(error) => BatchItem::Refused { error: Box::new(Problem::from(error).into()) },
    };
    Ok(Json(BatchReply { items: answers.into_iter().map(outcome).collect() }))
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct RefreshRequest {
    #[serde(alias = "config_set_id")]
    set: SetRef,
}

pub(super) async fn refresh(
    api: State,
    Caller(actor): Caller,
    Body(RefreshRequest { set }): Body<RefreshRequest>,
) -> Reply<Json<SetView, ACCEPTED>> {
    Ok(Json(api.config.refresh(&actor, &set).await?))
}
