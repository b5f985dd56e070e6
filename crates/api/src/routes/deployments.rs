use scanplane_config::deploy::approvals::{Approval, ApprovalFilter};
use scanplane_config::deploy::{
    Ballot, Deployment, DeploymentAction, DeploymentFilter, NewDeployment, Rollback,
};
use scanplane_config::ids::{ApprovalId, DeploymentId, SetRef};
use scanplane_config::model::SetView;
use scanplane_core::page::Page;

use super::Reply;
use crate::State;
use crate::extract::{Body, Caller, CallerWithRoles, Env, Id, List, OptionalBody};
use crate::reply::{ACCEPTED, Json};

pub(super) async fn create(
    api: State,
    CallerWithRoles(by): CallerWithRoles,
    Body(new): Body<NewDeployment>,
) -> Reply<Json<Deployment, ACCEPTED>> {
    Ok(Json(api.config.deploy(&by.actor, &by.roles, new).await?))
}

pub(super) async fn roll_back(
    api: State,
    CallerWithRoles(by): CallerWithRoles,
    Id(set): Id<SetRef>,
    Body(wanted): Body<Rollback>,
) -> Reply<Json<Deployment, ACCEPTED>> {
    Ok(Json(api.config.roll_back(&by.actor, &by.roles, &set, wanted).await?))
}

pub(super) async fn remove_environment(
    api: State,
    CallerWithRoles(by): CallerWithRoles,
    Id(set): Id<SetRef>,
    Env(environment): Env,
) -> Reply<Json<SetView>> {
    Ok(Json(api.config.remove_environment(&by.actor, &by.roles, &set, &environment).await?))
}

pub(super) async fn list(
    api: State,
    Caller(actor): Caller,
    List(filter, page): List<DeploymentFilter, DeploymentId>,
) -> Reply<Json<Page<Deployment>>> {
    Ok(Json(api.config.deployments(&actor.tenant, &filter, page).await?))
}

pub(super) async fn get(
    api: State,
    Caller(actor): Caller,
    Id(id): Id<DeploymentId>,
) -> Reply<Json<Deployment>> {
    Ok(Json(api.config.deployment(&actor.tenant, &id).await?))
}

pub(super) async fn cancel(
    api: State,
    Caller(actor): Caller,
    Id(id): Id<DeploymentId>,
) -> Reply<Json<Deployment>> {
    Ok(Json(api.config.act_on(&actor, &id, &DeploymentAction::Cancel).await?))
}

pub(super) async fn promote(
    api: State,
    Caller(actor): Caller,
    Id(id): Id<DeploymentId>,
) -> Reply<Json<Deployment>> {
    Ok(Json(api.config.act_on(&actor, &id, &DeploymentAction::Promote).await?))
}

pub(super) async fn revert(
    api: State,
    CallerWithRoles(by): CallerWithRoles,
    Id(id): Id<DeploymentId>,
) -> Reply<Json<Deployment>> {
    Ok(Json(api.config.act_on(&by.actor, &id, &DeploymentAction::Revert(by.roles)).await?))
}

pub(super) async fn approvals(
    api: State,
    Caller(actor): Caller,
    List(filter, page): List<ApprovalFilter, DeploymentId>,
) -> Reply<Json<Page<Approval>>> {
    Ok(Json(api.config.approvals(&actor.tenant, &filter, page).await?))
}

pub(super) async fn approval(
    api: State,
    Caller(actor): Caller,
    Id(id): Id<ApprovalId>,
) -> Reply<Json<Approval>> {
    Ok(Json(api.config.approval(&actor.tenant, &id).await?))
}

pub(super) async fn approve(
    api: State,
    Caller(actor): Caller,
    Id(id): Id<ApprovalId>,
    OptionalBody(ballot): OptionalBody<Ballot>,
) -> Reply<Json<Approval>> {
    Ok(Json(api.config.vote(&actor, &id, DeploymentAction::Approve(ballot)).await?))
}

pub(super) async fn reject(
    api: State,
    Caller(actor): Caller,
    Id(id): Id<ApprovalId>,
    OptionalBody(ballot): OptionalBody<Ballot>,
) -> Reply<Json<Approval>> {
    Ok(Json(api.config.vote(&actor, &id, DeploymentAction::Reject(ballot)).await?))
}
