//! Fills an emulated account with something of every category, and says what it made.

use aws_config::SdkConfig;
use scanplane_tests::emulator::{EMPTY_ZIP, Emulator, policy};
use serde_json::json;

pub const SECRET_VALUE: &str = "canary-secret-value";

/// Returns the ARN of everything that a scan of `regions` should find.
pub async fn fill(emulator: &Emulator, account: &str, regions: &[&str]) -> Vec<String> {
    let mut arns = identities(&emulator.config(account, regions[0])).await;
    let role = arns[0].clone();
    for region in regions {
        let config = emulator.config(account, region);
        arns.extend(compute(&config, &role).await);
        arns.extend(storage(&config, &format!("logs-{account}-{region}")).await);
        arns.extend(messaging(&config).await);
        arns.push(format!("arn:aws:events:{region}:{account}:event-bus/default"));
    }
    arns
}

/// The first is a role that services may run as.
async fn identities(config: &SdkConfig) -> Vec<String> {
    let iam = aws_sdk_iam::Client::new(config);
    let services =
        ["lambda", "states", "bedrock", "ecs-tasks"].map(|name| format!("{name}.amazonaws.com"));
    let trust = policy(
        json!({"Effect": "Allow", "Principal": {"Service": services}, "Action": "sts:AssumeRole"}),
    );
    let role = iam
        .create_role()
        .role_name("worker")
        .assume_role_policy_document(trust)
        .send()
        .await
        .unwrap();
    let user = iam.create_user().user_name("deployer").send().await.unwrap();
    let group = iam.create_group().group_name("admins").path("/teams/").send().await.unwrap();
    iam.add_user_to_group().user_name("deployer").group_name("admins").send().await.unwrap();
    let document = policy(json!({"Effect": "Allow", "Action": "s3:GetObject", "Resource": "*"}));
    let managed = iam
        .create_policy()
        .policy_name("read-objects")
        .policy_document(document)
        .send()
        .await
        .unwrap();
    let managed = managed.policy.unwrap().arn.unwrap();
    iam.attach_role_policy().role_name("worker").policy_arn(&managed).send().await.unwrap();
    vec![role.role.unwrap().arn, user.user.unwrap().arn, group.group.unwrap().arn, managed]
}

async fn compute(config: &SdkConfig, role: &str) -> Vec<String> {
    use aws_sdk_ecs::types::{ContainerDefinition, KeyValuePair};
    use aws_sdk_lambda::types::{Environment, FunctionCode, Runtime};

    let function = (aws_sdk_lambda::Client::new(config).create_function())
        .function_name("checkout")
        .runtime(Runtime::Python313)
        .handler("main.handler")
        .role(role)
        .environment(Environment::builder().variables("API_KEY", SECRET_VALUE).build())
        .code(FunctionCode::builder().zip_file(EMPTY_ZIP.to_vec().into()).build());
    let function = function.send().await.unwrap().function_arn.unwrap();

    let definition = json!({"StartAt": "Pay", "States": {"Pay": {"Type": "Task", "Resource": function, "End": true}}});
    let machine =
        aws_sdk_sfn::Client::new(config).create_state_machine().name("fulfil").role_arn(role);
    let machine =
        machine.definition(definition.to_string()).send().await.unwrap().state_machine_arn;

    let agent = aws_sdk_bedrockagent::Client::new(config).create_agent().agent_name("support");
    // ministack answers only at `/agents/`, and the SDK sends `/agents`.
    let agent = agent.agent_resource_role_arn(role).customize().mutate_request(|request| {
        request.set_uri(format!("{}/", request.uri())).unwrap();
    });
    let agent = agent.send().await.unwrap().agent.unwrap().agent_arn;

    let ecs = aws_sdk_ecs::Client::new(config);
    let cluster = ecs.create_cluster().cluster_name("shop").send().await.unwrap().cluster.unwrap();
    let variable = KeyValuePair::builder().name("API_KEY").value(SECRET_VALUE).build();
    let container =
        ContainerDefinition::builder().name("web").image("web:1").environment(variable).build();
    let task = ecs
        .register_task_definition()
        .family("web")
        .task_role_arn(role)
        .container_definitions(container);
    let task = task.send().await.unwrap().task_definition.unwrap().task_definition_arn.unwrap();
    let service = ecs
        .create_service()
        .cluster("shop")
        .service_name("web")
        .task_definition(&task)
        .desired_count(0);
    let service = service.send().await.unwrap().service.unwrap().service_arn.unwrap();

    vec![function, machine, agent, cluster.cluster_arn.unwrap(), task, service]
}

async fn storage(config: &SdkConfig, bucket: &str) -> Vec<String> {
    use aws_sdk_dynamodb::types::{AttributeDefinition, BillingMode, KeySchemaElement};
    use aws_sdk_s3::types::CreateBucketConfiguration;

    let region = config.region().unwrap().as_ref();
    let s3 = aws_sdk_s3::Client::from_conf(
        aws_sdk_s3::config::Builder::from(config).force_path_style(true).build(),
    );
    let place = (region != "us-east-1")
        .then(|| CreateBucketConfiguration::builder().location_constraint(region.into()).build());
    s3.create_bucket().bucket(bucket).set_create_bucket_configuration(place).send().await.unwrap();

    let trail =
        aws_sdk_cloudtrail::Client::new(config).create_trail().name("audit").s3_bucket_name(bucket);
    let table = (aws_sdk_dynamodb::Client::new(config).create_table().table_name("orders"))
        .billing_mode(BillingMode::PayPerRequest)
        .key_schema(
            KeySchemaElement::builder()
                .attribute_name("id")
                .key_type("HASH".into())
                .build()
                .unwrap(),
        )
        .attribute_definitions(
            AttributeDefinition::builder()
                .attribute_name("id")
                .attribute_type("S".into())
                .build()
                .unwrap(),
        );
    let repository = aws_sdk_ecr::Client::new(config).create_repository().repository_name("web");
    let secret = aws_sdk_secretsmanager::Client::new(config).create_secret().name("database");
    vec![
        format!("arn:aws:s3:::{bucket}"),
        trail.send().await.unwrap().trail_arn.unwrap(),
        table.send().await.unwrap().table_description.unwrap().table_arn.unwrap(),
        repository.send().await.unwrap().repository.unwrap().repository_arn.unwrap(),
        secret.secret_string(SECRET_VALUE).send().await.unwrap().arn.unwrap(),
    ]
}

async fn messaging(config: &SdkConfig) -> Vec<String> {
    let topic =
        aws_sdk_sns::Client::new(config).create_topic().name("alerts").send().await.unwrap();
    let topic = topic.topic_arn.unwrap();
    let events = aws_sdk_eventbridge::Client::new(config);
    let bus = events.create_event_bus().name("orders").send().await.unwrap().event_bus_arn.unwrap();
    let rule = events
        .put_rule()
        .name("placed")
        .event_bus_name("orders")
        .event_pattern(r#"{"source": ["shop"]}"#);
    let rule = rule.send().await.unwrap().rule_arn.unwrap();
    let target =
        aws_sdk_eventbridge::types::Target::builder().id("alert").arn(&topic).build().unwrap();
    events
        .put_targets()
        .rule("placed")
        .event_bus_name("orders")
        .targets(target)
        .send()
        .await
        .unwrap();
    vec![topic, bus, rule]
}
