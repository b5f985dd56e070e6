use scanplane_access::Admitted;
use scanplane_config::deploy::approvals::{Approval, ApprovalFilter};
use scanplane_config::deploy::{
    Act, Ballot, Deployment, DeploymentFilter, NewDeployment, Rollback,
};
use scanplane_config::ids::{ApprovalId, DeploymentId, SetRef};
use scanplane_config::model::SetView;
use scanplane_core::page::Page;

use super::Reply;
use crate::State;
use crate::extract::{Body, Caller, Env, Id, List, Member, Optional};
use crate::reply::{ACCEPTED, Json};

pub(super) async fn create(
    api: State,
    Member(by): Member,
    Body(new): Body<NewDeployment>,
) -> Reply<Json<Deployment, ACCEPTED>> {
    Ok(Json(api.config.deploy(&by.actor, &by.roles, new).await?))
}

pub(super) async fn roll_back(
    api: State,
    Member(by): Member,
    Id(set): Id<SetRef>,
    Body(wanted): Body<Rollback>,
) -> Reply<Json<Deployment, ACCEPTED>> {
    Ok(Json(api.config.roll_back(&by.actor, &by.roles, &set, wanted).await?))
}

pub(super) async fn remove_environment(
    api: State,
    Member(by): Member,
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
    Ok(Json(api.config.act_on(&actor, &id, &Act::Cancel).await?))
}

pub(super) async fn promote(
    api: State,
    Caller(actor): Caller,
    Id(id): Id<DeploymentId>,
) -> Reply<Json<Deployment>> {
    Ok(Json(api.config.act_on(&actor, &id, &Act::Promote).await?))
}

pub(super) async fn revert(
    api: State,
    Member(by): Member,
    Id(id): Id<DeploymentId>,
) -> Reply<Json<Deployment>> {
    Ok(Json(api.config.act_on(&by.actor, &id, &Act::Revert(by.roles)).await?))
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
    Optional(ballot): Optional<Ballot>,
) -> Reply<Json<Approval>> {
    Ok(Json(api.config.vote(&actor, &id, Act::Approve(ballot)).await?))
}

pub(super) async fn reject(
    api: State,
    Caller(actor): Caller,
    Id(id): Id<ApprovalId>,
    Optional(ballot): Optional<Ballot>,
) -> Reply<Json<Approval>> {
    Ok(Json(api.config.vote(&actor, &id, Act::Reject(ballot)).await?))
}
