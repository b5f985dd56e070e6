use aws_sdk_sns::Client;
use aws_sdk_sns::types::{Tag, Topic};
use serde_json::json;

use super::*;
use crate::aws::reader::CellReader;

pub async fn page(aws: &CellReader<'_>, token: Option<String>) -> Result<ListingPage, Fault> {
    let sns = Client::new(&aws.config());
    let request = sns.list_topics().set_next_token(token);
    let reply = aws.list("sns:ListTopics", || request.clone().send()).await?;
    let entities = describe_all(reply.topics().iter().map(|one| topic(aws, &sns, one))).await?;
    Ok(page_of(entities, reply.next_token()))
}

async fn topic(aws: &CellReader<'_>, sns: &Client, topic: &Topic) -> Described {
    let arn = required(topic.topic_arn(), "an ARN")?;
    let settings = aws
        .detail("sns:GetTopicAttributes", || sns.get_topic_attributes().topic_arn(arn).send())
        .await?;
    if settings.is_absent() {
        return Ok(None);
    }
    let tagged = aws
        .detail("sns:ListTagsForResource", || sns.list_tags_for_resource().resource_arn(arn).send())
        .await?;
    let subscriptions = aws.detail_all(
        "sns:ListSubscriptionsByTopic",
        |token| sns.list_subscriptions_by_topic().topic_arn(arn).set_next_token(token).send(),
        |page| (page.subscriptions, page.next_token),
    );
    let subscriptions = subscriptions.await?;

    let settings = settings.and_then(|reply| reply.attributes);
    let kms_key = settings.attribute(|all| all.get("KmsMasterKeyId").filter(|key| !key.is_empty()));
    let policy = settings.policy(|mut all| all.remove("Policy"));
    let protocols = subscriptions.attribute(|all| {
        let mut protocols = sorted(all.iter().filter_map(|subscription| subscription.protocol()));
        protocols.dedup();
        protocols
    });
    let attributes = json!({
        "kms_key": kms_key,
        "resource_policy": policy.document(),
        "exposure": policy.exposure(),
        "subscription_protocols": protocols,
        "tags": tagged.attribute(|reply| tags(reply.tags(), Tag::key, Tag::value)),
    });
    // Other endpoints are addresses, phone numbers and URLs with tokens in them.
    let endpoints = subscriptions.found().into_iter().flatten().filter_map(|one| one.endpoint());
    let targets = endpoints.filter(|endpoint| endpoint.starts_with("arn:"));
    let entity = Entity::new("aws_sns_topic", arn, short_name(arn), attributes);
    Ok(Some(subscriptions.source_of(&["targets"], entity.related("targets", targets))))
}
