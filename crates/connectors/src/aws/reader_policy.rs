//! The IAM policy that lets a reader role make some calls.

use serde_json::{Value, json};

/// On other paths than [`API_GATEWAY_PATHS`], it would read API keys.
pub const API_GATEWAY_READ: &str = "apigateway:GET";
pub const API_GATEWAY_PATHS: [&str; 5] =
    ["/apis", "/apis/*", "/domainnames", "/restapis", "/restapis/*"];

/// It allows no more than the reader role's template does.
pub fn policy_allowing<'a>(actions: impl IntoIterator<Item = &'a str>) -> Value {
    let (limited, others): (Vec<_>, Vec<_>) =
        actions.into_iter().partition(|action| *action == API_GATEWAY_READ);
    let paths = API_GATEWAY_PATHS.map(|path| format!("arn:*:apigateway:*::{path}"));
    let statements = [(others, json!("*")), (limited, json!(paths))]
        .into_iter()
        .filter(|(actions, _)| !actions.is_empty())
        .map(|(actions, on)| json!({"Effect": "Allow", "Action": actions, "Resource": on}));
    json!({"Version": "2012-10-17", "Statement": Vec::from_iter(statements)})
}

#[cfg(test)]
mod tests {
    use wildmatch::WildMatch;

    use super::*;

    #[test]
    fn it_allows_reading_apis_but_not_their_keys() {
        let policy = policy_allowing(["apigateway:GET", "sns:ListTopics"]);
        let [others, limited] = &policy["Statement"].as_array().unwrap()[..] else {
            panic!("{policy}")
        };
        assert_eq!(
            *others,
            json!({"Effect": "Allow", "Action": ["sns:ListTopics"], "Resource": "*"})
        );
        let allows = |path: &str| {
            let arn = format!("arn:aws:apigateway:eu-west-1::{path}");
            let mut patterns = limited["Resource"].as_array().unwrap().iter();
            patterns.any(|pattern| WildMatch::new(pattern.as_str().unwrap()).matches(&arn))
        };
        assert!(allows("/restapis/a1/stages"));
        assert!(!allows("/apikeys") && !allows("/usageplans/p1/keys"));
    }
}
