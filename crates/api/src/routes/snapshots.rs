use scanplane_config::content::Hash;
use scanplane_config::ids::{SetRef, VersionRef};
use scanplane_core::page::Page;
use serde_json::Value;

use super::Reply;
use crate::routes::prelude::*;

pub(super) fn add_to(routes: &mut RouteTable<'_>) {
    routes.add(TAKE_SNAPSHOT, async |cx: Caller, (Id(set), if_match, OptionalBody(new))| {
        Ok(cx.config.take_snapshot(&cx.actor, &set, &if_match.0, new).await?)
    });
    routes.add(LIST_SNAPSHOTS, async |cx: Caller, (Id(set), List(_, page))| {
        Ok(cx.config.snapshots(&cx.actor.tenant, &set, page).await?)
    });
    routes.add(GET_SNAPSHOT, async |cx: Caller, (Id(set), SubId(name))| {
        Ok(cx.config.snapshot(&cx.actor.tenant, &set, &name).await?.snapshot.clone())
    });
    routes.add(GET_CONTENT, content);
    routes.add(DIFF_VERSIONS, async |cx: Caller, (Id(set), OptionalBody(sides))| {
        Ok(cx.config.diff(&cx.actor.tenant, &set, sides).await?)
    });
    routes.add(PUT_TAG, async |cx: Caller, (Id(set), if_match, Body(new))| {
        Ok(cx.config.put_tag(&cx.actor, &set, &if_match.0, new).await?)
    });
    routes.add(LIST_TAGS, async |cx: Caller, (Id(set), List(_, page))| {
        Ok(cx.config.tags(&cx.actor.tenant, &set, page).await?)
    });
    routes.add(LIST_ALIASES, async |cx: Caller, Id(set)| {
        Ok(Page::whole(cx.config.aliases(&cx.actor.tenant, &set).await?))
    });
    routes.add(GET_ALIAS, async |cx: Caller, (Id(set), SubId(name))| {
        Ok(cx.config.alias(&cx.actor.tenant, &set, &name).await?)
    });
    routes.add(PUT_ALIAS, async |cx: Caller, (Id(set), SubId(name), if_match, Body(to))| {
        Ok(cx.config.move_alias(&cx.actor, &set, &name, &if_match.0, Some(to.snapshot_id)).await?)
    });
    routes.add(DELETE_ALIAS, async |cx: Caller, (Id(set), SubId(name), if_match)| {
        Ok(cx.config.move_alias(&cx.actor, &set, &name, &if_match.0, None).await?)
    });
}

async fn content(
    cx: Caller,
    (Id(set), SubId(name), negotiation): (Id<SetRef>, SubId<VersionRef>, NegotiationHeaders),
) -> Reply<Conditional<Value>> {
    let content = cx.config.content(&cx.actor.tenant, &set, &name).await?;
    let body = negotiation.format.write_blocking(content).await?;
    let hash = Hash::of(&body);
    Ok(negotiation.reply(body.into(), &hash))
}
