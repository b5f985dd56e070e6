//! Successful replies. The status is part of the type, so that OpenAPI can read it there.

use axum::Extension;
use axum::http::StatusCode;
use axum::http::header::{CACHE_CONTROL, ETAG};
use axum::response::{IntoResponse, Response};
use scanplane_config::defaults::Defaults;
use scanplane_config::draft::{BatchApplied, ItemView};
use scanplane_config::import::ImportPlan;
use scanplane_config::model::{Alias, Policy, SetView};
use scanplane_platform::Version;
use scanplane_platform::tenants::Tenant;
use scanplane_rescans::schedules::ScheduleView;
use scanplane_scans::catalog::{InstanceView, ScopeView};
use serde::Serialize;
use serde_json::json;

use crate::idempotent::Redacted;

pub(crate) const CREATED: u16 = 201;
pub(crate) const ACCEPTED: u16 = 202;

pub(crate) struct Json<T, const STATUS: u16 = 200>(pub T);

impl<T: Serialize, const STATUS: u16> IntoResponse for Json<T, STATUS> {
    fn into_response(self) -> Response {
        (StatusCode::from_u16(STATUS).unwrap_or_default(), axum::Json(self.0)).into_response()
    }
}

/// A document with its version as the `ETag`.
pub(crate) struct WithEtag<T, const STATUS: u16 = 200>(pub T);

pub(crate) trait Versioned {
    fn version(&self) -> Version;
}

impl<T: Serialize + Versioned, const STATUS: u16> IntoResponse for WithEtag<T, STATUS> {
    fn into_response(self) -> Response {
        ([(ETAG, self.0.version().to_etag())], Json::<T, STATUS>(self.0)).into_response()
    }
}

macro_rules! versioned {
    ($($document:ty),*) => {$(
        impl Versioned for $document {
            fn version(&self) -> Version {
                self.version
            }
        }
    )*};
}

versioned!(
    Tenant,
    InstanceView,
    ScheduleView,
    ScopeView,
    SetView,
    BatchApplied,
    ImportPlan,
    Alias,
    Policy,
    Defaults
);

impl Versioned for ItemView {
    fn version(&self) -> Version {
        self.item.version
    }
}

/// A document with a `token`, which must be neither cached nor remembered.
pub(crate) struct ShownOnce<T, const STATUS: u16 = 200>(pub T);

impl<T: Serialize, const STATUS: u16> IntoResponse for ShownOnce<T, STATUS> {
    fn into_response(self) -> Response {
        let mut redacted = json!(self.0);
        redacted["token"].take();
        let redacted = Extension(Redacted(redacted.to_string()));
        ([(CACHE_CONTROL, "no-store")], redacted, Json::<T, STATUS>(self.0)).into_response()
    }
}
