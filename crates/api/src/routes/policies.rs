use scanplane_config::ids::{PolicyId, SetRef};
use scanplane_config::model::Policy;
use scanplane_config::policy::{NewPolicy, PolicyDecision};
use scanplane_config::simulate::{Simulation, Validation, ValidationRequest};
use scanplane_core::coverage::Covered;
use scanplane_core::page::Page;
use scanplane_platform::IfMatch;

use super::Reply;
use crate::State;
use crate::extract::{Body, Caller, CallerWithRoles, Id, Key, OptionalBody, Precondition};
use crate::reply::{CREATED, Json, WithEtag};

pub(super) async fn create(
    api: State,
    Caller(actor): Caller,
    Id(set): Id<SetRef>,
    Body(new): Body<NewPolicy>,
) -> Reply<WithEtag<Policy, CREATED>> {
    Ok(WithEtag(api.config.put_policy(&actor, &set, None, &IfMatch::Any, new).await?))
}

pub(super) async fn list(
    api: State,
    Caller(actor): Caller,
    Id(set): Id<SetRef>,
) -> Reply<Json<Covered<Page<Policy>>>> {
    let (policies, coverage) = api.config.policies_with_coverage(&actor.tenant, &set).await?;
    Ok(Json(Covered { answer: Page::whole(policies), coverage }))
}

pub(super) async fn get(
    api: State,
    Caller(actor): Caller,
    Id(set): Id<SetRef>,
    Key(id): Key<PolicyId>,
) -> Reply<WithEtag<Policy>> {
    Ok(WithEtag(api.config.policy(&actor.tenant, &set, &id).await?))
}

pub(super) async fn replace(
    api: State,
    Caller(actor): Caller,
    Id(set): Id<SetRef>,
    Key(id): Key<PolicyId>,
    Precondition(if_match): Precondition,
    Body(new): Body<NewPolicy>,
) -> Reply<WithEtag<Policy>> {
    Ok(WithEtag(api.config.put_policy(&actor, &set, Some(&id), &if_match, new).await?))
}

pub(super) async fn delete(
    api: State,
    Caller(actor): Caller,
    Id(set): Id<SetRef>,
    Key(id): Key<PolicyId>,
    Precondition(if_match): Precondition,
) -> Reply<Json<Policy>> {
    Ok(Json(api.config.delete_policy(&actor, &set, &id, &if_match).await?))
}

pub(super) async fn validate(
    api: State,
    Caller(actor): Caller,
    Id(set): Id<SetRef>,
    OptionalBody(wanted): OptionalBody<ValidationRequest>,
) -> Reply<Json<Validation>> {
    Ok(Json(api.config.validate(&actor.tenant, &set, wanted).await?))
}

pub(super) async fn decide(
    api: State,
    CallerWithRoles(by): CallerWithRoles,
    Id(set): Id<SetRef>,
    Body(wanted): Body<Simulation>,
) -> Reply<Json<PolicyDecision>> {
    Ok(Json(api.config.simulate(&by.actor, &by.roles, &set, wanted).await?))
}
