use aws_sdk_sfn::Client;
use aws_sdk_sfn::types::{StateMachineListItem, Tag};
use serde_json::{Value, json};

use super::*;
use crate::aws::partition::Arn;
use crate::aws::reader::CellReader;

/// The fields of a definition that name what a state calls.
const TARGET_FIELDS: [&str; 6] =
    ["Resource", "FunctionName", "TopicArn", "StateMachineArn", "TaskDefinition", "Cluster"];

pub async fn page(aws: &CellReader<'_>, token: Option<String>) -> Result<ListingPage, Fault> {
    let states = Client::new(&aws.config());
    let request = states.list_state_machines().max_results(100).set_next_token(token);
    let reply = aws.list("states:ListStateMachines", || request.clone().send()).await?;
    let entities =
        describe_all(reply.state_machines().iter().map(|one| machine(aws, &states, one))).await?;
    Ok(page_of(entities, reply.next_token()))
}

async fn machine(aws: &CellReader<'_>, states: &Client, item: &StateMachineListItem) -> Described {
    let arn = required(item.state_machine_arn(), "an ARN")?;
    let send = || states.describe_state_machine().state_machine_arn(arn).send();
    let machine = aws.detail("states:DescribeStateMachine", send).await?;
    if machine.is_absent() {
        return Ok(None);
    }
    let send = || states.list_tags_for_resource().resource_arn(arn).send();
    let tagged = aws.detail("states:ListTagsForResource", send).await?;

    let attributes = json!({
        "workflow_type": item.r#type().as_str(),
        "created_at": time(item.creation_date()),
        "revision": machine.attribute(|machine| machine.revision_id()),
        "log_level": machine.attribute(|machine| Some(machine.logging_configuration()?.level()?.as_str())),
        "tracing": machine.attribute(|machine| machine.tracing_configuration().map(|xray| xray.enabled())),
        "kms_key": machine.attribute(|machine| machine.encryption_configuration()?.kms_key_id()),
        "tags": tagged.attribute(|reply| tags(reply.tags(), Tag::key, Tag::value)),
    });
    let definition =
        machine.found().and_then(|machine| serde_json::from_str(machine.definition()).ok());
    let entity = Entity::new("aws_sfn_state_machine", arn, item.name(), attributes)
        .related(
            "runs_as",
            machine.found().map(|machine| machine.role_arn()).filter(|arn| !arn.is_empty()),
        )
        .related("targets", definition.iter().flat_map(targets));
    Ok(Some(machine.source_of(&["runs_as", "targets"], entity)))
}

fn targets(definition: &Value) -> Vec<&str> {
    // An ARN without an account, such as arn:aws:states:::lambda:invoke, is an integration.
    let is_resource = |text: &&str| Arn::parse(text).is_some_and(|arn| !arn.account.is_empty());
    match definition {
        Value::Object(fields) => {
            let own = TARGET_FIELDS.iter().filter_map(|name| fields.get(*name)?.as_str());
            own.filter(is_resource).chain(fields.values().flat_map(targets)).collect()
        }
        Value::Array(items) => items.iter().flat_map(targets).collect(),
        _ => Vec::new(),
    }
}
