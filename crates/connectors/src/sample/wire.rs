//! Writing an answer in the protocol of the service that was called.

use aws_smithy_runtime_api::client::orchestrator::HttpResponse;
use aws_smithy_runtime_api::client::result::ConnectorError;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value, json};

use super::{AwsCall, MockReply};

/// The root element of each S3 reply.
const S3_ROOTS: [(&str, &str); 7] = [
    ("ListBuckets", "ListAllMyBucketsResult"),
    ("GetBucketAcl", "AccessControlPolicy"),
    ("GetPublicAccessBlock", "PublicAccessBlockConfiguration"),
    ("GetBucketEncryption", "ServerSideEncryptionConfiguration"),
    ("GetBucketVersioning", "VersioningConfiguration"),
    ("GetBucketLogging", "BucketLoggingStatus"),
    ("GetBucketTagging", "Tagging"),
];

pub(super) fn respond(call: &AwsCall, answer: &MockReply) -> Result<HttpResponse, ConnectorError> {
    let (service, operation) = call.service_and_operation();
    let is_query = matches!(service, "iam" | "sns" | "sts");
    let (status, body) = match answer {
        MockReply::Unreachable => {
            return Err(ConnectorError::io("failed to lookup address".into()));
        }
        MockReply::Raw(body) => (200, body.clone()),
        MockReply::Reply(output) if is_query => (
            200,
            element(
                &format!("{operation}Response"),
                &json!({format!("{operation}Result"): output}),
            ),
        ),
        MockReply::Reply(output) => {
            match S3_ROOTS.iter().find(|(name, _)| service == "s3" && *name == operation) {
                Some((_, root)) => (200, element(root, output)),
                None => (200, embed_documents(output).to_string()),
            }
        }
        MockReply::Error { status, code } => {
            let message = format!("the sample estate answers {code}");
            let error = json!({"Code": code, "Message": message});
            match service {
                "s3" => (*status, element("Error", &error)),
                _ if is_query => (*status, element("ErrorResponse", &json!({"Error": error}))),
                _ => (*status, json!({"__type": code, "message": message}).to_string()),
            }
        }
    };
    let status = status.try_into().map_err(|error| ConnectorError::other(Box::new(error), None))?;
    Ok(HttpResponse::new(status, body.into()))
}

/// A list repeats its element. `{"$json": …}` is a document as text, and `{"$encoded": …}` the
/// same percent-encoded, as IAM sends it.
fn element(name: &str, value: &Value) -> String {
    let content = match embed_documents(value) {
        Value::Array(items) => return items.iter().map(|item| element(name, item)).collect(),
        Value::Object(fields) => fields.iter().map(|(name, value)| element(name, value)).collect(),
        Value::String(text) => text.replace('&', "&amp;").replace('<', "&lt;"),
        other => other.to_string(),
    };
    format!("<{name}>{content}</{name}>")
}

fn embed_documents(value: &Value) -> Value {
    match (value, value.get("$json"), value.get("$encoded")) {
        (_, Some(document), _) => json!(document.to_string()),
        (_, _, Some(document)) => {
            json!(utf8_percent_encode(&document.to_string(), NON_ALPHANUMERIC).to_string())
        }
        (Value::Object(fields), ..) => {
            fields.iter().map(|(name, value)| (name.clone(), embed_documents(value))).collect()
        }
        (Value::Array(items), ..) => items.iter().map(embed_documents).collect(),
        (other, ..) => other.clone(),
    }
}
