use scanplane_access::{Permission, Reach};
use scanplane_config::deploy::DeploymentAction;
use scanplane_core::page::Page;
use scanplane_platform::TenantId;

use crate::guard::operator_for;
use crate::routes::prelude::*;

pub(super) fn add_to(routes: &mut RouteTable<'_>) {
    routes.add(GET_ENVIRONMENTS, async |cx: LimitedCaller, ()| {
        Ok(cx.config.declared_environments(cx.tenant(), &cx.reach.environments()).await?)
    });
    routes.add(PUT_ENVIRONMENTS, async |cx: Caller, (if_match, Body(new))| {
        Ok(cx.config.declare_environments(&cx.actor, &if_match.0, new).await?)
    });
    routes.add(LIST_PACKS, async |cx: LimitedCaller, ()| {
        Ok(Page::whole(cx.config.packs(cx.tenant(), &cx.reach).await?))
    });
    routes.add(INSTALL_PACK, async |cx: LimitedCaller, Body(new)| {
        Ok(cx.config.install_pack(cx.actor(), &cx.reach, new).await?)
    });
    routes.add(REMOVE_PACK, async |cx: Caller, Id(name)| {
        Ok(cx.config.remove_pack(&cx.actor, &name).await?)
    });
    routes.add(GET_SIGNERS, async |cx: Caller, ()| {
        Ok(cx.config.pack_signers(&cx.actor.tenant).await?)
    });
    routes.add(PUT_SIGNERS, async |cx: Caller, (if_match, Body(new))| {
        Ok(cx.config.put_pack_signers(&cx.actor, &if_match.0, new).await?)
    });
    routes.add(LIST_SHARED_PACKS, async |api: State, ()| {
        Ok(Page::whole(api.config.shared_packs().await?))
    });
    routes.add(INSTALL_SHARED_PACK, async |api: State, Body(new)| {
        let (operator, reach) =
            (operator_for(TenantId::shared()), Reach::whole(Permission::PolicyWrite));
        Ok(api.config.install_pack(&operator, &reach, new).await?)
    });
    routes.add(REMOVE_SHARED_PACK, async |api: State, Id(name)| {
        Ok(api.config.remove_pack(&operator_for(TenantId::shared()), &name).await?)
    });
    routes.add(DELEGATE, async |cx: LimitedCaller, Body(new)| {
        Ok(cx.config.delegate(&cx.principal, new).await?)
    });
    routes.add(LIST_DELEGATIONS, async |cx: LimitedCaller, List(_, page)| {
        Ok(cx.config.delegations(&cx.principal, page).await?)
    });
    routes.add(REVOKE_DELEGATION, async |cx: LimitedCaller, Id(id)| {
        Ok(cx.config.revoke_delegation(&cx.principal, &id).await?)
    });
    routes.add(
        APPROVE_AS_DELEGATE,
        async |cx: LimitedCaller, (Id(id), SubId(approval), ballot)| {
            let act = DeploymentAction::Approve(ballot.0);
            Ok(cx.config.vote_as_delegate(&cx.principal, &id, &approval, act).await?)
        },
    );
    routes.add(REJECT_AS_DELEGATE, async |cx: LimitedCaller, (Id(id), SubId(approval), ballot)| {
        let act = DeploymentAction::Reject(ballot.0);
        Ok(cx.config.vote_as_delegate(&cx.principal, &id, &approval, act).await?)
    });
    routes.add(OPEN_BREAK_GLASS, async |cx: LimitedCaller, Body(new)| {
        Ok(cx.config.open_break_glass(cx.principal.clone(), new).await?)
    });
    routes.add(LIST_BREAK_GLASS, async |cx: LimitedCaller, ()| {
        Ok(Page::whole(cx.config.break_glass_windows(cx.tenant(), &cx.reach).await?))
    });
    routes.add(CLOSE_BREAK_GLASS, async |cx: LimitedCaller, Id(id)| {
        Ok(cx.config.close_break_glass(&cx.principal, &id).await?)
    });
}
