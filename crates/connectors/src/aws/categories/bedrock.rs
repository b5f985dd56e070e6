use aws_sdk_bedrockagent::Client;
use aws_sdk_bedrockagent::types::AgentSummary;
use aws_smithy_runtime_api::client::orchestrator::HttpRequest;
use serde_json::json;

use super::*;
use crate::aws::reader::CellReader;

pub async fn page(aws: &CellReader<'_>, token: Option<String>) -> Result<ListingPage, Fault> {
    let bedrock = Client::new(&aws.config());
    let request = bedrock.list_agents().max_results(100).set_next_token(token);
    let send = || request.clone().customize().mutate_request(end_path_with_slash).send();
    let reply = aws.list("bedrock:ListAgents", send).await?;
    let entities =
        describe_all(reply.agent_summaries().iter().map(|one| agent(aws, &bedrock, one))).await?;
    Ok(page_of(entities, reply.next_token()))
}

/// The API's path is `/agents/`, which is what the AWS CLI sends and all that emulators answer.
/// This SDK leaves the last slash off.
fn end_path_with_slash(request: &mut HttpRequest) {
    let uri = format!("{}/", request.uri().trim_end_matches('/'));
    // A valid URI stays valid with a slash added.
    let _ = request.set_uri(uri);
}

async fn agent(aws: &CellReader<'_>, bedrock: &Client, summary: &AgentSummary) -> Described {
    let id = required(summary.agent_id(), "an agent id")?;
    let agent = aws.detail("bedrock:GetAgent", || bedrock.get_agent().agent_id(id).send()).await?;
    if agent.is_absent() {
        return Ok(None);
    }
    let arn = aws.arn("bedrock", &format!("agent/{id}"));
    let send = || bedrock.list_tags_for_resource().resource_arn(&arn).send();
    let tags = aws.detail("bedrock:ListTagsForResource", send).await?;

    let agent = agent.and_then(|reply| reply.agent);
    let attributes = json!({
        "status": summary.agent_status().as_str(),
        "description": summary.description(),
        "foundation_model": agent.attribute(|agent| agent.foundation_model()),
        "guardrail": summary.guardrail_configuration().and_then(|guardrail| guardrail.guardrail_identifier()),
        "kms_key": agent.attribute(|agent| agent.customer_encryption_key_arn()),
        "updated_at": time(summary.updated_at()),
        "tags": tags.attribute(|reply| reply.tags().cloned().unwrap_or_default()),
    });
    let role =
        agent.found().map(|agent| agent.agent_resource_role_arn()).filter(|arn| !arn.is_empty());
    let entity = Entity::new("aws_bedrock_agent", &arn, summary.agent_name(), attributes);
    Ok(Some(agent.source_of(&["runs_as"], entity.related("runs_as", role))))
}
