use aws_sdk_s3::Client;
use aws_sdk_s3::operation::get_bucket_acl::GetBucketAclOutput;
use aws_sdk_s3::types::{Bucket, Grant, PublicAccessBlockConfiguration as Block, Tag};
use serde_json::{Value, json};

use super::*;
use crate::aws::policy::Exposure;
use crate::aws::reader::{CellReader, Detail};

/// Lists every bucket of the account, whatever the scope's regions, and asks each in its own.
pub async fn page(aws: &CellReader<'_>, token: Option<String>) -> Result<ListingPage, Fault> {
    let request =
        client(aws, aws.region()).list_buckets().max_buckets(100).set_continuation_token(token);
    let reply = aws.list("s3:ListAllMyBuckets", || request.clone().send()).await?;

    let mut clients = BTreeMap::new();
    let buckets = reply.buckets().iter().map(|one| {
        let region = one.bucket_region().unwrap_or(aws.region());
        let s3 = clients.entry(region).or_insert_with(|| client(aws, region));
        bucket(aws, s3.clone(), region, one)
    });
    Ok(page_of(describe_all(buckets).await?, reply.continuation_token()))
}

fn client(aws: &CellReader<'_>, region: &str) -> Client {
    let config = aws.config_in(region);
    // A custom endpoint seldom has a DNS name for each bucket.
    let is_custom =
        config.endpoint_url().is_some() || std::env::var_os("AWS_ENDPOINT_URL_S3").is_some();
    Client::from_conf(
        aws_sdk_s3::config::Builder::from(&config).force_path_style(is_custom).build(),
    )
}

async fn bucket(aws: &CellReader<'_>, s3: Client, region: &str, bucket: &Bucket) -> Described {
    let name = required(bucket.name(), "a bucket name")?;
    // Every bucket has an ACL, so its absence is the bucket's.
    let acl = aws.detail("s3:GetBucketAcl", || s3.get_bucket_acl().bucket(name).send()).await?;
    if acl.is_absent() {
        return Ok(None);
    }
    let send = || s3.get_public_access_block().bucket(name).send();
    let block = aws.detail("s3:GetBucketPublicAccessBlock", send).await?;
    let policy =
        aws.detail("s3:GetBucketPolicy", || s3.get_bucket_policy().bucket(name).send()).await?;
    let send = || s3.get_bucket_encryption().bucket(name).send();
    let encryption = aws.detail("s3:GetEncryptionConfiguration", send).await?;
    let versioning = aws
        .detail("s3:GetBucketVersioning", || s3.get_bucket_versioning().bucket(name).send())
        .await?;
    let logging =
        aws.detail("s3:GetBucketLogging", || s3.get_bucket_logging().bucket(name).send()).await?;
    let tagging =
        aws.detail("s3:GetBucketTagging", || s3.get_bucket_tagging().bucket(name).send()).await?;

    let block = block.and_then(|reply| reply.public_access_block_configuration);
    let policy = policy.policy(|reply| reply.policy);
    let grants = acl.attribute(grants_to_others);
    let public_grants = acl.and_then(|acl| Some(public_permissions(acl.grants())));
    let encryption = encryption.and_then(|reply| {
        let rules = reply.server_side_encryption_configuration?.rules;
        rules.into_iter().find_map(|rule| rule.apply_server_side_encryption_by_default)
    });
    let mut attributes = json!({
        "created_at": time(bucket.creation_date()),
        "exposure": exposure(&block, policy.exposure(), &public_grants),
        "public_access_block": block.attribute(|block| json!({
            "block_public_acls": block.block_public_acls(),
            "ignore_public_acls": block.ignore_public_acls(),
            "block_public_policy": block.block_public_policy(),
            "restrict_public_buckets": block.restrict_public_buckets(),
        })),
        "public_acl_grants": public_grants.attribute(|grants| grants),
        "resource_policy": policy.document(),
        "encryption": encryption.attribute(|default| default.sse_algorithm().as_str()),
        "kms_key": encryption.attribute(|default| default.kms_master_key_id()),
        "versioning": versioning.attribute(|reply| reply.status().map(|status| status.as_str())),
        "access_log_bucket": logging.attribute(|reply| reply.logging_enabled().map(|to| to.target_bucket())),
        "tags": match &tagging {
            Detail::Absent => json!({}),
            tagging => tagging.attribute(|reply| tags(reply.tag_set(), Tag::key, Tag::value)),
        },
    });
    // Few buckets have any. An empty list would be a change to all that were stored without one.
    if grants != json!([]) {
        attributes["acl_grants"] = grants;
    }
    let arn = format!("arn:{}:s3:::{name}", aws.partition());
    Ok(Some(Entity::new("aws_s3_bucket", &arn, name, attributes).in_region(region)))
}

/// A grantee is an account's canonical id, or a group's URI.
fn grants_to_others(acl: &GetBucketAclOutput) -> Vec<Value> {
    let owner = acl.owner().and_then(|owner| owner.id());
    let grants = acl.grants().iter().filter_map(|grant| {
        let grantee = grant.grantee()?;
        let name = grantee.id().or(grantee.uri()).or(grantee.email_address())?;
        (Some(name) != owner).then_some((name, grant.permission()?.as_str()))
    });
    let described = |(grantee, permission)| json!({"grantee": grantee, "permission": permission});
    sorted(grants).into_iter().map(described).collect()
}

fn public_permissions(grants: &[Grant]) -> Vec<String> {
    let is_public = |grant: &&Grant| {
        let group = grant.grantee().and_then(|grantee| grantee.uri()).unwrap_or_default();
        group.ends_with("/AllUsers") || group.ends_with("/AuthenticatedUsers")
    };
    sorted(
        grants.iter().filter(is_public).filter_map(|grant| Some(grant.permission()?.to_string())),
    )
}

/// By the bucket's own settings. An account-wide block, which is not read, can only close it further.
fn exposure(
    block: &Detail<Block>,
    by_policy: Exposure,
    public_grants: &Detail<Vec<String>>,
) -> Exposure {
    let by_acl = match public_grants.found() {
        Some(grants) if grants.is_empty() => Exposure::Private,
        Some(_) => Exposure::Public,
        None => Exposure::Unknown,
    };
    let unless = |is_blocked: Option<bool>, open| {
        if is_blocked == Some(true) { Exposure::Private } else { open }
    };
    match block {
        Detail::Unknown => Exposure::Unknown,
        Detail::Absent => by_policy.max(by_acl),
        Detail::Found(block) => unless(block.restrict_public_buckets(), by_policy)
            .max(unless(block.ignore_public_acls(), by_acl)),
    }
}
