//! The templates, held to the code.

use std::collections::BTreeSet;

use scanplane_connectors::sample::SampleAws;
use scanplane_tests::emulator::repository;
use scanplane_tests::organization;
use scanplane_tests::world::{A, CATEGORIES, US, World};
use serde_json::{Value, json};

fn read(path: &str) -> String {
    std::fs::read_to_string(repository().join(path)).unwrap()
}

/// Each intrinsic function reads as its argument.
pub fn template(path: &str) -> Value {
    let bare = ["!Ref ", "!Sub ", "!GetAtt ", "!FindInMap ", "!If", "!Not ", "!Equals "]
        .iter()
        .fold(read(path), |text, tag| text.replace(tag, ""));
    serde_saphyr::from_str(&bare).unwrap()
}

fn resources(path: &str) -> Value {
    template(path)["Resources"].take()
}

#[tokio::test]
async fn the_embedded_table_has_the_templates_schema() {
    let requests = World::new().await.seam.take_requests();
    let request = |wanted| {
        serde_json::from_str::<Value>(&requests.iter().find(|(name, _)| name == wanted).unwrap().1)
            .unwrap()
    };
    let mut embedded = request("CreateTable");
    embedded.as_object_mut().unwrap().remove("TableName");
    embedded["TimeToLiveSpecification"] =
        request("UpdateTimeToLive")["TimeToLiveSpecification"].take();
    let mut template = resources("template.yaml")["Table"]["Properties"].take();
    template.as_object_mut().unwrap().remove("PointInTimeRecoverySpecification");

    for table in [&mut embedded, &mut template] {
        table["AttributeDefinitions"].as_array_mut().unwrap().sort_by_key(Value::to_string);
    }
    assert_eq!(embedded, template);
}

#[tokio::test]
async fn the_reader_role_allows_exactly_what_the_connector_calls() {
    let world = World::over(SampleAws::bundled()).await;
    organization::found(&world.aws, &[US]);
    world.organization().await;
    world.scan(&world.manual(&[A], &[US], &CATEGORIES).await).await;
    let action = |call: String| match call.as_str() {
        "s3:ListBuckets" => "s3:ListAllMyBuckets".to_owned(),
        "s3:GetBucketEncryption" => "s3:GetEncryptionConfiguration".to_owned(),
        "s3:GetPublicAccessBlock" => "s3:GetBucketPublicAccessBlock".to_owned(),
        _ => call,
    };
    let calls = world.aws.calls().into_iter().filter(|call| call.account == A);
    let called = BTreeSet::from_iter(calls.map(|call| action(call.name)));

    let role = resources("infra/reader-role.yaml")["ReaderRole"]["Properties"].take();
    assert_eq!(
        role["Policies"][0]["PolicyDocument"]["Statement"],
        json!([{"Effect": "Allow", "Resource": "*", "Action": called}])
    );
    let trust = &role["AssumeRolePolicyDocument"]["Statement"];
    assert_eq!(trust[0]["Condition"], json!({"StringEquals": {"sts:ExternalId": "ExternalId"}}));

    // The sample estate must draw out every call, or the comparison above would miss one.
    let sources =
        std::fs::read_dir(repository().join("crates/connectors/src/aws/categories")).unwrap();
    let mut sources: String =
        sources.map(|file| std::fs::read_to_string(file.unwrap().path()).unwrap()).collect();
    sources += &read("crates/connectors/src/aws/organization.rs");
    let is_action = |text: &&str| {
        text.split_once(':').is_some_and(|(service, name)| {
            [service, name].iter().all(|part| part.chars().all(char::is_alphanumeric))
                && name.starts_with(char::is_uppercase)
        })
    };
    assert_eq!(
        BTreeSet::from_iter(sources.split('"').filter(is_action).map(str::to_owned)),
        called
    );
}

