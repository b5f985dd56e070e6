//! Why a call failed, whether to try it again, and what to tell the operator.
//!
//! AWS often throttles with HTTP 400, so failures are told apart by code rather than by status.

use std::error::Error as StdError;
use std::time::Duration;

use aws_smithy_runtime_api::client::orchestrator::HttpResponse;
use aws_smithy_runtime_api::client::result::SdkError;
use aws_smithy_types::error::metadata::ProvideErrorMetadata;
use backon::{BackoffBuilder, ExponentialBuilder};
use scanplane_inventory::TargetId;
use scanplane_scans::model::{ErrorClass, Fault};

use super::AccountId;

/// A call to AWS that has yet to be awaited.
pub(super) trait PendingCall<T>:
    Future<Output = Result<T, SdkError<Self::Error, HttpResponse>>>
{
    type Error: ProvideErrorMetadata + StdError + 'static;
}

impl<F, T, E> PendingCall<T> for F
where
    F: Future<Output = Result<T, SdkError<E, HttpResponse>>>,
    E: ProvideErrorMetadata + StdError + 'static,
{
    type Error = E;
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum FailureCause {
    Denied,
    /// Also what a region that is not enabled answers.
    UnknownCredentials,
    Expired,
    Throttled,
    NotFound,
    Unreachable,
    ServerError,
    Rejected,
    Unreadable,
}

#[derive(Debug)]
pub(super) struct CallFailure {
    pub cause: FailureCause,
    pub code: String,
    pub detail: String,
}

/// Where a call was made, in the operator's terms.
pub(super) struct CallSite<'a> {
    /// The IAM action that the call needs.
    pub action: &'a str,
    pub account: &'a AccountId,
    pub region: &'a str,
    /// Who made it: a role's ARN, or a description.
    pub caller: &'a str,
}

impl CallFailure {
    /// Never quotes the body of a reply, which may hold environment variables.
    fn of<E: ProvideErrorMetadata + StdError + 'static>(error: SdkError<E, HttpResponse>) -> Self {
        // A reply that broke off part way is as good as none.
        let Some(reply) = error.raw_response().filter(|reply| reply.body().bytes().is_some())
        else {
            let causes = std::iter::successors(error.source(), |&cause| cause.source());
            let detail = causes.last().map_or_else(|| error.to_string(), ToString::to_string);
            return match error {
                SdkError::ConstructionFailure(_) => {
                    Self::new(FailureCause::Unreadable, "BadRequest", detail)
                }
                _ => Self::new(FailureCause::Unreachable, "EndpointUnreachable", detail),
            };
        };
        let status = reply.status().as_u16();
        match error.code() {
            Some(code) => Self::new(classify(code, status), code, error.message().unwrap_or(code)),
            None if status < 300 => Self::new(
                FailureCause::Unreadable,
                "UnreadableReply",
                "the reply is not what the API defines",
            ),
            None => {
                Self::new(classify("", status), &format!("Http{status}"), format!("HTTP {status}"))
            }
        }
    }

    pub fn new(cause: FailureCause, code: &str, detail: impl Into<String>) -> Self {
        Self { cause, code: code.to_owned(), detail: detail.into() }
    }

    pub fn class(&self) -> ErrorClass {
        match self.cause {
            FailureCause::Denied | FailureCause::UnknownCredentials | FailureCause::Expired => {
                ErrorClass::Auth
            }
            FailureCause::Throttled => ErrorClass::RateLimit,
            FailureCause::Unreadable => ErrorClass::DataError,
            FailureCause::NotFound
            | FailureCause::Unreachable
            | FailureCause::ServerError
            | FailureCause::Rejected => ErrorClass::ApiError,
        }
    }

    /// For a call made with credentials that STS has just vouched for.
    pub fn into_fault(self, CallSite { action, account, region, caller }: CallSite) -> Fault {
        let what = match self.cause {
            FailureCause::Denied => "was denied",
            FailureCause::Throttled => "stayed throttled",
            FailureCause::Unreachable => "could not be reached",
            FailureCause::UnknownCredentials => {
                "was refused, perhaps because the region is disabled,"
            }
            _ => "failed",
        };
        let remedy = match self.cause {
            FailureCause::Denied => format!(
                "Allow {action} for {caller}, and check that no service control policy or resource \
                 policy denies it."
            ),
            FailureCause::UnknownCredentials => format!(
                "The region {region} may be disabled in the account {account}: enable it, or take \
                 it out of the scope."
            ),
            FailureCause::Expired => "Renew the credentials that scanplane runs with.".to_owned(),
            FailureCause::Throttled => format!(
                "Something else may be using the quota for {action}. If this recurs, scan less \
                 often or give the category a scope of its own."
            ),
            FailureCause::Unreachable => format!(
                "If AWS does not offer {} in {region}, give the category a scope without that \
                 region. Otherwise check the network path to AWS.",
                action.split(':').next().unwrap_or(action)
            ),
            FailureCause::NotFound | FailureCause::ServerError | FailureCause::Rejected => {
                format!("If {action} keeps failing, check AWS Health for {region}.")
            }
            FailureCause::Unreadable => format!(
                "Check that no proxy rewrites replies to {action}; otherwise report a connector bug."
            ),
        };
        let message = format!("{action} {what} in account {account}, {region}: {}", self.detail);
        Fault::new(self.class(), &self.code, &message, &remedy)
    }
}

