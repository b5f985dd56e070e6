use scanplane_config::deploy::DeploymentAction;

use super::RouteTable;
use crate::endpoints::*;
use crate::extract::{Body, Caller, Env, Id, List, OptionalBody};

pub(super) fn add_to(routes: &mut RouteTable<'_>) {
    routes.add(DEPLOY, async |cx: Caller, Body(new)| {
        Ok(cx.config.deploy(&cx.actor, &cx.roles, new).await?)
    });
    routes.add(ROLL_BACK, async |cx: Caller, (Id(set), Body(wanted))| {
        Ok(cx.config.roll_back(&cx.actor, &cx.roles, &set, wanted).await?)
    });
    routes.add(REMOVE_ENVIRONMENT, async |cx: Caller, (Id(set), Env(environment))| {
        Ok(cx.config.remove_environment(&cx.actor, &cx.roles, &set, &environment).await?)
    });
    routes.add(LIST_DEPLOYMENTS, async |cx: Caller, List(filter, page)| {
        Ok(cx.config.deployments(&cx.actor.tenant, &filter, page).await?)
    });
    routes.add(GET_DEPLOYMENT, async |cx: Caller, Id(id)| {
        Ok(cx.config.deployment(&cx.actor.tenant, &id).await?)
    });
    routes.add(CANCEL_DEPLOYMENT, async |cx: Caller, Id(id)| {
        Ok(cx.config.act_on(&cx.actor, &id, &DeploymentAction::Cancel).await?)
    });
    routes.add(PROMOTE_DEPLOYMENT, async |cx: Caller, Id(id)| {
        Ok(cx.config.act_on(&cx.actor, &id, &DeploymentAction::Promote).await?)
    });
    routes.add(REVERT_DEPLOYMENT, async |cx: Caller, Id(id)| {
        Ok(cx.config.act_on(&cx.actor, &id, &DeploymentAction::Revert(cx.roles.clone())).await?)
    });
    routes.add(LIST_APPROVALS, async |cx: Caller, List(filter, page)| {
        Ok(cx.config.approvals(&cx.actor.tenant, &filter, page).await?)
    });
    routes.add(GET_APPROVAL, async |cx: Caller, Id(id)| {
        Ok(cx.config.approval(&cx.actor.tenant, &id).await?)
    });
    routes.add(APPROVE, async |cx: Caller, (Id(id), OptionalBody(ballot))| {
        Ok(cx.config.vote(&cx.actor, &id, DeploymentAction::Approve(ballot)).await?)
    });
    routes.add(REJECT, async |cx: Caller, (Id(id), OptionalBody(ballot))| {
        Ok(cx.config.vote(&cx.actor, &id, DeploymentAction::Reject(ballot)).await?)
    });
}
