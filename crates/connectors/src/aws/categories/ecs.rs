use std::collections::BTreeSet;

use aws_sdk_ecs::Client;
use aws_sdk_ecs::types::{
    Cluster, ClusterField, ContainerDefinition, Failure, Secret, Service, ServiceField, Tag,
    TaskDefinitionField,
};
use scanplane_scans::model::ErrorClass;
use serde_json::{Value, json};

use super::*;
use crate::aws::reader::CellReader;

const SERVICES_PER_DESCRIBE: usize = 10;
/// What ECS calls a deleted cluster or service for a while.
const DELETED: Option<&str> = Some("INACTIVE");

/// A page is a few clusters, with all their services and the task definitions that those run.
pub async fn page(aws: &CellReader<'_>, token: Option<String>) -> Result<ListingPage, Fault> {
    let ecs = Client::new(&aws.config());
    let request = ecs.list_clusters().max_results(100).set_next_token(token);
    let listed = aws.list("ecs:ListClusters", || request.clone().send()).await?;
    // Asked about no clusters, ECS would describe the default one.
    if listed.cluster_arns().is_empty() {
        return Ok(page_of(Vec::new(), listed.next_token()));
    }
    let request = ecs.describe_clusters().set_clusters(listed.cluster_arns.clone());
    let request = request.include(ClusterField::Tags).include(ClusterField::Settings);
    let described = aws.list("ecs:DescribeClusters", || request.clone().send()).await?;
    only_missing(described.failures())?;

    let (mut entities, mut definitions) = (Vec::new(), BTreeSet::new());
    for one in described.clusters().iter().filter(|cluster| cluster.status() != DELETED) {
        let arn = required(one.cluster_arn(), "an ARN")?;
        let Some(services) = services_of(aws, &ecs, arn).await? else { continue };
        entities.push(cluster(arn, one));
        for one in services.iter().filter(|service| service.status() != DELETED) {
            entities.push(service(arn, one)?);
            definitions.extend(one.task_definition.clone());
        }
    }
    entities.extend(
        describe_all(definitions.iter().map(|name| task_definition(aws, &ecs, name))).await?,
    );
    Ok(page_of(entities, listed.next_token()))
}

async fn services_of(
    aws: &CellReader<'_>,
    ecs: &Client,
    cluster: &str,
) -> Result<Option<Vec<Service>>, Fault> {
    let send =
        |token| ecs.list_services().cluster(cluster).max_results(100).set_next_token(token).send();
    let arns = aws.list_all("ecs:ListServices", send, |page| (page.service_arns, page.next_token));
    let Some(arns) = arns.await? else { return Ok(None) };

    let mut services = Vec::new();
    for batch in arns.chunks(SERVICES_PER_DESCRIBE) {
        let request = ecs.describe_services().cluster(cluster).include(ServiceField::Tags);
        let request = request.set_services(Some(batch.to_vec()));
        let reply = aws.list("ecs:DescribeServices", || request.clone().send()).await?;
        only_missing(reply.failures())?;
        services.extend(reply.services.unwrap_or_default());
    }
    Ok(Some(services))
}

/// ECS reports failures inside a successful reply. Any but "it is gone" leaves the listing incomplete.
fn only_missing(failures: &[Failure]) -> Result<(), Fault> {
    let Some(failure) = failures.iter().find(|failure| failure.reason() != Some("MISSING")) else {
        return Ok(());
    };
    let (arn, reason) = (failure.arn().unwrap_or_default(), failure.reason().unwrap_or("Failure"));
    let message = format!("ECS could not describe {arn}: {reason}");
    Err(Fault::new(
        ErrorClass::ApiError,
        reason,
        &message,
        "If it keeps failing, check AWS Health.",
    ))
}

fn cluster(arn: &str, cluster: &Cluster) -> Entity {
    let attributes = json!({
        "status": cluster.status(),
        "settings": tags(cluster.settings(), |setting| setting.name().map(|name| name.as_str()), |s| s.value()),
        "capacity_providers": sorted(cluster.capacity_providers()),
        "tags": tags(cluster.tags(), Tag::key, Tag::value),
    });
    Entity::new("aws_ecs_cluster", arn, short_name(arn), attributes)
        .with_activity(json!({"running_tasks": cluster.running_tasks_count()}))
}

fn service(cluster: &str, service: &Service) -> Result<Entity, Fault> {
    let arn = required(service.service_arn(), "an ARN")?;
    let network =
        service.network_configuration().and_then(|network| network.awsvpc_configuration());
    let attributes = json!({
        "status": service.status(),
        "launch_type": service.launch_type().map(|launch| launch.as_str()),
        "assign_public_ip": network.and_then(|network| network.assign_public_ip()).map(|ip| ip.as_str()),
        "security_groups": network.map(|network| sorted(network.security_groups())),
        "subnets": network.map(|network| sorted(network.subnets())),
        "execute_command_enabled": service.enable_execute_command(),
        "tags": tags(service.tags(), Tag::key, Tag::value),
    });
    // Auto scaling moves both counts all day.
    let activity =
        json!({"desired_tasks": service.desired_count(), "running_tasks": service.running_count()});
    Ok(Entity::new("aws_ecs_service", arn, short_name(arn), attributes)
        .related("member_of", [cluster])
        .related("runs", service.task_definition())
        .with_activity(activity))
}

async fn task_definition(aws: &CellReader<'_>, ecs: &Client, reference: &str) -> Described {
    let request = ecs
        .describe_task_definition()
        .task_definition(reference)
        .include(TaskDefinitionField::Tags);
    let reply = aws.detail("ecs:DescribeTaskDefinition", || request.clone().send()).await?;
    if reply.is_absent() {
        return Ok(None);
    }

    let tagged = reply.attribute(|reply| tags(reply.tags(), Tag::key, Tag::value));
    let definition = reply.and_then(|reply| reply.task_definition);
    let attributes = json!({
        "network_mode": definition.attribute(|task| task.network_mode().map(|mode| mode.as_str())),
        "pid_mode": definition.attribute(|task| task.pid_mode().map(|mode| mode.as_str())),
        "containers": definition.attribute(|task| Vec::from_iter(task.container_definitions().iter().map(container))),
        "tags": tagged,
    });
    let task = definition.found();
    let arn = task.and_then(|task| task.task_definition_arn()).unwrap_or(reference);
    let containers = task.into_iter().flat_map(|task| task.container_definitions());
    let source = |secret: &Secret| match secret.value_from() {
        from if from.is_empty() || from.starts_with("arn:") => from.to_owned(),
        // A bare name is that of an SSM parameter beside the task.
        name => aws.arn("ssm", &format!("parameter/{}", name.trim_start_matches('/'))),
    };
    let entity = Entity::new(
        "aws_ecs_task_definition",
        arn,
        arn.rsplit('/').next().unwrap_or(arn),
        attributes,
    )
    .related("runs_as", task.and_then(|task| task.task_role_arn()))
    .related("launched_as", task.and_then(|task| task.execution_role_arn()))
    .related("reads", containers.flat_map(|one| one.secrets()).map(source));
    Ok(Some(definition.source_of(&["runs_as", "launched_as", "reads"], entity)))
}

fn container(container: &ContainerDefinition) -> Value {
    json!({
        "name": container.name(),
        "image": container.image(),
        "user": container.user(),
        "privileged": container.privileged().unwrap_or(false),
        "readonly_root_filesystem": container.readonly_root_filesystem().unwrap_or(false),
        "environment_variable_names": sorted(container.environment().iter().filter_map(|pair| pair.name())),
    })
}