fn classify(code: &str, status: u16) -> FailureCause {
    match code {
        "ExpiredToken" | "ExpiredTokenException" | "TokenRefreshRequired" => FailureCause::Expired,
        "UnrecognizedClientException"
        | "InvalidClientTokenId"
        | "AuthFailure"
        | "InvalidAccessKeyId"
        | "InvalidToken"
        | "RegionDisabledException" => FailureCause::UnknownCredentials,
        "TooManyRequestsException"
        | "SlowDown"
        | "RequestLimitExceeded"
        | "LimitExceededException" => FailureCause::Throttled,
        // These come as 403, but are about the clock rather than a permission.
        "RequestTimeTooSkewed" | "RequestExpired" => FailureCause::Rejected,
        _ if code.contains("Throttl") || status == 429 => FailureCause::Throttled,
        _ if code.contains("AccessDenied") || matches!(status, 401 | 403) => FailureCause::Denied,
        "AuthorizationError" | "UnauthorizedOperation" => FailureCause::Denied,
        _ if ["NoSuch", "NotFound", "DoesNotExist"].iter().any(|word| code.contains(word)) => {
            FailureCause::NotFound
        }
        _ if status >= 500 => FailureCause::ServerError,
        _ => FailureCause::Rejected,
    }
}

/// Makes a call, and makes it again with growing pauses while its failure may pass.
pub(super) async fn persist<T, C: PendingCall<T>>(
    first_back_off: Duration,
    send: impl Fn() -> C,
) -> Result<T, CallFailure> {
    let pauses = ExponentialBuilder::new().with_min_delay(first_back_off).with_jitter();
    let mut pauses = pauses.without_max_times().build();
    let mut retries = 0;
    loop {
        let failure = match Box::pin(send()).await {
            Ok(reply) => return Ok(reply),
            Err(error) => CallFailure::of(error),
        };
        let allowed = match failure.cause {
            FailureCause::Throttled => 7,
            FailureCause::ServerError => 3,
            FailureCause::Unreachable => 1,
            _ => 0,
        };
        if retries >= allowed {
            return Err(failure);
        }
        retries += 1;
        tokio::time::sleep(pauses.next().unwrap_or(first_back_off)).await;
    }
}

pub(super) fn wrong_account(actual: &AccountId, wanted: &TargetId) -> Fault {
    let message =
        format!("scanplane's own credentials are for the account {actual}, not {wanted}.");
    let remedy =
        format!("Give the instance a target for {wanted} with the role_arn of a reader role.");
    Fault::new(ErrorClass::Auth, "WrongAccount", &message, &remedy)
}
