//! What stands in front of every versioned route: identity, rate limit, tenant and role.

use std::fmt;
use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::header::{AUTHORIZATION, RETRY_AFTER};
use axum::http::request::Parts;
use axum::http::{HeaderMap, StatusCode};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use scanplane_access::{Denial, Identity, Member, Reader, Refusal, Role, Usage};
use scanplane_core::input::Violations;
use scanplane_platform::capacity::Capacity;
use scanplane_platform::journal::wake_relay;
use scanplane_platform::{Actor, StoreError, TenantId, tenants};
use scanplane_scans::outside::callback::Grant;

use crate::intake::Intake;
use crate::open_requests::OpenRequest;
use crate::problem::{Problem, ProblemDocument};
use crate::trace::trace_id;
use crate::{Api, idempotent};

pub(crate) const TENANT_HEADER: &str = "X-Tenant-Id";

/// Who may call a route. The operator may call all but those of a run's worker.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Access {
    /// About no one tenant, so the tenant header is ignored.
    Operator,
    Tenant(Role),
    /// A viewer's route that services call often, and must be able to while the table is down.
    Reader,
    /// A viewer's route that touches no tenant's data, so the operator need name none.
    Anyone,
    /// Whoever holds a token that claiming one of the run's tasks gave out.
    Worker,
}

impl Access {
    fn role(self) -> Option<Role> {
        match self {
            Self::Operator | Self::Worker => None,
            Self::Tenant(role) => Some(role),
            Self::Anyone | Self::Reader => Some(Role::Viewer),
        }
    }
}

impl fmt::Display for Access {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.role() {
            Some(role) => role.fmt(formatter),
            None if *self == Self::Worker => formatter.write_str("worker"),
            None => formatter.write_str("operator"),
        }
    }
}

/// A caller that has been let in to act for a tenant.
#[derive(Clone)]
pub(crate) struct Admitted {
    pub actor: Actor,
    pub roles: Vec<Role>,
}

pub(crate) fn operator_for(tenant: TenantId) -> Actor {
    Actor { trace_id: Some(trace_id()), ..Actor::operator(tenant, "operator") }
}

/// The tenant whose configuration the caller may read.
#[derive(Clone)]
pub(crate) struct Reading(pub TenantId);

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
            return Ok((
                [(RETRY_AFTER, "1")],
                Problem::new(StatusCode::TOO_MANY_REQUESTS, "rate_limited", detail),
            )
                .into_response());
        }
        request.extensions_mut().insert(Reading(reader.tenant.clone()));
        let capacity = api.platform().capacity.for_readers();
        return Ok(within_share(&capacity, &reader.tenant, request, |it| next.run(it)).await);
    }
    // Boxed, or every read would carry the room that this needs.
    Box::pin(look_up(api, access, request, next)).await
}

/// `None` if the caller is not known to be one.
pub(crate) async fn reader(api: &Api, headers: &HeaderMap) -> Result<Option<Reader>, StoreError> {
    match (bearer(headers), named_tenant(headers)) {
        (Some(token), Ok(named)) => {
            api.readers
                .admit((api.platform(), &api.gate, api.settings.rate_limit), token, named)
                .await
        }
        _ => Ok(None),
    }
}

