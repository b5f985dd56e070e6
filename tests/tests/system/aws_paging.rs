//! Every listing is followed to its last page. Emulators seldom page, so the replies are canned.

use scanplane_connectors::sample::{MockRule, SampleAws};
use scanplane_tests::world::{A, US, World};
use serde_json::{Value, json};

/// Serves `call` as three pages, the middle one empty, and scans `category`. Returns all that
/// was stored, as text.
async fn scan_pages(
    category: &str,
    call: &str,
    token_field: &str,
    page: impl Fn(&str) -> Value,
) -> String {
    let world = World::over(SampleAws::bundled()).await;
    let with_token = |mut page: Value, token: &str| {
        page[token_field] = json!(token);
        page["IsTruncated"] = json!(true);
        page
    };
    world.aws.add(MockRule::reply(call, with_token(page("first-item"), "token-2")));
    world.aws.add(MockRule::reply(call, with_token(json!({}), "token-3")).about("token-2"));
    world.aws.add(MockRule::reply(call, page("last-item")).about("token-3"));
    // ECS lists only ARNs, which then have to be described.
    for name in ["first-item", "last-item"] {
        let cluster = json!({"clusters": [{"clusterArn": arn(name)}]});
        world.aws.add(MockRule::reply("ecs:DescribeClusters", cluster).about(name));
    }
    let services =
        json!({"services": [{"serviceArn": arn("first-item")}, {"serviceArn": arn("last-item")}]});
    world.aws.add(MockRule::reply("ecs:DescribeServices", services).about(r#"first-item","arn"#));

    let run = world.scan(&world.manual(&[A], &[US], &[category]).await).await;
    assert_eq!(run["status"], "succeeded", "{call}: {run}");
    json!([world.entities("").await, world.list("/recent-use").await]).to_string()
}

fn arn(name: &str) -> String {
    format!("arn:aws:any:{US}:{A}:{name}")
}

#[tokio::test]
async fn every_listing_is_paged() {
    type Page = fn(&str) -> Value;
    let listings: [(&str, &str, &str, Page); 21] = [
        (
            "iam",
            "iam:GetAccountAuthorizationDetails",
            "Marker",
            |n| json!({"RoleDetailList": {"member": {"RoleName": n, "Arn": arn(n)}}}),
        ),
        (
            "iam",
            "iam:ListGroupsForUser",
            "Marker",
            |n| json!({"Groups": {"member": {"Arn": arn(n)}}}),
        ),
        (
            "iam",
            "iam:ListAccessKeys",
            "Marker",
            |n| json!({"AccessKeyMetadata": {"member": {"Status": n}}}),
        ),
        (
            "iam",
            "iam:ListPolicyTags",
            "Marker",
            |n| json!({"Tags": {"member": {"Key": n, "Value": n}}}),
        ),
        (
            "lambda",
            "lambda:ListFunctions",
            "NextMarker",
            |n| json!({"Functions": [{"FunctionName": n, "FunctionArn": arn(n)}]}),
        ),
        (
            "lambda",
            "lambda:ListFunctionUrlConfigs",
            "NextMarker",
            |n| json!({"FunctionUrlConfigs": [{"AuthType": n}]}),
        ),
        (
            "bedrock",
            "bedrock:ListAgents",
            "nextToken",
            |n| json!({"agentSummaries": [{"agentId": n}]}),
        ),
        (
            "s3",
            "s3:ListBuckets",
            "ContinuationToken",
            |n| json!({"Buckets": {"Bucket": {"Name": n}}}),
        ),
        ("ecs", "ecs:ListClusters", "nextToken", |n| json!({"clusterArns": [arn(n)]})),
        ("ecs", "ecs:ListServices", "nextToken", |n| json!({"serviceArns": [arn(n)]})),
        (
            "ecr",
            "ecr:DescribeRepositories",
            "nextToken",
            |n| json!({"repositories": [{"repositoryName": n, "repositoryArn": arn(n)}]}),
        ),
        (
            "dynamodb",
            "dynamodb:ListTables",
            "LastEvaluatedTableName",
            |n| json!({"TableNames": [n]}),
        ),
        (
            "dynamodb",
            "dynamodb:ListTagsOfResource",
            "NextToken",
            |n| json!({"Tags": [{"Key": n, "Value": n}]}),
        ),
        (
            "sns",
            "sns:ListTopics",
            "NextToken",
            |n| json!({"Topics": {"member": {"TopicArn": arn(n)}}}),
        ),
        (
            "sns",
            "sns:ListSubscriptionsByTopic",
            "NextToken",
            |n| json!({"Subscriptions": {"member": {"Endpoint": arn(n)}}}),
        ),
        (
            "secrets",
            "secretsmanager:ListSecrets",
            "NextToken",
            |n| json!({"SecretList": [{"Name": n, "ARN": arn(n)}]}),
        ),
        (
            "stepfunctions",
            "states:ListStateMachines",
            "nextToken",
            |n| json!({"stateMachines": [{"stateMachineArn": arn(n)}]}),
        ),
        (
            "eventbridge",
            "events:ListEventBuses",
            "NextToken",
            |n| json!({"EventBuses": [{"Name": n, "Arn": arn(n)}]}),
        ),
        (
            "eventbridge",
            "events:ListRules",
            "NextToken",
            |n| json!({"Rules": [{"Name": n, "Arn": arn(n)}]}),
        ),
        (
            "eventbridge",
            "events:ListTargetsByRule",
            "NextToken",
            |n| json!({"Targets": [{"Id": n, "Arn": arn(n)}]}),
        ),
        (
            "cloudtrail",
            "cloudtrail:LookupEvents",
            "NextToken",
            |n| json!({"Events": [{"EventName": "Use", "EventTime": 1, "Resources": [{"ResourceName": arn(n)}]}]}),
        ),
    ];
    for (category, call, token_field, page) in listings {
        let stored = scan_pages(category, call, token_field, page).await;
        assert!(stored.contains("first-item") && stored.contains("last-item"), "{call}: {stored}");
    }
}

#[tokio::test]
async fn an_mfa_device_on_the_last_page_counts() {
    let page = |name: &str| match name {
        "last-item" => json!({"MFADevices": {"member": {"SerialNumber": name}}}),
        _ => json!({}),
    };
    assert!(
        scan_pages("iam", "iam:ListMFADevices", "Marker", page)
            .await
            .contains(r#""mfa_enabled":true"#)
    );
}

#[tokio::test]
async fn services_are_described_ten_at_a_time() {
    let world = World::over(SampleAws::bundled()).await;
    let arns = Vec::from_iter((0..25).map(|n| arn(&format!("service-{n}"))));
    world.aws.add(MockRule::reply("ecs:ListServices", json!({"serviceArns": arns})));
    world.scan(&world.manual(&[A], &[US], &["ecs"]).await).await;

    let batches = world.aws.calls().into_iter().filter(|call| call.name == "ecs:DescribeServices");
    assert_eq!(
        Vec::from_iter(batches.map(|call| call.text.matches("service-").count())),
        [10, 10, 5]
    );
}

#[tokio::test]
async fn a_listing_that_cannot_be_complete_fails_its_cell() {
    for (category, call, reply) in [
        ("iam", "iam:GetAccountAuthorizationDetails", json!({"IsTruncated": true})),
        ("lambda", "lambda:ListFunctions", json!({"Functions": [{"FunctionName": "no-arn"}]})),
        ("ecs", "ecs:DescribeServices", json!({"failures": [{"reason": "INTERNAL"}]})),
        ("eventbridge", "events:ListRules", json!({"NextToken": "always-the-same"})),
    ] {
        let world = World::over(SampleAws::bundled()).await;
        world.aws.add(MockRule::reply(call, reply));
        let run = world.scan(&world.manual(&[A], &[US], &[category]).await).await;
        assert_eq!(run["status"], "failed", "{call}");
    }
}
