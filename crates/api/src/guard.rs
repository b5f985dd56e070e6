//! What stands in front of every versioned route: it has the request authorized, and counts it as
//! its tenant's.

use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::header::{AUTHORIZATION, RETRY_AFTER};
use axum::http::{HeaderMap, StatusCode};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use scanplane_access::{
    Access, AccessRequest, Authorization, ConfigReader, Denied, Principal, RateUsage, Role,
};
use scanplane_core::input::Violations;
use scanplane_platform::capacity::Capacity;
use scanplane_platform::journal::wake_relay;
use scanplane_platform::{Actor, StoreError, TenantId};
use scanplane_scans::external::callback::RunGrant;

use crate::intake::BodyMemory;
use crate::open_requests::OpenRequest;
use crate::problem::{Problem, ProblemDocument};
use crate::trace::trace_id;
use crate::{Api, idempotent};

pub(crate) const TENANT_HEADER: &str = "X-Tenant-Id";

pub(crate) fn operator_for(tenant: TenantId) -> Actor {
    Actor { trace_id: Some(trace_id()), ..Actor::operator(tenant, "operator") }
}

/// The tenant whose configuration the caller may read.
#[derive(Clone)]
pub(crate) struct ReaderTenant(pub TenantId);

pub(crate) async fn guard(
    State((api, access)): State<(Arc<Api>, Access)>,
    mut request: Request,
    next: Next,
) -> Result<Response, Problem> {
    if access == Access::Reader
        && let Some(reader) = reader(&api, request.headers()).await?
    {
        let usage = api.readers.count(&reader, api.platform().now());
        if usage.is_over() {
            let detail = format!("the tenant may make {} reads a second", usage.limit);
            return Ok(
                ([(RETRY_AFTER, "1")], Problem::from(Denied::RateLimited(detail))).into_response()
            );
        }
        request.extensions_mut().insert(ReaderTenant(reader.tenant.clone()));
        let capacity = api.platform().capacity.for_readers();
        return Ok(within_share(&capacity, &reader.tenant, request, |it| next.run(it)).await);
    }
    // Boxed, or every read would carry the room that this needs.
    Box::pin(look_up(api, access, request, next)).await
}

/// `None` if the caller is not known to be one.
pub async fn reader(api: &Api, headers: &HeaderMap) -> Result<Option<ConfigReader>, StoreError> {
    match (bearer(headers), named_tenant(headers)) {
        (Some(token), Ok(named)) => api.authorizer.admit_reader(token, named).await,
        _ => Ok(None),
    }
}

async fn look_up(
    api: Arc<Api>,
    access: Access,
    request: Request,
    next: Next,
) -> Result<Response, Problem> {
    let (head, body) = request.into_parts();
    let mut request = Request::from_parts(head.clone(), body);
    let token = bearer(&head.headers)
        .ok_or_else(|| Problem::unauthenticated("send a token as `Authorization: Bearer …`"))?;
    if access == Access::Worker {
        let grant = RunGrant::find(api.platform(), token).await?;
        let grant = grant
            .ok_or_else(|| Problem::unauthenticated("send the token that came with the task"))?;
        let (capacity, tenant) = (&api.platform().capacity, grant.tenant_id.clone());
        request.extensions_mut().insert(Arc::new(grant));
        return Ok(within_share(capacity, &tenant, request, |it| next.run(it)).await);
    }
    let (method, path, trace_id) = (head.method.as_str(), head.uri.path(), &trace_id());
    let asked =
        AccessRequest { token, tenant: named_tenant(&head.headers), method, path, trace_id };
    let Authorization { outcome, usage } = api.authorizer.authorize(access, &asked).await?;
    let mut response = match outcome {
        Err(denied) => Problem::from(denied).into_response(),
        Ok(admitted) => {
            let actor =
                admitted.as_ref().map(|own| own.actor.clone()).filter(|own| !own.is_operator());
            let response = pass(&api, access, admitted, request, next).await;
            let problem =
                response.extensions().get::<ProblemDocument>().filter(|own| own.status == 403);
            if let Some((actor, problem)) = actor.zip(problem) {
                api.authorizer
                    .audit_denial(&actor, &asked, (&problem.code, &problem.detail))
                    .await?;
            }
            response
        }
    };
    if let Some(usage @ RateUsage { limit, used, resets_in_seconds }) = usage {
        let headers = response.headers_mut();
        headers.insert("ratelimit-limit", limit.into());
        headers.insert("ratelimit-remaining", limit.saturating_sub(used).into());
        headers.insert("ratelimit-reset", resets_in_seconds.into());
        headers.extend(usage.is_over().then(|| (RETRY_AFTER, resets_in_seconds.into())));
    }
    Ok(response)
}

impl From<Denied> for Problem {
    fn from(denied: Denied) -> Self {
        match denied {
            Denied::Unauthenticated(reason) => Self::unauthenticated(&reason),
            Denied::Forbidden(reason) => Self::forbidden(reason),
            Denied::RateLimited(reason) => {
                Self::new(StatusCode::TOO_MANY_REQUESTS, "rate_limited", reason)
            }
            Denied::NoTenantNamed => {
                Violations::of(TENANT_HEADER, "this header must name a tenant").into()
            }
            Denied::BadTenantName(violations) => violations.into(),
        }
    }
}

async fn pass(
    api: &Api,
    access: Access,
    admitted: Option<Principal>,
    mut request: Request,
    next: Next,
) -> Response {
    let may_change = !request.method().is_safe() && access.role() != Some(Role::Viewer);
    let actor = admitted.as_ref().map(|admitted| admitted.actor.clone());
    let tenant = actor.as_ref().map_or_else(TenantId::shared, |actor| actor.tenant.clone());
    if let Some(admitted) = admitted {
        request.extensions_mut().insert(ReaderTenant(admitted.actor.tenant.clone()));
        request.extensions_mut().insert(admitted);
    }
    let handle =
        |request| idempotent::once(api.platform(), actor.as_ref(), may_change, request, next);
    let response = within_share(&api.platform().capacity, &tenant, request, handle).await;
    if let Some(actor) = actor.filter(|_| may_change && response.status().is_success()) {
        wake_relay(api.platform(), &actor.tenant).await;
    }
    response
}

/// Counts the request's connection, memory and processor time as the tenant's.
async fn within_share<F: Future<Output: IntoResponse>>(
    capacity: &Capacity,
    tenant: &TenantId,
    mut request: Request,
    handle: impl FnOnce(Request) -> F,
) -> Response {
    if let Some(refusal) = OpenRequest::refusal(&request, tenant) {
        return refusal;
    }
    let _held = BodyMemory::attach(capacity, tenant, &mut request);
    capacity.on_behalf_of(tenant, handle(request)).await.into_response()
}

fn bearer(headers: &HeaderMap) -> Option<&str> {
    let (scheme, token) = headers.get(AUTHORIZATION)?.to_str().ok()?.split_once(' ')?;
    scheme.eq_ignore_ascii_case("bearer").then(|| token.trim())
}

fn named_tenant(headers: &HeaderMap) -> Result<Option<TenantId>, Violations> {
    let header = headers.get(TENANT_HEADER).filter(|header| !header.is_empty());
    let named = header.map(|header| String::from_utf8_lossy(header.as_bytes()).parse());
    named.transpose().map_err(|error| Violations::of(TENANT_HEADER, error))
}
