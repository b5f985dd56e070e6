use aws_sdk_secretsmanager::Client;
use aws_sdk_secretsmanager::types::{SecretListEntry, Tag};
use serde_json::json;

use super::*;
use crate::aws::reader::{CellReader, Detail};

/// Metadata only. A secret that is waiting to be deleted can still be restored, so it is listed.
pub async fn page(aws: &CellReader<'_>, token: Option<String>) -> Result<ListingPage, Fault> {
    let secrets = Client::new(&aws.config());
    let request = secrets
        .list_secrets()
        .include_planned_deletion(true)
        .max_results(100)
        .set_next_token(token);
    let reply = aws.list("secretsmanager:ListSecrets", || request.clone().send()).await?;
    let entities =
        describe_all(reply.secret_list().iter().map(|one| secret(aws, &secrets, one))).await?;
    Ok(page_of(entities, reply.next_token()))
}

async fn secret(aws: &CellReader<'_>, secrets: &Client, secret: &SecretListEntry) -> Described {
    let arn = required(secret.arn(), "an ARN")?;
    let policy = match secret.deleted_date() {
        // AWS refuses to show the policy of such a secret.
        Some(_) => Detail::Unknown,
        None => {
            let send = || secrets.get_resource_policy().secret_id(arn).send();
            aws.detail("secretsmanager:GetResourcePolicy", send).await?
        }
    };
    if policy.is_absent() {
        return Ok(None);
    }

    let policy = policy.policy(|reply| reply.resource_policy);
    let attributes = json!({
        "created_at": time(secret.created_date()),
        "deleted_at": time(secret.deleted_date()),
        "kms_key": secret.kms_key_id(),
        "owning_service": secret.owning_service(),
        "rotation_enabled": secret.rotation_enabled().unwrap_or(false),
        "rotation_days": secret.rotation_rules().and_then(|rules| rules.automatically_after_days()),
        "resource_policy": policy.document(),
        "exposure": policy.exposure(),
        "tags": tags(secret.tags(), Tag::key, Tag::value),
    });
    let activity = json!({
        "last_used_at": time(secret.last_accessed_date()),
        "last_rotated_at": time(secret.last_rotated_date()),
        "last_changed_at": time(secret.last_changed_date()),
    });
    let entity = Entity::new(
        "aws_secretsmanager_secret",
        arn,
        required(secret.name(), "a name")?,
        attributes,
    );
    Ok(Some(entity.related("rotated_by", secret.rotation_lambda_arn()).with_activity(activity)))
}
