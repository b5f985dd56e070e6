use aws_sdk_ecr::Client;
use aws_sdk_ecr::types::{Repository, Tag};
use serde_json::json;

use super::*;
use crate::aws::reader::CellReader;

pub async fn page(aws: &CellReader<'_>, token: Option<String>) -> Result<ListingPage, Fault> {
    let ecr = Client::new(&aws.config());
    let request = ecr.describe_repositories().max_results(1000).set_next_token(token);
    let reply = aws.list("ecr:DescribeRepositories", || request.clone().send()).await?;
    let entities =
        describe_all(reply.repositories().iter().map(|one| repository(aws, &ecr, one))).await?;
    Ok(page_of(entities, reply.next_token()))
}

async fn repository(aws: &CellReader<'_>, ecr: &Client, repository: &Repository) -> Described {
    let arn = required(repository.repository_arn(), "an ARN")?;
    let name = required(repository.repository_name(), "a repository name")?;
    let tagged = aws
        .detail("ecr:ListTagsForResource", || ecr.list_tags_for_resource().resource_arn(arn).send())
        .await?;
    if tagged.is_absent() {
        return Ok(None);
    }
    let send = || ecr.get_repository_policy().repository_name(name).send();
    let policy =
        aws.detail("ecr:GetRepositoryPolicy", send).await?.policy(|reply| reply.policy_text);

    let encryption = repository.encryption_configuration();
    let attributes = json!({
        "uri": repository.repository_uri(),
        "created_at": time(repository.created_at()),
        "tag_mutability": repository.image_tag_mutability().map(|mutability| mutability.as_str()),
        "scan_on_push": repository.image_scanning_configuration().map(|scanning| scanning.scan_on_push()),
        "encryption": encryption.map(|encryption| encryption.encryption_type().as_str()),
        "kms_key": encryption.and_then(|encryption| encryption.kms_key()),
        "resource_policy": policy.document(),
        "exposure": policy.exposure(),
        "tags": tagged.attribute(|reply| tags(reply.tags(), Tag::key, Tag::value)),
    });
    Ok(Some(Entity::new("aws_ecr_repository", arn, name, attributes)))
}
