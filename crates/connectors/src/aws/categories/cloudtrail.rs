use aws_sdk_cloudtrail::Client;
use aws_sdk_cloudtrail::types::{Event, LookupAttribute, LookupAttributeKey, Tag, Trail};
use scanplane_inventory::RecentUse;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::*;
use crate::aws::identity::SESSION_NAME;
use crate::aws::reader::CellReader;

/// Unfiltered, an account's newest events are all other tools' `Describe` calls.
const SEARCHES: [(LookupAttributeKey, &str); 2] =
    [(LookupAttributeKey::ReadOnly, "false"), (LookupAttributeKey::EventName, "AssumeRole")];
/// Ninety days of events, at a hundred a second, would outlast any budget. The newest are evidence
/// that something is in use; their absence is not evidence that it is not.
const PAGES_PER_SEARCH: usize = 10;

#[derive(Default, Serialize, Deserialize)]
struct Lookup {
    search: usize,
    pages_read: usize,
    token: Option<String>,
}

/// The first page is the trails whose home is this region. The others are events.
pub async fn page(aws: &CellReader<'_>, cursor: Option<String>) -> Result<ListingPage, Fault> {
    let cloudtrail = Client::new(&aws.config());
    if let Some(cursor) = cursor {
        let unreadable =
            |_| Fault::connector_bug("UnreadableCursor", "A saved cursor cannot be read.");
        return events(aws, &cloudtrail, serde_json::from_str(&cursor).map_err(unreadable)?).await;
    }
    let send = || cloudtrail.describe_trails().include_shadow_trails(false).send();
    let reply = aws.list("cloudtrail:DescribeTrails", send).await?;
    let entities =
        describe_all(reply.trail_list().iter().map(|one| trail(aws, &cloudtrail, one))).await?;
    Ok(page_of(entities, Some(&json!(Lookup::default()).to_string())))
}

async fn trail(aws: &CellReader<'_>, cloudtrail: &Client, trail: &Trail) -> Described {
    let (arn, name) =
        (required(trail.trail_arn(), "an ARN")?, required(trail.name(), "a trail name")?);
    let status = aws
        .detail("cloudtrail:GetTrailStatus", || cloudtrail.get_trail_status().name(arn).send())
        .await?;
    if status.is_absent() {
        return Ok(None);
    }
    let tagged = aws
        .detail("cloudtrail:ListTags", || cloudtrail.list_tags().resource_id_list(arn).send())
        .await?;

    let attributes = json!({
        "is_logging": status.attribute(|status| status.is_logging()),
        "multi_region": trail.is_multi_region_trail(),
        "organization_trail": trail.is_organization_trail(),
        "global_service_events": trail.include_global_service_events(),
        "log_file_validation": trail.log_file_validation_enabled(),
        "kms_key": trail.kms_key_id(),
        "tags": tagged.attribute(|reply| {
            let own = reply.resource_tag_list().first().map(|resource| resource.tags_list());
            tags(own.unwrap_or_default(), Tag::key, Tag::value)
        }),
    });
    let activity = json!({"last_delivered_at": status.attribute(|status| time(status.latest_delivery_time()))});
    let bucket =
        trail.s3_bucket_name().map(|bucket| format!("arn:{}:s3:::{bucket}", aws.partition()));
    let entity = Entity::new("aws_cloudtrail_trail", arn, name, attributes)
        .related("targets", bucket)
        .related("targets", trail.sns_topic_arn())
        .related("runs_as", trail.cloud_watch_logs_role_arn());
    Ok(Some(entity.with_activity(activity)))
}

async fn events(
    aws: &CellReader<'_>,
    cloudtrail: &Client,
    lookup: Lookup,
) -> Result<ListingPage, Fault> {
    let Some((key, value)) = SEARCHES.get(lookup.search) else { return Ok(ListingPage::default()) };
    let filter =
        LookupAttribute::builder().attribute_key(key.clone()).attribute_value(*value).build();
    let filter = filter.map_err(|error| Fault::connector_bug("BadRequest", &error.to_string()))?;
    let request = cloudtrail
        .lookup_events()
        .lookup_attributes(filter)
        .max_results(50)
        .set_next_token(lookup.token);
    // Pausing before every attempt keeps to the rate across retries and invocations too.
    let send = || async {
        tokio::time::sleep(aws.pacing().between_lookups).await;
        request.clone().send().await
    };
    let reply = aws.list("cloudtrail:LookupEvents", send).await?;

    let pages_read = lookup.pages_read + 1;
    let next =
        match reply.next_token().filter(|token| !token.is_empty() && pages_read < PAGES_PER_SEARCH)
        {
            Some(token) => Lookup { pages_read, token: Some(token.to_owned()), ..lookup },
            None => Lookup { search: lookup.search + 1, ..Lookup::default() },
        };
    let mut page = page_of(Vec::new(), Some(&json!(next).to_string()));
    page.listing.recent_use =
        reply.events().iter().flat_map(|event| uses(event, aws.caller())).collect();
    Ok(page)
}

/// The principal that made a successful call, and the resources that it named.
fn uses(event: &Event, own_role: &str) -> Vec<RecentUse> {
    let record: Value = event
        .cloud_trail_event()
        .and_then(|text| serde_json::from_str(text).ok())
        .unwrap_or_default();
    // Anyone can choose our session name, so it must be our role as well.
    let request = &record["requestParameters"];
    let is_own = request["roleSessionName"] == SESSION_NAME && request["roleArn"] == own_role;
    let (Some(last_used_at), Some(action), false, None) =
        (time(event.event_time()), event.event_name(), is_own, record.get("errorCode"))
    else {
        return Vec::new();
    };

    let identity = &record["userIdentity"];
    let principal =
        identity["sessionContext"]["sessionIssuer"]["arn"].as_str().or(identity["arn"].as_str());
    let resources = event.resources().iter().filter_map(|resource| resource.resource_name());
    let arns = resources
        .chain(principal)
        .filter(|name| name.starts_with("arn:") && !name.contains(":sts:"));
    arns.map(|arn| RecentUse {
        entity_id: arn.to_owned(),
        last_used_at,
        last_action: action.to_owned(),
    })
    .collect()
}
