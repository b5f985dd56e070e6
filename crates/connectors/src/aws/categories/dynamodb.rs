use aws_sdk_dynamodb::Client;
use aws_sdk_dynamodb::types::Tag;
use serde_json::json;

use super::*;
use crate::aws::reader::CellReader;

pub async fn page(aws: &CellReader<'_>, after: Option<String>) -> Result<ListingPage, Fault> {
    let dynamo = Client::new(&aws.config());
    let request = dynamo.list_tables().set_exclusive_start_table_name(after);
    let reply = aws.list("dynamodb:ListTables", || request.clone().send()).await?;
    let entities =
        describe_all(reply.table_names().iter().map(|name| table(aws, &dynamo, name))).await?;
    Ok(page_of(entities, reply.last_evaluated_table_name()))
}

async fn table(aws: &CellReader<'_>, dynamo: &Client, name: &str) -> Described {
    let table = aws
        .detail("dynamodb:DescribeTable", || dynamo.describe_table().table_name(name).send())
        .await?;
    if table.is_absent() {
        return Ok(None);
    }
    let arn = aws.arn("dynamodb", &format!("table/{name}"));
    let send = || dynamo.describe_continuous_backups().table_name(name).send();
    let backups = aws.detail("dynamodb:DescribeContinuousBackups", send).await?;
    let send = || dynamo.get_resource_policy().resource_arn(&arn).send();
    let policy = aws.detail("dynamodb:GetResourcePolicy", send).await?.policy(|reply| reply.policy);
    let send =
        |token| dynamo.list_tags_of_resource().resource_arn(&arn).set_next_token(token).send();
    let tagged = aws
        .detail_all("dynamodb:ListTagsOfResource", send, |page| (page.tags, page.next_token))
        .await?;

    let table = table.and_then(|reply| reply.table);
    let attributes = json!({
        "created_at": table.attribute(|table| time(table.creation_date_time())),
        // A table that describes no encryption is encrypted with a key that AWS owns.
        "encryption": table.attribute(|table| {
            table.sse_description().and_then(|sse| sse.sse_type()).map_or("AWS_OWNED", |kind| kind.as_str())
        }),
        "kms_key": table.attribute(|table| table.sse_description().and_then(|sse| sse.kms_master_key_arn())),
        "deletion_protection": table.attribute(|table| table.deletion_protection_enabled()),
        "stream": table.attribute(|table| table.latest_stream_arn()),
        "point_in_time_recovery": backups.attribute(|reply| {
            let recovery = reply.continuous_backups_description()?.point_in_time_recovery_description()?;
            Some(recovery.point_in_time_recovery_status()?.as_str())
        }),
        "resource_policy": policy.document(),
        "exposure": policy.exposure(),
        "tags": tagged.attribute(|list| tags(list, Tag::key, Tag::value)),
    });
    let activity = json!({
        "items": table.attribute(|table| table.item_count()),
        "bytes": table.attribute(|table| table.table_size_bytes()),
    });
    Ok(Some(Entity::new("aws_dynamodb_table", &arn, name, attributes).with_activity(activity)))
}