#[tokio::test]
async fn both_change_rules_pass_an_event_source_for_each_category() {
    let sources = |path| {
        resources(path)["Rule"]["Properties"]["EventPattern"]["detail"]["eventSource"].take()
    };
    let forwarded = sources("infra/forward-changes.yaml");
    assert_eq!(forwarded, sources("infra/change-bus.yaml"));
    let (world, mut categories) = (World::new().await, BTreeSet::new());
    for source in forwarded.as_array().unwrap() {
        let event = json!({"connector_kind": "aws", "event": {"account": A, "region": US, "detail": {"eventSource": source}}});
        let noted = world.send("POST", "/ingest/change-event", event).await.expect(202);
        categories.insert(noted["cell"]["category"].as_str().unwrap().to_owned());
    }
    assert_eq!(categories, CATEGORIES.map(str::to_owned).into());
}

#[test]
fn each_queue_hides_a_message_for_six_of_its_functions_timeouts() {
    let resources = resources("template.yaml");
    for (queue, function) in [("TaskQueue", "Executor"), ("FinalizeQueue", "Finalizer")] {
        let timeout = resources[function]["Properties"]["Timeout"].as_u64().unwrap();
        assert_eq!(resources[queue]["Properties"]["VisibilityTimeout"], 6 * timeout);
    }
}

#[test]
fn every_alarm_has_an_entry_in_the_runbook() {
    let resources = resources("template.yaml");
    let names = resources
        .as_object()
        .unwrap()
        .values()
        .filter_map(|resource| resource["Properties"]["AlarmName"].as_str());
    let alarms = BTreeSet::from_iter(
        names.map(|name| name.split('/').next().unwrap().replace("${AWS::StackName}-", "")),
    );
    let runbook = read("docs/runbook.md");
    let entries = runbook.lines().filter_map(|line| Some(line.strip_prefix("### ")?.to_owned()));
    assert_eq!(BTreeSet::from_iter(entries), alarms);
}

#[test]
fn the_dashboard_shows_only_metrics_that_the_handlers_emit() {
    let body = resources("infra/dashboard.yaml")["Dashboard"]["Properties"]["DashboardBody"].take();
    let body: Value = serde_json::from_str(body.as_str().unwrap()).unwrap();
    let handlers = read("crates/lambda/src/handlers.rs") + &read("crates/lambda/src/metrics.rs");
    let metrics = body["widgets"]
        .as_array()
        .unwrap()
        .iter()
        .flat_map(|widget| widget["properties"]["metrics"].as_array().unwrap());
    let own = metrics.filter_map(|metric| match metric[0]["expression"].as_str() {
        Some(search) => search.split('"').nth(1),
        None => metric[1].as_str().filter(|_| metric[0] == "scanplane"),
    });

    let own = BTreeSet::from_iter(own);
    assert_eq!(own.len(), 10);
    for name in own {
        assert!(handlers.contains(&format!("(\"{name}\", ")), "{name}");
    }
}

#[test]
fn the_settings_parameter_outgrows_the_standard_tier_when_it_must() {
    assert_eq!(resources("template.yaml")["Settings"]["Properties"]["Tier"], "Intelligent-Tiering");
}

#[test]
fn the_alarm_for_feeds_goes_off_at_one_that_fails() {
    let alarm = resources("template.yaml")["FeedsFailingAlarm"]["Properties"].take();
    let fields = ["Namespace", "MetricName", "Dimensions", "ComparisonOperator", "Threshold"];
    let stack = json!([{"Name": "Stack", "Value": "AWS::StackName"}]);
    assert_eq!(
        json!(fields.map(|field| &alarm[field])),
        json!(["scanplane", "FeedsFailing", stack, "GreaterThanThreshold", 0])
    );
}

#[test]
fn the_guide_lets_stack_sets_into_the_organization_before_it_creates_one() {
    let guide = read("docs/deploy.md");
    let place = |command| guide.find(&format!("aws cloudformation {command}")).unwrap();
    assert!(place("activate-organizations-access") < place("create-stack-set"));
}
