//! The reader role's policies, and the event sources that the change rules pass.

use std::collections::BTreeSet;

use scanplane_connectors::aws::{
    API_GATEWAY_PATHS, API_GATEWAY_READ, AwsCategory, DEFAULT_CATEGORIES, DISCOVERY_CALLS,
};

/// Of the 6,144 characters that IAM allows a managed policy, with room for what is around them.
const ACTION_CHARS_PER_POLICY: usize = 5800;

type Parts = Vec<(&'static str, String)>;

fn default_and_other<T: Ord>(
    of: impl Fn(&'static AwsCategory) -> Vec<T>,
) -> (BTreeSet<T>, BTreeSet<T>) {
    let (default, other): (Vec<_>, Vec<_>) =
        AwsCategory::all().partition(|own| DEFAULT_CATEGORIES.contains(&own.name));
    let default = BTreeSet::from_iter(default.into_iter().flat_map(&of));
    let other = other.into_iter().flat_map(&of).filter(|own| !default.contains(own)).collect();
    (default, other)
}

fn list(items: impl IntoIterator<Item = impl std::fmt::Display>, indent: usize) -> String {
    items.into_iter().map(|item| format!("{:indent$}- {item}\n", "")).collect()
}

pub fn reader_role() -> Parts {
    let (mut default, mut other) = default_and_other(|own| own.actions().into_keys().collect());
    default.extend(DISCOVERY_CALLS.map(str::to_owned));
    other.retain(|action| !default.contains(action) && action != API_GATEWAY_READ);

    let mut policies = vec![Vec::<String>::new()];
    for action in other {
        let chars: usize =
            policies.last().unwrap().iter().chain([&action]).map(|own| own.len() + 3).sum();
        policies.extend((chars > ACTION_CHARS_PER_POLICY).then(Vec::new));
        policies.last_mut().unwrap().push(action);
    }
    let policy = |(actions, number): (&Vec<String>, usize)| {
        let head = format!(
            "Inventory{number}:
  Type: AWS::IAM::ManagedPolicy
  Properties:
    PolicyDocument:
      Version: \"2012-10-17\"
      Statement:
        - Effect: Allow
          Resource: \"*\"
          Action:\n"
        );
        head + &list(actions, 12)
    };
    let api_arn = |path| format!("!Sub arn:${{AWS::Partition}}:apigateway:*::{path}");
    vec![
        ("the default categories and discovery", list(default, 0)),
        ("API Gateway's paths", list(API_GATEWAY_PATHS.map(api_arn), 0)),
        (
            "the policies' names",
            list((1..=policies.len()).map(|number| format!("!Ref Inventory{number}")), 0),
        ),
        ("the other categories", policies.iter().zip(1..).map(policy).collect()),
    ]
}

fn event_sources() -> (BTreeSet<String>, BTreeSet<String>) {
    default_and_other(|own| {
        own.event_sources().map(|source| format!("{source}.amazonaws.com")).collect()
    })
}

pub fn forwarding() -> Parts {
    let (default, other) = event_sources();
    vec![("the default categories", list(default, 0)), ("the other categories", list(other, 0))]
}

pub fn change_bus() -> Parts {
    let (default, other) = event_sources();
    vec![("every category", list(default.union(&other), 0))]
}
