//! Telling from an HTTP request which AWS call it is.

use aws_smithy_runtime_api::client::orchestrator::HttpRequest;
use percent_encoding::percent_decode_str;

/// The operations that are named by their path or query. The first match wins.
const REST_OPERATIONS: [(&str, &str, &str); 16] = [
    ("account", "/listRegions", "ListRegions"),
    ("lambda", "/tags/", "ListTags"),
    ("lambda", "/policy", "GetPolicy"),
    ("lambda", "/urls", "ListFunctionUrlConfigs"),
    ("lambda", "/functions", "ListFunctions"),
    ("bedrock", "/tags/", "ListTagsForResource"),
    ("bedrock", "/agents/", "GetAgent"),
    ("bedrock", "/agents", "ListAgents"),
    ("s3", "?acl", "GetBucketAcl"),
    ("s3", "?publicAccessBlock", "GetPublicAccessBlock"),
    ("s3", "?policy", "GetBucketPolicy"),
    ("s3", "?encryption", "GetBucketEncryption"),
    ("s3", "?versioning", "GetBucketVersioning"),
    ("s3", "?logging", "GetBucketLogging"),
    ("s3", "?tagging", "GetBucketTagging"),
    ("s3", "x-id=ListBuckets", "ListBuckets"),
];

#[derive(Clone, Debug)]
pub struct AwsCall {
    /// `service:Operation`, with the service as IAM names it.
    pub name: String,
    pub account: String,
    pub region: String,
    /// The URI and body, decoded.
    pub text: String,
}

impl AwsCall {
    pub(super) fn of(request: &HttpRequest) -> Self {
        // Credential=KEY/DATE/REGION/SERVICE/aws4_request
        let authorization = request.headers().get("authorization").unwrap_or_default();
        let scope = authorization.split("Credential=").nth(1).unwrap_or_default();
        let scope = |index| scope.split('/').nth(index).unwrap_or_default();
        let (service, uri) = (scope(3), request.uri().trim_end_matches('/'));
        let body = String::from_utf8_lossy(request.body().bytes().unwrap_or_default());

        let by_header =
            request.headers().get("x-amz-target").and_then(|target| target.rsplit('.').next());
        let by_form = body.strip_prefix("Action=").and_then(|form| form.split('&').next());
        let by_uri =
            REST_OPERATIONS.iter().find(|(of, mark, _)| *of == service && uri.contains(mark));
        let operation = by_header.or(by_form).or(by_uri.map(|(.., operation)| *operation));
        Self {
            name: format!("{service}:{}", operation.unwrap_or(uri)),
            account: scope(0).to_owned(),
            region: scope(2).to_owned(),
            text: percent_decode_str(&format!("{uri} {body}")).decode_utf8_lossy().into_owned(),
        }
    }

    pub(super) fn service_and_operation(&self) -> (&str, &str) {
        self.name.split_once(':').unwrap_or_default()
    }
}
