//! A thousand resources of ten categories in two regions of the emulator.

use aws_sdk_dynamodb::types::{AttributeDefinition, BillingMode, KeySchemaElement};
use aws_sdk_lambda::types::{FunctionCode, Runtime};
use scanplane_tests::deployed::SERVICE_ACCOUNT;
use scanplane_tests::emulator::{EMPTY_ZIP, Emulator, policy};
use scanplane_tests::world::{EU, US};
use serde_json::json;

pub const RESOURCES: usize = 1000;

pub async fn fill(emulator: &Emulator) {
    for (region, number) in [US, EU]
        .into_iter()
        .flat_map(|region| (0..RESOURCES / 20).map(move |number| (region, number)))
    {
        let (config, name) =
            (&emulator.config(SERVICE_ACCOUNT, region), &format!("thing-{region}-{number}"));
        let services = json!({"Service": ["lambda.amazonaws.com", "states.amazonaws.com"]});
        let trust =
            policy(json!({"Effect": "Allow", "Principal": services, "Action": "sts:AssumeRole"}));
        let role = aws_sdk_iam::Client::new(config)
            .create_role()
            .role_name(name)
            .assume_role_policy_document(trust);
        let role = &role.send().await.unwrap().role.unwrap().arn;

        let s3 = aws_sdk_s3::config::Builder::from(&emulator.config(SERVICE_ACCOUNT, US))
            .force_path_style(true);
        aws_sdk_s3::Client::from_conf(s3.build())
            .create_bucket()
            .bucket(name)
            .send()
            .await
            .unwrap();
        let function =
            aws_sdk_lambda::Client::new(config).create_function().function_name(name).role(role);
        let code = FunctionCode::builder().zip_file(EMPTY_ZIP.to_vec().into()).build();
        function
            .runtime(Runtime::Python313)
            .handler("main.handler")
            .code(code)
            .send()
            .await
            .unwrap();
        aws_sdk_ecs::Client::new(config).create_cluster().cluster_name(name).send().await.unwrap();
        aws_sdk_ecr::Client::new(config)
            .create_repository()
            .repository_name(name)
            .send()
            .await
            .unwrap();
        let key = KeySchemaElement::builder()
            .attribute_name("id")
            .key_type("HASH".into())
            .build()
            .unwrap();
        let attribute = AttributeDefinition::builder()
            .attribute_name("id")
            .attribute_type("S".into())
            .build()
            .unwrap();
        let table = aws_sdk_dynamodb::Client::new(config)
            .create_table()
            .table_name(name)
            .billing_mode(BillingMode::PayPerRequest);
        table.key_schema(key).attribute_definitions(attribute).send().await.unwrap();
        aws_sdk_sns::Client::new(config).create_topic().name(name).send().await.unwrap();
        aws_sdk_secretsmanager::Client::new(config)
            .create_secret()
            .name(name)
            .secret_string("x")
            .send()
            .await
            .unwrap();
        let definition = json!({"StartAt": "End", "States": {"End": {"Type": "Succeed"}}});
        let machine =
            aws_sdk_sfn::Client::new(config).create_state_machine().name(name).role_arn(role);
        machine.definition(definition.to_string()).send().await.unwrap();
        let rule = aws_sdk_eventbridge::Client::new(config).put_rule().name(name);
        rule.event_pattern(r#"{"source": ["shop"]}"#).send().await.unwrap();
    }
}