async fn look_up(
    api: Arc<Api>,
    access: Access,
    mut request: Request,
    next: Next,
) -> Result<Response, Problem> {
    let token = bearer(request.headers());
    let token = token
        .ok_or_else(|| Problem::unauthenticated("send a token as `Authorization: Bearer …`"))?;
    if access == Access::Worker {
        let grant = Grant::find(api.platform(), token).await?;
        let grant = grant
            .ok_or_else(|| Problem::unauthenticated("send the token that came with the task"))?;
        let (capacity, tenant) = (&api.platform().capacity, grant.tenant_id.clone());
        request.extensions_mut().insert(Arc::new(grant));
        return Ok(within_share(capacity, &tenant, request, |it| next.run(it)).await);
    }
    match api.gate.identify(api.platform(), token).await {
        Ok(Identity::Operator) => {
            let admitted = match access {
                Access::Operator | Access::Anyone | Access::Worker => None,
                Access::Tenant(_) | Access::Reader => {
                    let missing =
                        || Violations::of(TENANT_HEADER, "this header must name a tenant");
                    let tenant = named_tenant(request.headers())?.ok_or_else(missing)?;
                    tenants::get(api.platform(), &tenant).await?;
                    Some(Admitted { actor: operator_for(tenant), roles: vec![Role::Admin] })
                }
            };
            Ok(pass(&api, access, admitted, request, next).await)
        }
        Ok(Identity::Member(member)) => admit(&api, access, *member, request, next).await,
        Err(Refusal::Lapsed(member, reason)) => {
            let ((head, _), actor) = (request.into_parts(), member.actor(trace_id()));
            denial(&actor, &head, "unauthenticated", reason)
                .record_sparingly(api.platform())
                .await?;
            Err(Problem::unauthenticated(reason))
        }
        Err(Refusal::Unknown(reason)) => {
            tracing::info!(reason, "a token was refused");
            Err(Problem::unauthenticated(&reason))
        }
        Err(Refusal::Unavailable(error)) => Err(error.into()),
    }
}

/// Denials are counted like any request, so the rate limit also bounds what they write.
async fn admit(
    api: &Api,
    access: Access,
    member: Member,
    request: Request,
    next: Next,
) -> Result<Response, Problem> {
    let usage = api.settings.rate_limit.count(api.platform(), &member.tenant).await?;
    let (actor, (head, body)) = (member.actor(trace_id()), request.into_parts());
    let mut response = match check(access, &member, usage, &head.headers) {
        Ok(()) => {
            let admitted = Admitted { actor: actor.clone(), roles: member.roles };
            pass(api, access, Some(admitted), Request::from_parts(head.clone(), body), next).await
        }
        Err(problem) => problem.into_response(),
    };

    let is_denial = response.status() == StatusCode::FORBIDDEN || usage.has_just_gone_over();
    if let Some(problem) = response.extensions().get::<ProblemDocument>().filter(|_| is_denial) {
        denial(&actor, &head, &problem.code, &problem.detail).record(api.platform()).await?;
        wake_relay(api.platform(), &actor.tenant).await;
    }
    let headers = response.headers_mut();
    headers.insert("ratelimit-limit", usage.limit.into());
    headers.insert("ratelimit-remaining", usage.limit.saturating_sub(usage.used).into());
    headers.insert("ratelimit-reset", usage.resets_in_seconds.into());
    if usage.is_over() {
        headers.insert(RETRY_AFTER, usage.resets_in_seconds.into());
    }
    Ok(response)
}

fn check(
    access: Access,
    member: &Member,
    usage: Usage,
    headers: &HeaderMap,
) -> Result<(), Problem> {
    if usage.is_over() {
        let detail = format!("the tenant may make {} requests a minute", usage.limit);
        return Err(Problem::new(StatusCode::TOO_MANY_REQUESTS, "rate_limited", detail));
    }
    let needed =
        access.role().ok_or_else(|| Problem::forbidden("only the operator may do this"))?;
    if named_tenant(headers)?.is_some_and(|named| named != member.tenant.id) {
        return Err(Problem::forbidden(format!(
            "this credential is only for the tenant `{}`",
            member.tenant.id
        )));
    }
    if !member.roles.iter().any(|role| role.includes(needed)) {
        return Err(Problem::forbidden(format!("this takes the role `{needed}`")));
    }
    Ok(())
}

async fn pass(
    api: &Api,
    access: Access,
    admitted: Option<Admitted>,
    mut request: Request,
    next: Next,
) -> Response {
    let may_change = !request.method().is_safe() && access.role() != Some(Role::Viewer);
    let actor = admitted.as_ref().map(|admitted| admitted.actor.clone());
    let tenant = actor.as_ref().map_or_else(TenantId::shared, |actor| actor.tenant.clone());
    if let Some(admitted) = admitted {
        request.extensions_mut().insert(Reading(admitted.actor.tenant.clone()));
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
    let _held = Intake::attach(capacity, tenant, &mut request);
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

fn denial<'a>(actor: &'a Actor, head: &'a Parts, code: &'a str, reason: &'a str) -> Denial<'a> {
    Denial { actor, method: head.method.as_str(), path: head.uri.path(), code, reason }
}
