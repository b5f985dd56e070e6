//! The two ways in which a category calls AWS.
//!
//! A *listing* says what exists, so its failure fails the cell. A *detail* only describes an
//! entity, so its failure leaves that attribute unknown and becomes a warning.

use std::sync::{Mutex, MutexGuard, PoisonError};

use aws_config::SdkConfig;
use scanplane_inventory::{Entity, UNKNOWN};
use scanplane_scans::model::Fault;
use serde::Serialize;
use serde_json::{Value, json};

use super::failure::{self, CallFailure, CallSite, FailureCause, PendingCall};
use super::identity::AwsIdentity;
use super::{AccountId, Pacing};

pub(super) enum Detail<T> {
    Found(T),
    /// AWS says there is none: no such policy, or no such resource any more.
    Absent,
    Unknown,
}

impl<T> Detail<T> {
    pub fn found(&self) -> Option<&T> {
        if let Self::Found(value) = self { Some(value) } else { None }
    }

    pub fn is_absent(&self) -> bool {
        matches!(self, Self::Absent)
    }

    pub fn and_then<U>(self, pick: impl FnOnce(T) -> Option<U>) -> Detail<U> {
        match self {
            Self::Found(value) => pick(value).map_or(Detail::Absent, Detail::Found),
            Self::Absent => Detail::Absent,
            Self::Unknown => Detail::Unknown,
        }
    }

    /// For an entity whose relationships of these types come from this detail.
    pub fn source_of(&self, kinds: &[&str], entity: Entity) -> Entity {
        match self {
            Self::Unknown => kinds.iter().copied().fold(entity, Entity::with_unknown_relationships),
            Self::Found(_) | Self::Absent => entity,
        }
    }

    /// `null` means that it is not set.
    pub fn attribute<'a, V: Serialize>(&'a self, pick: impl FnOnce(&'a T) -> V) -> Value {
        match self {
            Self::Found(value) => json!(pick(value)),
            Self::Absent => Value::Null,
            Self::Unknown => json!(UNKNOWN),
        }
    }
}

/// Reads one page of one cell.
pub(super) struct CellReader<'a> {
    identity: &'a AwsIdentity,
    account: &'a AccountId,
    region: &'a str,
    troubles: Mutex<ReadFailures>,
}

#[derive(Default)]
pub(super) struct ReadFailures {
    pub warnings: Vec<Fault>,
    /// The IAM actions that were denied.
    pub denied: Vec<String>,
}

impl<'a> CellReader<'a> {
    pub fn new(identity: &'a AwsIdentity, account: &'a AccountId, region: &'a str) -> Self {
        Self { identity, account, region, troubles: Mutex::default() }
    }

    pub fn region(&self) -> &str {
        self.region
    }

    pub fn caller(&self) -> &str {
        self.identity.caller()
    }

    pub fn pacing(&self) -> Pacing {
        self.identity.pacing()
    }

    pub fn config(&self) -> SdkConfig {
        self.config_in(self.region)
    }

    pub fn config_in(&self, region: &str) -> SdkConfig {
        self.identity.config(region)
    }

    pub fn partition(&self) -> &'static str {
        self.identity.partition().name
    }

    /// The ARN of a resource in this cell.
    pub fn arn(&self, service: &str, resource: &str) -> String {
        format!("arn:{}:{service}:{}:{}:{resource}", self.partition(), self.region, self.account)
    }

    pub fn into_troubles(self) -> ReadFailures {
        self.troubles.into_inner().unwrap_or_else(PoisonError::into_inner)
    }

    fn troubles(&self) -> MutexGuard<'_, ReadFailures> {
        self.troubles.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// `action` is the IAM action that the call needs.
    pub async fn list<T, C: PendingCall<T>>(
        &self,
        action: &str,
        send: impl Fn() -> C,
    ) -> Result<T, Fault> {
        self.call(send).await?.map_err(|failure| self.fault(action, failure))
    }

    /// Lists every page of one resource's children. `None` if the resource has vanished.
    pub async fn list_all<P, T, C: PendingCall<P>>(
        &self,
        action: &str,
        send: impl Fn(Option<String>) -> C,
        split: impl Fn(P) -> (Option<Vec<T>>, Option<String>),
    ) -> Result<Option<Vec<T>>, Fault> {
        match self.call_all(send, split).await? {
            Ok(items) => Ok(Some(items)),
            Err(failure) if failure.cause == FailureCause::NotFound => Ok(None),
            Err(failure) => Err(self.fault(action, failure)),
        }
    }

    pub async fn detail<T, C: PendingCall<T>>(
        &self,
        action: &str,
        send: impl Fn() -> C,
    ) -> Result<Detail<T>, Fault> {
        self.tolerate(action, self.call(send).await?)
    }

    /// A detail that comes in pages. `split` takes one apart into its items and next token.
    pub async fn detail_all<P, T, C: PendingCall<P>>(
        &self,
        action: &str,
        send: impl Fn(Option<String>) -> C,
        split: impl Fn(P) -> (Option<Vec<T>>, Option<String>),
    ) -> Result<Detail<Vec<T>>, Fault> {
        self.tolerate(action, self.call_all(send, split).await?)
    }

    fn tolerate<T>(&self, action: &str, reply: Result<T, CallFailure>) -> Result<Detail<T>, Fault> {
        let failure = match reply {
            Ok(value) => return Ok(Detail::Found(value)),
            Err(failure) => failure,
        };
        match failure.cause {
            FailureCause::NotFound => Ok(Detail::Absent),
            // These would spoil every entity after this one too; a retry will do better.
            FailureCause::Throttled | FailureCause::Expired => Err(self.fault(action, failure)),
            _ => {
                let warning = self.fault(action, failure);
                self.troubles().warnings.push(warning);
                Ok(Detail::Unknown)
            }
        }
    }

    async fn call_all<P, T, C: PendingCall<P>>(
        &self,
        send: impl Fn(Option<String>) -> C,
        split: impl Fn(P) -> (Option<Vec<T>>, Option<String>),
    ) -> Result<Result<Vec<T>, CallFailure>, Fault> {
        let (mut items, mut token) = (Vec::new(), None);
        loop {
            let (page, next) = match self.call(|| send(token.clone())).await? {
                Ok(page) => split(page),
                Err(failure) => return Ok(Err(failure)),
            };
            items.extend(page.into_iter().flatten());
            match next.filter(|next| !next.is_empty()) {
                None => return Ok(Ok(items)),
                next if next == token => {
                    let detail = "a page was answered with the token that asked for it";
                    return Ok(Err(CallFailure::new(
                        FailureCause::Unreadable,
                        "CursorRepeated",
                        detail,
                    )));
                }
                next => token = next,
            }
        }
    }

    /// The outer error is a failure to get credentials; the inner one is the call's own.
    async fn call<T, C: PendingCall<T>>(
        &self,
        send: impl Fn() -> C,
    ) -> Result<Result<T, CallFailure>, Fault> {
        let back_off = self.pacing().first_back_off;
        let credentials = self.identity.credentials().await?;
        match failure::persist(back_off, &send).await {
            Err(failure) if failure.cause == FailureCause::Expired => {
                self.identity.expire(&credentials).await
            }
            result => return Ok(result),
        }
        self.identity.credentials().await?;
        Ok(failure::persist(back_off, &send).await)
    }

    fn fault(&self, action: &str, failure: CallFailure) -> Fault {
        let Self { account, region, identity, .. } = *self;
        self.troubles()
            .denied
            .extend((failure.cause == FailureCause::Denied).then(|| action.to_owned()));
        failure.into_fault(CallSite { action, account, region, caller: identity.caller() })
    }
}
