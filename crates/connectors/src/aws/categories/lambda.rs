use aws_sdk_lambda::Client;
use aws_sdk_lambda::types::FunctionConfiguration;
use scanplane_inventory::UNKNOWN;
use serde_json::json;

use super::*;
use crate::aws::reader::CellReader;

pub async fn page(aws: &CellReader<'_>, marker: Option<String>) -> Result<ListingPage, Fault> {
    let lambda = Client::new(&aws.config());
    let request = lambda.list_functions().max_items(50).set_marker(marker);
    let reply = aws.list("lambda:ListFunctions", || request.clone().send()).await?;
    let entities =
        describe_all(reply.functions().iter().map(|one| function(aws, &lambda, one))).await?;
    Ok(page_of(entities, reply.next_marker()))
}

async fn function(
    aws: &CellReader<'_>,
    lambda: &Client,
    function: &FunctionConfiguration,
) -> Described {
    let arn = required(function.function_arn(), "an ARN")?;
    let name = required(function.function_name(), "a function name")?;
    let tags = aws.detail("lambda:ListTags", || lambda.list_tags().resource(arn).send()).await?;
    if tags.is_absent() {
        return Ok(None);
    }
    let policy =
        aws.detail("lambda:GetPolicy", || lambda.get_policy().function_name(name).send()).await?;
    let policy = policy.policy(|reply| reply.policy);
    let urls = aws.detail_all(
        "lambda:ListFunctionUrlConfigs",
        |marker| lambda.list_function_url_configs().function_name(name).set_marker(marker).send(),
        |page| (Some(page.function_url_configs), page.next_marker),
    );
    let urls = urls.await?;

    let variable_names = match function.environment() {
        Some(environment) if environment.error().is_some() => json!(UNKNOWN),
        environment => json!(sorted(
            environment.and_then(|e| e.variables()).into_iter().flat_map(|v| v.keys())
        )),
    };
    let attributes = json!({
        "runtime": function.runtime().map(|runtime| runtime.as_str()),
        "handler": function.handler(),
        "package_type": function.package_type().map(|package| package.as_str()),
        "architectures": sorted(function.architectures().iter().map(|one| one.as_str())),
        "memory_mb": function.memory_size(),
        "timeout_seconds": function.timeout(),
        "code_sha256": function.code_sha256(),
        "last_modified": function.last_modified(),
        "layers": Vec::from_iter(function.layers().iter().filter_map(|layer| layer.arn())),
        "vpc_id": function.vpc_config().and_then(|vpc| vpc.vpc_id()).filter(|id| !id.is_empty()),
        "kms_key": function.kms_key_arn(),
        "environment_variable_names": variable_names,
        "url_auth_types": urls.attribute(|urls| sorted(urls.iter().map(|url| url.auth_type().as_str()))),
        "resource_policy": policy.document(),
        "exposure": policy.exposure(),
        "tags": tags.attribute(|reply| reply.tags().cloned().unwrap_or_default()),
    });
    let dead_letters = function.dead_letter_config().and_then(|config| config.target_arn());
    let entity = Entity::new("aws_lambda_function", arn, name, attributes);
    Ok(Some(entity.related("runs_as", function.role()).related("targets", dead_letters)))
}
