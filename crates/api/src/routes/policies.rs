use scanplane_core::coverage::Covered;
use scanplane_core::page::Page;
use scanplane_platform::IfMatch;

use crate::routes::prelude::*;

pub(super) fn add_to(routes: &mut RouteTable<'_>) {
    routes.add(CREATE_POLICY, async |cx: SetCaller, (_, Body(new))| {
        Ok(cx.config.put_policy(&cx.access, None, &IfMatch::Any, new).await?)
    });
    routes.add(LIST_POLICIES, async |cx: SetCaller, _| {
        let (policies, coverage) = cx.config.policies(&cx.access).await?;
        Ok(Covered { answer: Page::whole(policies), coverage })
    });
    routes.add(GET_POLICY, async |cx: SetCaller, (_, SubId(id))| {
        Ok(cx.config.policy(&cx.access, &id).await?)
    });
    routes.add(REPLACE_POLICY, async |cx: SetCaller, (_, SubId(id), if_match, Body(new))| {
        Ok(cx.config.put_policy(&cx.access, Some(&id), &if_match.0, new).await?)
    });
    routes.add(DELETE_POLICY, async |cx: SetCaller, (_, SubId(id), if_match)| {
        Ok(cx.config.delete_policy(&cx.access, &id, &if_match.0).await?)
    });
    routes.add(VALIDATE_CONTENT, async |cx: SetCaller, (_, OptionalBody(wanted))| {
        Ok(cx.config.validate(&cx.access, wanted).await?)
    });
    routes.add(SIMULATE_DECISION, async |cx: SetCaller, (_, Body(wanted))| {
        Ok(cx.config.simulate(&cx.access, wanted).await?)
    });
}
