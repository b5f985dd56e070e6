//! One module per category. Each turns a page of its listing into entities.
//!
//! Attributes are picked by name, never copied wholesale, so that free-form fields in which people
//! put secrets (environment values, commands, definitions, inputs, endpoints) stay in AWS.

mod bedrock;
mod cloudtrail;
mod dynamodb;
mod ecr;
mod ecs;
mod eventbridge;
mod iam;
mod lambda;
mod s3;
mod secrets;
mod sns;
mod stepfunctions;

use std::collections::BTreeMap;

use aws_smithy_types::DateTime;
use futures::{FutureExt, StreamExt, TryStreamExt, stream};
use jiff::Timestamp;
use scanplane_inventory::{Entity, Listing};
use scanplane_scans::connector::ListingPage;
use scanplane_scans::model::Fault;

use super::reader::CellReader;

/// Most control planes allow ten to twenty calls a second.
const DESCRIBED_AT_ONCE: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum AwsCategory {
    Iam,
    Lambda,
    Bedrock,
    S3,
    Ecs,
    Ecr,
    DynamoDb,
    Sns,
    Secrets,
    StepFunctions,
    EventBridge,
    CloudTrail,
}

impl AwsCategory {
    pub const ALL: [(&str, Self); 12] = [
        ("iam", Self::Iam),
        ("lambda", Self::Lambda),
        ("bedrock", Self::Bedrock),
        ("s3", Self::S3),
        ("ecs", Self::Ecs),
        ("ecr", Self::Ecr),
        ("dynamodb", Self::DynamoDb),
        ("sns", Self::Sns),
        ("secrets", Self::Secrets),
        ("stepfunctions", Self::StepFunctions),
        ("eventbridge", Self::EventBridge),
        ("cloudtrail", Self::CloudTrail),
    ];

    pub const ENTITY_TYPES: &[(&str, &str)] = &[
        ("aws_iam_user", "iam"),
        ("aws_iam_group", "iam"),
        ("aws_iam_role", "iam"),
        ("aws_iam_policy", "iam"),
        ("aws_lambda_function", "lambda"),
        ("aws_bedrock_agent", "bedrock"),
        ("aws_s3_bucket", "s3"),
        ("aws_ecs_cluster", "ecs"),
        ("aws_ecs_service", "ecs"),
        ("aws_ecs_task_definition", "ecs"),
        ("aws_ecr_repository", "ecr"),
        ("aws_dynamodb_table", "dynamodb"),
        ("aws_sns_topic", "sns"),
        ("aws_secretsmanager_secret", "secrets"),
        ("aws_sfn_state_machine", "stepfunctions"),
        ("aws_eventbridge_bus", "eventbridge"),
        ("aws_eventbridge_rule", "eventbridge"),
        ("aws_cloudtrail_trail", "cloudtrail"),
    ];

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|(known, _)| *known == name).map(|(_, category)| category)
    }

    pub fn is_global(self) -> bool {
        matches!(self, Self::Iam | Self::S3)
    }

    /// The category that lists a [service](Self::service), with its name.
    pub fn of_service(service: &str) -> Option<(&'static str, Self)> {
        Self::ALL.into_iter().find(|(_, category)| category.service() == service)
    }

    /// As IAM's actions and CloudTrail's event sources name it.
    pub fn service(self) -> &'static str {
        match self {
            Self::Iam => "iam",
            Self::Lambda => "lambda",
            Self::Bedrock => "bedrock",
            Self::S3 => "s3",
            Self::Ecs => "ecs",
            Self::Ecr => "ecr",
            Self::DynamoDb => "dynamodb",
            Self::Sns => "sns",
            Self::Secrets => "secretsmanager",
            Self::StepFunctions => "states",
            Self::EventBridge => "events",
            Self::CloudTrail => "cloudtrail",
        }
    }

    pub async fn page(
        self,
        aws: &CellReader<'_>,
        cursor: Option<String>,
    ) -> Result<ListingPage, Fault> {
        match self {
            Self::Iam => iam::page(aws, cursor).boxed(),
            Self::Lambda => lambda::page(aws, cursor).boxed(),
            Self::Bedrock => bedrock::page(aws, cursor).boxed(),
            Self::S3 => s3::page(aws, cursor).boxed(),
            Self::Ecs => ecs::page(aws, cursor).boxed(),
            Self::Ecr => ecr::page(aws, cursor).boxed(),
            Self::DynamoDb => dynamodb::page(aws, cursor).boxed(),
            Self::Sns => sns::page(aws, cursor).boxed(),
            Self::Secrets => secrets::page(aws, cursor).boxed(),
            Self::StepFunctions => stepfunctions::page(aws, cursor).boxed(),
            Self::EventBridge => eventbridge::page(aws, cursor).boxed(),
            Self::CloudTrail => cloudtrail::page(aws, cursor).boxed(),
        }
        .await
    }
}

/// An entity, or `None` if it vanished between being listed and being described.
type Described = Result<Option<Entity>, Fault>;

/// Runs descriptions a few at a time, and gathers the entities that they give.
fn describe_all<I, F, E>(
    descriptions: I,
) -> impl Future<Output = Result<Vec<Entity>, Fault>> + use<I, F, E>
where
    I: Iterator<Item = F>,
    F: Future<Output = Result<E, Fault>>,
    E: IntoIterator<Item = Entity>,
{
    let descriptions =
        stream::iter(descriptions.collect::<Vec<_>>()).buffer_unordered(DESCRIBED_AT_ONCE);
    descriptions.try_fold(Vec::new(), |mut entities, described| {
        entities.extend(described);
        std::future::ready(Ok(entities))
    })
}

fn page_of(entities: Vec<Entity>, next: Option<&str>) -> ListingPage {
    let listing = Listing::of(entities);
    ListingPage { listing, next: next.map(str::to_owned), warnings: Vec::new() }
}

/// An item without its id cannot be left out quietly: it would be deleted from the inventory.
pub(super) fn required<'a>(
    value: impl Into<Option<&'a str>>,
    what: &str,
) -> Result<&'a str, Fault> {
    let missing = || {
        Fault::connector_bug("MissingIdentifier", &format!("AWS listed an item without {what}."))
    };
    value.into().filter(|value| !value.is_empty()).ok_or_else(missing)
}

fn time<'a>(at: impl Into<Option<&'a DateTime>>) -> Option<Timestamp> {
    Timestamp::from_second(at.into()?.secs()).ok()
}

/// Each service has a tag type of its own, and they differ in which halves are optional.
fn tags<'a, T, K, V>(
    tags: &'a [T],
    key: fn(&'a T) -> K,
    value: fn(&'a T) -> V,
) -> BTreeMap<&'a str, &'a str>
where
    K: Into<Option<&'a str>>,
    V: Into<Option<&'a str>>,
{
    tags.iter()
        .filter_map(|tag| Some((key(tag).into()?, value(tag).into().unwrap_or_default())))
        .collect()
}

fn sorted<T: Ord>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut items: Vec<_> = items.into_iter().collect();
    items.sort();
    items
}

/// The last part of an ARN.
fn short_name(arn: &str) -> &str {
    arn.rsplit([':', '/']).next().unwrap_or(arn)
}
