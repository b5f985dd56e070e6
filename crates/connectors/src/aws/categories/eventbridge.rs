use aws_sdk_eventbridge::Client;
use aws_sdk_eventbridge::types::{EventBus, Rule, Tag};
use serde_json::{Value, json};

use super::*;
use crate::aws::reader::CellReader;

/// A page is a few buses, with all their rules.
pub async fn page(aws: &CellReader<'_>, token: Option<String>) -> Result<ListingPage, Fault> {
    let events = Client::new(&aws.config());
    let request = events.list_event_buses().limit(100).set_next_token(token);
    let reply = aws.list("events:ListEventBuses", || request.clone().send()).await?;

    let mut entities = Vec::new();
    for one in reply.event_buses() {
        let Some(bus) = bus(aws, &events, one).await? else { continue };
        let send = |token| {
            events.list_rules().event_bus_name(&bus.name).limit(100).set_next_token(token).send()
        };
        let rules = aws.list_all("events:ListRules", send, |page| (page.rules, page.next_token));
        let Some(rules) = rules.await? else { continue };
        entities.extend(describe_all(rules.iter().map(|one| rule(aws, &events, &bus, one))).await?);
        entities.push(bus);
    }
    Ok(page_of(entities, reply.next_token()))
}

async fn bus(aws: &CellReader<'_>, events: &Client, bus: &EventBus) -> Described {
    let (arn, name) = (required(bus.arn(), "an ARN")?, required(bus.name(), "a bus name")?);
    let more = aws
        .detail("events:DescribeEventBus", || events.describe_event_bus().name(name).send())
        .await?;
    if more.is_absent() {
        return Ok(None);
    }
    let kms_key = more.attribute(|more| more.kms_key_identifier());
    let policy = more.policy(|more| more.policy);
    let attributes = json!({
        "kms_key": kms_key,
        "resource_policy": policy.document(),
        "exposure": policy.exposure(),
        "tags": tags_of(aws, events, arn).await?,
    });
    Ok(Some(Entity::new("aws_eventbridge_bus", arn, name, attributes)))
}

async fn rule(aws: &CellReader<'_>, events: &Client, bus: &Entity, rule: &Rule) -> Described {
    let (arn, name) = (required(rule.arn(), "an ARN")?, required(rule.name(), "a rule name")?);
    let request = events.list_targets_by_rule().rule(name).event_bus_name(&bus.name);
    let send = |token| request.clone().set_next_token(token).send();
    let targets = aws
        .detail_all("events:ListTargetsByRule", send, |page| (page.targets, page.next_token))
        .await?;
    if targets.is_absent() {
        return Ok(None);
    }

    let attributes = json!({
        "state": rule.state().map(|state| state.as_str()),
        "schedule": rule.schedule_expression().filter(|schedule| !schedule.is_empty()),
        "event_pattern": rule.event_pattern().and_then(|pattern| serde_json::from_str::<Value>(pattern).ok()),
        "managed_by": rule.managed_by(),
        "target_ids": targets.attribute(|targets| sorted(targets.iter().map(|target| target.id()))),
        "tags": tags_of(aws, events, arn).await?,
    });
    let found = targets.found().map(Vec::as_slice).unwrap_or_default();
    let roles = found.iter().filter_map(|target| target.role_arn()).chain(rule.role_arn());
    let entity = Entity::new("aws_eventbridge_rule", arn, name, attributes)
        .related("member_of", [&bus.id])
        .related("targets", found.iter().map(|target| target.arn()))
        .related("runs_as", roles.filter(|arn| !arn.is_empty()));
    Ok(Some(targets.source_of(&["targets", "runs_as"], entity)))
}

async fn tags_of(aws: &CellReader<'_>, events: &Client, arn: &str) -> Result<Value, Fault> {
    let send = || events.list_tags_for_resource().resource_arn(arn).send();
    let tagged = aws.detail("events:ListTagsForResource", send).await?;
    Ok(tagged.attribute(|reply| tags(reply.tags(), Tag::key, Tag::value)))
}
