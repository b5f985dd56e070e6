use scanplane_core::coverage::Covered;
use scanplane_core::page::Page;
use scanplane_platform::IfMatch;

use crate::routes::prelude::*;

pub(super) fn add_to(routes: &mut RouteTable<'_>) {
    routes.add(CREATE_POLICY, async |cx: Caller, (Id(set), Body(new))| {
        Ok(cx.config.put_policy(&cx.actor, &set, None, &IfMatch::Any, new).await?)
    });
    routes.add(LIST_POLICIES, async |cx: Caller, Id(set)| {
        let (policies, coverage) = cx.config.policies_with_coverage(&cx.actor.tenant, &set).await?;
        Ok(Covered { answer: Page::whole(policies), coverage })
    });
    routes.add(GET_POLICY, async |cx: Caller, (Id(set), SubId(id))| {
        Ok(cx.config.policy(&cx.actor.tenant, &set, &id).await?)
    });
    routes.add(REPLACE_POLICY, async |cx: Caller, (Id(set), SubId(id), if_match, Body(new))| {
        Ok(cx.config.put_policy(&cx.actor, &set, Some(&id), &if_match.0, new).await?)
    });
    routes.add(DELETE_POLICY, async |cx: Caller, (Id(set), SubId(id), if_match)| {
        Ok(cx.config.delete_policy(&cx.actor, &set, &id, &if_match.0).await?)
    });
    routes.add(VALIDATE_CONTENT, async |cx: Caller, (Id(set), OptionalBody(wanted))| {
        Ok(cx.config.validate(&cx.actor.tenant, &set, wanted).await?)
    });
    routes.add(SIMULATE_DECISION, async |cx: Caller, (Id(set), Body(wanted))| {
        Ok(cx.config.simulate(&cx.actor, &cx.roles, &set, wanted).await?)
    });
}
